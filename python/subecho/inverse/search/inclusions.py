"""Starts for a body within a body, in the place of a plain one that does not explain the data."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import shapely
from shapely import ops

from ...model.boundary import Boundary, Penetrable
from ..shapes.admissible import radius
from ..shapes.materials import Material
from ..shapes.outline import Outline
from . import tuning
from .carving import filled, smoothed

_FLUID = Material(Penetrable(1), 1)


class Parting(NamedTuple):
    """The materials of a host and of what it holds, and the host's radius."""

    host: Material
    inner: Material
    radius: float


@dataclass(frozen=True)
class Partings:
    """Ways to make two bodies of one.

    Attributes:
        walls: What a host may be made of.
        metal: The kind of an inner body that no wave enters.
        share: The inner radius over the outer.
    """

    walls: Material
    metal: Boundary
    share: float

    def _of(self, host: float, inner: float | None, size: float) -> Parting:
        """Return that for two ratios to the surroundings. None stands for metal."""
        wall = _fitted(self.walls, host)
        if inner is None:
            return Parting(wall, Material(self.metal), size)
        return Parting(wall, _fitted(_FLUID, inner / (abs(wall.constant) or host)), size)

    def of_blend(self, plain: Outline) -> Iterator[Parting]:
        """Yield those that long waves would take for this body, the likeliest first."""
        size, area = radius(plain.obstacle.curve), self.share**2
        if not plain.material.boundary.is_entered:  # Its surface stays, under a coat.
            for ratio in tuning.FAST_AND_SLOW[: None if self.walls.size else 1]:
                yield Parting(_fitted(self.walls, ratio), plain.material, size / self.share)
            return
        # The contrast in the ratio's square, summed over the area, stays what it was.
        own, growth = abs(plain.material.constant) or 1.0, self.share**-tuning.HOST_GROWTH
        for host in (own**power for power in tuning.HOST_CONTRASTS):
            inner = 1 + ((own**2 - 1) / growth**2 - (1 - area) * (host**2 - 1)) / area
            if inner > 0:
                yield self._of(host, inner**0.5, growth * size)
        if (hollow := 1 + (own**2 - 1) / (1 - area)) > 0:
            yield self._of(hollow**0.5, 1, size)
        yield self._of(own, None, size)

    def of_ring(self, plain: Outline) -> Iterator[Outline]:
        """Yield hosts for a body that has bent round its inclusion, with that in the hollow."""
        if not plain.material.boundary.is_entered or plain.inside or not (whole := filled(plain)):
            return
        (host, hollow), own = whole, abs(plain.material.constant) or 1.0
        centre, reach = _widest_place(hollow)
        if reach > tuning.LEAST_HOLLOW * radius(host.obstacle.curve):
            for inner in 1 / own, None:  # A hollow stands in for the opposite contrast, or metal.
                parting = self._of(own, inner, reach)
                core = Outline.circle(centre, tuning.BORE * reach, parting.inner)
                yield replace(smoothed(host), material=parting.host, inside=(core,))

    def afresh(self, size: float) -> Iterator[Parting]:
        """Yield those that no blend leads to: metal hides its host, and opposite contrasts cancel.

        From too large a start both shrink into place.
        """
        fast, slow = tuning.FAST_AND_SLOW
        for host, inner in (fast, slow), (slow, fast), (fast, None), (slow, None):
            yield self._of(host, inner, size)


def _fitted(kind: Material, value: float) -> Material:
    return Material(kind.boundary.with_constant(value, 0), value) if kind.size else kind


def nested(kind: type[Outline], centre: complex, parting: Parting, share: float) -> Outline:
    """Return a circle in the middle of another. Each may then move on its own."""
    core = kind.circle(centre, share * parting.radius, parting.inner)
    return replace(kind.circle(centre, parting.radius, parting.host), inside=(core,))


def with_inclusion(plain: Outline, parting: Parting, share: float) -> Outline:
    """Return a free outline with a circle where it has most room."""
    curve = plain.obstacle.curve
    room = curve.geometry
    if plain.inside:  # It has been parted before, so its own material and size are known.
        room = room.difference(shapely.union_all([o.obstacle.curve.geometry for o in plain.inside]))
        centre, reach = _widest_place(room)
        core = Outline.circle(centre, share * reach, parting.inner)
        return replace(plain, inside=(*plain.inside, core))
    (centre, reach), growth = _widest_place(room), parting.radius / radius(curve)
    core = Outline.circle(0, growth * share * reach, parting.inner)
    modes = growth * plain.translated(-centre).modes
    return Outline(modes, growth * plain.size, parting.host, inside=(core,)).translated(centre)


def _widest_place(room: Any) -> tuple[complex, float]:
    """Return the centre and the radius of about the largest disc in a polygon."""
    centre = ops.polylabel(room, tolerance=0.01 * room.area**0.5)
    return complex(centre.x, centre.y), room.boundary.distance(centre)


def emptied(outline: Outline) -> Iterator[Outline]:
    """Yield an outline less each of its inclusions, at any depth."""
    for each in outline.inside:
        others = [other for other in outline.inside if other is not each]
        yield replace(outline, inside=tuple(others))
        yield from (replace(outline, inside=(*others, less)) for less in emptied(each))


def swapped(outlines: list[Outline], old: Outline, new: Outline) -> list[Outline]:
    """Return the outlines with one of their members replaced, and all that it holds."""
    return [
        new if each is old else replace(each, inside=tuple(swapped(list(each.inside), old, new)))
        for each in outlines
    ]
