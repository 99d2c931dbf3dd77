"""Measurements made ready for fitting: what is missing, how much each value weighs, its gain."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np
from scipy import special

from ..forward.simulate import superpose
from ..model.arrays import Array, ComplexArray, FloatArray, IntArray
from ..model.data import Measurement
from ..model.probes import Directions, Probes
from .phase import partners

Gain: TypeAlias = Literal["known", "one", "each receiver"]

LEAST_NOISE = 1e-3
"""Cleaner data are fitted as if they had this noise, which the shapes and the solver can reach."""

ESTIMATE_SLACK = 1.5
"""The true variance of the noise may be this many times its first estimate."""

# A column this much weaker than the strongest is zero but for rounding, as for a grazing wave.
_SILENT = 1e-10
_DIFFERENCE_ORDER = 6
_FEWEST_DIFFERENCES = 16
_UNKNOWABLE_NOISE = 0.05


@dataclass(frozen=True, eq=False)
class Observation:
    """A table `[receiver, column]` to fit.

    Attributes:
        measurement: Its wave number, probes and pairs.
        values: The values, with zero for those that are missing.
        scales: The inverse size of the noise in each real number, at a relative level of one. It is
            zero for missing values.
        noise: The relative noise level.
        is_estimated: Whether that level came from the data.
        gain: Which factors on the values are unknown.
        is_recovered: Whether this is a field that was recovered from intensities, and so may be the
            conjugate of the true one.
        copies: How many times each value stands in the table.
    """

    measurement: Measurement
    values: Array
    scales: FloatArray
    noise: float
    is_estimated: bool
    gain: Gain
    is_recovered: bool = False
    copies: int = 1

    @property
    def k(self) -> float:
        """The wave number above."""
        return self.measurement.k

    @property
    def is_field(self) -> bool:
        """Whether the values are complex."""
        return self.measurement.quantity == "field"

    @cached_property
    def is_reciprocal(self) -> bool:
        """Whether receiver i is column i run backwards."""
        measurement = self.measurement
        order = partners(measurement.receivers, measurement.sources)
        same = np.arange(len(measurement.sources))
        return measurement.pairs is None and order is not None and np.array_equal(order, same)

    @cached_property
    def weights(self) -> FloatArray:
        """One over the standard deviation of each real number."""
        return self.scales / self.noise

    @cached_property
    def count(self) -> int:
        """How many real numbers were measured."""
        return int(np.count_nonzero(self.scales)) * (2 if self.is_field else 1) // self.copies

    @property
    def precision(self) -> float:
        """The relative error that the noise leaves in a mean of all the values."""
        return self.noise / (self.count + 1) ** 0.5

    def columns(self, by_source: ComplexArray) -> ComplexArray:
        """Turn `[anything, source]` into `[anything, column]`."""
        return superpose(by_source, self.measurement.pairs)

    def relative_errors(self, residual: Array) -> FloatArray:
        """Return the norm of the residual over that of the values, for each column with data."""
        used = self.scales.any(axis=0)
        errors = np.linalg.norm(np.where(self.scales > 0, residual, 0), axis=0)
        return errors[used] / np.linalg.norm(self.values, axis=0)[used]

    def white_squares(self, residual: Array) -> float:
        """Return the part of a residual's weighted squares that neighbouring receivers do not share.

        That part is noise, whereas a wrong model leaves a smooth residual.
        """
        order = _along_the_line(self.measurement.receivers)
        weighted, is_known = (self.weights * residual)[order], self.scales[order] > 0
        jumps = np.diff(weighted, axis=0)[is_known[1:] & is_known[:-1]]
        if len(jumps) < _FEWEST_DIFFERENCES:
            return float(self.count)
        return float(np.mean(abs(jumps) ** 2) / 2 * np.count_nonzero(is_known))

    def with_noise_from(self, residual: Array) -> "Observation":
        """Return this with an estimated level renewed from a residual, which shows it better."""
        if not self.is_estimated:
            return self
        share = min(self.white_squares(residual) / self.count, ESTIMATE_SLACK)
        return replace(self, noise=max(self.noise * np.sqrt(share), LEAST_NOISE))


def observe(measurement: Measurement) -> Observation:
    """Return a table of fields or intensities, weighted by the paper's model of noise."""
    is_known = ~np.isnan(measurement.values)
    values = np.where(is_known, measurement.values, 0)
    peak = abs(values).max(initial=0) or 1.0  # Squares of the values themselves may overflow.
    numbers = is_known.sum(axis=0) * (2 if measurement.quantity == "field" else 1)
    size = np.linalg.norm(values / peak, axis=0) / np.sqrt(np.maximum(numbers, 1))
    scales = is_known * (size > _SILENT) / (peak * np.maximum(size, _SILENT))
    noise = measurement.noise
    if noise is None:
        noise = rough_part(measurement.receivers, values, scales)
    return Observation(
        measurement,
        values,
        scales,
        max(_UNKNOWABLE_NOISE if noise is None else noise, LEAST_NOISE),
        is_estimated=measurement.noise is None,
        gain="known" if measurement.calibrated else "one",
    )


