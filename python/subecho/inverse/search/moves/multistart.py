"""Scenes under a rough surface, from many short fits to the longest waves.

The surface's echo beats with that of an obstacle, so the misfit has a valley for each half
wavelength of depth, and one for the scene's mirror image. No image tells which is right. So starts
are drawn at random and from the best so far, and thinned by successive halving.
"""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import count, islice

import numpy as np

from ....forward.ordered import ordered_map
from ....model.arrays import ComplexArray
from ....model.strata import wavelength
from ...budget import budget
from ...fitting.ground import Ground
from ...fitting.levenberg_marquardt import refine
from ...fitting.objective import Cache, Fit
from ...fitting.observations import Observation, thinned
from ...shapes.outline import Outline
from .. import tuning
from ..problem import Problem, Proposal
from ..selection import is_explained, is_same_scene, penalty
from ..topological_derivative import derivative_image, derivative_peaks
from .seeds import with_seed, without
from .surface import bumps, reshaped

_log = logging.getLogger(__name__)
_Start = tuple[list[Outline], Ground]
_AT_ONCE = 8  # The work is counted between batches, so that threads do not change the result.


class MultiStart:
    """One population of scenes, which goes on from where it was last asked."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.stage = problem, min(tuning.DECIDING_STAGE, problem.last_direct)
        self._rng, self._generations = np.random.default_rng(0), 0
        self._length = wavelength(problem.medium, problem.stages[0][0].k)
        self._best: list[Fit] = []

    def proposals(self, leader: Fit) -> Iterator[Proposal]:
        """Yield the best scene once it explains the long waves, or after some rounds in vain."""
        problem = self.problem
        self._stages = [
            [
                thinned(each, tuning.FEWEST_RECEIVERS, problem.medium)
                for each in problem.observations(s)
            ]
            for s in range(self.stage + 1)
        ]
        self._flat = reshaped(leader.ground.held, None)
        if leader.outlines:
            self._keep([Fit(leader.ground.held, self._stages[-1], leader.outlines)])
        for left in reversed(range(tuning.PATIENCE)):
            if self._generations == tuning.GENERATIONS or not budget().has_work_left:
                return
            self._keep(self._halved(self._generation()))
            self._generations += 1
            _log.debug("generation %d: %r", self._generations, self._best)
            if self._best and (is_explained(self._best[0]) or not left):
                best = self._best[0]
                ground = replace(leader.ground, surface=best.ground.surface)
                yield Proposal("many starts", best.outlines, self.stage, ground)
                return

    def _keep(self, fits: Sequence[Fit]) -> None:
        self._best = self._distinct([*self._best, *fits], tuning.BEAM)

    def _distinct(self, fits: Sequence[Fit], most: int) -> list[Fit]:
        def score(fit: Fit) -> float:
            return fit.cost + len(fit.outlines) * penalty("obstacle", 0)

        kept: list[Fit] = []
        for fit in sorted(fits, key=score):
            if len(kept) < most and not any(is_same_scene(fit, o, self.problem) for o in kept):
                kept.append(fit)
        return kept

    def _halved(self, starts: Iterator[_Start]) -> list[Fit]:
        scenes, fits = list(starts), list[Fit]()
        for stage, steps, most in tuning.HALVINGS:
            budget().report("Trying many starts")
            fitted = partial(self._fitted, self._stages[min(stage, self.stage)], steps)
            fits = []
            for first in range(0, len(scenes), _AT_ONCE):
                if not fits or budget().has_work_left:
                    fits += ordered_map(fitted, scenes[first : first + _AT_ONCE])
            fits = self._distinct(fits, most)
            least = tuning.SPECK * self.problem.seed_radius
            scenes = [([o for o in f.outlines if o.radius > least], f.ground) for f in fits]
        return fits

    def _fitted(self, observations: list[Observation], steps: int, start: _Start) -> Fit:
        budget().require_time()
        (outlines, ground), problem = start, self.problem
        settled = tuning.SETTLED * sum(each.independent for each in observations)
        parts = Cache(problem.medium), observations, outlines, problem.constraints
        return refine(*parts, [], settled, ground, steps)

    def _generation(self) -> Iterator[_Start]:
        wanted = self.problem.request.count
        for outlines, ground in self._changes():
            if not wanted or len(outlines) == wanted:
                yield outlines, ground
        places = self._places()
        most = max([tuning.CROWD, *(len(each.outlines) + 1 for each in self._best)])
        for index in range(tuning.FRESH_STARTS // (2 if self._best else 1)):
            yield self._circles(list(islice(places, wanted or 1 + index % most))), self._flat

    def _places(self) -> Iterator[complex]:
        """Yield places whose x is where a first obstacle would gain most, at any depth."""
        empty = Fit(replace(self._flat, surface=self.problem.request.surface), self._stages[-1], [])
        region = _, _, y0, y1 = self.problem.region
        x, _, gains = derivative_image(empty, region, tuning.POINTS_AT_ONCE, (1,))
        weights = gains.max(axis=0).clip(0) ** 2
        shares = np.cumsum(weights + weights.mean() / 4 + 1e-300)
        depth = min(y1 - y0, tuning.DEEPEST_START * self._length)
        for _ in count():
            across, down = self._rng.random(2)
            yield complex(
                np.interp(across * shares[-1], shares, x), y1 - depth * (0.15 + 0.7 * down)
            )

    def _circles(
        self, centres: Sequence[complex] | ComplexArray, others: Sequence[Outline] = ()
    ) -> list[Outline]:
        problem, circles = self.problem, list(others)
        for centre in centres:
            material = problem.materials[int(self._rng.integers(len(problem.request.kinds)))]
            circles = with_seed(
                problem, circles, centre, problem.seed_radius, material, is_lit=False
            )
        return circles

    def _changes(self) -> Iterator[_Start]:
        """Yield bare surfaces at first, and later the best scenes moved, mirrored and recounted."""
        if not self._best:
            yield from (
                (p.outlines, p.ground or self._flat)
                for p in bumps(self._flat, [], next(self._places()).real)
            )
        for fit in self._best:
            centres = np.array([each.centre for each in fit.outlines], complex)
            if len(centres):
                # Intensities hardly tell a scene from its reflection in a line or in a point.
                turned = 2j * centres.imag.mean() - centres
                for moved in (centres, -centres.conj(), turned):
                    rise = 0.25j * self._length * self._rng.uniform(0.5, 1.5)
                    yield from ((self._circles(moved + r), self._flat) for r in (0, -rise, rise))
            if relief := fit.ground.relief:
                mirrored = np.interp(-relief.x, relief.x, relief.change, left=0, right=0)
                yield self._circles(centres), reshaped(fit.ground, -relief.change)
                for sign in (1, -1):
                    yield self._circles(-centres.conj()), reshaped(fit.ground, sign * mirrored)
                # Only the fringes between two sources feel a slide of the whole scene.
                slide = tuning.SLIDE * self._length * self._rng.uniform(0.5, 1.5)
                for by in -slide, slide:
                    slid = np.interp(relief.x - by, relief.x, relief.change, left=0, right=0)
                    yield [o.translated(by) for o in fit.outlines], reshaped(fit.ground, slid)
            apart = tuning.SEED_SEPARATION * self.problem.seed_radius
            for place in derivative_peaks(fit, self.problem.region, apart)[: tuning.PLACES]:
                yield self._circles([place], fit.outlines), fit.ground
                yield self._circles([*centres, place]), self._flat
            for each in fit.outlines:
                yield without(fit.outlines, each), fit.ground
