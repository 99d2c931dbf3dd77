"""Which format a file has: by its content for reading, and by its suffix for writing."""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from pathlib import Path
from typing import Literal, TypeAlias

from ..model.data import Dataset
from ..model.errors import InputError
from .files import PathLike, as_path, reading
from .options import ReadOptions
from .output import atomic, check_output
from .text.encoding import read_text

Content: TypeAlias = Literal["data", "scene", "study", "result", "outlines", "summary"]

_WRITERS = {".h5": "hdf5", ".hdf5": "hdf5", ".npz": "npz", ".mat": "matlab", ".csv": "csv_write"}
DATA_SUFFIXES = tuple(_WRITERS)
RESULT_SUFFIXES = (".json", ".csv")
SUMMARY_NAME = "summary.csv"
DATA_FORMAT, FAILURE_FORMAT = "subecho data", "subecho failure"
VERSION_COLUMNS: dict[Content, str] = {"outlines": "outlines_version", "summary": "summary_version"}
"""The column that marks each of our plain tables, and holds the version of its format."""

_HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_HDF5_OFFSETS = (0, 512, 1024, 2048, 4096)
_UNREAD = {
    b"\x93NUMPY": "one NumPy array, without its probes. Save them together with numpy.savez",
    b"\x1f\x8b": "compressed with gzip. Unpack it",
    b"\xd0\xcf\x11\xe0": "a spreadsheet. Save it as CSV",
    b"# Created by Octave": "in Octave's text format. Save it with -v7",
    b"\x80\x04\x95": "a pickle, which is never loaded. Save plain arrays with numpy.savez",
    b"\x80\x05\x95": "a pickle, which is never loaded. Save plain arrays with numpy.savez",
}
# What each content is called, and what to do with it.
_CONTENTS: dict[Content, tuple[str, str]] = {
    "data": ("data", "Give it to locate or reconstruct, or to load in Python."),
    "scene": ("a scene file", "Make data from it with simulate."),
    "study": ("a study", "Run it with batch."),
    "result": ("a result", "Give it to info or plot, or to load_result in Python."),
    "outlines": ("a table of outlines", "Name it in a scene file, by the key file of an obstacle."),
    "summary": ("the summary of a batch", "Give it to info or plot."),
}
_SCENE_MARK = re.compile(r"^\s*(\[\s*medium\s*\]|medium\s*=\s*\{)", re.MULTILINE | re.IGNORECASE)


def _binary_format(file: Path) -> Literal["hdf5", "matlab73", "matlab", "npz"] | None:
    with file.open("rb") as stream:
        start = stream.read(_HDF5_OFFSETS[-1] + len(_HDF5_SIGNATURE))
    is_hdf5 = any(start.startswith(_HDF5_SIGNATURE, offset) for offset in _HDF5_OFFSETS)
    if start.startswith(b"MATLAB 7.3 MAT") or (is_hdf5 and start.startswith(b"MATLAB")):
        return "matlab73"
    if is_hdf5:
        return "hdf5"
    if start.startswith(b"MATLAB 5.0 MAT") or start[124:128] in (b"\0\x01IM", b"\x01\0MI"):
        return "matlab"
    if start.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return "npz"
    for signature, advice in _UNREAD.items():
        if start.startswith(signature):
            raise InputError(f"It is {advice}.")
    if _WRITERS.get(file.suffix.lower()) in ("hdf5", "npz", "matlab") and b"\0" in start:
        version = " (MATLAB's version 4 is not read)" if file.suffix.lower() == ".mat" else ""
        raise InputError(f"It is truncated or damaged, or is not a {file.suffix} file{version}.")
    return None


def _structured(file: Path, text: str) -> Literal["scene", "result"] | None:
    """Return what a text is, unless it is a table."""
    start, suffix = text[:65536], file.suffix.lower()
    if suffix == ".json" or start.lstrip().startswith("{"):
        return "result"
    if suffix == ".toml" or (suffix != ".csv" and _SCENE_MARK.search(start)):
        return "scene"
    return None


def _evident(file: Path) -> Content | None:
    """Return what a file holds, unless it is a table that subecho did not write."""
    if _binary_format(file):
        return "data"
    text = read_text(file)
    if (content := _structured(file, text)) == "scene":
        from .scenes import is_study

        return "study" if is_study(text) else "scene"
    first_line = text[:65536].partition("\n")[0]
    marks: dict[Content, str] = {"data": DATA_FORMAT, **VERSION_COLUMNS}
    return content or next((kind for kind, mark in marks.items() if mark in first_line), None)


def identify(path: PathLike) -> Content:
    """Return what a file holds. Reading it may still show that it is faulty."""
    from .outlines import holds_outlines

    with reading(path) as file:
        return _evident(file) or ("outlines" if holds_outlines(read_text(file)) else "data")


@contextmanager
def expecting(path: PathLike, *contents: Content) -> Iterator[None]:
    """If reading fails because the file holds something else, say that, and not the symptom."""
    try:
        yield
    except InputError:
        found = None
        with suppress(InputError), reading(path) as file:
            found = _evident(file)
        if found is None or found in contents:
            raise
        (name, use), wanted = _CONTENTS[found], _CONTENTS[contents[0]][0]
        name = "JSON, as results are" if found == "result" else name  # Any JSON is taken for one.
        raise InputError(f"{as_path(path)}: It is {name}, not {wanted}. {use}") from None


def read(path: PathLike, options: ReadOptions) -> Dataset:
    """Return the data in a file of any format."""
    with reading(path) as file:
        kind = _binary_format(file)
        if kind in ("hdf5", "matlab73"):
            from . import hdf5

            return hdf5.read(file, options, is_matlab=kind == "matlab73")
        if kind is not None:
            return import_module(f".{kind}", __package__).read(file, options)
        from . import csv_read

        text = read_text(file, options.encoding)
        if _structured(file, text):
            raise InputError("It is not a table of data.")
        return csv_read.read(text, options)


def save(data: Dataset, path: PathLike) -> None:
    """Write data in the format that the suffix names: .h5, .npz, .mat or .csv."""
    file = check_output(path, suffixes=DATA_SUFFIXES)
    writer = import_module(f".{_WRITERS[file.suffix.lower()]}", __package__)
    with atomic(file) as temporary:
        writer.write(data, temporary)