def is_raw(observations: Sequence[Observation]) -> bool:
    """Return whether values come as an instrument gives them, with no gain and no noise level.

    The model is then never exact, so the misfit cannot be expected to reach the random noise.
    """
    return all(each.is_estimated and each.gain != "known" for each in observations)


def rough_part(receivers: Probes, values: Array, scales: FloatArray) -> float | None:
    """Return the level of what jumps from one receiver to the next, or None with too few of them.

    A wave is smooth along the receivers, so a high difference leaves only the noise. Where they
    are too far apart for that, this overestimates it.
    """
    order = _along_the_line(receivers)
    jumps = np.diff(values[order], _DIFFERENCE_ORDER, axis=0)
    with np.errstate(divide="ignore"):
        variances = 1 / scales[order] ** 2
    stencil = special.binom(_DIFFERENCE_ORDER, np.arange(_DIFFERENCE_ORDER + 1)) ** 2
    spread = sum(share * variances[i : i + len(jumps)] for i, share in enumerate(stencil))
    usable = np.isfinite(spread)
    if not len(jumps) or np.count_nonzero(usable) < _FEWEST_DIFFERENCES:
        return None
    sizes = abs((jumps / np.sqrt(spread))[usable].view(float))
    # The median is deaf to stretches where the wave itself is too quick.
    return float(np.median(sizes) / special.ndtri(0.75))


def _along_the_line(receivers: Probes) -> IntArray:
    """Return the order in which the receivers are neighbours."""
    if isinstance(receivers, Directions):
        return np.argsort(receivers.angles % (2 * np.pi), kind="stable")
    offsets = receivers.xy - receivers.xy.mean(axis=0)
    _, extents, axes = np.linalg.svd(offsets, full_matrices=False)
    if len(extents) < 2 or extents[1] < 0.3 * extents[0]:
        return np.argsort(offsets @ axes[0], kind="stable")
    return np.argsort(np.arctan2(offsets[:, 1], offsets[:, 0]), kind="stable")


def fit_gain(observation: Observation, model: Array, weights: FloatArray) -> tuple[Array, Array]:
    """Return the gain that brings `model` nearest the values, and those values.

    They are conjugated if that is allowed, and fits better.
    """
    values = observation.values
    if observation.gain == "known":
        return np.ones((1, 1)), values
    axis = (1,) if observation.gain == "each receiver" else (0, 1)
    weighted = (weights / weights.max(initial=1e-300)) ** 2 * model.conj()
    power = (weighted * model).real.sum(axis, keepdims=True) + 1e-300
    gain = (weighted * values).sum(axis, keepdims=True) / power
    if observation.is_recovered:
        other = (weighted * values.conj()).sum(axis, keepdims=True) / power
        is_conjugate = abs(other) > abs(gain)
        return np.where(is_conjugate, other, gain), np.where(is_conjugate, values.conj(), values)
    return gain if observation.is_field else np.maximum(gain, 0), values
