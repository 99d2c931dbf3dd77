"""Obstacles, and the scene that holds them in a medium."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import shapely

from . import arrays
from .boundary import Boundary, Soft
from .cached import cached_property
from .curves.curve import Curve
from .errors import InputError
from .medium import Matter, Medium
from .strata import matter_at, roughened, surface_of
from .surface import Surface

# Of a host's size. The polygons that stand for two curves cannot tell a narrower gap from none.
_TOUCHING = 2e-4


@dataclass(frozen=True)
class Obstacle:
    """A curve, and its boundary condition.

    Attributes:
        inside: Obstacles within a `Penetrable` one, such as the filling of a pipe. Their curves
            are in the scene's coordinates, and their constants are relative to this one's inside.
    """

    curve: Curve
    boundary: Boundary = Soft()  # noqa: RUF009 (it is immutable)
    inside: Sequence["Obstacle"] = ()

    def __post_init__(self) -> None:
        arrays.require_type("curve", self.curve, Curve, "a Curve, such as Curve(xy)")
        kinds = "Soft(), Hard(), Impedance(...) or Penetrable(...)"
        arrays.require_type("boundary", self.boundary, Boundary, kinds)
        arrays.assign(self, inside=arrays.sequence_of("inside", self.inside, Obstacle))
        if self.inside and not self.boundary.is_entered:
            raise InputError(
                f"No wave enters a {self.boundary.kind} obstacle, so nothing inside it can echo. "
                "Make it Penetrable, or leave out what is inside."
            )
        for index, inclusion in enumerate(self.inside):
            if not holds(self.curve, inclusion.curve, _TOUCHING * self.curve.disc[1]):
                raise InputError(
                    f"inside[{index}] touches or crosses its host, or lies outside it. Its curve "
                    "is in the scene's coordinates: move it further in, or make it smaller."
                )
        _require_apart("Inclusions", self.inside)


@dataclass(frozen=True)
class Scene:
    """Obstacles that lie apart from each other: in any layer or above, but across no interface.

    Attributes:
        surface: The top interface, if it is not level.
    """

    medium: Medium
    obstacles: Sequence[Obstacle]
    surface: Surface | None = None

    def __post_init__(self) -> None:
        arrays.require_type("medium", self.medium, Medium, "a Medium")
        arrays.assign(self, obstacles=arrays.sequence_of("obstacles", self.obstacles, Obstacle))
        if self.surface is not None:
            require_surface(self.surface, self.medium)
        surface = surface_of(self.ground)
        for index, obstacle in enumerate(self.obstacles):
            if surface:
                _require_off(index, obstacle.curve, surface)
            for level in self.medium.levels[bool(surface) :]:
                _require_clear(index, obstacle.curve, level)
        _require_apart("Obstacles", self.obstacles)
        for component in components_of(self.obstacles):
            component.boundary.require_polarisation(self.medium.polarisation)

    @cached_property
    def ground(self) -> Medium:
        """The medium under its surface, as the solver takes it."""
        return roughened(
            self.medium, self.surface if self.surface and self.surface.is_rough else None
        )

    @property
    def is_bare(self) -> bool:
        """Whether nothing scatters."""
        return not (len(self.obstacles) or surface_of(self.ground))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a scene file, which `load_setup(path).scene` reads back."""
        from ..io.scenes.writer import save_scene  # A convenience, against the order of layers.

        save_scene(self, path)


def require_surface(surface: Surface, medium: Medium) -> None:
    """Refuse what is no surface, and one that reaches down to the next interface."""
    arrays.require_type("surface", surface, Surface, "a Surface(x, heights)")
    lowest = surface.vertices[surface.vertices.imag.argmin()]
    for level in (each for each in medium.levels[1:2] if lowest.imag <= each * (1 - _TOUCHING)):
        raise InputError(
            f"The surface reaches the bottom of the top layer, at y = {level:g}: at x = "
            f"{lowest.real:g} it dips to {lowest.imag:g}. Make the layer thicker, or the dip "
            "shallower."
        )


