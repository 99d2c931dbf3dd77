"""Searches of tables from an imperfect instrument: what a fit leaves may call for another."""

from collections.abc import Callable
from typing import NamedTuple

from ..model.data import Dataset
from .fitting.gains import Sharing
from .fitting.objective import Fit
from .fitting.observations import observation_of
from .instrument.channels import Fault, Table
from .instrument.faults import fault_notes, faults_in, without
from .search.acceptance import excess, is_explained
from .search.automatic import Finding
from .search.calibration import (
    are_gains_believable,
    needed_gains,
    with_gains,
    without_needless_gains,
)
from .search.stages import Problem
from .verdict.gains import gain_notes

_MOST_SEARCHES = 4  # One for gains, and one for what a gross fault hid from the second.


class Reviewed(NamedTuple):
    """The search that stands, what was done about the instrument, and the data less its faults."""

    problem: Problem
    finding: Finding
    notes: list[str]
    sound: Dataset


class _Instrument(NamedTuple):
    """What one search takes to be wrong with it."""

    faults: frozenset[Fault]
    gains: Sharing | None


def suspects_in(data: Dataset) -> set[Fault]:
    """Return the faults that the data alone show."""
    tables = []
    for index, m in enumerate(data.measurements):
        if m.quantity != "total_intensity":
            tables.append(Table(data, index))
        elif not m.is_cube:
            tables.append(Table(data, index, observation_of(m, data.medium).without_obstacles))
    return faults_in(tables)


def reviewed(
    data: Dataset,
    arrange: Callable[[Dataset], Problem],
    search: Callable[[Dataset, Problem], Finding],
    has_gains: bool | None,
) -> Reviewed:
    """Search without the faults, and again if the fit shows others, or a need for gains.

    With `has_gains` None, the probes get gains only if the data clearly need them.
    """
    attempts: dict[_Instrument, tuple[Problem, Finding]] = {}
    guess = _Instrument(frozenset(suspects_in(data)), "all frequencies" if has_gains else None)
    while guess not in attempts and len(attempts) < _MOST_SEARCHES:
        sound = without(data, guess.faults)
        problem = with_gains(arrange(sound), guess.gains)
        finding = search(sound, problem)
        if guess.gains and not has_gains and (plain := without_needless_gains(problem, finding)):
            guess, finding, has_gains = guess._replace(gains=None), plain, False
        attempts[guess], fit = (problem, finding), finding.candidate.fit
        shown = guess._replace(faults=frozenset(_faults_shown(data, sound, fit, guess.faults)))
        if has_gains is not False and (gains := needed_gains(problem, fit, guess.gains, has_gains)):
            shown = guess._replace(gains=gains)  # Gains that differ look like faults.
        elif shown in attempts and not fit.outlines and not is_explained(fit):
            shown = guess._replace(faults=frozenset())  # They may have seen the obstacles best.
        guess = shown
    # Of those that explain their data the last is best informed. Failing that, the closest.
    fits = {guess: finding.candidate.fit for guess, (_, finding) in attempts.items()}
    believed = [each for each in fits if has_gains or are_gains_believable(fits[each], each.gains)]
    best = min(reversed(believed), key=lambda each: max(excess(fits[each].predictions), 1))
    notes = fault_notes(data, best.faults) + gain_notes(fits[best], best.gains, bool(has_gains))
    return Reviewed(*attempts[best], notes, without(data, best.faults))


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
