"""The count and the places of a crowd, found with a coarse model: stiff curves, and long waves.

A free curve bends to make up for a neighbour that is missing, and so hides the lack. A stiff one
cannot. It leaves a residual that shows where to look, and it is cheap enough for many starts, which
are thinned by successive halving.
"""

import logging
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice

import numpy as np

from ....forward.ordered import ordered_map
from ....model.arrays import ComplexArray
from ...budget import budget
from ...fitting.levenberg_marquardt import refine
from ...fitting.objective import Cache, Fit
from ...fitting.observations import Observation, thinned
from ...fitting.simulator import RoughSimulator
from ...shapes.blob import Blob
from ...shapes.geometry import lobes, near_pairs
from ...shapes.materials import Material
from ...shapes.outline import Outline
from .. import tuning
from ..problem import Problem, Proposal
from ..topological_derivative import derivative_image
from .seeds import in_turn, without
from .shape import in_lobes

_log = logging.getLogger(__name__)
_NEW, _SWOLLEN = tuning.USUAL_SIZES


class CoarseSearch:
    """Adds and removes blobs for as long as that pays."""

    def __init__(self, problem: Problem, peaks: ComplexArray, bright: ComplexArray) -> None:
        self.problem, self.peaks, self.bright = problem, peaks, bright
        self.stage = min(tuning.COARSE_STAGE, problem.last_direct)
        self.materials = problem.materials[: len(problem.request.kinds)]
        self._walk: Iterator[Proposal] | None = None
        self._started: list[ComplexArray] = []
        self._closest = math.inf

    def from_the_image(self, fit: Fit) -> Iterator[Proposal]:
        """Yield the next of the scenes that grow from a blob behind each of the highest peaks."""
        if self._walk is None and len(self.bright):
            self._prepare(fit)
            self._walk = self._walked(self._behind_the_peaks())
        while proposal := next(self._walk or iter(()), None):  # A round may end before the walk.
            yield proposal

    def _behind_the_peaks(self) -> list[list[Blob]]:
        radius, scenes = self.problem.seed_radius / tuning.SHRINKAGE, [list[Blob]()]
        if self.materials[1:]:  # Each peak may be of any kind, or a ghost.
            for peak in self.bright[: tuning.CROWD]:
                scenes += [
                    self._with_blob(s, peak, radius, m) for s in scenes for m in self.materials
                ]
            return scenes[1:]
        for peak in self.peaks[: len(self.bright) + 2 * tuning.PLACES]:
            scenes.append(self._with_blob(scenes[-1], peak, radius, self.materials[0]))
        # Waves that enter a body leave more peaks than one.
        return scenes[
            1 if self.materials[0].boundary.is_entered else max(len(self.bright) - 1, 1) :
        ]

    def from_the_lobes(self, fit: Fit) -> Iterator[Proposal]:
        """Yield those that grow from the lobes of a crowd, unless such a start has been made."""
        if len(fit.outlines) < tuning.CROWD:
            return
        self._prepare(fit)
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
            blobs = self._with_blob(blobs, lit, each.radius, each.material)
        yield from self._walked([blobs])

    def _prepare(self, fit: Fit) -> None:
        """Take the ground of a fit, and the noise as it is known by now."""
        self.ground = fit.ground.held
        self.observations = list(map(self._coarse, self.problem.observations(self.stage)))

    def _coarse(self, observation: Observation) -> Observation:
        """Return a few of an observation's receivers, with the blobs' error as their noise."""
        observation = thinned(observation, tuning.FEW_RECEIVERS, self.problem.medium)
        return replace(observation, noise=max(observation.noise, tuning.COARSE_ERROR), laws=())

    def _walked(self, starts: Sequence[list[Blob]]) -> Iterator[Proposal]:
        """Yield each better scene that nearly fits, and the last one in any case."""
        noise, model = max(each.noise for each in self.observations), self._best(starts)
        if (
            model.misfit > self._closest / tuning.FAR_BETTER
        ):  # It would only walk the same way again.
            return
        while True:
            self._closest = min(self._closest, model.misfit)
            _log.debug("coarse %.0f: %r", _score(model), model)
            curves = [self._freed(each) for each in model.outlines]
            slack = tuning.FAR_BEHIND if len(curves) <= tuning.CROWD else 1 / tuning.FAR_BETTER
            if is_near := model.misfit < slack * noise:
                yield Proposal("a coarse model", curves, tuning.COARSE_STAGE)
            if not (better := self._improved(model)):
                break
            model = better
        if not is_near:
            yield Proposal("a coarse model", curves, tuning.COARSE_STAGE)

    def _freed(self, blob: Outline) -> Outline:
        circle = self.problem.circle(blob.centre, blob.radius, blob.material)
        return circle if self.problem.is_round else replace(circle, modes=blob.modes)

    def _improved(self, model: Fit) -> Fit | None:
        """Return a better model with one blob more, less or elsewhere, if there is one."""
        grown = _blobs(model)
        # One that has swollen is hiding a gap, unless it is truly large. Both are tried.
        blobs = [each.no_deeper(2 * _SWOLLEN * _usual_radius(grown)) for each in grown]
        swollen = sorted(
            without(grown, *blobs), key=lambda each: -(each.radius**2) / each.half_width
        )
        cache = Cache(self.problem.medium, RoughSimulator())
        needs = [
            Fit(self.ground, self.observations, without(grown, o), cache).data_cost for o in grown
        ]
        doubtful = [blobs[each] for each in np.argsort(needs)]
        # A newcomer first disturbs its neighbours, so it would lose against small changes.
        more, moved = (
            [self._more(blobs, swollen), self._more(grown, [])],
            self._moved(blobs, doubtful),
        )
        growths = in_turn([self._split(grown, swollen), *more, *more])
        kinds = self._other_kinds(blobs, doubtful)
        changes = in_turn([self._fewer(blobs, doubtful), kinds, kinds, moved, moved])
        for _ in range(tuning.PATIENCE if grown else 0):
            best = model
            for starts in growths, changes:
                if scenes := list(
                    islice(
                        starts, tuning.MOST_PROPOSALS * len(self.materials) * budget().has_work_left
                    )
                ):
                    # Nearly right, the longest waves would only pull blobs off their places.
                    is_near = model.misfit < tuning.FAR_BEHIND * tuning.COARSE_ERROR
                    best = min(best, self._best(scenes, tuning.ROUNDS[is_near:]), key=_score)
                if _score(best) < _score(model) - tuning.FAR_BEHIND * _penalty(model):
                    break
            if _score(best) < _score(model) - _penalty(model) / 2:
                return best
        return None

    def _fewer(self, blobs: list[Blob], doubtful: list[Blob]) -> Iterator[list[Blob]]:
        """Yield the blobs with two near ones made one, and then less each in turn."""
        for near in near_pairs(blobs, tuning.NEAR):
            radii = np.array([each.radius for each in near])
            centre = np.average([each.centre for each in near], weights=radii**2)
            yield from self._with_newcomer(without(blobs, *near), centre, math.hypot(*radii))
        yield from (without(blobs, each) for each in doubtful if blobs[1:])

    def _other_kinds(self, blobs: list[Blob], doubtful: list[Blob]) -> Iterator[list[Blob]]:
        """Yield the blobs with one started again as each kind, if there are several."""
        for each in doubtful if self.materials[1:] else ():
            radius, away = _NEW * _usual_radius(blobs), self.problem.away
            lit = each.centre - each.radius * away if each.peak is None else each.peak
            yield from self._with_newcomer(without(blobs, each), lit + radius * away, radius)

    def _split(self, blobs: list[Blob], swollen: list[Blob]) -> Iterator[list[Blob]]:
        """Yield the blobs with a swollen one started again in each of its lobes."""
        radius = _NEW * _usual_radius(blobs)
        for blob in swollen:
            scene = without(blobs, blob)
            for centre, _ in lobes(blob, radius)[: tuning.CROWD]:
                scene = self._with_blob(
                    scene, centre - radius * self.problem.away, radius, blob.material
                )
            if len(scene) > len(blobs):
                yield scene

    def _moved(self, blobs: list[Blob], doubtful: list[Blob]) -> Iterator[list[Blob]]:
        """Yield the blobs with one started again beside its place, the newest first."""
        usual, order = _usual_radius(blobs), list(dict.fromkeys([blobs[-1], *doubtful]))
        # One that is wrong mostly lies too deep, so the moves turn from the sources outward.
        turns = np.exp(1j * np.radians([0, 60, -60, 120, -120, 180]))
        moves = -_SWOLLEN * usual * (self.problem.away or -1j) * turns
        for which, where in sorted(np.ndindex(len(order), len(moves)), key=sum):
            centre = order[which].centre + complex(moves[where])
            yield from self._with_newcomer(without(blobs, order[which]), centre, _NEW * usual)

    def _more(self, blobs: list[Blob], swollen: list[Blob]) -> Iterator[list[Blob]]:
        """Yield the blobs with one more: at a swollen end, at a peak, or where the data pull."""
        if len(blobs) >= tuning.MOST_OBSTACLES:
            return
        problem, usual = self.problem, _usual_radius(blobs)
        # A body of a weak kind leaves no peak, even in plain view.
        radius, reach = _NEW * usual, tuning.SHADOW_REACH * usual * len(self.materials)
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
        tips = [_furthest(each, each.centre - each.radius * each.away) for each in swollen]
        peaks = self.peaks[: len(blobs) + 2 * tuning.PLACES] + radius * problem.away
        hints = [*tips[:2], *[z for z in peaks if pull[abs(points - z).argmin()] > 0][:2]]
        while hints or pull.max() > 0:
            place = hints.pop(0) if hints else points[pull.argmax()]
            pull *= -np.expm1(-((abs(points - place) / (_SWOLLEN * usual)) ** 2))
            yield from self._with_newcomer(blobs, place, radius)

    def _with_newcomer(
        self, others: list[Blob], centre: complex, radius: float
    ) -> Iterator[list[Blob]]:
        """Yield one more, if there is room. Its neighbours have bent for it, so are squeezed."""
        reach = (tuning.SEED_SEPARATION - 1) * radius
        others = [
            o.no_deeper(2 * radius) if abs(o.centre - centre) < o.radius + reach else o
            for o in others
        ]
        for material in self.materials:
            # The echo of a penetrable body swings with its size, so one start does not reach all.
            for size in [radius, radius / tuning.SHRINKAGE][: 1 + material.boundary.is_entered]:
                grown = self._with_blob(others, centre - size * self.problem.away, size, material)
                if grown is not others:
                    yield grown

    def _with_blob(
        self, others: list[Blob], lit: complex, radius: float, material: Material
    ) -> list[Blob]:
        """Add one behind a point, if there is room. It is tied to a bright peak near there."""
        peak = next((z for z in self.bright if abs(z - lit) < tuning.SHRINKAGE * radius), None)
        if material.boundary.is_entered:  # Its brightest echo may come from its far side.
            peak = None
        for size in radius, tuning.SHRINKAGE * radius:
            blob = Blob.behind(lit, self.problem.away, size, material.restarted, peak)
            if self.problem.is_admissible([*others, blob]):
                return [*others, blob]
        return others

    def _best(
        self,
        scenes: Sequence[list[Blob]],
        rounds: Sequence[tuple[int, float, int, int]] = tuning.ROUNDS,
    ) -> Fit:
        """Return the best fit from some starts. The worse drop out as the stages rise."""
        if len(scenes) > 2 * tuning.MOST_PROPOSALS:  # The longest waves thin many most cheaply.
            rounds = [(0, 0.1, 4, 2 * tuning.MOST_PROPOSALS), *tuning.ROUNDS]
        for stage, share, steps, kept in rounds:
            count = len(self.problem.observations(min(stage, self.stage)))
            observations = [replace(o, independent_share=share) for o in self.observations[:count]]
            fits = sorted(
                ordered_map(partial(self._fitted, observations, steps), scenes), key=_score
            )
            scenes = [_blobs(each) for each in fits[:kept]]
        return fits[0]

    def _fitted(self, observations: list[Observation], steps: int, blobs: list[Blob]) -> Fit:
        budget().require_time()
        problem, usual = self.problem, _usual_radius(blobs)
        blobs = [replace(each, usual_radius=usual) for each in blobs]
        parts = Cache(problem.medium, RoughSimulator()), observations, blobs
        return refine(*parts, problem.constraints, [], tuning.NEGLIGIBLE_GAIN, self.ground, steps)


def _blobs(model: Fit) -> list[Blob]:
    return [each for each in model.outlines if isinstance(each, Blob)]


def _furthest(outline: Outline, point: complex) -> complex:
    points = outline.obstacle.curve.vertices
    return complex(points[abs(points - point).argmax()])


def _usual_radius(blobs: Sequence[Blob]) -> float:
    return float(np.median([each.half_width for each in blobs] or math.nan))


def _penalty(model: Fit) -> float:
    return tuning.BLOB_PENALTY * sum(each.independent for each in model.observations)


def _score(model: Fit) -> float:
    count = len(model.outlines)
    return model.cost + _penalty(model) * count
