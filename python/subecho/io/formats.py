"""Which format a file has: by its content for reading, and by its suffix for writing."""

import re
from importlib import import_module
from pathlib import Path
from typing import Literal, TypeAlias

from ..model import arrays
from ..model.data import Dataset
from ..model.errors import InputError
from .files import PathLike, reading
from .options import ReadOptions
from .output import atomic, check_output
from .text.encoding import read_text

Content: TypeAlias = Literal["data", "scene", "result", "outlines"]

_WRITERS = {".h5": "hdf5", ".hdf5": "hdf5", ".npz": "npz", ".mat": "matlab", ".csv": "csv_write"}
DATA_SUFFIXES = tuple(_WRITERS)
RESULT_SUFFIXES = (".json", ".csv")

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
_NOT_DATA = {
    "scene": "It is a scene file, not data. Make data from it with simulate.",
    "result": "It is JSON, as results are, not data.",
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


def identify(path: PathLike) -> Content:
    """Return what a file holds. Reading it may still show that it is faulty."""
    from .outlines import holds_outlines

    with reading(path) as file:
        if _binary_format(file):
            return "data"
        text = read_text(file)
        return _structured(file, text) or ("outlines" if holds_outlines(text) else "data")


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
        if other := _structured(file, text):
            raise InputError(_NOT_DATA[other])
        return csv_read.read(text, options)


def save(data: Dataset, path: PathLike) -> None:
    """Write data in the format that the suffix names: .h5, .npz, .mat or .csv."""
    arrays.require_type("data", data, Dataset, "a Dataset")
    file = check_output(path, suffixes=DATA_SUFFIXES)
    writer = import_module(f".{_WRITERS[file.suffix.lower()]}", __package__)
    with atomic(file) as temporary:
        writer.write(data, temporary)
