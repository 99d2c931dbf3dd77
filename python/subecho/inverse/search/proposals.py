"""Other sets of obstacles to try when the present one does not explain the data."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, combinations, islice, zip_longest
from typing import NamedTuple

import numpy as np

from ...model.medium import wavelength
from ..fitting.ground import Ground
from ..fitting.objective import Fit
from ..shapes.admissible import are_near
from ..shapes.circle import Circle
from ..shapes.materials import Material, metal
from ..shapes.outline import Outline
from ..shapes.pipe import is_pipe, pipe
from . import tuning
from .carving import deepened, joined
from .fringes import better_places, centre_of
from .grounds import likeliest_ground
from .inclusions import Partings, emptied, nested, swapped, with_inclusion
from .stages import Problem
from .topological_derivative import derivative_peaks


class Proposal(NamedTuple):
    """Obstacles to try. They climb from the lowest frequency, unless that would lose detail.

    They lie in the leader's ground, unless they bring one.
    """

    name: str
    outlines: list[Outline]
    keeps_detail: bool = False
    ground: Ground | None = None


def removals(fit: Fit) -> list[tuple[float, list[Outline]]]:
    """Return the obstacles less one, each with the cost that this adds, the cheapest first.

    An inclusion counts as one, but a pipe's filling does not.
    """
    fewer = [_without(fit, each) for each in fit.outlines]
    fewer += [
        [*_without(fit, o), less] for o in fit.outlines if not is_pipe(o) for less in emptied(o)
    ]
    costs = [Fit(fit.ground, fit.observations, rest).data_cost - fit.data_cost for rest in fewer]
    return sorted(zip(costs, fewer, strict=True), key=lambda removal: removal[0])


def _without(fit: Fit, *gone: Outline) -> list[Outline]:
    return [each for each in fit.outlines if each not in gone]


class Proposer:
    """Makes proposals for one problem. Each kind is a method from a fit to its proposals.

    Args:
        materials: What a new obstacle is made of, and then what else an obstacle may be changed to.
        is_count_fixed: Whether proposals must keep the number of obstacles.
        shape: What the user asked for.
    """

    def __init__(
        self,
        problem: Problem,
        materials: Sequence[Material],
        is_count_fixed: bool,
        shape: str = "auto",
    ) -> None:
        self.problem = problem
        self.materials = materials
        self.is_count_fixed = is_count_fixed
        self.shape = shape
        self.is_round = shape in ("circle", "pipe")
        self._rng = np.random.default_rng(0)
        self._tried: set[tuple[int, int, float]] = set()

    def proposals(self, fit: Fit, *, is_near: bool, is_count_likely: bool) -> Iterator[Proposal]:
        """Yield one proposal of each kind in turn, the likeliest kinds first."""
        if not fit.outlines:
            return self.additions(fit)
        # The first rival that explains the data wins, so drops and joins precede splits.
        recounting = [self.additions, self.drops, self.joins, self.splits]
        cavities, urgent = self.cavities(fit), 0
        if is_count_likely:  # Long waves would have shown a missing obstacle, but not a cavity.
            urgent = len(tuning.SLOT_DEPTHS)
        else:  # An obstacle in the shadow of others makes the first of the faint peaks.
            recounting.insert(0, self.fresh_starts)
        sources = [] if self.is_count_fixed else [kind(fit) for kind in recounting]
        sources += [self.shifts(fit), self.slips(fit), cavities]
        sources += [self.other_materials(fit), self.replacements(fit)]
        # Near the noise, a curve that has grown badly is likelier than a wrong count.
        sources.insert(0 if is_near else -2, self.restart(fit))
        offers = chain(islice(cavities, urgent), _in_turn(sources))
        return (each for each in offers if self.is_admissible(each.outlines))

    def is_admissible(self, outlines: Sequence[Outline]) -> bool:
        """Return whether the solver may be given these outlines."""
        return not self.problem.constraints.offenders([each.obstacle for each in outlines])

    def circle(self, centre: complex, radius: float, material: Material | None = None) -> Outline:
        """Return a new obstacle. The search makes all of its seeds here."""
        return (Circle if self.is_round else Outline).circle(
            centre, radius, material or self.materials[0]
        )

    def reseeded(self, outline: Outline, material: Material | None = None) -> Outline:
        """Return a circle inside a curve that may have grown into a wrong shape."""
        return self.circle(outline.centre, tuning.SEED_SHRINKAGE * outline.radius, material)

    def with_seeds(
        self,
        others: list[Outline],
        places: Iterable[complex],
        radius: float,
        material: Material | None = None,
        *,
        is_specular: bool = True,
    ) -> list[Outline]:
        """Add a circle at each place that has room. A specular point is on its lit side."""
        for place in places:
            for size in radius * tuning.SEED_SHRINKAGE ** np.arange(tuning.SEED_SIZES):
                seed = self.circle(place + is_specular * size * self.problem.away, size, material)
                if self.is_admissible([*others, seed]):
                    is_scanned = self.problem.has_few_stages
                    others = [*others, self._resized(others, seed) if is_scanned else seed]
                    break
        return others

    def _resized(self, others: list[Outline], seed: Outline) -> Outline:
        """Return the circle whose echo suits the first stage best: in phase, and then in size."""
        problem, material = self.problem, seed.material
        ground, observations = Ground(problem.medium), problem.stages[0]

        def best(circles: Iterable[Outline]) -> Outline:
            return min(
                (each for each in circles if self.is_admissible([*others, each])),
                key=lambda each: Fit(ground, observations, [*others, each]).data_cost,
                default=seed,
            )

        if problem.away and any(each.is_field and each.gain == "known" for each in observations):
            shares = np.arange(tuning.SEED_PHASES) / tuning.SEED_PHASES - 0.5
            seed = best(seed.translated(share * problem.fringe) for share in shares)
        lit = seed.centre - seed.size * problem.away
        radii = seed.size * (1 + tuning.RADIUS_STEP) ** np.arange(-1, tuning.RADIUS_STEPS)
        return best(self.circle(lit + r * problem.away, r, material) for r in radii)

    def restart(self, fit: Fit) -> Iterator[Proposal]:
        """Yield circles in place of all the curves."""
        yield Proposal("restart", [self.reseeded(each) for each in fit.outlines])

    def lit_seeds(
        self, outlines: Sequence[Outline], material: Material | None = None
    ) -> list[Outline]:
        """Return small circles behind the lit sides of curves, which are known best."""
        problem = self.problem
        seeds: list[Outline] = []
        for each in outlines:
            points = each.obstacle.curve.vertices
            lit = points[(points / problem.away).real.argmin()] if problem.away else each.centre
            seeds = self.with_seeds(seeds, [lit], problem.seed_radius, material or each.material)
        return seeds

    def other_speed(self, fit: Fit, doubted: Sequence[str]) -> Iterator[Proposal]:
        """Yield a new start with the speed free.

        Hidden sides swell to make up for a wrong speed, and do not come back when it is put right.
        """
        if "speed" not in doubted or "speed" in fit.ground.free:
            return
        seeds = self.lit_seeds(fit.outlines)
        if len(seeds) == len(fit.outlines):
            yield Proposal("speed", seeds, ground=fit.ground.freeing(["speed"]))
        if tuning.AT_THE_KINK < abs(fit.ground.past_kink) < np.inf:
            # Waves that fade on one side of it travel on the other, so even the places may be off.
            problem, ground = self.problem, fit.ground.at_kink
            seeds = self.with_seeds([], problem.peaks[: problem.bright_count], problem.seed_radius)
            firsts = (each.outlines for each in self.additions(Fit(ground, fit.observations, [])))
            for outlines in [seeds] if seeds else islice(firsts, tuning.PLACES):
                if len(outlines) == len(fit.outlines) or not self.is_count_fixed:
                    yield Proposal("speed", outlines, ground=ground)

    def other_ground(self, fit: Fit, doubted: Sequence[str]) -> Iterator[Proposal]:
        """Yield the same curves with more of the ground free, if a linear model favours that."""
        ground = likeliest_ground(fit, doubted, may_hold=False)
        if ground.free != fit.ground.free:
            yield Proposal("ground", fit.outlines, keeps_detail=True, ground=ground)

    def fresh_starts(self, fit: Fit) -> Iterator[Proposal]:
        """Yield circles at the image's peaks, of another count or size, once for each stage."""
        problem = self.problem
        for more, scale in tuning.FRESH_STARTS if problem.bright_count else ():
            count, key = problem.bright_count + more, (len(fit.observations), more, scale)
            if 0 < count <= len(problem.peaks) and key not in self._tried:
                self._tried.add(key)
                places, radius = problem.peaks[:count], scale * problem.seed_radius
                yield Proposal("peaks", self.with_seeds([], places, radius))

    def additions(self, fit: Fit) -> Iterator[Proposal]:
        """Yield one more obstacle, at peaks of the image and of the topological derivative."""
        problem, radius, most = self.problem, self.problem.seed_radius, tuning.PLACES
        curves = [each.obstacle.curve.vertices for each in fit.outlines]
        vacant = [z for z in problem.peaks if all(abs(c - z).min() > radius for c in curves)][:most]
        places = derivative_peaks(fit, problem.region, problem.separation)
        # A place on which both agree is the best bet.
        vacant.sort(key=lambda z: all(abs(z - places[:most]) > problem.separation))
        for pair in zip_longest(vacant, places[: most if fit.outlines else 2 * most]):
            for place, is_specular in zip(pair, (True, False), strict=True):
                if place is not None:
                    grown = self.with_seeds(fit.outlines, [place], radius, is_specular=is_specular)
                    if len(grown) > len(fit.outlines):
                        yield Proposal("add", grown)

    def replacements(self, fit: Fit) -> Iterator[Proposal]:
        """Yield the obstacles with the least useful one put elsewhere."""
        for each in self.additions(Fit(fit.ground, fit.observations, removals(fit)[0][1])):
            yield Proposal("replace", each.outlines)

    def drops(self, fit: Fit) -> Iterator[Proposal]:
        """Yield the obstacles less one."""
        yield from (Proposal("drop", rest) for _, rest in removals(fit) if rest)

    def splits(self, fit: Fit) -> Iterator[Proposal]:
        """Yield two circles along the principal axis of a curve in its place, the largest first."""
        for outline in sorted(fit.outlines, key=lambda each: -each.radius):
            offsets = outline.obstacle.curve.vertices - outline.centre
            axis = np.exp(0.5j * np.angle((offsets**2).sum()))
            half = tuning.SPLIT_OFFSET * abs((offsets / axis).real).max()
            ends = outline.centre + half * axis * np.array([-1, 1])
            parted = self.with_seeds(_without(fit, outline), ends, half / 2, is_specular=False)
            if len(parted) > len(fit.outlines):
                yield Proposal("split", parted)

    def joins(self, fit: Fit) -> Iterator[Proposal]:
        """Yield the obstacles with two that nearly touch made one."""
        for pair in combinations(fit.outlines, 2):
            if are_near(pair[0].obstacle.curve, pair[1].obstacle.curve, tuning.JOIN_GAP):
                whole = joined(*pair)
                whole = self.reseeded(whole, whole.material) if self.is_round else whole
                yield Proposal("join", [*_without(fit, *pair), whole], keeps_detail=True)

    def cavities(self, fit: Fit) -> Iterator[Proposal]:
        """Yield the obstacles with the dent of one carved deeper."""
        for outline in fit.outlines:
            for carved in deepened(outline):
                changed = [carved if each is outline else each for each in fit.outlines]
                yield Proposal("carve", changed, keeps_detail=True)

    def inclusions(self, fit: Fit, *, is_early: bool) -> Iterator[Proposal]:
        """Yield the obstacles with one parted into two, one within the other, for each in turn."""
        if self.shape == "circle" or not any(each.boundary.is_entered for each in self.materials):
            return iter(())
        bodies = sorted(fit.outlines if self.is_round else fit.members, key=lambda o: -o.radius)
        sources = [self.parted(fit, each) for each in bodies]
        if is_early:
            # If the two cancel, no plain body may have been worth its price.
            firsts = self.with_seeds([], self.problem.peaks[:1], self.problem.seed_radius)
            places = [each for each in bodies if each in fit.outlines] or firsts
            sources += [self._parted_afresh(fit, each) for each in places]
        return (each for each in _in_turn(sources) if self.is_admissible(each.outlines))

    def _partings(self, fit: Fit) -> Partings:
        walls = next(each for each in self.materials if each.boundary.is_entered)
        return Partings(walls, metal(fit.medium), tuning.BORE if self.is_round else tuning.CORE)

    def parted(self, fit: Fit, plain: Outline) -> Iterator[Proposal]:
        """Yield the obstacles with one taken for a blend of two."""
        partings, centre = self._partings(fit), plain.obstacle.curve.centroid
        starts: list[Outline] = []
        if isinstance(plain, Circle) and plain.inside and not self.is_round:
            starts.append(plain.freed())
        for index, each in enumerate(partings.of_blend(plain)):
            if self.is_round:
                starts.append(
                    pipe(Circle.circle(centre, each.radius, each.host), tuning.BORE, each.inner)
                )
            elif plain.material.boundary.is_entered:
                # A faint free host would bend to any error of the long waves, and stay folded.
                if self.shape == "auto" and not (index or plain.inside):
                    starts.append(nested(Circle, centre, each, tuning.CORE))
                starts.append(with_inclusion(plain, each, tuning.CORE))
        for start in starts:
            yield Proposal("part", swapped(fit.outlines, plain, start), keeps_detail=True)

    def _parted_afresh(self, fit: Fit, plain: Outline) -> Iterator[Proposal]:
        """Yield the obstacles with a large new host in the place of one, and of those it covers."""
        problem = self.problem
        longest = wavelength(problem.medium, problem.stages[0][0].k, plain.centre.imag)
        sizes = (
            tuning.HOST_PER_LONGEST_WAVELENGTH
            * longest
            * tuning.SEED_SHRINKAGE ** np.arange(tuning.SEED_SIZES)
        )
        size = next((r for r in sizes if self.is_admissible([self.circle(plain.centre, r)])), 0)
        for each in self._partings(fit).afresh(size) if size else ():
            start = nested(Outline, plain.centre, each, tuning.CORE)
            if self.is_round:
                start = pipe(Circle.circle(plain.centre, size, each.host), tuning.BORE, each.inner)
            rest = [o for o in fit.outlines if o is not plain and self.is_admissible([o, start])]
            if len(rest) + 1 == len(fit.outlines) or not self.is_count_fixed:
                yield Proposal("host", [*rest, start])

    def other_materials(self, fit: Fit) -> Iterator[Proposal]:
        """Yield the obstacles with one started again from another material."""
        for material in self.materials[1:]:
            for outline in fit.outlines:
                changed = [self.reseeded(o, material) if o is outline else o for o in fit.outlines]
                yield Proposal("material", changed)

    def shifts(self, fit: Fit) -> Iterator[Proposal]:
        """Yield the scene moved to other fringes, unless an image and many stages place it."""
        if self.problem.has_few_stages or not self.problem.bright_count:
            places = better_places(
                self.problem.region, fit.ground, self.problem.observations(1), fit.outlines
            )
            moved = filter(self.is_admissible, (each.outlines for each in places))
            yield from (Proposal("shift", each) for each in islice(moved, tuning.PLACES))

    def slips(self, fit: Fit) -> Iterator[Proposal]:
        """Yield the obstacles with one a fringe nearer or further, if the stages are few."""
        problem = self.problem
        for outline in fit.outlines if problem.has_few_stages and problem.away else ():
            for move in (-problem.fringe, problem.fringe):
                moved = [
                    each.translated(move) if each is outline else each for each in fit.outlines
                ]
                yield Proposal("slip", moved)

    def random_starts(self, fit: Fit) -> Iterator[Proposal]:
        """Yield circles at random, each set on its best fringe: the last resort with no image."""
        problem, count, radius = self.problem, len(fit.outlines), self.problem.seed_radius
        if problem.bright_count or not count:
            return
        centre, fewest, most = centre_of(fit.outlines), max(count - 1, 1), count + 1
        reach = tuning.SCATTER_REACH * wavelength(problem.medium, problem.stages[0][0].k)
        for _ in range(tuning.MOST_RANDOM_STARTS):
            if not self.is_count_fixed:
                count = int(self._rng.integers(fewest, most + 1))
            places = centre + reach * self._rng.uniform(-1, 1, (count, 2)) @ [1, 1j]
            if problem.constraints.is_buried:
                places = places.real - 1j * np.maximum(abs(places.imag), 2 * radius)
            circles = self.with_seeds([], places, radius, is_specular=False)
            if len(circles) == count:
                found = better_places(problem.region, fit.ground, problem.stages[0], circles)
                moved = filter(self.is_admissible, (each.outlines for each in found))
                yield Proposal("random", next(moved, circles))


def _in_turn(sources: list[Iterator[Proposal]]) -> Iterator[Proposal]:
    """Yield from each source in turn. None does its work before its proposal is asked for."""
    while sources:
        source = sources.pop(0)
        if proposal := next(source, None):
            sources.append(source)
            yield proposal
