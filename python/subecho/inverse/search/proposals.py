"""Other sets of obstacles to try when the present one does not explain the data."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice, zip_longest
from typing import NamedTuple

import numpy as np

from ...model.arrays import ComplexArray
from ...model.medium import wavelength
from ..fitting.ground import Ground
from ..fitting.objective import Fit
from ..shapes.circle import Circle
from ..shapes.materials import Material, metal
from ..shapes.outline import Outline
from ..shapes.pipe import is_pipe, pipe
from . import tuning
from .carving import deepened, joined, lobes, near_pairs, smoothed
from .fringes import better_places, centre_of
from .grounds import likeliest_ground
from .in_turn import in_turn
from .inclusions import Partings, emptied, nested, swapped, with_inclusion
from .seeds import Seeder, usual_lobe
from .sketch import Sketcher
from .stages import Problem
from .topological_derivative import derivative_peaks


class Proposal(NamedTuple):
    """Obstacles to try. They lie in the leader's ground, unless they bring one.

    Attributes:
        stage: The one from which they climb, if the leader has reached it. Longer waves pull a
            curve in from further away, but also pull one that is well placed off its place.
    """

    name: str
    outlines: list[Outline]
    stage: float = 0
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


class Proposer(Seeder):
    """Makes proposals for one problem. Each kind is a method from a fit to its proposals.

    Args:
        is_count_fixed: Whether proposals must keep the number of obstacles.
    """

    def __init__(
        self,
        problem: Problem,
        materials: Sequence[Material],
        is_count_fixed: bool,
        shape: str = "auto",
    ) -> None:
        super().__init__(problem, materials, shape)
        self.is_count_fixed = is_count_fixed
        self._rng = np.random.default_rng(0)
        self._walk: Iterator[Fit] | None = None
        self._sketched: list[ComplexArray] = []

    def proposals(self, fit: Fit, *, is_near: bool, is_count_likely: bool) -> Iterator[Proposal]:
        """Yield the likeliest proposals, and then one of each kind in turn."""
        if not fit.outlines:
            return self.additions(fit)
        restarts, cavities = self.restart(fit), self.cavities(fit)
        first: list[Iterator[Proposal]] = []
        sources = [restarts, cavities, self.shifts(fit), self.slips(fit), self.other_materials(fit)]
        if is_count_likely and len(fit.outlines) < tuning.CROWD:
            # Long waves would have shown a missing obstacle, but not a cavity.
            first.append(islice(cavities, 1 + len(tuning.SLOT_DEPTHS)))
        if not self.is_count_fixed:
            # Near the noise, a curve that has grown badly is likelier than a wrong count.
            first += [self.lobes(fit), islice(restarts, int(is_near))]
            sources[1:1] = [self.drops(fit), self.additions(fit), self.splits(fit)]
        # Marks hold their constant, and with a wrong one a penetrable body echoes nothing like it.
        is_guess = self.materials[0].size and self.materials[0].boundary.is_entered
        if not (self.is_count_fixed or is_guess):
            first.append(self.sketches(fit))
            if len(fit.outlines) >= tuning.CROWD:
                (first if self.problem.bright_count else sources).append(self.new_sketches(fit))
        return (
            each for each in chain(*first, in_turn(sources)) if self.is_admissible(each.outlines)
        )

    def restart(self, fit: Fit) -> Iterator[Proposal]:
        """Yield circles in place of all the curves: in their lobes, or in their middles."""
        if len(fit.outlines) > 1:
            yield Proposal(
                "restart", self.in_lobes(fit.outlines, fit.outlines), self.problem.judged_stage
            )
        yield Proposal("restart", [self.reseeded(each) for each in fit.outlines])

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
            yield Proposal("ground", fit.outlines, stage=np.inf, ground=ground)

    def sketches(self, fit: Fit) -> Iterator[Proposal]:
        """Yield the next of the sketches that grow from the image."""
        if self._walk is None and self.problem.bright_count:
            sketcher = Sketcher(self.problem, fit.ground, self.materials[0])
            self._walk = sketcher.walk(sketcher.from_the_image())
        yield from map(self._freed, self._walk or ())

    def new_sketches(self, fit: Fit) -> Iterator[Proposal]:
        """Yield those that grow from the lobes of the curves, unless such a start has been made."""
        start = self.in_lobes(fit.outlines, fit.outlines)
        new = np.array([each.centre for each in start])
        for old in self._sketched:
            moves = abs(old[:, None] - new).min(axis=0, initial=np.inf)
            if len(old) == len(new) and (moves < self.problem.seed_radius / 2).all():
                return
        self._sketched.append(new)
        sketcher = Sketcher(self.problem, fit.ground, self.materials[0])
        yield from map(self._freed, sketcher.walk(sketcher.from_circles(start)))

    def _freed(self, sketch: Fit) -> Proposal:
        circles = [self.circle(each.centre, each.radius) for each in sketch.outlines]
        pairs = zip(circles, sketch.outlines, strict=True)
        curves = circles if self.is_round else [replace(a, modes=b.modes) for a, b in pairs]
        return Proposal("sketch", curves, tuning.SKETCH_STAGE)

    def lobes(self, fit: Fit) -> Iterator[Proposal]:
        """Yield circles in the lobes of all curves that have several."""
        usual = usual_lobe(fit.outlines)
        lobed = [o for o in fit.outlines if 1 < len(lobes(o, usual)) <= tuning.MOST_LOBES]
        if lobed:
            yield Proposal("lobes", self.in_lobes(fit.outlines, lobed), self.problem.judged_stage)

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
                        yield Proposal("add", grown, self.problem.judged_stage)

    def drops(self, fit: Fit) -> Iterator[Proposal]:
        """Yield the obstacles less one."""
        yield from (
            Proposal("drop", rest, self.problem.judged_stage) for _, rest in removals(fit) if rest
        )

    def splits(self, fit: Fit) -> Iterator[Proposal]:
        """Yield two circles along the principal axis of a curve in its place, the largest first."""
        for outline in sorted(fit.outlines, key=lambda each: -each.prior_cost * each.radius):
            offsets = outline.obstacle.curve.vertices - outline.centre
            axis = np.exp(0.5j * np.angle((offsets**2).sum()))
            half = tuning.SPLIT_OFFSET * abs((offsets / axis).real).max()
            ends = outline.centre + half * axis * np.array([-1, 1])
            parted = self.with_seeds(_without(fit, outline), ends, half / 2, is_specular=False)
            if len(parted) > len(fit.outlines):
                yield Proposal("split", parted, self.problem.judged_stage)

    def joins(self, fit: Fit, gap: float = tuning.JOIN_GAP) -> Iterator[Proposal]:
        """Yield the obstacles with two that nearly touch made one."""
        for pair in near_pairs(fit.outlines, gap):
            whole = joined(*pair)
            whole = self.reseeded(whole, whole.material) if self.is_round else whole
            yield Proposal("join", [*_without(fit, *pair), whole], stage=np.inf)

    def tidied(self, fit: Fit) -> list[Outline] | None:
        """Return the obstacles less any specks, or with two that touch made one, or None."""
        least = tuning.VANISHING_RADIUS * self.problem.seed_radius
        large = [each for each in fit.outlines if each.radius > least]
        if 0 < len(large) < len(fit.outlines):
            return large
        joins = (each.outlines for each in self.joins(fit, tuning.TOUCHING))
        return next(filter(self.is_admissible, joins), None)

    def cavities(self, fit: Fit) -> Iterator[Proposal]:
        """Yield the obstacles smoothed, and with the dent of one carved deeper."""
        if not self.is_round:
            yield Proposal("smooth", list(map(smoothed, fit.outlines)), np.inf)
        for outline in fit.outlines:
            for carved in deepened(outline):
                changed = [carved if each is outline else each for each in fit.outlines]
                yield Proposal("carve", changed, stage=np.inf)

    def inclusions(self, fit: Fit) -> Iterator[Proposal]:
        """Yield the obstacles with one parted into two, one within the other, for each in turn."""
        if self.shape == "circle" or not any(each.boundary.is_entered for each in self.materials):
            return iter(())
        bodies = sorted(fit.outlines if self.is_round else fit.members, key=lambda o: -o.radius)
        sources = [self.parted(fit, each) for each in bodies]
        outer = [each for each in bodies if each in fit.outlines]
        sources += [self._parted_afresh(fit, each, each.centre) for each in outer]
        if fit.misfit > tuning.MODEL_ERROR:
            # If the two cancel, a plain body explains little at any place, and may lie anywhere.
            seeds = islice(self.additions(Fit(fit.ground, fit.observations, [])), tuning.PLACES)
            largest = next(iter(outer), None)
            sources += [self._parted_afresh(fit, largest, s.outlines[0].centre) for s in seeds]
        rings = chain.from_iterable(self._filled(fit, each) for each in outer)
        return (p for p in chain(rings, in_turn(sources)) if self.is_admissible(p.outlines))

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
            yield Proposal("part", swapped(fit.outlines, plain, start), stage=np.inf)

    def _filled(self, fit: Fit, plain: Outline) -> Iterator[Proposal]:
        """Yield the obstacles with a ring made a host."""
        for host in self._partings(fit).of_ring(plain):
            if scene := self._with_host(fit, plain, host):
                yield Proposal("fill", scene, self.problem.judged_stage)

    def _with_host(self, fit: Fit, plain: Outline | None, host: Outline) -> list[Outline]:
        """Return the obstacles with a host for one and those it covers, if the count allows."""
        rest = [o for o in fit.outlines if o is not plain and self.is_admissible([o, host])]
        is_allowed = len(rest) + 1 == len(fit.outlines) or not self.is_count_fixed
        return [*rest, host] if is_allowed else []

    def _parted_afresh(self, fit: Fit, plain: Outline | None, place: complex) -> Iterator[Proposal]:
        """Yield the obstacles with a large new host at a place, instead of one of them."""
        problem = self.problem
        longest = wavelength(problem.medium, problem.stages[0][0].k, place.imag)
        sizes = (
            tuning.HOST_PER_LONGEST_WAVELENGTH
            * longest
            * tuning.SEED_SHRINKAGE ** np.arange(tuning.SEED_SIZES)
        )
        size = next((r for r in sizes if self.is_admissible([self.circle(place, r)])), 0)
        for each in self._partings(fit).afresh(size) if size else ():
            start = nested(Outline, place, each, tuning.CORE)
            if self.is_round:
                start = pipe(Circle.circle(place, size, each.host), tuning.BORE, each.inner)
            if scene := self._with_host(fit, plain, start):
                yield Proposal("host", scene)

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