class Component(NamedTuple):
    """One curve of a scene, and the index of the one that holds it, if any does."""

    curve: Curve
    boundary: Boundary
    host: int | None = None


def components_of(obstacles: Sequence[Obstacle]) -> list[Component]:
    """Return each obstacle, followed by all that is inside it."""
    components: list[Component] = []
    pending: list[tuple[Obstacle, int | None]] = [(each, None) for each in reversed(obstacles)]
    while pending:
        obstacle, host = pending.pop()
        pending += [(each, len(components)) for each in reversed(obstacle.inside)]
        components.append(Component(obstacle.curve, obstacle.boundary, host))
    return components


def unchecked_obstacle(curve: Curve, boundary: Boundary, inside: Sequence[Obstacle]) -> Obstacle:
    """Return a trial obstacle, for callers that test its inside themselves."""
    obstacle = Obstacle(curve, boundary)
    arrays.assign(obstacle, inside=tuple(inside))
    return obstacle


def surroundings(medium: Medium, k: float, components: Sequence[Component], index: int) -> Matter:
    """Return what lies just outside one of the components."""
    curve, _, host = components[index]
    if host is None:
        return matter_at(medium, k, curve.samples[0])
    inside = components[host].boundary.interior(surroundings(medium, k, components, host))
    assert inside is not None
    return inside


def holds(host: Curve, inclusion: Curve, gap: float) -> bool:
    """Return whether one curve lies inside another, and more than `gap` from it."""
    point = inclusion.samples[0]
    if not shapely.contains_xy(host.geometry, point.real, point.imag):
        return False
    ring = host.geometry.exterior
    shapely.prepare(ring)
    return not shapely.dwithin(ring, inclusion.geometry, gap)


def _require_clear(index: int, curve: Curve, level: float) -> None:
    _, _, bottom, top = curve.bounds
    slack = 1e-9 * (top - bottom)
    if bottom - slack <= level <= top + slack:
        raise InputError(
            f"Obstacle {index} touches or crosses the interface y = {level:g}: it reaches from "
            f"y = {bottom:g} to {top:g}. Move it down or up, so that it lies in one medium."
        )


def _require_off(index: int, curve: Curve, surface: Surface) -> None:
    outline = shapely.get_coordinates(shapely.segmentize(curve.geometry, surface.detail))
    clearances = surface.clearance(arrays.as_complex(outline))
    slack = _TOUCHING * curve.disc[1]
    if clearances.min() - slack <= 0 <= clearances.max() + slack:
        raise InputError(
            f"Obstacle {index} touches or crosses the surface near x = "
            f"{outline[abs(clearances).argmin(), 0]:g}. Move it down or up, so that it lies in one "
            "medium."
        )


def _require_apart(what: str, obstacles: Sequence[Obstacle]) -> None:
    if pair := first_overlap([obstacle.curve for obstacle in obstacles]):
        raise InputError(
            f"{what} {pair[0]} and {pair[1]} (counted from 0) overlap: their curves cross, touch, "
            "or lie one inside the other. Move them apart, join them into one, or list the inner "
            "one under the outer one's inside."
        )


def first_overlap(curves: Sequence[Curve]) -> tuple[int, int] | None:
    """Return the indices of two curves whose insides meet, if there are any."""
    if len(curves) < 2:
        return None
    polygons = [curve.geometry for curve in curves]
    pairs = shapely.STRtree(polygons).query(polygons, predicate="intersects")
    return min(((int(i), int(j)) for i, j in pairs.T if i < j), default=None)


def top_of(obstacle: Obstacle) -> complex:
    """Return the highest of an obstacle's vertices, as x + iy."""
    vertices = obstacle.curve.vertices
    return complex(vertices[vertices.imag.argmax()])
