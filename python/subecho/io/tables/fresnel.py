"""The laboratory measurements of Institut Fresnel, in the layouts of 2001 and 2005.

K. Belkebir and M. Saillard, Inverse Problems 17 (2001) 1565.
"""

import re
from typing import Any, NamedTuple

import numpy as np
from scipy.special import hankel1

from ...model.arrays import ComplexArray, FloatArray, IntArray
from ...model.data import Dataset, Measurement
from ...model.errors import InputError
from ...model.limits import require_memory
from ...model.medium import SPEED_OF_LIGHT, Medium, Polarisation, checked_polarisation
from ...model.probes import Points
from ..interpret import media
from ..interpret.rows import scattered
from ..names import Label
from ..options import ReadOptions
from ..text.table import Table, require_filled

COLUMNS = ("source", "receiver", "frequency", "total_re", "total_im", "incident_re", "incident_im")
# Receivers keep 60 degrees away from the source. The rest is slack for rounded positions.
_NEAREST_DEGREES = 59.0
_OPEN_OPTIONS = ("medium", "polarisation", "noise", "calibrated", "decimal", "encoding")
_FIXED_OPTIONS = {"quantity": "field", "time_sign": 1, "frequency_unit": "ghz"}
# As in rectTE_8f and FoamDielIntTM, but not in PLATE or Test.
_POLARISATION = re.compile(r"(?<![A-Z])T[EM](?![A-Za-z])")


class _Chamber(NamedTuple):
    """How many antennas stand evenly round each circle, and its radius in metres."""

    sources: int
    source_radius: float
    receivers: int
    receiver_radius: float

    def separation(self, source: IntArray, receiver: IntArray) -> FloatArray:
        """Return the degrees from each source on to its receiver."""
        return (360 * receiver / self.receivers - 360 * source / self.sources) % 360

    def explains(self, source: IntArray, receiver: IntArray) -> bool:
        if source.max() >= self.sources or receiver.max() >= self.receivers:
            return False
        return bool((abs(self.separation(source, receiver) - 180) <= 180 - _NEAREST_DEGREES).all())


_CHAMBERS = (
    _Chamber(36, 0.72, 72, 0.76),
    _Chamber(8, 1.67, 360, 1.67),
    _Chamber(18, 1.67, 360, 1.67),
)


def read(table: Table, file_name: str, options: ReadOptions) -> Dataset:
    """Return the scattered fields, in metres and calibrated against the incident ones."""
    for name, value in options.given().items():
        if name not in _OPEN_OPTIONS and value != _FIXED_OPTIONS.get(name):
            raise InputError(f"Institut Fresnel's layout leaves no room for the option {name}.")
    labels = {index: Label(role, None) for index, role in enumerate(COLUMNS)}
    rows = table.read(labels, decimal=options.decimal)
    require_filled(rows, *COLUMNS[:3])
    source, receiver, gigahertz, *parts = (rows.columns[role].data for role in COLUMNS)
    chamber = _chamber(source, receiver)
    source, receiver = source.astype(np.int64) - 1, receiver.astype(np.int64) - 1
    frequencies, frequency = np.unique(gigahertz, return_inverse=True)
    shape = len(frequencies), chamber.receivers, chamber.sources
    require_memory(64 * np.prod(shape, dtype=float), "so many frequencies", "Check column 3.")
    cells = np.ravel_multi_index((frequency, receiver, source), shape)
    # The files' time dependence is exp(+i w t).
    total, incident = (
        scattered(parts[i] - 1j * parts[i + 1], cells, shape, rows.lines) for i in (0, 2)
    )
    _require_whole(source, rows.lines)
    medium = Medium(1.0, speed_above=SPEED_OF_LIGHT)
    sources = _ring(chamber.sources, chamber.source_radius)
    receivers = _ring(chamber.receivers, chamber.receiver_radius)
    trust: dict[str, Any] = {"noise": options.noise, "calibrated": bool(options.calibrated)}
    measurements = []
    for index, k in enumerate(medium.wavenumber(1e9 * frequencies)):
        values = (total[index] - incident[index]) / _gain(chamber, k, incident[index])
        measurements.append(Measurement(k, sources, receivers, values, **trust))
    header = table.text.split("\n", rows.lines[0])[: rows.lines[0] - 1]
    stated = None if options.asked_polarisation else _polarisation(file_name, "\n".join(header))
    return Dataset(media.settled(options.medium or medium, stated, options), measurements)


def _polarisation(file_name: str, header: str) -> Polarisation | None:
    """Return the polarisation that the name or the header gives. The layout itself has none."""
    named, headed = (set(_POLARISATION.findall(text)) for text in (file_name, header))
    # A header that speaks of both leaves the choice to the name, and the other way round.
    found = named & headed if named and headed else named | headed
    if len(found) != 1 and (named or headed):
        raise InputError("Its name and header have both TM and TE. Give the option polarisation.")
    return checked_polarisation(found.pop()) if found else None


def _chamber(source: FloatArray, receiver: FloatArray) -> _Chamber:
    """Return the layout in which these numbers of antennas make sense."""
    numbers = np.r_[source, receiver]
    if np.isin(numbers, np.arange(1, 361)).all() and len(numbers):
        indices = source.astype(np.int64) - 1, receiver.astype(np.int64) - 1
        counts = source.max(), receiver.max()
        complete = [each for each in _CHAMBERS if (each.sources, each.receivers) == counts]
        for chamber in complete or [each for each in _CHAMBERS if each.explains(*indices)]:
            return chamber
    raise InputError(
        "It has seven columns, but the first two are not the source and receiver numbers of a "
        "layout of Institut Fresnel. Name the columns in a header, or by their numbers with "
        "the option names (k=3, and so on)."
    )


def _require_whole(source: IntArray, lines: IntArray) -> None:
    counts = np.unique(source, return_counts=True)[1]
    if len(counts) > 1 and counts[-1] < counts[:-1].min() and source[-1] == source.max():
        raise InputError(
            f"The file is truncated: it ends at line {lines[-1]}, after {counts[-1]} of the "
            f"{counts[0]} rows of source {source[-1] + 1}. Copy it again."
        )


def _ring(count: int, radius: float) -> Points:
    angles = 2 * np.pi * np.arange(count) / count
    return Points(radius * np.stack([np.cos(angles), np.sin(angles)], axis=1))


def _gain(chamber: _Chamber, k: float, incident: ComplexArray) -> complex:
    """Return the incident field opposite the source, over that of a unit line source."""
    source = np.arange(chamber.sources)
    opposite = source * chamber.receivers // chamber.sources + chamber.receivers // 2
    measured = incident[opposite % chamber.receivers, source]
    measured = measured[np.isfinite(measured)]
    if not measured.sum():
        raise InputError(
            f"At {k * SPEED_OF_LIGHT / 2e9 / np.pi:g} GHz there is no incident field opposite a "
            "source, which the calibration needs. The file may be truncated."
        )
    distance = chamber.source_radius + chamber.receiver_radius
    return complex(measured.mean() / (0.25j * hankel1(0, k * distance)))
