"""The count and the places of a crowd, found with a coarse model: stiff curves, and long waves.

A free curve bends to make up for a neighbour that is missing, and so hides the lack. A stiff one
cannot. It leaves a residual that shows where to look, and it is cheap enough for many starts, which
are thinned by successive halving.
"""

import logging
import math
from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np

from ....model.arrays import ComplexArray
from ...budget import budget
from ...fitting.ground import Ground
from ...fitting.objective import Fit
from ...shapes.blob import Blob
from ...shapes.geometry import furthest
from ...shapes.outline import Outline
from .. import tuning
from ..problem import Problem, Proposal
from ..topological_derivative import derivative_image
from .blobs import NEW_SIZE, SWOLLEN_SIZE, BlobFitter, blobs_of, penalty, score, usual_radius
from .rebuild import Rebuilder
from .seeds import in_turn, without
from .shape import in_lobes

_log = logging.getLogger(__name__)


class CoarseSearch:
    """Adds and removes blobs for as long as that pays."""

    def __init__(self, problem: Problem, peaks: ComplexArray, bright: ComplexArray) -> None:
        self.problem, self.peaks, self.bright = problem, peaks, bright
        self.stage = min(tuning.COARSE_STAGE, problem.last_direct)
        self.materials = problem.materials[: len(problem.request.kinds)]
        self._walk: Iterator[Proposal | None] = iter(())
        self._free: Sequence[str] | None = None
        self._started: list[ComplexArray] = []
        self._closest = math.inf
        self.latest: list[Outline] = []
        highest = problem.stages[-1][-1]
        is_higher = len(problem.stages) - 1 > self.stage
        self._field = highest if is_higher and highest.is_field and not highest.channels else None

    def from_the_image(self, ground: Ground) -> Iterator[Proposal]:
        """Yield the next of the scenes that grow from a blob behind each of the highest peaks."""
        if ground.free != self._free and len(self.bright):
            self._free, self.fitter = ground.free, BlobFitter(self.problem, ground, self.bright)
            self._walk = self._walked(self._best(self._behind_the_peaks()))
        yield from _until_a_pause(self._walk)

    def _behind_the_peaks(self) -> list[list[Blob]]:
        radius, scenes = self.problem.seed_radius / tuning.SHRINKAGE, [list[Blob]()]
        if self.materials[1:]:  # Each peak may be of any kind, or a ghost.
            for peak in self.bright[: tuning.CROWD]:
                scenes += [
                    self.fitter.with_blob(s, peak, radius, m)
                    for s in scenes
                    for m in self.materials
                ]
            return scenes[1:]
        for peak in self.peaks[: len(self.bright) + tuning.SPARE_PEAKS]:
            scenes.append(self.fitter.with_blob(scenes[-1], peak, radius, self.materials[0]))
        # Waves that enter a body leave more peaks than one.
        return scenes[
            1 if self.materials[0].boundary.is_entered else max(len(self.bright) - 1, 1) :
        ]

    def from_the_lobes(self, fit: Fit) -> Iterator[Proposal]:
        """Yield those that grow from the lobes of a crowd, unless such a start has been made."""
        if len(fit.outlines) < tuning.CROWD:
            return
        self.fitter = BlobFitter(self.problem, fit.ground, self.bright)
        circles, blobs = in_lobes(self.problem, fit, fit.outlines), list[Blob]()
        new = np.array([each.centre for each in circles])
        for old in (each for each in self._started if len(each) == len(new)):
            if (
                abs(old[:, None] - new).min(axis=0, initial=np.inf) < self.problem.seed_radius / 2
            ).all():
                return
        self._started.append(new)
        for each in circles:
            lit = each.centre - each.radius * self.problem.away
            blobs = self.fitter.with_blob(blobs, lit, each.radius, each.material)
        yield from _until_a_pause(self._walked(self._best([blobs])))

    def _walked(self, model: Fit) -> Iterator[Proposal | None]:
        """Yield each better scene that nearly fits, and the last one in any case.

        While it stays far off, the fault is likelier the ground's. So it pauses, by yielding None.
        """
        if model.misfit > self._closest / tuning.FAR_BETTER:  # It would only walk the same way.
            return
        noise = max(each.noise for each in self.fitter.observations)
        while True:
            self._closest = min(self._closest, model.misfit)
            self.latest = self.fitter.freed(model)
            _log.debug("coarse %.0f: %r", score(model), model)
            is_crowd = len(model.outlines) > tuning.CROWD
            can_rebuild = is_crowd and self._field is not None and model.misfit < tuning.WORST_MODEL
            slack = 1 / tuning.FAR_BETTER if is_crowd else tuning.FAR_BEHIND
            if is_near := model.misfit < slack * noise:
                if can_rebuild:
                    break
                yield self._proposal(model)
            if not (better := self._improved(model, 1 if can_rebuild else tuning.PATIENCE)):
                break
            gain, model = better.misfit / model.misfit, better
            if model.misfit > tuning.WORST_MODEL:
                yield from (self._proposal(model), None)
            # Blobs are then being added to patch others, which these stages cannot tell.
            if can_rebuild and model.misfit < tuning.FAR_BEHIND * noise and gain > tuning.CREEPING:
                break
        if self._field and can_rebuild:
            for rebuilt, misfit in Rebuilder(self.fitter, self._field).walk(blobs_of(model)):
                model = rebuilt
                self.latest = self.fitter.freed(model)
                if model.misfit < slack * noise and misfit < 2 * tuning.FIELD_ERROR:
                    yield self._proposal(model)._replace(stage=self.stage, is_whole=True)
        if can_rebuild or not is_near:
            yield self._proposal(model)

    def _proposal(self, model: Fit) -> Proposal:
        return Proposal("a coarse model", self.fitter.freed(model), tuning.COARSE_STAGE)

    def _improved(self, model: Fit, patience: int) -> Fit | None:
        """Return a better model with one blob more, less or elsewhere, if there is one."""
        grown = blobs_of(model)
        # One that has swollen is hiding a gap, unless it is truly large. Both are tried.
        blobs = [each.no_deeper(2 * SWOLLEN_SIZE * usual_radius(grown)) for each in grown]
        swollen = sorted(
            without(grown, *blobs), key=lambda each: -(each.radius**2) / each.half_width
        )
        # A few plain repairs often spare the many starts.
        best, merges = model, islice(self.fitter.merges(grown, tuning.NEAR / 2), 2)
        if repairs := [*merges, *self.fitter.halvings(grown)]:
            best = min(best, self._best(repairs), key=score)
            is_decisive = best.misfit < tuning.CREEPING * model.misfit
            if is_decisive and score(best) < score(model) - penalty(model):
                return best
        doubtful = [blobs[index] for index, _ in self.fitter.needs(model)]
        # A newcomer first disturbs its neighbours, so it would lose against small changes.
        more, moved = (
            [self._more(blobs, swollen), self._more(grown, [])],
            self._moved(blobs, doubtful),
        )
        growths = in_turn(more)
        kinds = self._other_kinds(blobs, doubtful)
        changes = in_turn([self._fewer(blobs, doubtful), kinds, kinds, moved, moved])
        for _ in range(patience if grown else 0):
            for starts in growths, changes:
                if scenes := list(
                    islice(
                        starts, tuning.MOST_PROPOSALS * len(self.materials) * budget().has_work_left
                    )
                ):
                    # Nearly right, the longest waves would only pull blobs off their places.
                    is_near = model.misfit < tuning.FAR_BEHIND * tuning.COARSE_ERROR
                    best = min(best, self._best(scenes, tuning.ROUNDS[is_near:]), key=score)
                if score(best) < score(model) - tuning.FAR_BEHIND * penalty(model):
                    break
            if score(best) < score(model) - penalty(model) / 2:
                return best
        return None

    def _fewer(self, blobs: list[Blob], doubtful: list[Blob]) -> Iterator[list[Blob]]:
        """Yield the blobs with two near ones made one, and then less each in turn."""
        yield from self.fitter.merges(blobs, tuning.NEAR)
        yield from (without(blobs, each) for each in doubtful if blobs[1:])

    def _other_kinds(self, blobs: list[Blob], doubtful: list[Blob]) -> Iterator[list[Blob]]:
        """Yield the blobs with one started again as each kind, if there are several."""
        for each in doubtful if self.materials[1:] else ():
            radius, away = NEW_SIZE * usual_radius(blobs), self.problem.away
            lit = each.centre - each.radius * away if each.peak is None else each.peak
            yield from self.fitter.with_newcomer(without(blobs, each), lit + radius * away, radius)

    def _moved(self, blobs: list[Blob], doubtful: list[Blob]) -> Iterator[list[Blob]]:
        """Yield the blobs with one started again beside its place, the newest first."""
        usual, order = usual_radius(blobs), list(dict.fromkeys([blobs[-1], *doubtful]))
        # One that is wrong mostly lies too deep, so the moves turn from the sources outward.
        turns = np.exp(1j * np.radians([0, 60, -60, 120, -120, 180]))
        moves = -SWOLLEN_SIZE * usual * (self.problem.away or -1j) * turns
        for which, where in sorted(np.ndindex(len(order), len(moves)), key=sum):
            centre = order[which].centre + complex(moves[where])
            yield from self.fitter.with_newcomer(
                without(blobs, order[which]), centre, NEW_SIZE * usual
            )

    def _more(self, blobs: list[Blob], swollen: list[Blob]) -> Iterator[list[Blob]]:
        """Yield the blobs with one more: at a swollen end, at a peak, or where the data pull."""
        if len(blobs) >= tuning.MOST_OBSTACLES:
            return
        problem, usual = self.problem, usual_radius(blobs)
        # A body of a weak kind leaves no peak, even in plain view.
        radius, reach = NEW_SIZE * usual, tuning.SHADOW_REACH * usual * len(self.materials)
        centres, radii = np.array([o.centre for o in blobs]), np.array([o.radius for o in blobs])
        xs, ys, (x0, x1, y0, y1) = centres.real, centres.imag, problem.region
        x0, x1 = np.clip([xs.min() - reach, xs.max() + reach], x0, x1)
        y0, y1 = np.clip([ys.min() - reach, ys.max() + reach], y0, y1)
        # The residual of a stiffer fit shows better what is missing. No such body is faint.
        seen, strengths = (
            self._best([blobs], [(self.stage, 0.1, 2, 1)]),
            tuning.MONOPOLE_STRENGTHS[3:],
        )
        x, y, image = derivative_image(seen, (x0, x1, y0, y1), tuning.POINTS_AT_ONCE, strengths)
        points = (x + 1j * y[:, None]).ravel()
        gaps = (abs(points[:, None] - centres) - radii).min(axis=1)
        # Echoes between the bodies pull at places far behind them, too.
        pull = image.ravel() * (gaps > radius / 2) * np.exp(-((2 * gaps / reach) ** 2))
        tips = [furthest(each, each.centre - each.radius * each.away) for each in swollen]
        peaks = self.peaks[: len(blobs) + 2 * tuning.PLACES] + radius * problem.away
        hints = [*tips[:2], *[z for z in peaks if pull[abs(points - z).argmin()] > 0][:2]]
        while hints or pull.max() > 0:
            place = hints.pop(0) if hints else points[pull.argmax()]
            pull *= -np.expm1(-((abs(points - place) / (SWOLLEN_SIZE * usual)) ** 2))
            yield from self.fitter.with_newcomer(blobs, place, radius)

    def _best(
        self,
        scenes: Sequence[list[Blob]],
        rounds: Sequence[tuple[int, float, int, int]] = tuning.ROUNDS,
    ) -> Fit:
        """Return the best fit from some starts. The worse drop out as the stages rise."""
        if len(scenes) > 2 * tuning.MOST_PROPOSALS:  # The longest waves thin many most cheaply.
            rounds = [(0, 0.1, 4, 2 * tuning.MOST_PROPOSALS), *tuning.ROUNDS]
        return self.fitter.race(scenes, rounds)[0]


def _until_a_pause(walk: Iterator[Proposal | None]) -> Iterator[Proposal]:
    """Yield a walk's next proposals, and leave it open: a later round may go on with it."""
    while proposal := next(walk, None):
        yield proposal
