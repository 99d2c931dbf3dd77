"""When the probes need gains of their own, and when such gains may only be hiding a wrong scene."""

from dataclasses import replace
from typing import get_args

import numpy as np

from ...model.errors import InputError
from ..fitting.gains import Sharing, with_channels
from ..fitting.levenberg_marquardt import refine
from ..fitting.objective import Cache, Fit
from ..fitting.prediction import Prediction
from . import tuning
from .acceptance import is_explained
from .automatic import Finding
from .stages import Problem


def with_gains(problem: Problem, sharing: Sharing | None) -> Problem:
    """Return the problem with a gain for each probe.

    Phase retrieval mixes the gains of sources and receivers, so its fields give only the image.
    """
    if not sharing:
        return problem
    groups = [[each for each in group if not each.is_recovered] for group in problem.stages]
    if not any(groups):
        raise InputError(
            "Gains cannot be fitted to a cube alone. Add a table of single sources or of listed "
            "pairs, which may be a part of the cube."
        )
    flat = iter(with_channels([each for group in groups for each in group], sharing))
    return replace(problem, stages=[[next(flat) for _ in group] for group in groups if group])


def needed_gains(
    problem: Problem, fit: Fit, now: Sharing | None, is_asked: bool | None
) -> Sharing | None:
    """Return freer gains than a fit has, if they are worth a new search."""
    direct = [each for each in fit.predictions if not each.observation.is_recovered]
    if not (fit.outlines and direct):
        return None
    sharings: list[Sharing] = list(get_args(Sharing))
    if len({each.observation.k for each in direct}) == 1:
        sharings.pop()
    observations = [each for each in fit.observations if not each.is_recovered]
    for sharing in sharings[sharings.index(now) + 1 if now else 0 :]:
        groups = [direct] if sharing == "all frequencies" else [[each] for each in direct]
        is_rough = np.median([_roughness(each) for each in groups]) > tuning.ROUGH_GAINS
        # The few gains of the sources show in no roughness, but cannot pass for noise either.
        if is_rough or (not is_explained(fit) and (is_asked or sharing == "all frequencies")):
            settled = tuning.SETTLED * sum(each.independent for each in observations)
            start = with_channels(observations, sharing), fit.outlines, problem.constraints
            trial = refine(Cache(problem.medium), *start, [], settled, fit.ground)
            left, before = (sum(p.squares for p in each) for each in (trial.predictions, direct))
            if is_rough or is_explained(trial) or left < tuning.GAINS_LEAVE * before:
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


def without_needless_gains(problem: Problem, finding: Finding) -> Finding | None:
    """Return a finding without its gains, if they only led the search out of a wrong minimum."""
    fit, history = finding.candidate.fit, list(finding.candidate.history)
    if not (fit.outlines and is_explained(fit)):
        return None
    start = [replace(each, channels=None) for each in fit.observations], fit.outlines
    cache, settled = Cache(problem.medium), tuning.NEGLIGIBLE_GAIN
    plain = refine(cache, *start, problem.constraints, history, settled, fit.ground)
    if not is_explained(plain) or _roughness(plain.predictions) > tuning.ROUGH_GAINS:
        return None
    return finding._replace(candidate=replace(finding.candidate, fit=plain, history=history))


def are_gains_believable(fit: Fit, sharing: Sharing | None) -> bool:
    """Return whether gains that nobody asked for may stand.

    They must explain the data, and be few beside them: enough gains can patch any scene. So can
    a few, with the help of a speed that is far from the stated one.
    """
    if not sharing:
        return True
    count = sum(each.count for each in fit.observations)
    is_checked = fit.gains.count < tuning.MOST_GAINS * count
    is_likely = abs(fit.medium.ratio.real / fit.ground.stated.ratio.real - 1) < tuning.LIKELY_SPEED
    return bool(fit.outlines) and is_checked and is_likely and is_explained(fit)
