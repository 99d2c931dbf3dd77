"""Searches of tables from an imperfect instrument: what a fit leaves may call for another."""

from collections.abc import Callable
from typing import NamedTuple

from ..model.data import Dataset
from .fitting.objective import Fit
from .fitting.observations import observation_of
from .instrument.channels import Fault, Table
from .instrument.faults import fault_notes, faults_in, without
from .search.acceptance import excess, is_explained
from .search.automatic import Finding
from .search.stages import Problem

_MOST_SEARCHES = 3  # A third mends what a gross fault hid from the second.


class Reviewed(NamedTuple):
    """The last search, and what was done about the instrument."""

    problem: Problem
    finding: Finding
    notes: list[str]


def suspects_in(data: Dataset) -> set[Fault]:
    """Return the faults that the data alone show."""
    tables = []
    for index, m in enumerate(data.measurements):
        if m.quantity != "total_intensity":
            tables.append(Table(data, index))
        elif not m.is_cube:
            tables.append(Table(data, index, observation_of(m, data.medium).without_obstacles))
    return faults_in(tables)


def reviewed(data: Dataset, search: Callable[[Dataset], tuple[Problem, Finding]]) -> Reviewed:
    """Search without the faults, and again if the fit shows them to be others."""
    attempts: dict[frozenset[Fault], tuple[Problem, Finding]] = {}
    faults = frozenset(suspects_in(data))
    while faults not in attempts and len(attempts) < _MOST_SEARCHES:
        sound = without(data, faults)
        _, finding = attempts[faults] = search(sound)
        fit = finding.candidate.fit
        faults = frozenset(_faults_shown(data, sound, fit, faults))
        if faults in attempts and not fit.outlines and not is_explained(fit):
            faults = frozenset()  # The suspects may have been what saw the obstacles best.
    # Of those that explain their data the last is best informed. Failing that, the closest.
    faults = min(reversed(attempts), key=lambda each: _shortfall(attempts[each][1]))
    return Reviewed(*attempts[faults], fault_notes(data, faults))


def _shortfall(finding: Finding) -> float:
    return max(excess(finding.candidate.fit.predictions), 1)


def _faults_shown(
    data: Dataset, sound: Dataset, fit: Fit, suspects: frozenset[Fault]
) -> set[Fault]:
    """Return the faults of `data`, by a fit to its `sound` part."""
    pairs = zip(fit.observations, fit.predictions, strict=True)
    models = {o.measurement: (o.values - p.residual, o.weights) for o, p in pairs if fit.outlines}
    tables = [
        Table(data, index, *models[m]) for index, m in enumerate(sound.measurements) if m in models
    ]
    return faults_in(tables, suspects)
