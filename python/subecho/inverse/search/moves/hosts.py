"""Starts for a body within a body, in the place of a plain one that does not explain the data."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any, NamedTuple

import shapely
from shapely import ops

from ....model.boundary import Boundary, Penetrable
from ....model.strata import wavelength
from ...fitting.objective import Fit
from ...shapes.admissible import radius
from ...shapes.circle import Circle
from ...shapes.materials import Material, metal
from ...shapes.outline import Outline
from ...shapes.pipe import pipe
from .. import tuning
from ..problem import Problem, Proposal
from .seeds import in_turn, swapped

_FLUID = Material(Penetrable(1), 1)


class Split(NamedTuple):
    """The materials of a host and of what it holds, and the host's radius."""

    host: Material
    inner: Material
    radius: float


@dataclass(frozen=True)
class Splits:
    """Ways to make two bodies of one.

    Attributes:
        walls: What a host may be made of.
        metal: The kind of an inner body that no wave enters.
        share: The inner radius over the outer.
    """

    walls: Material
    metal: Boundary
    share: float

    def _of(self, host: float, inner: float | None, size: float) -> Split:
        """Return that for two ratios to the surroundings. None stands for metal."""
        wall = _fitted(self.walls, host)
        if inner is None:
            return Split(wall, Material(self.metal), size)
        return Split(wall, _fitted(_FLUID, inner / (abs(wall.constant) or host)), size)

    def of_blend(self, plain: Outline) -> Iterator[Split]:
        """Yield those that long waves would take for this body, the likeliest first."""
        size, area = radius(plain.obstacle.curve), self.share**2
        if not plain.material.boundary.is_entered:  # Its surface stays, under a coat.
            for ratio in tuning.FAST_AND_SLOW[: None if self.walls.size else 1]:
                yield Split(_fitted(self.walls, ratio), plain.material, size / self.share)
            return
        # The contrast in the ratio's square, summed over the area, stays what it was.
        own, growth = abs(plain.material.constant) or 1.0, self.share**-tuning.HOST_GROWTH
        for host in (own**0.5, own**-0.5):  # A wall often has the opposite contrast.
            inner = 1 + ((own**2 - 1) / growth**2 - (1 - area) * (host**2 - 1)) / area
            if inner > 0:
                yield self._of(host, inner**0.5, growth * size)
        if (hollow := 1 + (own**2 - 1) / (1 - area)) > 0:
            yield self._of(hollow**0.5, 1, size)
        yield self._of(own, None, size)

    def afresh(self, size: float) -> Iterator[Split]:
        """Yield those that no blend leads to: metal hides its host, and opposite contrasts cancel.

        From too large a start both shrink into place.
        """
        fast, slow = tuning.FAST_AND_SLOW
        for host, inner in (fast, slow), (slow, fast), (fast, None), (slow, None):
            yield self._of(host, inner, size)


def _fitted(kind: Material, value: float) -> Material:
    return Material(kind.boundary.with_constant(value, 0), value) if kind.size else kind


def nested(kind: type[Outline], centre: complex, split: Split, share: float) -> Outline:
    """Return a circle in the middle of another. Each may then move on its own."""
    core = kind.circle(centre, share * split.radius, split.inner)
    return replace(kind.circle(centre, split.radius, split.host), inside=(core,))


def with_inclusion(plain: Outline, split: Split, share: float) -> Outline:
    """Return a free outline with a circle where it has most room."""
    curve = plain.obstacle.curve
    room = curve.geometry
    if plain.inside:  # It has been parted before, so its own material and size are known.
        room = room.difference(shapely.union_all([o.obstacle.curve.geometry for o in plain.inside]))
        centre, reach = _widest_place(room)
        core = Outline.circle(centre, share * reach, split.inner)
        return replace(plain, inside=(*plain.inside, core))
    (centre, reach), growth = _widest_place(room), split.radius / radius(curve)
    core = Outline.circle(0, growth * share * reach, split.inner)
    modes = growth * plain.translated(-centre).modes
    return Outline(modes, growth * plain.size, split.host, inside=(core,)).translated(centre)


