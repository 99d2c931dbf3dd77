"""Levenberg-Marquardt steps on the joint cost, within a region of trust."""

import cmath
import math
import time
from bisect import bisect_left
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from scipy import linalg

from ...model.arrays import FloatArray
from ...model.results import Step
from ...model.strata import matter_at, wavelength
from ..budget import budget
from ..shapes.admissible import Constraints
from ..shapes.outline import Outline, members, with_members
from .ground import Ground
from .objective import Cache, Fit
from .observations import Observation
from .prediction import NormalEquations
from .uncertainty import obstacle_blocks

_MOST_STEPS = 40
_MOST_REJECTIONS = 5
_DAMPINGS = np.geomspace(1e-13, 1e7, 81)  # relative to the stiffest parameter
# Normal steps stretch the parameter. Past the first unevenness the fit pauses to even it out.
_UNEVEN, _TOO_UNEVEN = 1.7, 4.0
_EVEN = 1.4
_RESIZED = 1.5  # A curve that has grown or shrunk by this factor is respaced too.
_SLIDING = 1e-3
_HELD_SHARES = (0.3, 0.0, 0.0, 0.0)  # of its step, for a curve that has no room
_ENOUGH = 0.95  # of what the longest step within reach promises
_USUAL_SURPLUS = 2  # dampings beyond that of the longest step
_AT_THE_NOISE = 3.0  # times as much may be left to gain, since most of it would be noise
_MOST_ROUNDS = 7  # And one more for each curve, since any one can pause the fit of all.


def refine(
    cache: Cache,
    observations: Sequence[Observation],
    outlines: Sequence[Outline],
    constraints: Constraints,
    history: list[Step],
    settled: float,
    ground: Ground,
    most_steps: int | None = None,
) -> Fit:
    """Return the fit that damped steps reach, and add them to `history`.

    They end when no more than `settled` is left to gain, after `most_steps`, or when the time
    is up.
    """
    if (ground.stated.layers or ground.relief) and constraints.over(ground.medium).offenders(
        [o.obstacle for o in outlines]
    ):
        # They were placed among other interfaces, so no fit can start from them.
        return Fit(ground, observations, [], cache)
    k = max(each.k for each in observations)
    shortest = wavelength(cache.medium, k, [each.centre.imag for each in outlines] or None)
    end = len(history) + 1 + (most_steps or math.inf)
    for _ in range(_MOST_ROUNDS + len(outlines)):
        losses = [cmath.phase(matter_at(ground.medium, k, o.centre).k) for o in outlines]
        outlines = [each.surrounded(loss) for each, loss in zip(outlines, losses, strict=True)]
        even = _respaced(outlines, shortest, constraints.over(ground.medium))
        fit = Fit(ground, observations, even, cache)
        history.append(fit.step)
        if not fit.parts:
            break
        steps = int(min(max(end - len(history), 1), _MOST_STEPS))
        fit, is_done = _descend(fit, constraints, shortest, history, settled, steps)
        outlines, ground = fit.outlines, fit.ground
        if is_done or len(history) >= end or budget().clock.has_run_out:
            break
    return fit


def _respaced(
    outlines: Sequence[Outline], shortest: float, constraints: Constraints
) -> list[Outline]:
    """Return the outlines well spaced. One that this would make illegal only gains orders."""

    def even(each: Outline) -> Outline:
        # Respacing moves a curve a little, which an exact fit would have to mend.
        order = each.orders_for(shortest)
        is_even = each.unevenness < _EVEN and abs(each.order - order) < 0.1 * order
        return each if is_even else each.respaced(order)

    def padded(outline: Outline) -> Outline:
        longer = (each.padded(each.orders_for(shortest)) for each in members([outline]))
        return with_members([outline], longer)[0]

    spaced = with_members(outlines, map(even, members(outlines)))
    for _ in outlines:
        broken = constraints.offenders([each.obstacle for each in spaced])
        if not broken:
            return spaced
        for index in broken:
            spaced[index] = padded(outlines[index])
    return [padded(each) for each in outlines]


