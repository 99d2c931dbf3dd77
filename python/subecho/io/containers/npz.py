"""NumPy's archives of arrays. Nothing in them is ever unpickled."""

import io
import math
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import IO

import numpy as np
from numpy.lib import format as npy

from ...model.arrays import Array
from ...model.errors import InputError
from ...model.limits import require_memory
from ..files import decoding, quoted
from ..interpret.variables import Contents, Variable
from ..stored import Stored

_LONGEST_HEADER = 2**14
_KIND = "NumPy"


def write(stored: Stored, path: Path) -> None:
    """Write each array under the path that it has in our HDF5 files."""
    entries = dict(stored.head)
    for index, record in enumerate(stored.measurements or []):
        entries |= {f"measurements/{index}/{name}": value for name, value in record.items()}
    with path.open("wb") as stream:
        np.savez(stream, **entries)


@contextmanager
def opened(path: Path) -> Iterator[Contents]:
    """Yield the arrays of an archive."""
    with decoding(_KIND):
        archive = zipfile.ZipFile(path)
    with archive:
        with decoding(_KIND):
            found = list(_variables(archive))
        yield Contents(found, index_base=0)


@contextmanager
def opened_single(path: Path) -> Iterator[Contents]:
    """Yield the one array of a .npy file."""
    with decoding(_KIND):
        variable = _variable("array", lambda: path.open("rb"), path.stat().st_size)
    yield Contents([variable], index_base=0)


def _variables(archive: zipfile.ZipFile) -> Iterator[Variable]:
    if not any(name.endswith(".npy") for name in archive.namelist()):
        raise InputError(
            "It is a zip archive without NumPy arrays. Unpack it, or if it is a spreadsheet, "
            "save it as CSV."
        )
    for member in archive.infolist():
        if member.filename.endswith(".npy"):
            name = member.filename.removesuffix(".npy")
            yield _variable(name, partial(archive.open, member), member.file_size)


def _variable(name: str, open_stream: Callable[[], IO[bytes]], length: int) -> Variable:
    with open_stream() as stream:
        start = io.BytesIO(stream.read(_LONGEST_HEADER))
    is_first_version = npy.read_magic(start) == (1, 0)
    header = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
    shape, _, dtype = header(start)
    size = math.prod(shape) * dtype.itemsize

    def fetch() -> Array:
        if dtype.hasobject:
            raise InputError(
                f"{quoted(name)} holds pickled Python objects, which are never loaded, since they "
                "can run code. Store plain arrays, with NaN in place of None."
            )
        require_memory(size, quoted(name), "Split the data.")
        with decoding(_KIND), open_stream() as stream:
            # The checksum is tested only at the end of a member, so the array must reach it.
            if length != start.tell() + size:
                raise ValueError(f"{quoted(name)} does not hold the shape {shape} that it declares")
            return npy.read_array(stream, allow_pickle=False)

    return Variable(tuple(name.split("/")), shape, fetch)
