"""One fit to all frequencies so far: weighted by the noise, with a prior on the shapes."""

import math
from collections.abc import Callable, Sequence
from copy import copy
from typing import NamedTuple

import numpy as np

from ...forward.ordered import ordered_map
from ...model.arrays import Array, FloatArray
from ...model.cached import cached_property
from ...model.data import Measurement
from ...model.medium import Medium
from ...model.results import Step
from ...model.scene import components_of
from ...model.strata import wavelength
from ..shapes.outline import Held, Outline, members
from ..shapes.relief import Relief
from .depths import Miss, misses
from .gains import Gains
from .ground import Ground
from .observations import Observation
from .prediction import NormalEquations, Prediction, are_worth_threads, mean_error
from .section_predictions import DiscPrediction
from .simulator import Simulator, Snapshot

# A matrix is kept until a curve has moved by this share of its size, or this phase of the wave.
_SAME_SHAPE, _SAME_PHASE = 0.15, 0.3
_SAME_GROUND = 0.05  # of its longest step
# Exact data make a narrow valley, out of which a slightly turned matrix leads at once.
_PHASE_PER_PRECISION = 100.0
_OUTWEIGHED = 30.0  # Beside data that are so much more precise, a table does not shape the valley.


class RobustLoss(NamedTuple):
    """One observation's share of the cost, and the factor by which its weight is lowered."""

    cost: float
    variance_factor: float


def robust_loss(prediction: Prediction) -> RobustLoss:
    """Return the cost: the weighted squares up to the noise, and their logarithm beyond.

    While a frequency is far from fitted, or if the model cannot fit it, it thus weighs as if its
    misfit were noise. That keeps the prior in force, and the error bands honest.
    """
    count, independent = prediction.observation.count, prediction.observation.independent
    excess = max(prediction.squares - count - 2 * math.sqrt(2 * count), 0) / independent
    cost = prediction.squares + independent * (math.log1p(excess) - excess)
    return RobustLoss(cost, 1 + excess)


class Cache:
    """What the fits of one evolving set of obstacles hand on to each other.

    Gauss-Newton matrices cost most and change least, so each is kept while the curves stay near.
    The gradients are always exact, and they alone decide where a fit ends.
    """

    def __init__(self, medium: Medium, simulator: Simulator | None = None) -> None:
        self.medium = medium
        self.simulator = simulator or Simulator()
        self._kept: dict[Measurement, _Kept] = {}
        self.dampings = [0, 0]  # Where the last step's two searches ended, and the next begin.

    def gauss_newton(self, fit: "Fit", index: int) -> FloatArray:
        """Return the Gauss-Newton matrix of one prediction's squares.

        It is kept or renewed as a whole. The shapes can mimic most of a change of the ground, so
        new rows for the ground beside old ones for the shapes would miss the little that is left.
        """
        observation, now = fit.observations[index], fit.snapshot
        if fit.predictions[index].holds_jacobian or observation.channels:
            return fit.gauss_newton(index)
        kept = self._kept.get(observation.measurement)
        phase = min(_SAME_PHASE, _PHASE_PER_PRECISION * observation.precision)
        if observation.precision > _OUTWEIGHED * min(each.precision for each in fit.observations):
            phase = _SAME_PHASE
        reach = phase * wavelength(self.medium, observation.k) / (2 * np.pi)
        if not (
            kept
            and kept.observation.scales is observation.scales
            and [type(o) for o in kept.outlines] == [type(o) for o in fit.members]
            and kept.snapshot.is_near(now, _SAME_SHAPE, reach)
            and kept.ground.is_near(fit.ground, _SAME_GROUND)
        ):
            kept = self._kept[observation.measurement] = _Kept(
                now, fit.members, fit.ground, observation, fit.gauss_newton(index)
            )
        matrix, factor = _embedded(kept, fit.members), kept.observation.noise / observation.noise
        return matrix if factor == 1 else matrix * factor**2

    def forget(self, observation: Observation, now: Snapshot) -> bool:
        """Drop an observation's matrix if it is from elsewhere, and return whether it was."""
        kept = self._kept.get(observation.measurement)
        is_stale = kept is not None and kept.snapshot is not now
        if is_stale:
            del self._kept[observation.measurement]
        return is_stale


class _Kept(NamedTuple):
    snapshot: Snapshot
    outlines: list[Outline]
    ground: Ground
    observation: Observation
    matrix: FloatArray


