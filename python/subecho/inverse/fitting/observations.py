"""Measurements made ready for fitting: what is missing, how much each value weighs, its gain."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Literal, NamedTuple, Self, TypeAlias

import numpy as np

from ...forward.simulate import superpose
from ...forward.traces import unperturbed
from ...model.arrays import Array, BoolArray, ComplexArray, FloatArray, IntArray
from ...model.cached import cached_property
from ...model.data import Measurement, TotalField
from ...model.medium import Medium
from ...model.probes import Probes, partners, unevenly_spread
from ...model.strata import levelled
from ..instrument.noise import (
    NoiseModel,
    data_degree,
    first_estimates,
    likelier_at_its_level,
    likeliest,
    spreads,
    white_level,
)
from .ground import Ground

Gain: TypeAlias = Literal["known", "one", "each receiver"]

LEAST_NOISE = 1e-3
"""Cleaner data are fitted as if they had this noise, which the shapes and the solver can reach."""

_UNKNOWABLE_NOISE = 0.05
# Estimated noise above this share of the echo may itself be an echo, too quick for the receivers.
_LOUD = 0.15
_BACKGROUND_TOLERANCE = 1e-9  # The echo may be a small part of it, and its derivative is taken.
# Misfit above the noise is smooth, so it has far fewer independent values than the data have.
_INDEPENDENT_SHARE, _MOST_INDEPENDENT = 0.1, 1000.0
_ROUGH_SHARE = 1.0


class Channels(NamedTuple):
    """For each probe of a table, the index of its gain among those of all tables."""

    receivers: IntArray
    sources: IntArray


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
        noise_models: How the noise may be spread, of which `scales` is the likeliest so far.
        background: For total intensities, the field `[receiver, source]` without obstacles.
        channels: If each probe has a gain of its own, which that is.
        independent_share: The share of the values that a systematic misfit amounts to.
    """

    measurement: Measurement
    values: Array
    scales: FloatArray
    noise: float
    ceiling: float | None
    gain: Gain
    is_recovered: bool = False
    copies: int = 1
    noise_models: Sequence[NoiseModel] = ()
    background: ComplexArray | None = None
    channels: Channels | None = None
    independent_share: float = _INDEPENDENT_SHARE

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
        if self.channels:  # Wrong gains leave a rough misfit. With less, they would never pay.
            return max(_ROUGH_SHARE * self.count, 1.0)
        return min(max(self.independent_share * self.count, 1.0), _MOST_INDEPENDENT)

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
        placed, m = self, self.measurement
        if ground.rise:
            probes = {"sources": ground.placed(m.sources), "receivers": ground.placed(m.receivers)}
            placed = replace(self, measurement=replace(m, **probes))  # type: ignore[arg-type]
        background = background_of(placed.measurement, ground.medium)
        return placed if background is self.background else replace(placed, background=background)

    @cached_property
    def without_obstacles(self) -> Array:
        """What would be measured if nothing were buried."""
        if self.background is None:
            return np.zeros_like(self.values)
        model = self.columns(self.background)
        model = model if self.is_field else abs(model) ** 2
        return fit_gain(self, model, self.weights)[0] * model

    @property
    def echo(self) -> Array:
        """What the obstacles add to the values."""
        return (self.values - self.without_obstacles) * (self.scales > 0)

    def columns(self, by_source: ComplexArray) -> ComplexArray:
        """Turn `[anything, source]` into `[anything, column]`."""
        return superpose(by_source, self.measurement.pairs)

    def relative_errors(self, residual: Array) -> FloatArray:
        """Return the norm of the residual over that of the values, for each column with data."""
        is_known, used, norms = self._column_norms
        return np.sqrt(np.einsum("rc,rc->c", abs(residual) ** 2, is_known))[used] / norms

    @cached_property
    def _column_norms(self) -> tuple[FloatArray, BoolArray, FloatArray]:
        """One where a value is known, the columns with any, and the norms of those."""
        is_known = (self.scales > 0).astype(float)
        used = is_known.sum(axis=0) > 0
        return is_known, used, np.linalg.norm(self.values, axis=0)[used]

    def white_level(self, residual: Array) -> float | None:
        """Return the relative level of what neighbouring receivers do not share in a residual."""
        return white_level(self.neighbours, residual, self.scales)

    @cached_property
    def neighbours(self) -> IntArray:
        """The order in which the rows follow each other."""
        return self.measurement.receivers.neighbours()

    def noise_in(self, residual: Array) -> float:
        """Return the noise level, as given, or else as a residual shows it.

        A wrong model leaves a smooth residual, which does not count. If the residual shows another
        noise model, this is the level at which the present scales judge it as that law does.
        """
        renewed = self._with_noise_model_from(residual)
        level = renewed.noise
        if renewed.ceiling and (white := renewed.white_level(residual)) is not None:
            level = min(max(white, LEAST_NOISE), renewed.ceiling)
        if renewed is self:
            return level
        here, there = (np.linalg.norm(each.scales * residual) for each in (self, renewed))
        return float(level * here / there)

    def with_noise_from(self, residual: Array) -> Self:
        """Return this with its noise model, and an estimated level, as a residual shows them."""
        renewed = self._with_noise_model_from(residual)
        return replace(renewed, noise=renewed.noise_in(residual)) if self.is_estimated else renewed

    def _with_noise_model_from(self, residual: Array) -> Self:
        if not self.noise_models:
            return self
        if not self.is_estimated and self.scales is self.noise_models[0].scales:
            squares = np.linalg.norm(self.weights * residual) ** 2
            if (
                squares < self.count + (2 * self.count) ** 0.5
            ):  # Any other noise model would show here.
                return self
        noise_model = likeliest(self.neighbours, residual, self.noise_models)
        if noise_model is self.noise_models[0] and not self.is_estimated:
            noise_model = likelier_at_its_level(residual, *self.noise_models[:2])
        if not noise_model or noise_model.scales is self.scales:
            return self
        return replace(
            self, scales=noise_model.scales, ceiling=self.ceiling and noise_model.ceiling
        )

    def may_hide_echo(self, residual: Array) -> bool:
        """Return whether what passes for noise in a residual is so loud that it needs a search."""
        if not self.is_estimated:
            return False
        left, echo = (np.linalg.norm(self.scales * each) for each in (residual, self.echo))
        return bool(left > _LOUD * echo)


