"""Obstacles, and the scene that holds them in a medium."""

from collections.abc import Sequence
from dataclasses import dataclass

import shapely

from . import arrays
from .boundary import Boundary, Soft
from .curves.curve import Curve
from .errors import InputError
from .medium import Medium


@dataclass(frozen=True)
class Obstacle:
    """A curve, and what happens on it."""

    curve: Curve
    boundary: Boundary = Soft()  # noqa: RUF009 (it is immutable)

    def __post_init__(self) -> None:
        arrays.require_type("curve", self.curve, Curve, "a Curve, such as Curve(xy)")
        kinds = "Soft(), Hard(), Impedance(...) or Penetrable(...)"
        arrays.require_type("boundary", self.boundary, Boundary, kinds)


@dataclass(frozen=True)
class Scene:
    """Obstacles that lie apart from each other, below the interface if there is one."""

    medium: Medium
    obstacles: Sequence[Obstacle]

    def __post_init__(self) -> None:
        arrays.require_type("medium", self.medium, Medium, "a Medium")
        arrays.assign(self, obstacles=arrays.sequence_of("obstacles", self.obstacles, Obstacle))
        if not self.medium.is_uniform:
            for index, obstacle in enumerate(self.obstacles):
                _require_buried(index, obstacle.curve)
        if pair := first_overlap([obstacle.curve for obstacle in self.obstacles]):
            raise InputError(
                f"Obstacles {pair[0]} and {pair[1]} (counted from 0) overlap: their curves cross, "
                "touch, or lie one inside the other. Move them apart, or join them into one."
            )


def _require_buried(index: int, curve: Curve) -> None:
    _, _, bottom, top = curve.bounds
    if bottom >= 0:
        raise InputError(
            f"Obstacle {index} lies above the interface, from y = {bottom:g} to {top:g}. "
            "y points up, so depths are negative."
        )
    if top >= -1e-9 * (top - bottom):
        raise InputError(
            f"Obstacle {index} touches or crosses the interface y = 0: its top is at y = {top:g}. "
            "Move it down."
        )


def first_overlap(curves: Sequence[Curve]) -> tuple[int, int] | None:
    """Return the indices of two curves whose insides meet, if there are any."""
    if len(curves) < 2:
        return None
    polygons = [curve.geometry for curve in curves]
    pairs = shapely.STRtree(polygons).query(polygons, predicate="intersects")
    return min(((int(i), int(j)) for i, j in pairs.T if i < j), default=None)
