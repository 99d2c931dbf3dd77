"""Writing named arrays as HDF5, NumPy and MATLAB files."""

import io
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from ...model.limits import require_count

Entries: TypeAlias = dict[str, Any]

_LARGEST_MATLAB_VARIABLE = 2**31 - 2**20


def write_npz(head: Entries, records: list[Entries] | None, path: Path) -> None:
    """Write each array under the path that it has in our HDF5 files."""
    for index, record in enumerate(records or []):
        head = head | {f"measurements/{index}/{name}": value for name, value in record.items()}
    with path.open("wb") as stream:
        np.savez(stream, **head)


def write_matlab(head: Entries, records: list[Entries] | None, path: Path) -> None:
    """Write the head as variables, and a cell array of one structure a measurement."""
    from scipy.io import savemat

    size = sum(getattr(x, "nbytes", 0) for each in (head, *(records or [])) for x in each.values())
    require_count(
        size, _LARGEST_MATLAB_VARIABLE, "bytes in a MATLAB variable", "Write .h5 instead."
    )
    entries = _counted_from_one(head)
    if records is not None:
        entries["measurements"] = np.array([list(map(_counted_from_one, records))], object)
    entries["version"] = entries.pop("version")  # Last, so that a cut between variables shows.
    with path.open("wb") as stream:
        savemat(stream, entries)


def _counted_from_one(entries: Entries) -> Entries:
    """Return lists as columns, and indices from 1."""
    shifted = entries | {name: entries[name] + 1.0 for name in entries.keys() & {"pairs", "traces"}}
    return {name: each[:, None] if np.ndim(each) == 1 else each for name, each in shifted.items()}


def write_hdf5(head: Entries, records: list[Entries] | None, path: Path) -> None:
    """Write numbers and text as attributes, and arrays as datasets."""
    import h5py

    # The format of HDF5 1.10 has a checksum on all metadata, so that damage is found, not followed.
    with _PatientFile(path, "r+") as stream, h5py.File(stream, "w", libver=("v110",) * 2) as file:
        _store(file, head)
        if records is not None:
            group = file.create_group("measurements", track_order=True)
            for index, record in enumerate(records):
                _store(group.create_group(str(index)), record)
    if stream.failure:
        raise stream.failure


def _store(group: Any, entries: Entries) -> None:
    for name, value in entries.items():
        if isinstance(value, np.ndarray):
            group.create_dataset(name, data=value, fletcher32=value.size > 0)
        else:  # Text of fixed length is under the checksum, and text of variable length is not.
            group.attrs[name] = np.bytes_(value) if isinstance(value, str) else value


class _PatientFile(io.FileIO):
    """A file that keeps a fault for later, since HDF5 can crash after a write has failed."""

    failure: BaseException | None = None

    def write(self, content: Any) -> int:
        rest = whole = memoryview(content).cast("B")
        try:
            while rest and not self.failure:
                rest = rest[super().write(rest) :]
        except (OSError, KeyboardInterrupt) as error:
            self.failure = error
        return len(whole)

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.failure = self.failure or error
            return size or 0


WRITERS = {".h5": write_hdf5, ".hdf5": write_hdf5, ".npz": write_npz, ".mat": write_matlab}