def _embedded(kept: _Kept, outlines: list[Outline]) -> FloatArray:
    """Return a kept matrix for outlines with more or fewer orders. New orders get none."""
    if all(old.count == new.count for old, new in zip(kept.outlines, outlines, strict=True)):
        return kept.matrix
    # The parameters that both have come in runs: each curve's first, and all after each curve's.
    runs, old, new = [], 0, 0
    for before, after in zip(kept.outlines, outlines, strict=True):
        runs.append((old, new, min(before.curve_count, after.curve_count)))
        old, new = old + before.count, new + after.count
        if constants := after.material.size:
            runs.append((old - constants, new - constants, constants))
    runs.append((old, new, len(kept.matrix) - old))
    size = new + len(kept.matrix) - old
    rows, matrix = np.zeros((size, len(kept.matrix))), np.zeros((size, size))
    for old, new, count in runs:
        rows[new : new + count] = kept.matrix[old : old + count]
    for old, new, count in runs:
        matrix[:, new : new + count] = rows[:, old : old + count]
    return matrix


class Fit:
    """Some outlines, and how well they explain some observations.

    Attributes:
        members: The outlines and all that is inside them. Each has a block of parameters.
        parts: Those, and then the surface if it is fitted.
    """

    def __init__(
        self,
        ground: Ground,
        observations: Sequence[Observation],
        outlines: Sequence[Outline],
        cache: Cache | None = None,
    ) -> None:
        self.ground = ground
        self.medium = medium = ground.medium
        self.observations = observations
        self.outlines = list(outlines)
        self.members = members(outlines)
        self.parts: list[Outline | Relief] = [*self.members, *filter(None, [ground.relief])]
        self.cache = cache or Cache(medium)
        self._shapes = [*outlines, *map(Held.of, ground.known)]
        self.snapshot = Snapshot.of(components_of([each.obstacle for each in self._shapes]))
        self.gains = Gains(self._predicted(ground), robust_loss)
        self.predictions = self.gains.predictions
        self.losses = [robust_loss(each) for each in self.predictions]
        data_cost = sum(loss.cost for loss in self.losses) + self.gains.cost
        self.data_cost = data_cost if math.isfinite(data_cost) else math.inf

    def __repr__(self) -> str:
        circles = [f"{each.centre:.3g} ({each.radius:.2g})" for each in self.outlines]
        return (
            f"<Fit of cost {self.cost:.0f} and misfit {self.misfit:.3f}, over the ratio "
            f"{self.medium.ratio:.5g}, with obstacles at {', '.join(circles) or 'no place'}>"
        )

    def with_outlines(self, outlines: Sequence[Outline]) -> "Fit":
        """Return other outlines over the same ground, against the same observations."""
        return Fit(self.ground, self.observations, outlines)

    def with_freer(self, ground: Ground) -> "Fit":
        """Return this fit with more of the same ground free. It needs no new solve."""
        freer = copy(self)
        freer.ground, freer.cache = ground, Cache(self.cache.medium, self.cache.simulator)
        for name in ("_descents", "_ground_changes"):
            vars(freer).pop(name, None)
        return freer

    def _predicted(self, ground: Ground) -> list[Prediction]:
        placed = [each.over(ground) for each in self.observations]
        weights = [each.weights for each in self.observations]
        return self.cache.simulator.predict(
            ground.medium, self._shapes, placed, weights, self.snapshot
        )

    @property
    def cost(self) -> float:
        """Twice the negative logarithm of the posterior."""
        surprises = self.ground.surprises
        return self.data_cost + self.prior_cost + float(surprises**2 @ (self.firmness - 1))

    @property
    def firmness(self) -> FloatArray:
        """The factor on the prior of each parameter of the ground.

        An antenna can mimic a part of any error of the model, and the depths would pay for that.
        So against it, all that is left counts as one value, and not as many independent ones.
        """
        factor = self.variance_factor
        firm = (1 + (factor - 1) * self.observations[0].independent) / factor
        return np.array([firm if name in ("delay", "offset") else 1.0 for name in self.ground.free])

    @property
    def prior_cost(self) -> float:
        """The part of the cost that is for rough curves, and for what is not as it was stated."""
        ground = float(self.ground.surprises @ self.ground.surprises)
        depths = sum(each.size**2 for each in self._misses)
        return ground + depths + sum(each.prior_cost for each in self.parts)

    @cached_property
    def _misses(self) -> list[Miss]:
        return list(misses(self.ground.depths, self.outlines, self.ground.k))

    @property
    def variance_factor(self) -> float:
        """The highest variance factor. It is one if every observation is fitted to its noise."""
        return max(loss.variance_factor for loss in self.losses)

    @cached_property
    def misfit(self) -> float:
        """The paper's E, over what was measured directly if anything was."""
        direct = [each for each in self.predictions if not each.observation.is_recovered]
        return mean_error(direct or self.predictions)

    @property
    def step(self) -> Step:
        """This fit as an entry of a history."""
        k, outlines = max(each.k for each in self.observations), self.outlines
        return Step(k, self.misfit, len(outlines), tuple(each.bare_obstacle() for each in outlines))

    @cached_property
    def blocks(self) -> list[slice]:
        """The parameters of each member."""
        ends = np.cumsum([outline.count for outline in self.members])
        return [slice(end - o.count, end) for o, end in zip(self.members, ends, strict=True)]

    @property
    def surface_block(self) -> slice:
        """The parameters of the surface, which follow those of the outlines."""
        return slice(sum(each.count for each in self.members), self.ground_block.start)

    @property
    def part_blocks(self) -> list[tuple[Outline | Relief, slice]]:
        """Each part with its parameters."""
        return list(zip(self.parts, [*self.blocks, self.surface_block], strict=False))

    @property
    def ground_block(self) -> slice:
        """The parameters of the ground, which come last."""
        return slice(sum(each.count for each in self.parts), None)

    def equations(self, factors: Sequence[float] | None = None) -> NormalEquations:
        """Return the linearised cost of the data and the priors.

        `factors` multiply the variance of each observation, by default as the robust loss does.
        """
        shares = 1 / np.array(factors or [loss.variance_factor for loss in self.losses])
        matrices = self._for_each(lambda index: self.cache.gauss_newton(self, index))
        matrix = shares[0] * matrices[0]
        for share, each in zip(shares[1:], matrices[1:], strict=True):
            matrix += each if share == 1 else share * each
        descent, ground, spreads = (
            shares @ self._descents,
            self.ground_block,
            self.ground.scales("spread"),
        )
        matrix -= self.gains.undone(shares, self._ground_changes)
        firmness = 1 if factors else self.firmness
        descent[ground] -= firmness * self.ground.surprises / spreads
        matrix[ground, ground] += np.diag(firmness * spreads**-2)
        for part, block in self.part_blocks:
            descent[block] += part.prior.descent
            matrix[block, block] += part.prior.matrix
        for size, rates in self._misses:
            descent[: len(rates)] -= size * rates
            matrix[: len(rates), : len(rates)] += np.outer(rates, rates)
        return NormalEquations(descent, matrix)

    def _for_each(self, task: Callable[[int], FloatArray]) -> list[FloatArray]:
        """Return what a task gives for each observation. The last mostly take longest."""
        indices = range(len(self._ground_changes))  # All tasks need those, so they come first.
        is_worth = are_worth_threads([s for each in self.predictions for s in each.systems[:1]])
        return ordered_map(task, reversed(indices), is_worth_threads=is_worth)[::-1]

    def gauss_newton(self, index: int) -> FloatArray:
        """Return the Gauss-Newton matrix of one prediction's squares, for all parameters."""
        own = self.predictions[index].gauss_newton()
        if not self.ground.free:
            return own
        here = self.predictions[index].as_in_matrix()
        changes = [here.beyond_gain(each) for each in self._ground_changes[index]]
        cross = np.array([here.descent(each) for each in changes])
        flat = np.array([(here.weights * each).ravel() for each in changes])
        return np.block([[own, cross.T], [cross, (flat.conj() @ flat.T).real]])

    @cached_property
    def _descents(self) -> FloatArray:
        return np.array(self._for_each(self._descent))

    def _descent(self, index: int) -> FloatArray:
        here, changes = self.predictions[index], self._ground_changes[index]
        if not changes:
            return here.descent()
        pull = here.weights**2 * here.residual
        return np.concatenate([here.descent(), [np.vdot(each, pull).real for each in changes]])

    @cached_property
    def _ground_changes(self) -> list[list[Array]]:
        """For each observation, the derivatives of its model by the ground's parameters.

        They come from finite differences on the same nodes, with the gains at their best.
        """
        nudges = self.ground.nudges
        nudged = self._nudged_residuals([self.ground.moved(step) for step in np.diag(nudges)])
        return [
            [here.beyond_gain(here.residual - o) / h for o, h in zip(others, nudges, strict=True)]
            for here, others in zip(self.predictions, nudged, strict=True)
        ]

    def _nudged_residuals(self, grounds: Sequence[Ground]) -> list[list[Array]]:
        """Return each observation's residuals over some slightly different grounds."""
        first, *others = self.predictions
        has_same_layers = all(g.medium.is_uniform == self.medium.is_uniform for g in grounds)
        if grounds and isinstance(first, DiscPrediction) and has_same_layers and not others:
            return [first.nudged_residuals(self.observations[0], grounds)]
        nudged = [self.gains.applied(self._predicted(each)) for each in grounds]
        return [[each[index].residual for each in nudged] for index in range(len(self.predictions))]
