"""The imaging functions, each for one kind of measurement."""

from dataclasses import replace

import numpy as np

from ... import _core
from ...forward.illumination import illumination
from ...forward.simulate import superpose
from ...forward.traces import unperturbed
from ...forward.waves.background import background
from ...model.arrays import Array, ComplexArray, FloatArray
from ...model.data import Measurement
from ...model.medium import Medium
from .backpropagation import focus_both_sides, focus_pairs

# Where the wave without obstacles is under this share of its usual size, it shows no phase.
_FAINT_REFERENCE = 0.3
_REFERENCE_TOLERANCE = 1e-6


def cube_image(medium: Medium, cube: Measurement, x: FloatArray, y: FloatArray) -> FloatArray:
    """Return the paper's I_A, with the factor that its printed correction terms lack."""
    count = len(cube.sources)
    table = _sum_over_receivers(cube).reshape(count, count)
    if np.isnan(table).any():
        table = np.where(np.isnan(table), table.T, table)
        alone = _own_intensities(table)
    else:
        alone = np.diag(table) / 4
    weights = cube.sources.aperture_weights()
    interference = np.nan_to_num(table - alone[:, None] - alone) * weights[:, None] * weights
    return focus_pairs(background(medium, cube.k, cube.sources, "sources"), interference, x, y)


def _sum_over_receivers(measurement: Measurement) -> FloatArray:
    weights = measurement.receivers.aperture_weights()
    table = measurement.values.reshape(len(weights), -1)
    return weights.sum() * _core.mean_over_receivers(table, weights)


def _own_intensities(table: FloatArray) -> FloatArray:
    """Return each source's intensity alone, from the mean of its pairs if it was not measured."""
    known = ~np.isnan(table)
    means = np.where(known, table, 0).sum(axis=1) / np.maximum(known.sum(axis=1), 1)
    return np.where(np.diag(known), np.diag(table) / 4, means - means.mean() / 2)


def pairs_image(
    medium: Medium, measurement: Measurement, x: FloatArray, y: FloatArray
) -> FloatArray:
    """Return the same sum over only the pairs that were measured, with their mean taken out."""
    assert measurement.pairs is not None
    sources = background(medium, measurement.k, measurement.sources, "sources")
    sums = _sum_over_receivers(measurement)
    table = np.zeros((len(measurement.sources),) * 2)
    if np.nansum(abs(sums)) > 0:
        contrast = np.nan_to_num(sums - np.nanmean(sums)) / np.nansum(abs(sums))
        np.add.at(table, tuple(measurement.pairs.T), contrast)
    # Fields from points fall with the frequency, which would silence the sharpest images.
    middle = sources.continued(
        np.array([complex(x.mean(), y[0] + (y[-1] - y[0]) / 4)]), aloft=y[0] >= 0
    )
    return focus_pairs(sources, table, x, y) / (np.mean(abs(middle) ** 2) + 1e-300)


def hologram(medium: Medium, total: Measurement) -> Measurement:
    """Return the scattered field as total intensities show it, against the wave without obstacles.

    It comes with a twin of the opposite phase, which does not focus in the ground.
    """
    reference = unperturbed(medium, total.k, total.sources, total.receivers, _REFERENCE_TOLERANCE)
    return against_a_reference(total, reference)


def against_a_reference(total: Measurement, reference: ComplexArray) -> Measurement:
    """Return what intensities show of a field beside a known one, `[receiver, source]`."""
    values, pairs = total.values, total.pairs
    if total.is_cube:
        values = np.diagonal(values, axis1=1, axis2=2) / 4
    reference = superpose(reference, pairs)
    is_known = np.isfinite(values + reference)
    values, reference = (np.where(is_known, each, 0) for each in (values, reference))
    power = abs(reference) ** 2
    gain = 1 if total.calibrated else values.sum() / (power.sum() + 1e-300)
    floor = _FAINT_REFERENCE**2 * power.mean(axis=0) + 1e-300
    field = (values - gain * power) * reference / (power + floor)
    return replace(total, values=field, quantity="field")


def field_image(
    medium: Medium, measurement: Measurement, x: FloatArray, y: FloatArray
) -> FloatArray:
    """Return the two-sided migration of a field, which is at most 1 and does not feel a gain."""
    table: Array = np.nan_to_num(measurement.values)
    if measurement.is_cube:
        table = np.diagonal(table, axis1=1, axis2=2)
    elif measurement.pairs is not None:
        table = table @ np.eye(len(measurement.sources))[measurement.pairs].sum(axis=1)
    table = table * measurement.receivers.aperture_weights()[:, None]
    table *= measurement.sources.aperture_weights()
    table /= np.linalg.norm(table) + 1e-300
    receivers = illumination(medium, measurement.k, measurement.receivers, "receivers", x, y)
    sources = illumination(medium, measurement.k, measurement.sources, "sources", x, y)
    return focus_both_sides(receivers, table, sources, x, y)