def _descend(
    fit: Fit,
    constraints: Constraints,
    shortest: float,
    history: list[Step],
    settled: float,
    most_steps: int,
) -> tuple[Fit, bool]:
    """Take steps. Return the fit, and False if it paused because its curves need respacing."""
    limits = [max(_UNEVEN, 1.2 * outline.unevenness) for outline in fit.members]
    trust, rejections, slow_steps = 1.0, 0, 0
    clock = budget().clock
    for _ in range(most_steps):
        if clock.has_run_out:
            break
        began = time.monotonic()
        own = [each.longest_step(shortest) for each in fit.parts]
        reach = np.r_[own, fit.ground.scales("reach")]
        proposal = _propose(
            fit,
            constraints,
            trust * reach,
            settled * (_AT_THE_NOISE if fit.variance_factor == 1 else 1),
        )
        clock.step = time.monotonic() - began
        if proposal is None:
            break
        trial, promised, length = proposal
        if not rejections and trial.cost > fit.cost:
            trial = _corrected(trial, constraints, length * trust * reach / 2)
        gain = fit.cost - trial.cost
        if not gain > 0:
            rejections += 1
            if rejections == _MOST_REJECTIONS:
                break
            trust *= length * (0.6 if fit.cache.forget(fit.observations[-1], fit.snapshot) else 0.3)
            continue
        fit, rejections = trial, 0
        history.append(fit.step)
        trust = min(
            1.0,
            trust * (2 if gain > 0.6 * promised else 1 if gain > 0.25 * promised else 0.5 * length),
        )
        if any(
            outline.unevenness > limit
            or not 1 / _RESIZED < outline.radius / outline.size < _RESIZED
            for outline, limit in zip(fit.members, limits, strict=True)
        ):
            return fit, False
        # Far above the noise, a fit that creeps will not get there.
        slow_steps = (
            slow_steps + 1 if gain < settled * (1 + math.log(fit.variance_factor) / 2) else 0
        )
        if slow_steps == 2:
            break
    return fit, True


def _corrected(fit: Fit, constraints: Constraints, reach: FloatArray) -> Fit:
    """Return the fit after a shorter second step.

    Where the lit side is known far better than the hidden one, the valley is narrow and bent. A
    good step then climbs its wall, and this one returns to its floor.
    """
    proposal = _propose(fit, constraints, reach, 0) if np.isfinite(fit.cost) else None
    return proposal[0] if proposal else fit


class _Steps:
    """The damped steps from one fit. Each is known by its index in `_DAMPINGS`."""

    def __init__(self, fit: Fit, reach: FloatArray) -> None:
        self.fit, self.blocks = fit, fit.blocks
        self.descent, self.matrix = _with_constants_held(fit)
        self.reach, self.ground_reach = np.split(reach, [len(fit.parts)])
        of_ground = (self.reach.min() / self.ground_reach) ** 2
        metric = np.concatenate([*(each.metric() for each in fit.parts), of_ground])
        stiffest = (np.diag(self.matrix) / metric).max()
        self.metric = stiffest * metric
        is_finite = np.isfinite(self.matrix).all() and np.isfinite(self.descent).all()
        self.exist = bool(is_finite and stiffest > 0)
        # A translation that normal shifts undo only slides the parameter along the curve. The data
        # do not resist that to first order, so translations are always damped.
        free = [block for block, each in zip(self.blocks, fit.members, strict=True) if each.is_free]
        translations = [block.start + axis for block in free for axis in (0, 1)]
        self.matrix[translations, translations] += _SLIDING * stiffest
        self._damped: dict[int, FloatArray | None] = {}
        self._lengths: dict[int, float] = {}

    def damped(self, index: int) -> FloatArray | None:
        """Return a step, if there is one."""
        if index not in self._damped:
            system = self.matrix.copy()
            system.flat[:: len(system) + 1] += _DAMPINGS[index] * self.metric
            _, step, failed = linalg.lapack.dposv(system.T, self.descent, overwrite_a=True)
            self._damped[index] = None if failed else step
        return self._damped[index]

    def promise(self, step: FloatArray | None) -> float:
        """Return the gain of a step in the linear model."""
        return -np.inf if step is None else float(step @ (2 * self.descent - self.matrix @ step))

    def length(self, index: int) -> float:
        """Return a step's length over the reach, or infinity if it is beyond."""
        if index not in self._lengths:
            step = self.damped(index)
            self._lengths[index] = np.inf if step is None else self._length_of(step)
        return self._lengths[index]

    def _length_of(self, step: FloatArray) -> float:
        longest = abs(step[self.fit.ground_block] / self.ground_reach).max(initial=0)
        for (part, block), most in zip(self.fit.part_blocks, self.reach, strict=True):
            if longest <= 1:
                longest = max(longest, part.displacement(step[block]) / most)
        return longest if longest <= 1 else np.inf

    def legal(self, index: int, constraints: Constraints, least: float) -> tuple[Fit, float] | None:
        """Return the fit after a step and its promise, if that is over `least`.

        A curve that has no room takes a part of its step or none, and the others make up for it.
        """
        fit, step = self.fit, self.damped(index)
        assert step is not None
        is_held, owned = np.zeros(len(step), bool), obstacle_blocks(fit)
        for share in _HELD_SHARES:
            if (promise := self.promise(step)) < least:
                break
            moves = (
                o.moved(step[block]) for o, block in zip(fit.members, self.blocks, strict=True)
            )
            moved, below = (
                with_members(fit.outlines, moves),
                fit.ground.moved(step[fit.ground_block]),
            )
            if relief := below.relief:
                below = replace(below, surface=relief.moved(step[fit.surface_block]))
            if not constraints.admits(below.medium):
                break
            broken = _offenders(moved, fit.outlines, constraints.over(below.medium))
            if not broken:
                return Fit(below, fit.observations, moved, fit.cache), promise
            step = step.copy()
            for each in broken:
                is_held[owned[each]] = True
                step[owned[each]] *= share
            if is_held[: fit.ground_block.start].all():
                break
            rest = np.flatnonzero(~is_held)
            system = self.matrix[np.ix_(rest, rest)] + np.diag(_DAMPINGS[index] * self.metric[rest])
            pull = self.descent[rest] - self.matrix[np.ix_(rest, is_held)] @ step[is_held]
            step[rest] = linalg.lapack.dposv(system, pull)[1]
            if self._length_of(step) > 1:
                break
        return None


