"""Searches of tables from an imperfect instrument: what a fit leaves may call for another."""

from dataclasses import replace
from typing import NamedTuple, get_args

import numpy as np

from ...model.data import Dataset, TotalField
from ..budget import budget
from ..fitting.gains import Sharing, with_channels
from ..fitting.objective import Fit
from ..fitting.observations import observation_of
from ..fitting.prediction import Prediction
from ..instrument.channels import Fault, Table
from ..instrument.faults import faults_in, without
from . import tuning
from .driver import Outcome, Search
from .moves.ground import has_plausible_speed
from .problem import Request
from .selection import excess, is_explained
from .tables import Tables


class Instrument(NamedTuple):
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


def search_tables(data: Dataset, request: Request) -> tuple[Instrument, Tables, Outcome]:
    """Search without the faults, and again if the fit shows others, or a need for gains."""
    if any(isinstance(each, TotalField) for each in data.measurements):  # Its traces were checked.
        problem = Tables(data, request)
        return Instrument(frozenset(), None), problem, Search(problem).run()
    has_gains = None if request.fit is None else "gains" in request.fit
    attempts: dict[Instrument, tuple[Tables, Outcome]] = {}
    guess = Instrument(frozenset(suspects_in(data)), "all frequencies" if has_gains else None)
    while guess not in attempts and len(attempts) <= tuning.PATIENCE:
        problem = Tables(without(data, guess.faults), request, guess.gains)
        outcome = Search(problem).run()
        if guess.gains and not has_gains and (plain := _without_gains(problem, outcome)):
            guess, outcome, has_gains = guess._replace(gains=None), plain, False
        attempts[guess], fit = (problem, outcome), outcome.best.fit
        if not outcome.is_complete:
            break
        budget().report("Checking the instrument", 0.9)
        shown = guess._replace(faults=frozenset(_faults_shown(data, problem, fit, guess.faults)))
        if has_gains is not False and (
            gains := _needed_gains(problem, fit, guess.gains, has_gains)
        ):
            shown = guess._replace(gains=gains)  # Gains that differ look like faults.
        elif shown in attempts and not fit.outlines and not is_explained(fit):
            shown = guess._replace(faults=frozenset())  # They may have seen the obstacles best.
        guess = shown
    # Of those that explain their data the last is best informed. Failing that, the closest.
    fits = {guess: outcome.best.fit for guess, (_, outcome) in attempts.items()}
    believed = [each for each in fits if has_gains or not each.gains or _is_believable(fits[each])]
    best = min(reversed(believed), key=lambda each: max(excess(fits[each].predictions), 1))
    problem, found = attempts[best]
    is_complete = outcome.is_complete or (found.is_complete and is_explained(fits[best]))
    return best, problem, found._replace(is_complete=is_complete)


def _faults_shown(
    data: Dataset, problem: Tables, fit: Fit, suspects: frozenset[Fault]
) -> set[Fault]:
    """Return the faults of `data`, by a fit to its sound part."""
    pairs = zip(fit.observations, fit.predictions, strict=True)
    models = {o.measurement: (o.values - p.residual, o.weights) for o, p in pairs if fit.outlines}
    sound = enumerate(problem.data.measurements)
    return faults_in([Table(data, i, *models[m]) for i, m in sound if m in models], suspects)


def _needed_gains(
    problem: Tables, fit: Fit, now: Sharing | None, is_asked: bool | None
) -> Sharing | None:
    """Return freer gains than a fit has, if they are worth a new search."""
    direct = [each for each in fit.predictions if not each.observation.is_recovered]
    if not (fit.outlines and direct):
        return None
    sharings: list[Sharing] = list(get_args(Sharing))[: len({p.observation.k for p in direct})]
    observations = [each for each in fit.observations if not each.is_recovered]
    for sharing in sharings[sharings.index(now) + 1 if now else 0 :]:
        groups = [direct] if sharing == "all frequencies" else [[each] for each in direct]
        if np.median([_roughness(each) for each in groups]) > tuning.ROUGH_GAINS:
            return sharing
        # The few gains of the sources show in no roughness, but cannot pass for noise either.
        if not is_explained(fit) and (is_asked or sharing == "all frequencies"):
            trial = problem.refined(fit.ground, with_channels(observations, sharing), fit.outlines)
            left, before = (sum(p.squares for p in each) for each in (trial.predictions, direct))
            if is_explained(trial) or left < tuning.GAINS_LEAVE * before:
                return sharing
    return None


def _roughness(predictions: list[Prediction]) -> float:
    """Return how much more neighbouring receivers differ in gain than the noise would make them.

    It is one for noise, and less for a wrong scene, whose errors vary smoothly.
    """
    groups: dict[object, list[Prediction]] = {}
    for each in predictions:
        groups.setdefault(each.observation.measurement.receivers, []).append(each)
    group = max(groups.values(), key=len)
    order = group[0].observation.neighbours
    residual = np.hstack([each.weights * each.residual for each in group])[order]
    model = np.hstack([each.weights * each.observation.values for each in group])[order] - residual
    if min(model.shape) < 3:
        return 0.0
    power = np.linalg.norm(model, axis=1) ** 2 + 1e-300
    gains = (model.conj() * residual).sum(axis=1) / power
    noise = np.mean(abs(residual - gains[:, None] * model) ** 2) / (1 - 1 / model.shape[1])
    expected = noise * np.convolve(1 / power, [1, 4, 1], "valid") + 1e-300
    return float(np.median(abs(np.diff(gains, 2)) ** 2 / expected) / np.log(2))


def _without_gains(problem: Tables, outcome: Outcome) -> Outcome | None:
    """Return an outcome without its gains, if they only led the search out of a wrong minimum."""
    fit, history = outcome.best.fit, list(outcome.best.history)
    if not (fit.outlines and is_explained(fit)):
        return None
    observations = [replace(each, channels=None) for each in fit.observations]
    plain = problem.refined(fit.ground, observations, fit.outlines, history, is_final=True)
    if not is_explained(plain) or _roughness(plain.predictions) > tuning.ROUGH_GAINS:
        return None
    return outcome._replace(best=replace(outcome.best, fit=plain, history=history))


def _is_believable(fit: Fit) -> bool:
    """Return whether gains that nobody asked for may stand.

    They must explain the data, and be few beside them: enough gains can patch any scene. So can
    a few, with the help of a speed that is far from the stated one.
    """
    is_checked = fit.gains.count < tuning.MOST_GAINS * sum(o.count for o in fit.observations)
    return (
        bool(fit.outlines) and is_checked and has_plausible_speed(fit.ground) and is_explained(fit)
    )
