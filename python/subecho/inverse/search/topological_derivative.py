"""The topological derivative: where one more small obstacle would lower the misfit most.

It is lit by the total fields, so it also sees what lies in the shadow of the obstacles so far.
"""

from collections.abc import Sequence

import numpy as np
import shapely

from ... import _core
from ...forward import kernels
from ...forward.waves.background import LineSources, background, densities_at
from ...model.arrays import ComplexArray, FloatArray, Region
from ...model.peaks import peaks_of
from ...model.probes import Points
from ...model.strata import surface_of, wavelength
from ..budget import budget
from ..fitting.objective import Fit
from ..fitting.tables import TablePrediction
from ..imaging.region import grid
from ..shapes.admissible import radius
from ..shapes.geometry import TOUCHING
from . import tuning


def derivative_peaks(fit: Fit, region: Region, separation: float) -> ComplexArray:
    """Return the peaks of the topological derivative, as x + iy, the best first."""
    image = derivative_image(fit, region, tuning.MOST_GRID_POINTS, tuning.MONOPOLE_STRENGTHS)
    return peaks_of(*image, separation, buried=not fit.medium.is_uniform)[0] @ [1, 1j]


def derivative_image(
    fit: Fit, region: Region, most_points: int, strengths: Sequence[float], first: int = 0
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Return grid lines, and the topological derivative `[y, x]` less its median.

    It is for the observations from the `first` on.
    """
    medium, predictions, losses = fit.medium, fit.predictions[first:], fit.losses[first:]
    lengths = [wavelength(medium, each.observation.k) for each in predictions]
    spacing = min(lengths) / tuning.POINTS_PER_WAVELENGTH
    x, y = grid(region, spacing, most_points)
    # Frequencies that the grid cannot resolve would only add speckle.
    step = max(x[1] - x[0], y[1] - y[0])
    shortest = min(max(lengths), step * tuning.POINTS_PER_WAVELENGTH / 2)
    points = (x + 1j * y[:, None]).ravel()
    clearances = abs(points.imag[:, None] - medium.levels).min(axis=1, initial=np.inf)
    is_free = clearances > tuning.CLEARANCE * shortest
    if surface := surface_of(
        medium
    ):  # Nearer, its nodes do not serve, and a bump would do as well.
        is_free &= abs(surface.clearance(points)) > shortest / tuning.POINTS_PER_WAVELENGTH / 2
    for obstacle in (*(each.obstacle for each in fit.outlines), *fit.ground.known):
        covered = obstacle.curve.geometry.buffer(TOUCHING * radius(obstacle.curve))
        is_free &= ~shapely.contains_xy(covered, points.real, points.imag)
    gains = np.zeros(len(points))
    free = np.flatnonzero(is_free)
    for prediction, loss, length in zip(predictions, losses, lengths, strict=True):
        if length >= shortest and isinstance(prediction, TablePrediction):
            for start in range(0, len(free), tuning.POINTS_AT_ONCE):
                budget().require_time()
                part = free[start : start + tuning.POINTS_AT_ONCE]
                gains[part] += (
                    _gain(fit, prediction, points[part], strengths) / loss.variance_factor
                )
    floor = np.median(gains[free]) if len(free) else 0.0
    return x, y, np.nan_to_num(gains - floor).reshape(len(y), len(x))


def _total_fields(
    fit: Fit, prediction: TablePrediction, points: ComplexArray, receivers: slice
) -> tuple[ComplexArray, ComplexArray]:
    """Return `[point, receiver]` and `[point, column]`."""
    observation, system = prediction.observation, prediction.system
    measurement, at = observation.measurement, (fit.medium, observation.k)
    listeners = background(*at, measurement.receivers, "receivers")
    adjoint = (listeners.continued(points, aloft=True) * listeners.receiver_factors)[:, receivers]
    densities = densities_at(*at, points)[:, None]
    forward = prediction.columns(
        background(*at, measurement.sources, "sources").continued(points, aloft=True)
    )
    if system:
        reach = kernels.extent(points, system.points)
        radiation = LineSources(*at, points, reach, system.tol).read(system.responses).T * densities
        forward -= kernels.multiply(radiation, prediction.forward)
        adjoint -= kernels.multiply(radiation, prediction.adjoint()[:, receivers])
    return adjoint / densities, forward


def _is_level(fit: Fit, prediction: TablePrediction) -> bool:
    """Return whether a table holds only the rounding errors of a surface that has yet to rise."""
    relief, is_alone = fit.ground.relief, prediction.observation.background is None
    return bool(relief and is_alone and not (relief.is_rough or fit.ground.known))


def _gain(
    fit: Fit, prediction: TablePrediction, points: ComplexArray, strengths: Sequence[float]
) -> FloatArray:
    """Return by how much the best monopole at each point would lower the weighted squares."""
    stride = -(-len(prediction.weights) // tuning.FEW_RECEIVERS)
    receivers = slice(None, None, stride)
    left, right = _total_fields(fit, prediction, points, receivers)
    left_power, right_power = abs(left) ** 2, abs(right) ** 2
    weights = prediction.weights[receivers]
    residual = weights * prediction.residual[receivers]
    gain = np.broadcast_to(prediction.gain, prediction.weights.shape)[receivers]
    is_dark = not prediction.field.any() or (not fit.outlines and _is_level(fit, prediction))
    scale = weights * (1 if is_dark else gain)
    form, observation = _core.bilinear_forms, prediction.observation
    if observation.is_field:
        overlap = form(left, scale * residual.conj(), right)
        return abs(overlap) ** 2 / (form(left_power, abs(scale) ** 2, right_power).real + 1e-300)
    is_near = isinstance(observation.measurement.receivers, Points)
    if observation.channels and is_near and is_dark:
        # An empty scene has fitted no gains, and one weak source would pull the peak far off. So
        # each column gets its best factor, and the fall along the receivers alone tells the place.
        overlaps = np.maximum(left_power @ (scale * residual), 0)
        return (overlaps**2 / (left_power**2 @ scale**2 + 1e-300)).sum(axis=1)
    # The intensity changes by 2 Re(t conj(u) left right) + |t left right|^2 for the strength t.
    own = form(left_power, scale * residual, right_power).real
    own_norm = form(left_power**2, scale**2, right_power**2).real
    if is_dark:
        return np.maximum(own, 0) ** 2 / (own_norm + 1e-300)
    mixed = scale * prediction.field[receivers].conj()
    phases = np.exp(2j * np.pi * np.arange(tuning.PHASES) / tuning.PHASES)
    t = np.outer(strengths, phases).reshape(-1, 1)
    power = abs(t) ** 2
    overlap = 2 * (t * form(left, mixed * residual, right)).real + power * own
    norm = (
        2 * power * form(left_power, abs(mixed) ** 2, right_power).real
        + 2 * (t * t * form(left**2, mixed**2, right**2)).real
        + 4 * power * (t * form(left * left_power, mixed * scale, right * right_power)).real
        + power**2 * own_norm
    )
    return np.maximum((2 * overlap - norm).max(axis=0), 0)
