"""GSSI's radar files: a header of 1,024 bytes for each channel, and then their traces in turn."""

import math
from typing import Any

import numpy as np

from ...model.arrays import FloatArray
from ...model.errors import InputError
from ...model.limits import require_memory
from ...model.medium import Medium
from ..files import quoted
from .options import RecordingOptions
from .stated import Opened, Stated

_BLOCK = 1024
_FIELDS = {
    "data": ("<u2", 2),
    "samples": ("<u2", 4),
    "bits": ("<u2", 6),
    "traces_a_metre": ("<f4", 14),
    "start_ns": ("<f4", 22),
    "range_ns": ("<f4", 26),
    "channels": ("<u2", 52),
    "permittivity": ("<f4", 54),
}
# The type of a sample, and the level that means zero.
_SAMPLES = {8: ("u1", 2**7), 16: ("<u2", 2**15), 32: ("<i4", 0)}
_MOST_CHANNELS = 8
_MARKS = 2  # A trace begins with its number and the operator's mark, in place of samples.


def claims(file: Opened) -> bool:
    """Whether the suffix or the header is GSSI's. The format has no signature that all write."""
    if file.variables:
        return False
    is_long = file.path.stat().st_size >= _BLOCK
    return file.path.suffix.lower() == ".dzt" or (is_long and _is_sound(_header(file, 0)))


def read(file: Opened, options: RecordingOptions) -> Stated:
    """Return what the file states of one channel."""
    first = _header(file, 0)
    if not _is_sound(first):
        raise InputError(
            f"Its header gives {first['channels']} channels, {first['samples']} samples a trace "
            f"and {first['bits']} bits a sample, so it is damaged or is no DZT file. Copy it again."
        )
    channel = _channel(first["channels"], options)
    header = _header(file, channel)
    samples = _samples(file, first, channel)
    span, density, permittivity = (
        header[name] if 0 < header[name] < math.inf else None
        for name in ("range_ns", "traces_a_metre", "permittivity")
    )
    return Stated(
        samples=samples,
        interval=span and 1e-9 * span / len(samples),
        delay=1e-9 * header["start_ns"] if math.isfinite(header["start_ns"]) else 0.0,
        step=density and 1 / density,
        height=0.0,
        medium=Medium.dielectric(permittivity) if permittivity and permittivity >= 1 else None,
        remarks={
            "step": "Its traces were triggered by time, not by distance.",
            "offset": "A DZT file does not hold the antenna's offset: see its data sheet.",
        },
    )


def _header(file: Opened, channel: int) -> dict[str, Any]:
    with file.path.open("rb") as stream:
        stream.seek(channel * _BLOCK)
        block = stream.read(_BLOCK)
    if len(block) < _BLOCK:
        raise InputError("This DZT file is truncated: it ends in its header. Copy it again.")
    return {name: np.frombuffer(block, kind, 1, at).item() for name, (kind, at) in _FIELDS.items()}


def _is_sound(header: dict[str, Any]) -> bool:
    has_channels = 1 <= header["channels"] <= min(_MOST_CHANNELS, header["data"])
    return has_channels and header["bits"] in _SAMPLES and header["samples"] > _MARKS


def _channel(count: int, options: RecordingOptions) -> int:
    chosen = (options.names or {}).get("samples", "1" if count == 1 else None)
    if chosen not in [str(number + 1) for number in range(count)]:
        asked = f", and none is {quoted(chosen)}" if chosen else ""
        raise InputError(
            f"Its channels are numbered from 1 to {count}{asked}. "
            "Choose one with the option names (samples=NUMBER)."
        )
    return int(chosen or 1) - 1


def _samples(file: Opened, header: dict[str, Any], channel: int) -> FloatArray:
    kind, zero = _SAMPLES[header["bits"]]
    # A small number counts blocks. A large one is from before headers could be long.
    start = _BLOCK * (header["data"] if header["data"] < _BLOCK else header["channels"])
    shape = header["channels"], header["samples"]
    size = file.path.stat().st_size
    count, rest = divmod(size - start, math.prod(shape) * header["bits"] // 8)
    if count < 1:
        raise InputError(
            f"This DZT file is truncated or damaged: its {size:,} bytes do not hold the header of "
            f"{start:,} bytes and the trace of {shape[1]:,} samples that it claims. Copy it again."
        )
    if rest:
        raise InputError(
            f"This DZT file is truncated: it ends within trace {count + 1:,}. Copy it again, or "
            f"cut it to {size - rest:,} bytes to keep the whole traces."
        )
    require_memory(size + 8 * count * shape[1], "this DZT file", "Split it.")
    stored = np.fromfile(file.path, kind, offset=start).reshape(count, *shape)
    samples = np.array(stored[:, channel].T, float, order="C")
    samples -= zero
    samples[:_MARKS] = samples[_MARKS]
    return samples