def background_of(measurement: Measurement, medium: Medium) -> ComplexArray | None:
    """Return the field `[receiver, source]` that is measured with the scattered one, if any is."""
    if not (measurement.quantity == "total_intensity" or isinstance(measurement, TotalField)):
        return None
    return _background(levelled(medium), measurement.k, measurement.sources, measurement.receivers)


@lru_cache(maxsize=128)
def _background(medium: Medium, k: float, sources: Probes, receivers: Probes) -> ComplexArray:
    return np.nan_to_num(unperturbed(medium, k, sources, receivers, _BACKGROUND_TOLERANCE))


def observation_of(measurement: Measurement, medium: Medium) -> Observation:
    """Return a table of fields or intensities, weighted by the noise as the data alone show it."""
    is_known, background = ~np.isnan(measurement.values), background_of(measurement, medium)
    if (
        measurement.quantity == "total_intensity" and background is not None
    ):  # A receiver that stands on its source has no finite reading.
        is_known &= np.isfinite(superpose(np.where(background, 0j, np.nan), measurement.pairs))
    values, order = np.where(is_known, measurement.values, 0), measurement.receivers.neighbours()
    scales, stated = spreads(order, values, is_known), measurement.noise
    level = _UNKNOWABLE_NOISE if stated is None else max(stated, LEAST_NOISE)
    plain = Observation(
        measurement,
        values,
        scales[0],
        level,
        ceiling=level if stated is None else None,
        gain="known" if measurement.calibrated else "one",
        background=background,
    )
    if isinstance(measurement, TotalField):  # Its noise is white, and far under the direct wave.
        size = np.sqrt(np.mean(abs(values[is_known]) ** 2) / 2)
        return replace(plain, scales=is_known / size, noise=stated or level, independent_share=1)
    if stated is None:
        has_low_rank = plain.is_field and measurement.pairs is None
        found = first_estimates(order, plain.echo, scales, has_low_rank=has_low_rank)
        noise_models = [
            NoiseModel(each.scales, *(max(x, LEAST_NOISE) for x in each[1:])) for each in found
        ]
    else:
        noise_models = [NoiseModel(each, level, level) for each in scales if stated >= LEAST_NOISE]
    if not noise_models:
        return plain
    noise_model = (
        likeliest(order, plain.echo, noise_models, data_degree(len(order))) or noise_models[0]
    )
    if stated is None:
        plain = replace(plain, noise=noise_model.level, ceiling=noise_model.ceiling)
    return replace(plain, scales=noise_model.scales, noise_models=noise_models)


def thinned(observation: Observation, most: int, medium: Medium) -> Observation:
    """Return a table at no more than so many of its receivers. A recovered one stays whole."""
    m, rows = observation.measurement, observation.neighbours
    if observation.is_recovered:
        return observation
    rows = rows[:: -(-len(rows) // most)]
    return observation_of(
        replace(m, receivers=m.receivers.taken(rows), values=m.values[rows]), medium
    )


def subsampled(field: Observation, most: int) -> Observation:
    """Return a table of fields with no more than so many probes on each side, at uneven steps."""
    m = field.measurement
    if m.pairs is not None or max(field.values.shape) <= most:
        return field
    rows, columns = (np.sort(unevenly_spread(count, most)) for count in field.values.shape)
    part = np.ix_(rows, columns)
    probes = {"receivers": m.receivers.taken(rows), "sources": m.sources.taken(columns)}
    return replace(
        field,
        measurement=replace(m, values=m.values[part], **probes),  # type: ignore[arg-type]
        values=field.values[part],
        scales=field.scales[part],
        noise_models=(),
        background=None if field.background is None else field.background[part],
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
