"""The paper's Algorithm 2: star-shaped curves, fitted to one frequency after another."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import linalg

from ..model.arrays import FloatArray, Progress
from ..model.medium import Medium
from ..model.results import Step
from .fitting.observations import Observation
from .fitting.prediction import Prediction, mean_error
from .fitting.simulator import Simulator
from .shapes.admissible import Constraints
from .shapes.star import Star

_MOST_STEPS = 100  # at one frequency; the paper's loop need not end
# With an unknown noise level, the last step is one that gains under this share of its promise.
_LEAST_GAIN = 0.3
_MOST_HALVINGS = 6
# The range of log(beta) about the largest eigenvalue. Below it the normal equations are rounding.
_LOG_BETA = (-30.0, 10.0)


class Parameters(NamedTuple):
    """The paper's M, s, rho and tau."""

    modes: int = 25
    sobolev: float = 1.6
    rho: float = 0.935
    tau: float = 1.45


class Outcome(NamedTuple):
    """Where the recursion ended."""

    stars: list[Star]
    predictions: list[Prediction]
    history: list[Step]
    reason: str
    """Why the last frequency was left above the noise, or empty."""


def run_recursion(
    medium: Medium,
    observations: Sequence[Observation],
    stars: list[Star],
    constraints: Constraints,
    parameters: Parameters,
    progress: Progress,
) -> Outcome:
    """Fit each frequency in rising order, starting from the curves of the one before."""
    wavenumbers = sorted({each.k for each in observations})
    outcome = Outcome(stars, [], [], "")
    for done, k in enumerate(wavenumbers):
        progress(f"Fitting k = {k:g}", done / len(wavenumbers))
        here = [each for each in observations if each.k == k]
        outcome = _fit_one_frequency(medium, here, outcome, constraints, parameters)
    return outcome


def _fit_one_frequency(
    medium: Medium,
    observations: list[Observation],
    before: Outcome,
    constraints: Constraints,
    parameters: Parameters,
) -> Outcome:
    # As in the paper, all values of a measurement weigh the same.
    weights = [(each.scales > 0) / linalg.norm(each.values.ravel()) for each in observations]
    levels = [each.measurement.noise for each in observations]
    noise = float(np.mean([level for level in levels if level])) if all(levels) else 0.0

    stars, simulator = before.stars, Simulator()
    predictions = simulator.predict(medium, stars, observations, weights)
    error = mean_error(predictions)
    history = [*before.history, Step(observations[0].k, error, len(stars))]
    reason = f"{_MOST_STEPS} steps were not enough"
    for _ in range(_MOST_STEPS):
        if error < parameters.tau * noise:
            break
        step = _rho_step(predictions, stars, parameters)
        if step is None:
            reason = "no step could lower it by the factor rho"
            break
        trial = _admissible_move(stars, step, constraints)
        if trial is None:
            reason = "a further step would make curves cross each other, themselves or an interface"
            break
        attempt = simulator.predict(medium, trial, observations, weights)
        previous, reached = error, mean_error(attempt)
        if reached < previous or (noise and math.isfinite(reached)):
            stars, predictions, error = trial, attempt, reached
            history.append(replace(history[-1], misfit=error))
        is_slow = not reached < previous * (1 - _LEAST_GAIN * (1 - parameters.rho))
        if is_slow and not (noise and math.isfinite(reached)):
            reason = "it had stopped falling"
            break
    return Outcome(stars, predictions, history, "" if error < parameters.tau * noise else reason)


def _rho_step(
    predictions: list[Prediction], stars: list[Star], parameters: Parameters
) -> FloatArray | None:
    """Return the damped step whose linearised residual is rho times the present one, if any is."""
    from scipy import optimize  # Slow to import, and only this method needs it.

    matrix = np.sum([prediction.gauss_newton() for prediction in predictions], axis=0)
    slope = np.sum([prediction.slope() for prediction in predictions], axis=0)
    scale = np.concatenate([star.penalty(parameters.sobolev) for star in stars]) ** -0.5
    if not (np.isfinite(matrix).all() and matrix.any()):
        return None
    felt = np.diag(matrix) > 0
    scaled = (scale[:, None] * matrix * scale)[np.ix_(felt, felt)]
    eigenvalues, reduced = linalg.eigh(scaled, driver="evd", overwrite_a=True, check_finite=False)
    vectors = np.zeros((len(felt), len(reduced)))
    vectors[felt] = reduced
    if not eigenvalues[-1] > 0:
        return None
    relative, along = np.maximum(eigenvalues / eigenvalues[-1], 0), vectors.T @ (scale * slope)
    wanted = (1 - parameters.rho**2) * sum(prediction.squares for prediction in predictions)

    def surplus(log_beta: float) -> float:
        damped = relative + math.exp(log_beta)
        return float(along**2 @ ((2 * damped - relative) / damped**2) / eigenvalues[-1] - wanted)

    low, high = _LOG_BETA
    if surplus(low) < 0:
        return None
    log_beta = optimize.brentq(surplus, low, high, xtol=1e-6) if surplus(high) < 0 else high
    return scale * (vectors @ (along / (relative + math.exp(log_beta)))) / eigenvalues[-1]


def _admissible_move(
    stars: list[Star], step: FloatArray, constraints: Constraints
) -> list[Star] | None:
    """Return the moved stars. The step of one that would break a rule is halved as needed."""
    steps = np.split(step, len(stars))
    halvings = np.zeros(len(stars), int)
    while (halvings <= _MOST_HALVINGS).any():
        shares = np.where(halvings <= _MOST_HALVINGS, 0.5**halvings, 0)
        trial = [star.moved(s * d) for star, s, d in zip(stars, shares, steps, strict=True)]
        broken = {i for i, star in enumerate(trial) if star.is_pinched()}
        broken = broken or constraints.offenders([star.obstacle for star in trial])
        if not broken:
            return trial
        if not shares[list(broken)].any():
            break
        halvings[list(broken)] += 1
    return None
