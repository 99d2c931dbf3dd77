"""The names under which every format stores a medium, a dataset and a recording."""

from typing import Any, NamedTuple, TypeAlias

from ..model.arrays import as_xy
from ..model.data import Dataset, Measurement
from ..model.medium import Medium
from ..model.probes import Directions, Probes
from ..model.recording import Recording
from . import preparation
from .formats import DATA_FORMAT, DATA_VERSION, RECORDING_FORMAT, RECORDING_VERSION
from .interpret.conventions import declarations

Entries: TypeAlias = dict[str, Any]

INDICES = ("pairs", "traces")
"""The entries that count from 0."""


class Stored(NamedTuple):
    """What holds for a whole file, and for each measurement if it holds data."""

    head: Entries
    measurements: list[Entries] | None = None


def of(measured: Dataset | Recording) -> Stored:
    """Return all that a file must hold."""
    if isinstance(measured, Dataset):
        return Stored(head(measured), [_record(each) for each in measured.measurements])
    entries: Entries = {"format": RECORDING_FORMAT, "version": RECORDING_VERSION}
    entries |= medium_entries(measured.medium) if measured.medium else {}
    entries |= {"interval": measured.interval, "start": measured.start}
    entries |= _probes("source", measured.sources) | _probes("receiver", measured.receivers)
    return Stored(_known(entries | {"samples": measured.samples}))


def medium_entries(medium: Medium) -> Entries:
    """Return the numbers that describe a medium. Files call the speed above just "speed"."""
    names = "ratio", "density_ratio", "conduction", "speed_above"
    return {name.removesuffix("_above"): getattr(medium, name) for name in names}


def head(data: Dataset) -> Entries:
    """Return what holds for all of the data: the format, the medium and the preparation."""
    entries = {"format": DATA_FORMAT, "version": _oldest_version(data)}
    entries |= medium_entries(data.medium) | declarations(data)
    return _known(
        entries | {"preparation": data.preparation and preparation.text(data.preparation)}
    )


def _oldest_version(data: Dataset) -> int:
    """Return the first version that can hold the data, so that old releases open what they can."""
    is_new = data.preparation or any(
        each.traces is not None
        or each.sources.width
        or each.receivers.width
        or each.quantity == "total_intensity"
        for each in data.measurements
    )
    return DATA_VERSION if is_new else 1


def _record(measurement: Measurement) -> Entries:
    entries: Entries = {
        "k": measurement.k,
        "quantity": measurement.quantity,
        "noise": measurement.noise,
        "calibrated": measurement.calibrated,
    }
    entries |= _probes("source", measurement.sources) | _probes("receiver", measurement.receivers)
    entries |= {"pairs": measurement.pairs, "traces": measurement.traces}
    return _known(entries | {"values": measurement.values})


def _probes(role: str, probes: Probes) -> Entries:
    if isinstance(probes, Directions):
        return {f"{role}_angles": probes.angles}
    return {f"{role}_points": as_xy(probes.positions), f"{role}_width": probes.width or None}


def _known(entries: Entries) -> Entries:
    return {name: value for name, value in entries.items() if value is not None}
