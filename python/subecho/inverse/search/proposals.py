"""Other sets of obstacles to try when the present one does not explain the data."""

from collections.abc import Iterator, Sequence
from itertools import combinations, islice, tee
from typing import NamedTuple

import numpy as np

from ...model.arrays import ComplexArray
from ...model.medium import wavelength
from ..fitting.objective import Fit
from ..fitting.observations import Observation
from ..shapes.admissible import are_near
from ..shapes.materials import Material
from ..shapes.outline import Outline
from .carving import deepened, joined
from .fringes import better_places
from .stages import Problem
from .topological_derivative import derivative_peaks


class Proposal(NamedTuple):
    """Obstacles to try. All but detailed ones climb again from the lowest frequency."""

    name: str
    outlines: list[Outline]
    is_detailed: bool = False


# Fresh starts: how many more peaks than the bright ones, and how many times larger circles.
_FRESH_STARTS = ((1, 1.0), (0, 2.0), (2, 1.0), (1, 2.0), (-1, 1.0), (3, 1.0))
_PLACES = 3  # from the image, and as many from the residual
# With fewer stages a circle cannot grow from small to its size, and is given one at once.
_ENOUGH_STAGES = 2
_RADIUS_LADDER = 1.6 ** np.arange(-1, 8)


class Proposer:
    """Makes proposals for one problem.

    Args:
        materials: What a new obstacle is made of, and then what else an obstacle may be changed to.
        is_count_fixed: Whether proposals must keep the number of obstacles.
    """

    def __init__(
        self, problem: Problem, materials: Sequence[Material], is_count_fixed: bool
    ) -> None:
        self.problem = problem
        self.materials = materials
        self.is_count_fixed = is_count_fixed
        self._rng = np.random.default_rng(0)
        self._tried: set[tuple[float, int, float]] = set()

    def is_admissible(self, outlines: Sequence[Outline]) -> bool:
        """Return whether the solver may be given these outlines."""
        return not self.problem.constraints.offenders([each.obstacle for each in outlines])

    def with_circle(
        self, others: Sequence[Outline], place: complex, radius: float, *, is_specular: bool
    ) -> list[Outline] | None:
        """Add a circle, made smaller if it must be. A specular point is on its lit side."""
        for smaller in radius * 0.6 ** np.arange(4):
            centre = place + is_specular * smaller * self.problem.away
            outlines = [*others, Outline.circle(centre, smaller, self.materials[0])]
            if self.is_admissible(outlines):
                has_few_stages = self.problem.last_table < _ENOUGH_STAGES
                return self.resized(outlines, -1) if has_few_stages else outlines
        return None

    def behind_peaks(
        self, others: Sequence[Outline], places: ComplexArray, scale: float = 1.0
    ) -> list[Outline]:
        """Add a small circle behind each of some peaks of the image."""
        outlines = list(others)
        for place in places:
            radius = scale * self.problem.seed_radius
            outlines = self.with_circle(outlines, place, radius, is_specular=True) or outlines
        return outlines

    def resized(self, outlines: list[Outline], index: int) -> list[Outline]:
        """Give a new circle the radius that fits the first stage best, with its lit side in place.

        That matters where even the lowest frequency is high for the obstacle.
        """
        problem, circle = self.problem, outlines[index]
        specular = circle.centre - circle.size * problem.away
        choices = []
        for radius in circle.size * _RADIUS_LADDER:
            trial = list(outlines)
            trial[index] = Outline.circle(specular + radius * problem.away, radius, circle.material)
            if not self.is_admissible(trial):
                break
            choices.append((Fit(problem.medium, problem.stages[0], trial).data_cost, trial))
        return min(choices, key=lambda choice: choice[0], default=(0, outlines))[1]

    def additions(self, fit: Fit) -> Iterator[Proposal]:
        """Yield the obstacles with one more, at unused peaks of the image and of the residual's."""
        problem = self.problem
        peaks = np.concatenate([problem.bright, problem.faint])
        unused = [place for place in peaks if self._is_vacant(place, fit.outlines)][:_PLACES]
        places = list(derivative_peaks(fit, problem.region, problem.separation))
        # A place on which both images agree is the best bet.
        unused.sort(key=lambda z: all(abs(z - p) > problem.separation for p in places[:_PLACES]))
        most = _PLACES if fit.outlines else 2 * _PLACES
        for rank in range(most):
            for found, is_specular in ((unused, True), (places, False)):
                if rank < len(found):
                    grown = self.with_circle(
                        fit.outlines, found[rank], problem.seed_radius, is_specular=is_specular
                    )
                    if grown:
                        yield Proposal("add", grown)

    def _is_vacant(self, place: complex, outlines: Sequence[Outline]) -> bool:
        reach = self.problem.seed_radius
        return all(abs(each.obstacle.curve.vertices - place).min() > reach for each in outlines)

    def removals(self, fit: Fit) -> list[tuple[float, list[Outline]]]:
        """Return the obstacles less one, each with the cost that this adds, the cheapest first."""
        fewer = [fit.outlines[:i] + fit.outlines[i + 1 :] for i in range(len(fit.outlines))]
        costs = [
            Fit(fit.medium, fit.observations, rest).data_cost - fit.data_cost for rest in fewer
        ]
        return sorted(zip(costs, fewer, strict=True), key=lambda removal: removal[0])

    def proposals(self, fit: Fit, *, is_close: bool, was_right: bool) -> Iterator[Proposal]:
        """Yield changes to the obstacles, roughly the most promising first.

        Args:
            is_close: Whether the fit is not far above the noise.
            was_right: Whether its obstacles explained several lower frequencies.
        """
        outlines = fit.outlines
        if not outlines:
            yield from self.additions(fit)
            return
        removals = [Proposal("drop", rest) for _, rest in self.removals(fit)]
        restarts, cavities = iter([self._restart(outlines)]), self._cavities(fit)
        weakest = Fit(fit.medium, fit.observations, removals[0].outlines)
        groups = [
            self._shifts(fit),
            cavities,
            self._mirror(outlines),
            restarts,
            self._other_materials(outlines),
        ]
        if self.is_count_fixed:
            groups = [self.additions(weakest), *groups]
        else:
            additions, again = tee(self.additions(fit))
            groups = [
                additions,
                iter(removals if len(outlines) > 1 else []),
                self._joins(outlines),
                self._merges(outlines),
                self._splits(outlines),
                *([] if was_right else [self._fresh_additions(again)]),
                *groups,
                self.additions(weakest),
            ]
        fresh = self._from_the_image(max(each.k for each in fit.observations))
        groups.insert(len(groups) if was_right else 1, fresh)
        if not was_right:  # Obstacles in the shadow of others make the first of the faint peaks.
            groups.insert(0, fresh)
        if is_close:  # A curve that has grown badly is then likelier than a wrong count.
            groups.insert(0, islice(restarts, 1))
        if was_right:  # Long waves would have shown a missing obstacle, but not a cavity.
            yield from (each for each in islice(cavities, 3) if self.is_admissible(each.outlines))
        while groups:  # One of each kind in turn.
            group = groups.pop(0)
            if proposal := next(group, None):
                groups.append(group)
                if self.is_admissible(proposal.outlines):
                    yield proposal

    def scattered(self, fit: Fit) -> Iterator[Proposal]:
        """Yield, without end, circles at random round the present ones, where the pairs put them.

        This is the last resort when there is no image to go by.
        """
        problem, count = self.problem, len(fit.outlines)
        centre = complex(np.mean([each.centre for each in fit.outlines]))
        reach = wavelength(problem.medium, problem.stages[0][0].k) / 2
        while True:
            wanted = (
                count if self.is_count_fixed else self._rng.integers(max(count - 1, 1), count + 2)
            )
            circles: list[Outline] = []
            for place in centre + reach * self._rng.uniform(-1, 1, (wanted, 2)) @ [1, 1j]:
                if problem.constraints.is_buried:
                    place = complex(place.real, -max(abs(place.imag), 2 * problem.seed_radius))
                circles = (
                    self.with_circle(circles, place, problem.seed_radius, is_specular=False)
                    or circles
                )
            moved = self._best_places(problem.stages[0], circles) if len(circles) == wanted else []
            yield Proposal("scatter", moved[0] if moved else circles)

    def _best_places(
        self, observations: Sequence[Observation], outlines: list[Outline]
    ) -> list[list[Outline]]:
        """Return the best few places for the scene, and for its mirror image, which looks alike."""
        centre = complex(np.mean([each.centre for each in outlines]))
        turned = [each.mirrored(centre) for each in outlines]
        if self.problem.constraints.is_buried:
            tops = [max(o.obstacle.curve.bounds[3] for o in group) for group in (outlines, turned)]
            turned = [each.translated(1j * (tops[0] - tops[1])) for each in turned]
        places = [
            place
            for group in (outlines, turned)[: min(len(outlines), 2)]
            for place in better_places(
                self.problem.medium, observations, group, self.problem.region
            )
        ]
        ranked = (moved for _, moved in sorted(places, key=lambda place: place[0]))
        return list(islice(filter(self.is_admissible, ranked), _PLACES))

    def _shifts(self, fit: Fit) -> Iterator[Proposal]:
        if not len(self.problem.bright):
            observations = self.problem.observations(1)
            for moved in self._best_places(observations, fit.outlines):
                yield Proposal("shift", moved)

    def _cavities(self, fit: Fit) -> Iterator[Proposal]:
        for index, outline in enumerate(fit.outlines):
            for carved in deepened(outline):
                changed = [*fit.outlines[:index], carved, *fit.outlines[index + 1 :]]
                yield Proposal("carve", changed, is_detailed=True)

    def _mirror(self, outlines: list[Outline]) -> Iterator[Proposal]:
        if self.problem.medium.is_uniform:
            yield Proposal("mirror", self.mirrored(outlines))

    def mirrored(self, outlines: list[Outline]) -> list[Outline]:
        """Return the scene that, in a uniform medium, gives nearly the same intensities."""
        probes = self.problem.constraints.probes
        return [each.mirrored(probes.mean() if len(probes) else 0) for each in outlines]

    def _restart(self, outlines: list[Outline]) -> Proposal:
        """Return circles in place of curves that may have grown into a wrong shape."""
        circles = [Outline.circle(o.centre, 0.6 * o.radius, self.materials[0]) for o in outlines]
        return Proposal("restart", circles)

    def _from_the_image(self, k: float) -> Iterator[Proposal]:
        """Yield fresh starts at the image's peaks, with another count or size than the first."""
        bright = len(self.problem.bright)
        peaks = np.concatenate([self.problem.bright, self.problem.faint])
        if self.is_count_fixed or not bright:
            return
        for more, scale in _FRESH_STARTS:
            if 0 < bright + more <= len(peaks) and (k, more, scale) not in self._tried:
                self._tried.add((k, more, scale))
                yield Proposal("peaks", self.behind_peaks([], peaks[: bright + more], scale))

    def _fresh_additions(self, additions: Iterator[Proposal]) -> Iterator[Proposal]:
        """Yield each added circle with fresh ones, as the curves may have grown to mimic it."""
        for _, (*others, new), _ in additions if len(self.problem.bright) else ():
            fresh = self.behind_peaks([new], self.problem.bright[: len(others)], 2.0)
            yield Proposal("fresh", fresh)

    def _other_materials(self, outlines: list[Outline]) -> Iterator[Proposal]:
        for material in self.materials[1:]:
            for index, outline in enumerate(outlines):
                changed = list(outlines)
                changed[index] = Outline.circle(outline.centre, 0.7 * outline.radius, material)
                yield Proposal("material", changed)

    def _merges(self, outlines: list[Outline]) -> Iterator[Proposal]:
        for first, second in combinations(outlines, 2):
            if are_near(first.obstacle.curve, second.obstacle.curve, 1.5):
                rest = [each for each in outlines if each not in (first, second)]
                radii = np.array([first.radius, second.radius])
                centre = np.average([first.centre, second.centre], weights=radii**2)
                if merged := self.with_circle(rest, centre, radii.max(), is_specular=False):
                    yield Proposal("merge", merged)

    def _joins(self, outlines: list[Outline]) -> Iterator[Proposal]:
        """Yield the obstacles with two that nearly touch made one."""
        for first, second in combinations(outlines, 2):
            if are_near(first.obstacle.curve, second.obstacle.curve, 0.7):
                rest = [each for each in outlines if each not in (first, second)]
                yield Proposal("join", [*rest, joined(first, second)], is_detailed=True)

    def _splits(self, outlines: list[Outline]) -> Iterator[Proposal]:
        for outline in sorted(outlines, key=lambda each: -each.radius)[:2]:
            offsets = outline.obstacle.curve.vertices - outline.centre
            axis = np.exp(0.5j * np.angle((offsets**2).sum()))
            half = 0.6 * abs((offsets / axis).real).max()
            rest: list[Outline] | None = [each for each in outlines if each is not outline]
            for centre in outline.centre + half * axis * np.array([-1, 1]):
                if rest is not None:
                    rest = self.with_circle(rest, centre, half / 2, is_specular=False)
            if rest:
                yield Proposal("split", rest)
