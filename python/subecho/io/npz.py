"""NumPy's archives of arrays. Nothing in them is ever unpickled."""

import io
import math
import zipfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.lib import format as npy

from ..model.arrays import Array
from ..model.data import Dataset
from ..model.errors import InputError
from ..model.limits import require_memory
from . import stored
from .files import decoding, quoted
from .interpret import records
from .interpret.variables import Variable
from .options import ReadOptions

_LONGEST_HEADER = 2**14
_KIND = "npz"


def write(data: Dataset, path: Path) -> None:
    """Write each array under the path that it has in our HDF5 files."""
    entries = stored.head(data)
    for index, measurement in enumerate(data.measurements):
        record = stored.record(measurement)
        entries |= {f"measurements/{index}/{name}": value for name, value in record.items()}
    with path.open("wb") as stream:
        np.savez(stream, **entries)


def read(path: Path, options: ReadOptions) -> Dataset:
    """Return the data in a file."""
    with decoding(_KIND):
        archive = zipfile.ZipFile(path)
    with archive:
        with decoding(_KIND):
            found = list(_variables(archive))
        return records.dataset(found, options, index_base=0)


def _variables(archive: zipfile.ZipFile) -> Iterator[Variable]:
    if not any(name.endswith(".npy") for name in archive.namelist()):
        raise InputError(
            "It is a zip archive without NumPy arrays. Unpack it, or if it is a spreadsheet, "
            "save it as CSV."
        )
    for member in archive.infolist():
        with archive.open(member) as stream:
            if member.filename.endswith(".npy"):
                yield _variable(archive, member, io.BytesIO(stream.read(_LONGEST_HEADER)))


def _variable(archive: zipfile.ZipFile, member: zipfile.ZipInfo, start: io.BytesIO) -> Variable:
    name = member.filename.removesuffix(".npy")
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
        with decoding(_KIND), archive.open(member) as stream:
            # The checksum is tested only at the end of a member, so the array must reach it.
            if member.file_size != start.tell() + size:
                raise ValueError(f"{quoted(name)} does not hold the shape {shape} that it declares")
            return npy.read_array(stream, allow_pickle=False)

    return Variable(tuple(name.split("/")), shape, fetch)
