"""Files in which traces of one size follow each other."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from ....model.errors import InputError
from ....model.limits import require_memory
from ...files import quoted
from ...names import warn
from ..options import RecordingOptions

Fields: TypeAlias = Mapping[str, tuple[str, int]]
"""The NumPy type of each field of a header, and the byte at which it starts."""

# The file itself, and each of its bytes as a double, twice over.
_MEMORY_PER_BYTE = 17


def block(path: Path, start: int, size: int) -> bytes:
    """Return `size` bytes of a header."""
    if start + size > path.stat().st_size:
        raise InputError(f"{path.name} is truncated: it ends in its header. Copy it again.")
    with path.open("rb") as stream:
        stream.seek(start)
        return stream.read(size)


def unpacked(content: bytes, fields: Fields, order: str = "<") -> dict[str, Any]:
    """Return the numbers in a header."""
    return {
        name: np.frombuffer(content, order + kind, 1, at).item()
        for name, (kind, at) in fields.items()
    }


def trace_count(
    path: Path, start: int, samples: int, trace_size: int, claimed: int | None = None, end: int = 0
) -> int:
    """Return how many traces follow byte `start`, once it is sure that they can all be read."""
    size = end or path.stat().st_size
    count, rest = divmod(size - start, trace_size)
    if count < 1:
        header = f"the header of {start:,} bytes and " if start else ""
        raise InputError(
            f"{path.name} is truncated or damaged: its {size:,} bytes do not hold {header}"
            f"the trace of {samples:,} samples that it claims. Copy it again."
        )
    if claimed and claimed > count:
        raise InputError(
            f"{path.name} is truncated: its header claims {claimed:,} traces, and it holds "
            f"{count:,}. Copy it again, or put that count in the header."
        )
    if rest:
        raise InputError(
            f"{path.name} is truncated: it ends within trace {count + 1:,}. Copy it again, or "
            f"cut it to {size - rest:,} bytes to keep the whole traces."
        )
    if claimed and claimed < count:
        fault = f"{path.name} holds {count:,} traces, but its header counts {claimed:,}."
        if not count % claimed:
            raise InputError(
                f"{fault} So its samples may be wider than its format says. If they are not, put "
                "that count in the header."
            )
        warn(f"{fault} All are read.")
    require_memory(_MEMORY_PER_BYTE * size // max(trace_size // samples, 1), path.name, "Split it.")
    return count


def chosen_channel(count: int, options: RecordingOptions, labels: Sequence[str] = ()) -> int:
    """Return the index of the only channel, or of the one that the option names gives."""
    chosen = (options.names or {}).get("samples", "1" if count == 1 else "")
    if not (chosen.isdecimal() and len(chosen) < 10 and 1 <= int(chosen) <= count):
        asked = f", and none is {quoted(chosen)}" if chosen else ""
        which = f" ({', '.join(map(quoted, labels))})" if any(labels) else ""
        raise InputError(
            f"Its channels are numbered from 1 to {count}{which}{asked}. "
            "Choose one with the option names (samples=NUMBER)."
        )
    return int(chosen) - 1
