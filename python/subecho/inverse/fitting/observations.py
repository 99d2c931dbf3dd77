"""Measurements made ready for fitting: what is missing, how much each value weighs, its gain."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, Self, TypeAlias

import numpy as np

from ...forward.simulate import superpose
from ...model.arrays import Array, ComplexArray, FloatArray, IntArray
from ...model.data import Measurement
from ...model.probes import Probes, partners
from .ground import Ground
from .noise import estimate, white_level

Gain: TypeAlias = Literal["known", "one", "each receiver"]

LEAST_NOISE = 1e-3
"""Cleaner data are fitted as if they had this noise, which the shapes and the solver can reach."""

# The true noise may be this many times its first estimate.
_ESTIMATE_SLACK = 1.25
# A column this much weaker than the strongest is zero but for rounding, as for a grazing wave.
_SILENT = 1e-10
_UNKNOWABLE_NOISE = 0.05
# Misfit above the noise is smooth, so it has far fewer independent values than the data have.
_INDEPENDENT_SHARE, _MOST_INDEPENDENT = 0.1, 1000.0


@dataclass(frozen=True, eq=False)
class Observation:
    """A table `[receiver, column]` to fit.

    Attributes:
        measurement: Its wave number, probes and pairs.
        values: The values, with zero for those that are missing.
        scales: The inverse size of the noise in each real number, at a relative level of one. It is
            zero for missing values.
        noise: The relative noise level.
        ceiling: If that level came from the data, the highest that it can be. Otherwise None.
        gain: Which factors on the values are unknown.
        is_recovered: Whether this is a field that was recovered from intensities, and so may be the
            conjugate of the true one.
        copies: How many times each value stands in the table.
    """

    measurement: Measurement
    values: Array
    scales: FloatArray
    noise: float
    ceiling: float | None
    gain: Gain
    is_recovered: bool = False
    copies: int = 1

    @property
    def k(self) -> float:
        """The wave number above."""
        return self.measurement.k

    @property
    def is_estimated(self) -> bool:
        """Whether the noise level came from the data."""
        return self.ceiling is not None

    @property
    def is_field(self) -> bool:
        """Whether the values are complex."""
        return self.measurement.quantity == "field"

    @property
    def wavenumbers(self) -> Sequence[float]:
        """All those above that its values depend on. The last is `k`."""
        return (self.k,)

    @property
    def probes(self) -> tuple[Probes, Probes]:
        """The receivers and the sources."""
        return self.measurement.receivers, self.measurement.sources

    @property
    def independent(self) -> float:
        """How many independent numbers a systematic misfit amounts to."""
        return min(max(_INDEPENDENT_SHARE * self.count, 1.0), _MOST_INDEPENDENT)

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

    def over(self, ground: Ground) -> Self:
        """Return this as it was measured, if the ground is as fitted."""
        if not ground.rise:
            return self
        m = self.measurement
        probes = {"sources": ground.placed(m.sources), "receivers": ground.placed(m.receivers)}
        return replace(self, measurement=replace(m, **probes))  # type: ignore[arg-type]

    def columns(self, by_source: ComplexArray) -> ComplexArray:
        """Turn `[anything, source]` into `[anything, column]`."""
        return superpose(by_source, self.measurement.pairs)

    def relative_errors(self, residual: Array) -> FloatArray:
        """Return the norm of the residual over that of the values, for each column with data."""
        used = self.scales.any(axis=0)
        errors = np.linalg.norm(np.where(self.scales > 0, residual, 0), axis=0)
        return errors[used] / np.linalg.norm(self.values, axis=0)[used]

    def white_level(self, residual: Array) -> float | None:
        """Return the relative level of what neighbouring receivers do not share in a residual."""
        return white_level(self.neighbours, residual, self.scales)

    @cached_property
    def neighbours(self) -> IntArray:
        """The order in which the rows follow each other."""
        return self.measurement.receivers.neighbours()

    def noise_in(self, residual: Array) -> float:
        """Return the noise level, as given, or else as a residual shows it.

        A wrong model leaves a smooth residual, which does not count.
        """
        if self.ceiling is None:
            return self.noise
        level = self.white_level(residual)
        return self.noise if level is None else min(max(level, LEAST_NOISE), self.ceiling)

    def with_noise_from(self, residual: Array) -> "Observation":
        """Return this with an estimated level renewed from a residual, which shows it better."""
        return replace(self, noise=self.noise_in(residual)) if self.is_estimated else self


def observation_of(measurement: Measurement) -> Observation:
    """Return a table of fields or intensities, weighted by the paper's model of noise."""
    is_known = ~np.isnan(measurement.values)
    values = np.where(is_known, measurement.values, 0)
    peak = abs(values).max(initial=0) or 1.0  # Squares of the values themselves may overflow.
    numbers = is_known.sum(axis=0) * (2 if measurement.quantity == "field" else 1)
    size = np.linalg.norm(values / peak, axis=0) / np.sqrt(np.maximum(numbers, 1))
    scales = is_known * (size > _SILENT) / (peak * np.maximum(size, _SILENT))
    noise = measurement.noise
    if noise is None:
        found = estimate(measurement.receivers.neighbours(), values, scales)
        scales, noise = found or (scales, _UNKNOWABLE_NOISE)
    noise = max(noise, LEAST_NOISE)
    return Observation(
        measurement,
        values,
        scales,
        noise,
        ceiling=_ESTIMATE_SLACK * noise if measurement.noise is None else None,
        gain="known" if measurement.calibrated else "one",
    )


def is_raw(observations: Sequence[Observation]) -> bool:
    """Return whether values come as an instrument gives them, with no gain and no noise level.

    The model is then never exact, so the misfit cannot be expected to reach the random noise.
    """
    return all(each.is_estimated and each.gain != "known" for each in observations)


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
