"""The names under which every format stores a medium and a dataset."""

from typing import Any

from ..model.arrays import as_xy
from ..model.data import Dataset, Measurement
from ..model.medium import Medium
from ..model.probes import Directions
from .files import VERSION
from .formats import DATA_FORMAT
from .interpret.conventions import declarations


def medium_entries(medium: Medium) -> dict[str, Any]:
    """Return the numbers that describe a medium. Files call the speed above just "speed"."""
    return {name.removesuffix("_above"): value for name, value in vars(medium).items()}


def head(data: Dataset) -> dict[str, Any]:
    """Return what holds for the whole file: its format and its medium."""
    medium = _known(medium_entries(data.medium))
    return {"format": DATA_FORMAT, "version": VERSION} | medium | declarations(data)


def record(measurement: Measurement) -> dict[str, Any]:
    """Return the numbers and arrays of one measurement."""
    entries: dict[str, Any] = {
        "k": measurement.k,
        "quantity": measurement.quantity,
        "noise": measurement.noise,
        "calibrated": measurement.calibrated,
    }
    for role, probes in ("source", measurement.sources), ("receiver", measurement.receivers):
        if isinstance(probes, Directions):
            entries[f"{role}_angles"] = probes.angles
        else:
            entries[f"{role}_points"] = as_xy(probes.positions)
    entries |= {"pairs": measurement.pairs, "values": measurement.values}
    return _known(entries)


def _known(entries: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in entries.items() if value is not None}
