"""What every reader shares: errors that name the file, and the check of the format's version."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from difflib import get_close_matches
from pathlib import Path
from typing import Any, TypeAlias

from ..model.errors import InputError

PathLike: TypeAlias = str | os.PathLike[str]

VERSION = 1
"""The version of each stored format that has never changed. `formats.py` has the others."""

IF_RECORDING = "If it holds traces in time, it is a recording: give the option interval."
"""The end of a message about a file that was taken for data, for want of a clock."""

on_read: ContextVar[Callable[[Path], None] | None] = ContextVar("on_read", default=None)
"""It hears of every file before that is read, however it was named, and may refuse it."""

_LONGEST_QUOTE = 60
_LONGEST_LIST = 20


def as_path(path: PathLike, role: str = "path") -> Path:
    """Return `path` as a `Path`, with a leading ~ expanded."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"{role} must be the name of a file, not {type(path).__name__}.")
    name = os.fsdecode(path)
    if not name or "\0" in name:
        raise InputError(f"{name!r} is not the name of a file.")
    return Path(os.path.expanduser(name))  # noqa: PTH111 (Path's own refuses a file named "~a")


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put `place` in front of the message of any `InputError`."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}" if place else str(error)) from None


def absent(file: Path) -> InputError:
    """Return the error for a file that does not exist."""
    siblings = [each.name for each in file.parent.glob("*") if each.suffix == file.suffix]
    return InputError(f"There is no such file.{suggestion(file.name, siblings)}")


@contextmanager
def reading(path: PathLike) -> Iterator[Path]:
    """Yield the path of a file that exists and is not empty, and name it in every error."""
    file = as_path(path)
    if listener := on_read.get():
        listener(file)
    with located(file):
        try:
            if not file.exists():
                raise absent(file)
            if not file.is_file():
                raise InputError(f"It is a {'folder' if file.is_dir() else 'device'}, not a file.")
            if not file.stat().st_size:
                raise InputError("The file is empty. Write or copy it again.")
            yield file
        except OSError as error:
            raise InputError(f"It cannot be read: {error.strerror or error}.") from None
        except MemoryError:
            raise InputError("There is not enough memory to read it. Split it.") from None


@contextmanager
def decoding(kind: str) -> Iterator[None]:
    """Report whatever a decoder of binary files raises as damage to the file.

    The libraries raise a dozen types for bad bytes, and document none of them.
    """
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise InputError(
            f"This {kind} file is truncated or damaged ({error}). Write or copy it again."
        ) from None


def require_version(version: Any, newest: int = VERSION) -> None:
    """Refuse a format version that this release does not know."""
    if isinstance(version, float) and version.is_integer():
        version = int(version)
    if not isinstance(version, int | float) or not version >= 1:
        raise InputError(f"Its format version is {quoted(version)}: it is truncated or damaged.")
    if version > newest:
        raise InputError(
            f"The file has format version {quoted(version)}, which is newer than the version "
            f"{newest} that this subecho reads. Upgrade subecho."
        )


def suggestion(word: str, known: list[str]) -> str:
    """Return a sentence that offers the known word nearest to `word`, if any is near."""
    near = get_close_matches(word, known, n=1)
    return f" Did you mean {near[0]!r}?" if near else ""


def quoted(content: object) -> str:
    """Return something from a file in a form that is short and safe to show on a terminal."""
    text = repr(content)
    return text if len(text) <= _LONGEST_QUOTE else text[:_LONGEST_QUOTE] + "..."


def listed(names: list[str]) -> str:
    """Return the names in a file for a message, or the first of them if they are many."""
    more = ", ..." if len(names) > _LONGEST_LIST else ""
    return ", ".join(map(quoted, names[:_LONGEST_LIST])) + more if names else "nothing"
