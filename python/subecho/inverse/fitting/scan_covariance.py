"""The covariance of a scan's fit, with the error of the model and of time zero."""

from dataclasses import replace

import numpy as np
from scipy import linalg

from ...model.arrays import FloatArray
from ...model.preparation import Preparation
from ...model.rays import slownesses
from ...model.recording import require_speed
from ...model.strata import layer_at
from ...signals.first_arrival import ARRIVAL_GATE
from ...signals.layout import first_arrivals
from .ground import CALIBRATED_DELAY
from .local_misfit import LocalMisfit, is_trusted, prediction_of, section_in
from .objective import Fit
from .scans import sample_times
from .uncertainty import covariance, obstacle_blocks


def scan_covariance(fit: Fit, span: float, preparation: Preparation | None) -> FloatArray:
    """Return that of all parameters.

    A model's error does not average out, and all of it may lie along one parameter. So each
    obstacle's block is that of a fit whose noise is what is left round its own echo. The ground
    passes on some of what is left round the others.
    """
    misfit = LocalMisfit(fit)
    errors = np.array([each.near.model_error() for each in misfit.echoes])
    unit = misfit.prediction.weights.max() ** 2 / misfit.unit
    whole = covariance(fit, span, [unit * (1 + errors.mean())])
    stretch, shift = np.eye(len(whole)), np.zeros(len(whole))
    for outline, block, error in zip(fit.outlines, obstacle_blocks(fit), errors, strict=True):
        own = covariance(fit, span, [unit * (1 + (errors.mean() + error) / 2)])
        old, new = (_root(each[block, block]) for each in (whole, own))
        stretch[block, block] = linalg.solve_triangular(old, new).T
        # A hyperbola fixes the centre, so with the pulse's time the top and the radius move.
        layer = layer_at(fit.medium, outline.centre.imag)
        shift[block.start + 2] = 1 / slownesses(fit.medium)[layer]
    timing = _timing(fit, preparation) if preparation else 0.0
    return _with_firm_priors(fit, stretch @ whole @ stretch.T) + np.outer(shift, shift) * timing**2


def _with_firm_priors(fit: Fit, whole: FloatArray) -> FloatArray:
    """Return the covariance of a fit that has kept some parameters near their priors' means.

    Their errors then stay those of the priors, whatever the data might have told.
    """
    (own,) = np.nonzero((fit.firmness > 1) & (not fit.ground.depths))
    firm, shares = fit.ground_block.start + own, (1 - 1 / fit.firmness[own])
    rates = np.linalg.solve(whole[np.ix_(firm, firm)], whole[firm]) * shares[:, None]
    lost = np.diag(fit.ground.scales("spread")[own] ** 2) - whole[np.ix_(firm, firm)]
    values, vectors = np.linalg.eigh(lost)
    return np.asarray(whole + rates.T @ (vectors * values.clip(0) @ vectors.T) @ rates)


def _root(matrix: FloatArray) -> FloatArray:
    return linalg.cholesky(matrix + 1e-12 * np.diag(matrix.diagonal()))


def _timing(fit: Fit, preparation: Preparation) -> float:
    """Return the deviation of the pulse's time, one way, as a length above."""
    own, unlike = prediction_of(fit), _flat_share(fit, preparation) ** 2
    if fit.ground.depths or (fit.ground.antenna and fit.ground.antenna.pulses):
        return 0.0  # A core has fixed it, or a parameter's prior holds it.
    if fit.ground.antenna:  # Its delay is fitted, but no better than a calibration would.
        return CALIBRATED_DELAY * np.pi / fit.ground.k
    if not is_trusted(fit):
        found, guess = (g / linalg.norm(g) for g in (own.pulse.gains, own.observation.pulse.guess))
        unlike += max(1 - abs(np.vdot(found, guess)) ** 2, preparation.is_clipped / 4)
    return float(unlike**0.5 * preparation.duration * require_speed(fit.medium) / 4)


def _flat_share(fit: Fit, preparation: Preparation) -> float:
    """Return the share of the first arrival that is the flat echo of a shallow row of obstacles."""
    section, medium = section_in(fit), fit.medium
    sampling = replace(section.sampling, shared=None, gain=np.ones(section.values.shape))
    whole = replace(section, sampling=sampling, pulse=section.pulse.held(prediction_of(fit).pulse))
    echoes = prediction_of(Fit(fit.ground, [whole], fit.outlines)).echoes.sum(axis=0)
    first = first_arrivals(section.layout, medium, preparation.departure, preparation.has_stand_off)
    lags = sample_times(preparation, medium, np.array(section.band)) - first.min()
    flat = np.median([echoes.real, echoes.imag], axis=1)
    early = flat[:, abs(lags) < ARRIVAL_GATE * preparation.duration]
    return float(np.linalg.norm(early) / np.linalg.norm(preparation.first_arrival))
