"""Starts for a body within a body, made from a plain one that does not explain the data.

A plain penetrable fit is a blend of the two. So a start parts its contrast between them.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import shapely
from shapely import ops

from ...model.boundary import Boundary, Penetrable
from ..shapes.admissible import radius
from ..shapes.circle import Circle
from ..shapes.materials import Material
from ..shapes.outline import Outline
from ..shapes.pipe import pipe
from . import tuning


class Parting(NamedTuple):
    """Two materials, the factor on the plain body's size, and the inner size over the outer."""

    host: Material
    inner: Material
    growth: float
    share: float


def partings(plain: Material, walls: Material, metal: Boundary, share: float) -> Iterator[Parting]:
    """Yield ways to part a body, the likeliest first. `walls` is what a host may be made of."""

    def fitted(kind: Material, value: complex) -> Material:
        return Material(kind.boundary.with_constant(value, 0), value.real) if kind.size else kind

    fluid = Material(Penetrable(1), 1)
    if not plain.boundary.is_entered:  # Its surface stays, under a coat.
        for ratio in tuning.COATS[: None if walls.size else 1]:
            yield Parting(fitted(walls, ratio), plain, 1 / share, share)
        return
    # The contrast in the ratio's square, summed over the area, stays what it was.
    own, area = abs(plain.constant) or 1.0, share**2
    for power in tuning.HOST_CONTRASTS if plain.size else (1,):
        host, growth = own**power, share**-tuning.HOST_GROWTH
        inner = 1 + ((own**2 - 1) / growth**2 - (1 - area) * (host**2 - 1)) / area
        if inner > 0:
            yield Parting(fitted(plain, host), fitted(fluid, inner**0.5 / host), growth, share)
    hollow = (1 + (own**2 - 1) / (1 - area)) if plain.size else own**2
    if hollow > 0:
        yield Parting(fitted(plain, hollow**0.5), fitted(fluid, hollow**-0.5), 1, share)
    yield Parting(plain, Material(metal), 1, share)


def pipes_for(
    plain: Outline,
    walls: Material,
    metal: Boundary,
    circle: Callable[[complex, float, Material], Outline],
) -> Iterator[Outline]:
    """Yield pipes in the place of a body, whose walls `circle` makes."""
    curve = plain.obstacle.curve
    for host, inner, growth, share in partings(plain.material, walls, metal, tuning.BORE):
        wall = circle(curve.centroid, growth * radius(curve), host)
        assert isinstance(wall, Circle)
        yield pipe(wall, share, inner)


def hosts_for(
    plain: Outline, walls: Material, metal: Boundary, *, may_be_round: bool
) -> Iterator[Outline]:
    """Yield bodies with one more inclusion than a free one, in its place.

    Circles come first. A faint free host bends to any error of the long waves, and stays folded.
    """
    curve = plain.obstacle.curve
    taken = shapely.union_all([each.obstacle.curve.geometry for each in plain.inside])
    centre, reach = _widest_place(
        curve.geometry.difference(taken) if plain.inside else curve.geometry
    )
    for host, inner, growth, share in partings(plain.material, walls, metal, tuning.CORE):
        if plain.inside:  # It has been parted before, so its own material and size are known.
            yield replace(
                plain, inside=(*plain.inside, Outline.circle(centre, share * reach, inner))
            )
            continue
        if may_be_round:
            size = growth * radius(curve)
            core = Circle.circle(curve.centroid, share * size, inner)
            yield replace(Circle.circle(curve.centroid, size, host), inside=(core,))
        grown = Outline(growth * plain.translated(-centre).modes, growth * plain.size, host)
        core_outline = Outline.circle(0, growth * share * reach, inner)
        yield replace(grown, inside=(core_outline,)).translated(centre)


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