def _widest_place(room: Any) -> tuple[complex, float]:
    """Return the centre and the radius of about the largest disc in a polygon."""
    centre = ops.polylabel(room, tolerance=0.01 * room.area**0.5)
    return complex(centre.x, centre.y), room.boundary.distance(centre)


def emptied(outline: Outline) -> Iterator[Outline]:
    """Yield an outline less each of its inclusions, at any depth. What that held stays."""
    for each in outline.inside:
        others = [other for other in outline.inside if other is not each]
        yield replace(outline, inside=(*others, *each.inside))
        yield from (replace(outline, inside=(*others, less)) for less in emptied(each))


def hosts(fit: Fit, problem: Problem, places: Sequence[complex] = ()) -> Iterator[Proposal]:
    """Yield the obstacles with one parted into two, one within the other, for each in turn.

    If the two cancel, a plain body explains little, and the host may lie at other `places`.
    """
    if problem.request.shape == "circle" or not any(
        m.boundary.is_entered for m in problem.materials
    ):
        return
    bodies = sorted(fit.outlines if problem.is_round else fit.members, key=lambda o: -o.radius)
    outer = [each for each in bodies if each in fit.outlines]
    for each in (each for each in bodies if each not in outer and each.fits_constant):
        core = replace(each, material=Material(metal(fit.medium)), inside=())
        yield Proposal("a metal inclusion", swapped(fit.outlines, each, core))
    sources = [parted(fit, problem, each) for each in bodies]
    sources += [_afresh(fit, problem, each, each.centre) for each in outer]
    yield from in_turn(sources + [_afresh(fit, problem, outer[0], z) for z in places])


def _splits(problem: Problem) -> Splits:
    walls = next(each for each in problem.materials if each.boundary.is_entered)
    return Splits(walls, metal(problem.medium), tuning.BORE if problem.is_round else tuning.CORE)


def parted(fit: Fit, problem: Problem, plain: Outline) -> Iterator[Proposal]:
    """Yield the obstacles with one taken for the effective medium of two."""
    centre, starts = plain.obstacle.curve.centroid, []
    if isinstance(plain, Circle) and plain.inside and not problem.is_round:
        starts.append(plain.freed())
    for index, each in enumerate(_splits(problem).of_blend(plain)):
        if problem.is_round:
            wall = problem.circle(centre, each.radius, each.host)
            starts.append(pipe(wall, tuning.BORE, each.inner))
        elif plain.material.boundary.is_entered:
            # A faint free host would bend to any error of the long waves, and stay folded.
            if problem.request.shape == "auto" and not (index or plain.inside):
                starts.append(nested(Circle, centre, each, tuning.CORE))
            starts.append(with_inclusion(plain, each, tuning.CORE))
    for start in starts:
        yield Proposal("a body within a body", swapped(fit.outlines, plain, start), is_fresh=True)


def _afresh(fit: Fit, problem: Problem, plain: Outline, place: complex) -> Iterator[Proposal]:
    """Yield the obstacles with a large new host at a place, for one and those that it covers."""
    largest = tuning.LARGEST_HOST * wavelength(problem.medium, problem.stages[0][0].k, place.imag)
    circles = (
        problem.circle(place, largest * tuning.SHRINKAGE**n, plain.material) for n in range(4)
    )
    for seed in islice((each for each in circles if problem.is_admissible([each])), 1):
        for each in _splits(problem).afresh(seed.radius):
            start = nested(Outline, place, each, tuning.CORE)
            if problem.is_round:
                start = pipe(problem.circle(place, each.radius, each.host), tuning.BORE, each.inner)
            rest = [o for o in fit.outlines if o is not plain and problem.is_admissible([o, start])]
            yield Proposal("a body within a body", [*rest, start], 0, is_fresh=True)
