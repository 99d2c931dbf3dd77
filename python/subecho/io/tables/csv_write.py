"""Writing data as a CSV table with one row a value."""

from collections.abc import Iterator
from itertools import product
from pathlib import Path

import numpy as np

from ...model.arrays import IntArray
from ...model.data import Dataset, Measurement
from ...model.errors import InputError
from ...model.probes import Directions, Probes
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

Cells = dict[str, object]


def write(data: Dataset, path: Path) -> None:
    """Write the medium as comments, with a line for each entry of a list, and then the table."""
    if any(not each.values.size for each in data.measurements):
        raise InputError("A table has no row for an empty measurement. Write .h5, .npz or .mat.")
    used = {name for each in data.measurements for name in _first_row(each)}
    columns = [name for name in _COLUMNS if name in used or name in ("measurement", "k")]
    count = sum(each.values.size + len(_unused(each)) for each in data.measurements)
    with path.open("w", encoding="ascii", newline="") as stream:
        facts = head(data) | {"rows": count}
        for name in sorted(facts, key=lambda name: name == "preparation"):  # The long line last.
            for value in np.array(facts[name], object).flat:
                stream.write(f"# {name} = {str(value).strip('()')}\n")
        stream.write(",".join(columns) + "\n")
        for index, measurement in enumerate(data.measurements):
            stream.writelines(_lines(index, measurement, columns))


def _common(measurement: Measurement) -> Cells:
    cells: Cells = {"k": measurement.k, "quantity": measurement.quantity}
    if measurement.noise is not None:
        cells["noise"] = measurement.noise
    return cells if measurement.calibrated else cells | {"calibrated": 0}


def _probe(role: str, probes: Probes, index: int) -> Cells:
    if isinstance(probes, Directions):
        return {role: index, f"{role}_angle": probes.angles[index]}
    place = probes.positions[index]
    cells: Cells = {role: index, f"{role}_x": place.real, f"{role}_y": place.imag}
    return cells | {f"{role}_width": probes.width} if probes.width else cells


def _illuminations(measurement: Measurement) -> Iterator[Cells]:
    """Yield the cells that describe each source, or each pair of them."""
    sources, indices = measurement.sources, range(len(measurement.sources))
    if measurement.pairs is not None:
        for pair, (one, two) in enumerate(measurement.pairs.tolist()):
            yield {"pair": pair} | _probe("source", sources, one) | _probe("source2", sources, two)
    elif measurement.is_cube:
        for one, two in product(indices, indices):
            yield _probe("source", sources, one) | _probe("source2", sources, two)
    else:
        yield from (_probe("source", sources, one) for one in indices)


def _value_cells(measurement: Measurement) -> Cells:
    """Return the cells of a value, as fields for `str.format`."""
    if measurement.quantity == "field":
        return {"real": "{0.real}", "imag": "{0.imag}"}
    return {"intensity": "{0}"}


def _first_row(measurement: Measurement) -> Cells:
    probes = _probe("receiver", measurement.receivers, 0) | next(_illuminations(measurement))
    listed: Cells = {} if measurement.traces is None else {"trace": 0}
    return _common(measurement) | probes | listed | _value_cells(measurement)


def _unused(measurement: Measurement) -> list[Cells]:
    """Return the cells of each probe that is in no pair, or in no trace."""

    def besides(used: IntArray, role: str, probes: Probes) -> list[Cells]:
        indices = np.setdiff1d(np.arange(len(probes)), used).tolist()
        return [_probe(role, probes, index) for index in indices]

    if measurement.pairs is not None:
        return besides(measurement.pairs, "source", measurement.sources)
    if measurement.traces is None:
        return []
    unused = besides(measurement.traces[:, 0], "receiver", measurement.receivers)
    unused += besides(measurement.traces[:, 1], "source", measurement.sources)
    return [cells | {"trace": -1} for cells in unused]


def _traces(measurement: Measurement, traces: IntArray) -> Iterator[Cells]:
    values = measurement.values.tolist()
    for trace, (receiver, source) in enumerate(traces.tolist()):
        yield (
            _probe("receiver", measurement.receivers, receiver)
            | _probe("source", measurement.sources, source)
            | {"trace": trace, "real": values[trace].real, "imag": values[trace].imag}
        )


def _lines(index: int, measurement: Measurement, columns: list[str]) -> Iterator[str]:
    def joined(cells: Cells, names: list[str]) -> str:
        return ",".join(str(cells.get(name, "")) for name in names)

    common = {"measurement": index, "calibrated": 1} | _common(measurement)
    for cells in _unused(measurement):
        yield joined(common | cells, columns) + "\n"
    if measurement.traces is not None:
        for cells in _traces(measurement, measurement.traces):
            yield joined(common | cells, columns) + "\n"
        return
    middle = columns.index("pair" if "pair" in columns else "source")
    ends = [
        joined(common | cells | _value_cells(measurement), columns[middle:])
        for cells in _illuminations(measurement)
    ]
    for receiver, values in enumerate(measurement.values):
        start = joined(
            common | _probe("receiver", measurement.receivers, receiver), columns[:middle]
        )
        for end, value in zip(ends, values.ravel().tolist(), strict=True):
            yield f"{start},{end.format(value)}\n"
