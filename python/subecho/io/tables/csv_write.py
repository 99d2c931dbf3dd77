"""Writing data as a CSV table with one row a value."""

from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from ...model.arrays import Array, IntArray
from ...model.data import Dataset, Measurement
from ...model.errors import InputError
from ...model.probes import Directions
from ..stored import head

# The quantity comes last, so that a cut in the last row cannot pass for a shorter number.
_COLUMNS = (
    *("measurement", "k", "noise", "calibrated"),
    *("receiver", "receiver_angle", "receiver_x", "receiver_y", "receiver_width"),
    *("pair", "trace"),
    *("source", "source_angle", "source_x", "source_y", "source_width"),
    *("source2", "source2_angle", "source2_x", "source2_y"),
    *("real", "imag", "intensity", "quantity"),
)
_BLOCK = 2**14  # rows, which are held as text at one time

Columns = dict[str, Array]


def write(data: Dataset, path: Path) -> None:
    """Write the medium as comments, with a line for each entry of a list, and then the table."""
    if any(not each.values.size for each in data.measurements):
        raise InputError("A table has no row for an empty measurement. Write .h5, .npz or .mat.")
    used = {name for x in data.measurements for name in _common(x) | _valued(x, np.arange(1))}
    names = [name for name in _COLUMNS if name in used or name in ("measurement", "k")]
    unused = sum(len(next(iter(x.values()))) for each in data.measurements for x in _unused(each))
    with path.open("w", encoding="ascii", newline="") as stream:
        facts = head(data) | {"rows": unused + sum(each.values.size for each in data.measurements)}
        for name in sorted(facts, key=lambda name: name == "preparation"):  # The long line last.
            for value in np.array(facts[name], object).flat:
                stream.write(f"# {name} = {str(value).strip('()')}\n")
        stream.write(",".join(names) + "\n")
        for index, each in enumerate(data.measurements):
            common, size = {"measurement": _text(index), "calibrated": _text(1)}, each.values.size
            runs = (np.arange(start, min(start + _BLOCK, size)) for start in range(0, size, _BLOCK))
            for block in chain(_unused(each), (_valued(each, run) for run in runs)):
                block = common | _common(each) | block
                columns = np.broadcast_arrays(*(block.get(name, _text("")) for name in names))
                stream.writelines(",".join(row) + "\n" for row in np.transpose(columns).tolist())


def _text(values: Any) -> Array:
    return np.array(list(map(str, np.ravel(values).tolist())), object)


def _common(each: Measurement) -> Columns:
    cells = {"k": each.k, "quantity": each.quantity, "noise": each.noise}
    cells["calibrated"] = None if each.calibrated else 0
    return {name: _text(value) for name, value in cells.items() if value is not None}


def _probes(role: str, each: Measurement, indices: IntArray) -> Columns:
    probes = each.receivers if role == "receiver" else each.sources
    if isinstance(probes, Directions):
        parts = {"_angle": probes.angles}
    else:
        parts = {"_x": probes.positions.real, "_y": probes.positions.imag}
        parts |= {"_width": np.full(len(probes), probes.width)} if probes.width else {}
    distinct, back = np.unique(indices, return_inverse=True)  # Each is spelled only once.
    cells = {role + part: _text(values[distinct])[back] for part, values in parts.items()}
    return {role: _text(distinct)[back]} | cells


def _valued(each: Measurement, rows: IntArray) -> Columns:
    """Return the cells of some of the values, which are counted through all their axes."""
    at, values = np.unravel_index(rows, each.values.shape), each.values.flat[rows]
    parts = {"real": values.real, "imag": values.imag}
    parts = parts if each.quantity == "field" else {"intensity": values}
    if each.traces is not None:
        parts["trace"], at = rows, tuple(each.traces[rows].T)
    elif each.pairs is not None:
        parts["pair"], at = at[1], (at[0], *each.pairs[at[1]].T)
    columns = {name: _text(part) for name, part in parts.items()}
    for role, indices in zip(("receiver", "source", "source2"), at, strict=False):
        columns |= _probes(role, each, indices)
    return columns


def _unused(each: Measurement) -> Iterator[Columns]:
    """Yield the cells of the probes that are in no pair, or in no trace."""
    if each.pairs is not None:
        yield _probes("source", each, np.setdiff1d(range(len(each.sources)), each.pairs))
    elif each.traces is not None:
        for role, used in zip(("receiver", "source"), each.traces.T, strict=True):
            others = np.setdiff1d(range(len(getattr(each, f"{role}s"))), used)
            yield _probes(role, each, others) | {"trace": _text(-1)}
