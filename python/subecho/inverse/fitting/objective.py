"""One fit to all frequencies so far: weighted by the noise, with a prior on the shapes."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...model.arrays import Array, FloatArray
from ...model.data import Measurement
from ...model.medium import Medium
from ...model.results import Step
from ..imaging.indicators import wavelength
from ..shapes.outline import Outline
from .observations import Observation
from .prediction import NormalEquations, Prediction, Simulator, Snapshot, mean_error

# Misfit above the noise is smooth, so it has far fewer independent values than the data have.
_INDEPENDENT_SHARE = 0.1
_MOST_INDEPENDENT = 1000.0

# A curvature is kept until a curve has moved by this share of its size, or this phase of the wave.
_SAME_SHAPE, _SAME_PHASE = 0.15, 0.3
# Exact data make a narrow valley, out of which a slightly turned curvature leads at once.
_PHASE_PER_PRECISION = 100.0


def independent_values(observation: Observation) -> float:
    """Return how many independent numbers a systematic misfit of an observation amounts to."""
    return min(max(_INDEPENDENT_SHARE * observation.count, 1.0), _MOST_INDEPENDENT)


class Verdict(NamedTuple):
    """One observation's share of the cost, and the factor by which its weight is lowered."""

    cost: float
    temperature: float


def judge(prediction: Prediction) -> Verdict:
    """Return the cost: the weighted squares up to the noise, and their logarithm beyond.

    While a frequency is far from fitted, or if the model cannot fit it, it thus weighs as if its
    misfit were noise. That keeps the prior in force, and the error bands honest.
    """
    count, independent = prediction.observation.count, independent_values(prediction.observation)
    excess = max(prediction.squares - count - 2 * math.sqrt(2 * count), 0) / independent
    cost = prediction.squares + independent * (math.log1p(excess) - excess)
    return Verdict(cost, 1 + excess)


class Memory:
    """What the fits of one evolving set of obstacles hand on to each other.

    Curvatures cost most and change least, so each is kept while the curves stay near. The slopes
    are always exact, and they alone decide where a fit ends.
    """

    def __init__(self, medium: Medium) -> None:
        self.simulator = Simulator(medium)
        self._kept: dict[Measurement, _Kept] = {}

    def curvature(
        self, prediction: Prediction, outlines: list[Outline], now: Snapshot
    ) -> FloatArray:
        """Return the curvature of one prediction's squares."""
        observation = prediction.observation
        kept = self._kept.get(observation.measurement)
        phase = min(_SAME_PHASE, _PHASE_PER_PRECISION * observation.precision)
        reach = phase * wavelength(self.simulator.medium, observation.k) / (2 * np.pi)
        if kept is None or not kept.snapshot.is_near(now, _SAME_SHAPE, reach):
            kept = _Kept(now, outlines, prediction.curvature() * observation.noise**2)
            self._kept[observation.measurement] = kept
        return _embedded(kept, outlines) / observation.noise**2

    def forget(self, observation: Observation, now: Snapshot) -> bool:
        """Drop an observation's curvature if it is from elsewhere, and return whether it was."""
        is_stale = self._kept[observation.measurement].snapshot is not now
        if is_stale:
            del self._kept[observation.measurement]
        return is_stale


class _Kept(NamedTuple):
    snapshot: Snapshot
    outlines: list[Outline]
    curvature: FloatArray


def _embedded(kept: _Kept, outlines: list[Outline]) -> FloatArray:
    """Return a kept curvature for outlines with more or fewer orders. New orders get none."""
    if all(old.count == new.count for old, new in zip(kept.outlines, outlines, strict=True)):
        return kept.curvature
    shared = [min(len(a.modes), len(b.modes)) for a, b in zip(kept.outlines, outlines, strict=True)]

    def common(group: list[Outline]) -> Array:
        pairs = zip(group, shared, strict=True)
        return np.concatenate(
            [(np.arange(o.count) < n) | (np.arange(o.count) >= len(o.modes)) for o, n in pairs]
        )

    old, new = common(kept.outlines), common(outlines)
    matrix = np.zeros((len(new), len(new)))
    matrix[np.ix_(new, new)] = kept.curvature[np.ix_(old, old)]
    return matrix


class Fit:
    """Some outlines, and how well they explain some observations."""

    def __init__(
        self,
        medium: Medium,
        observations: Sequence[Observation],
        outlines: Sequence[Outline],
        memory: Memory | None = None,
    ) -> None:
        self.medium = medium
        self.observations = observations
        self.outlines = list(outlines)
        self.memory = memory or Memory(medium)
        self.snapshot = Snapshot.of(outlines)
        self._slope: FloatArray | None = None
        weights = [each.weights for each in observations]
        self.predictions = self.memory.simulator.predict(outlines, observations, weights)
        self.verdicts = [judge(each) for each in self.predictions]
        data_cost = sum(verdict.cost for verdict in self.verdicts)
        self.data_cost = data_cost if math.isfinite(data_cost) else math.inf

    @property
    def cost(self) -> float:
        """Twice the negative logarithm of the posterior."""
        return self.data_cost + self.prior_cost

    @property
    def prior_cost(self) -> float:
        """The part of the cost that is for rough curves."""
        return sum(outline.prior_cost for outline in self.outlines)

    @property
    def heat(self) -> float:
        """The highest temperature. It is one if every observation is fitted to its noise."""
        return max(verdict.temperature for verdict in self.verdicts)

    @property
    def misfit(self) -> float:
        """The paper's E, over what was measured directly if anything was."""
        direct = [each for each in self.predictions if not each.observation.is_recovered]
        return mean_error(direct or self.predictions)

    @property
    def step(self) -> Step:
        """This fit as an entry of a history."""
        return Step(max(each.k for each in self.observations), self.misfit, len(self.outlines))

    @property
    def blocks(self) -> list[slice]:
        """The parameters of each outline."""
        ends = np.cumsum([outline.count for outline in self.outlines])
        return [slice(end - o.count, end) for o, end in zip(self.outlines, ends, strict=True)]

    def equations(self) -> NormalEquations:
        """Return the linearised cost of the data and the prior."""
        parts = [(p, v.temperature) for p, v in zip(self.predictions, self.verdicts, strict=True)]
        at = self.outlines, self.snapshot
        curvature = np.sum([self.memory.curvature(p, *at) / heat for p, heat in parts], axis=0)
        if self._slope is None:
            self._slope = np.sum([p.slope() / heat for p, heat in parts], axis=0)
        slope = np.array(self._slope)
        for outline, block in zip(self.outlines, self.blocks, strict=True):
            slope[block] += outline.prior.slope
            curvature[block, block] += outline.prior.curvature
        return NormalEquations(slope, curvature)