def _propose(
    fit: Fit, constraints: Constraints, reach: FloatArray, settled: float
) -> tuple[Fit, float, float] | None:
    """Return the fit after a legal move within reach, its promised gain, and its length.

    Return None if there is nothing left to gain.
    """
    steps, indices = _Steps(fit, reach), range(len(_DAMPINGS))

    def promise(index: int) -> float:
        return steps.promise(steps.damped(index))

    if not steps.exist or -np.inf < promise(0) < settled:
        return None
    first, guesses = 0, fit.cache.dampings
    if steps.length(0) > 1:
        guesses[0] = first = _first(lambda i: steps.length(i) <= 1, 1, guesses[0])
    if first == len(indices):
        return None
    # The last of the promise needs the longest moves, which spoil more than they gain.
    enough = _ENOUGH * promise(first)
    guess = max(first + _USUAL_SURPLUS, 0 if first else guesses[1])
    guesses[1] = _first(lambda i: -np.inf < promise(i) < enough, first + 1, guess)
    first = guesses[1] - 1
    length = np.inf
    for index in indices[first::2]:
        if not steps.length(index) < 0.7 * length:  # Too like the step that was just refused.
            continue
        length = steps.length(index)
        if promise(index) < settled / 10:
            break
        if taken := steps.legal(index, constraints, settled / 10):
            return *taken, length
    return None


def _first(holds: Callable[[int], bool], low: int, guess: int) -> int:
    """Return the first damping from `low` on for which a test holds, as it does for all later.

    Each test costs a factorisation, so the search widens from a guess, if there is one.
    """
    high, reach = len(_DAMPINGS), 1
    while low <= guess < high:
        if holds(guess):
            high, guess = guess, guess - reach
        else:
            low, guess = guess + 1, guess + reach
        reach *= 2
    return bisect_left(range(high), True, low, key=holds)


def _with_constants_held(fit: Fit) -> NormalEquations:
    """Return the equations, less the constants that press against the edge of what is physical."""
    descent, matrix = fit.equations()
    indices, pairs = np.arange(len(descent)), zip(fit.members, fit.blocks, strict=True)
    constants = [(each.is_blocked, indices[block]) for each, block in pairs]
    for is_blocked, own in [*constants, (fit.ground.is_blocked, indices[fit.ground_block])]:
        held = own[is_blocked(descent[own])]
        diagonal = matrix[held, held]
        descent[held] = matrix[held] = matrix[:, held] = 0
        matrix[held, held] = diagonal
    return NormalEquations(descent, matrix)


def _offenders(moved: list[Outline], before: list[Outline], constraints: Constraints) -> set[int]:
    """Return the indices of the obstacles that a step has folded, or taken where none may be."""
    folded = {
        index
        for index, pair in enumerate(zip(moved, before, strict=True))
        for new, old in zip(*(members([each]) for each in pair), strict=True)
        if not new.unevenness < max(_TOO_UNEVEN, 1.5 * old.unevenness)
    }
    return folded or constraints.offenders([outline.obstacle for outline in moved])
