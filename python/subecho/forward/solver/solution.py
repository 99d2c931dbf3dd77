"""Solving a scene to a tolerance: choose the nodes, solve, check, and refine if need be."""

import math
import warnings
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely

from ...model import arrays
from ...model.arrays import ComplexArray
from ...model.boundary import Boundary
from ...model.curves.curve import Curve
from ...model.errors import AccuracyWarning, InputError
from ...model.limits import MAX_VALUES, require_count, require_memory
from ...model.medium import Matter, Medium
from ...model.probes import Probes, Role, questioned, require_probes
from ...model.scene import Component, Obstacle, Scene, components_of, surroundings
from ...model.strata import surface_of
from ...model.surface import Surface
from ..waves.background import NO_POINTS
from ..waves.compression import ProbeFields, probe_fields
from . import resolution
from .crowds import is_crowd, require_room
from .nodes import Nodes
from .radiation import encloses
from .surface import resolution as meshing
from .surface.nodes import Mesh
from .surface.system import RoughSystem
from .system import System

# The densities of this many basis fields, spread over all of them, stand for the rest.
_CHECKED_COLUMNS = 8
# A spectrum that is this low and has stopped falling is made of rounding errors.
_ROUNDING_TAIL = 1e-9
_FEWEST_TO_GROW = 32
# A lone curve takes no longer with so many nodes than with fewer, which often need a second solve.
_FREE_NODES = 24
# In a crowd some curve nearly always falls short, and more nodes cost less than a second solve.
_CROWD_NODES = 1.18
_TOUCHING = 1e-4  # Of a surface's largest height.
_MOST_ACROSS = 65
_SLACK = 10
"""An estimated error of more than this many tolerances gets a warning."""


class Solution(NamedTuple):
    """The densities `[unknown, basis field]` for some probes, and their estimated error."""

    system: System
    fields: ProbeFields
    density: ComplexArray
    error: float


def check_problem(scene: Scene, k: float, **probes: Probes) -> float:
    """Refuse what cannot be solved, and return `k` as a float. The keywords are the roles."""
    arrays.require_type("scene", scene, Scene, "a Scene")
    k = arrays.positive("k", k)
    role: Role
    for role in ("sources", "receivers"):
        if role in probes:
            require_probes(role, probes[role], scene.medium)
    questioned(probes["sources"], probes.get("receivers", probes["sources"]), stacklevel=4)
    for index, obstacle in enumerate(scene.obstacles):
        components = components_of([obstacle])
        for depth, each in enumerate(components):  # A host comes before what it holds.
            name = f"what lies in obstacle {index}" if depth else f"obstacle {index}"
            _require_physical(name, each.boundary, surroundings(scene.ground, k, components, depth))
        for name, given in probes.items():
            if len(given.positions):
                _require_outside(name, given, index, obstacle.curve)
    if surface := surface_of(scene.ground):
        for name, given in probes.items():
            require_off(name, given, surface)
    return k


def require_off(name: str, probes: Probes, surface: Surface) -> None:
    """Refuse probes that touch a rough surface."""
    clearances = surface.clearance(across_faces(probes, surface).ravel()).reshape(
        -1, len(probes) or 1
    )
    slack = _TOUCHING * abs(surface.vertices.imag).max()
    is_on = (clearances.min(axis=0, initial=np.inf) <= slack) & (
        clearances.max(axis=0, initial=-np.inf) >= -slack
    )
    for index in np.flatnonzero(is_on)[:1]:
        x = probes.positions[index].real
        raise InputError(
            f"{name}[{index}] touches the surface, which at x = {x:g} lies at y = "
            f"{surface.height(x):g}. Raise it a little: a tenth of a wavelength costs no time."
        )


def across_faces(probes: Probes, surface: Surface) -> ComplexArray:
    """Return `[point, probe]` along each face, closely enough to follow a surface."""
    count = min(2 * math.ceil(2 * probes.width / surface.detail) + 1, _MOST_ACROSS)
    return probes.positions + probes.width * np.linspace(-0.5, 0.5, count)[:, None]


def _require_physical(name: str, boundary: Boundary, outside: Matter) -> None:
    if not boundary.is_complete:
        raise InputError(
            f"{name.capitalize()} is {boundary}, where None means 'fit it'. "
            "To compute a field, give the value."
        )
    interior = boundary.interior(outside)
    if interior and (interior.k.imag < -1e-12 * abs(interior.k) or interior.k.real <= 0):
        raise InputError(
            f"The wave number inside {name} is {interior.k:.4g}, which amplifies. "
            "The time dependence here is exp(-i w t), so loss is a positive imaginary part."
        )


def _require_outside(name: str, probes: Probes, index: int, curve: Curve) -> None:
    inside = np.flatnonzero(encloses(Nodes(curve, len(curve.vertices)), probes.positions))
    if len(inside):
        raise InputError(
            f"{name}[{inside[0]}] lies inside obstacle {index}. Move it out; "
            "total_field gives the field inside a penetrable obstacle."
        )
    if probes.width:
        ends = probes.positions[:, None] + np.array([-0.5, 0.5]) * probes.width
        faces = shapely.linestrings(np.stack([ends.real, ends.imag], axis=-1))
        if len(cutting := np.flatnonzero(shapely.intersects(curve.geometry, faces))):
            raise InputError(
                f"{name}[{cutting[0]}] is a face {probes.width:g} wide, which cuts obstacle "
                f"{index}. Move it away, or make it narrower."
            )


def require_table(rows: float, columns: float, bytes_each: int = 16) -> None:
    """Refuse a table of results that is past the limit, or does not fit in memory."""
    cure = "Use fewer sources or receivers in one call."
    require_count(rows * columns, MAX_VALUES, "values", cure)
    require_memory(bytes_each * rows * columns, f"{rows:,.0f} by {columns:,.0f} values", cure)


def nearest_points(obstacles: Sequence[Obstacle | Component], *probes: Probes) -> ComplexArray:
    """Return the points of the probes that the nodes must serve."""
    if not any(len(each.positions) for each in probes):
        return NO_POINTS
    outline = np.concatenate([NO_POINTS, *(each.curve.vertices[::2] for each in obstacles)])
    return np.concatenate([each.closest_to(outline) for each in probes])


def near_the_surface(
    medium: Medium, obstacles: Sequence[Obstacle | Component], *probes: Probes
) -> ComplexArray:
    """Return the points of obstacles and probes that a rough surface's nodes must serve."""
    surface = surface_of(medium)
    assert surface is not None
    faces = (across_faces(each, surface).ravel() for each in probes)
    return np.concatenate([NO_POINTS, *(each.curve.vertices[::2] for each in obstacles), *faces])


def system_on(
    medium: Medium,
    k: float,
    components: Sequence[Component],
    nodes: Sequence[Nodes],
    tol: float,
    mesh: Mesh | None,
) -> System:
    """Return the equations on these nodes, and on this mesh if the surface is rough."""
    parts = medium, k, components, nodes, tol
    return RoughSystem(*parts, mesh) if mesh else System(*parts)


def spectral_level(tol: float, *, pointwise: bool = False) -> float:
    """Return how far the spectra must fall, for measurements or for fields right up to a curve."""
    return tol if pointwise else math.sqrt(tol) / 2


def choose_nodes(
    medium: Medium,
    k: float,
    components: Sequence[Component],
    near: ComplexArray,
    tol: float,
    level: float | None = None,
    *,
    growth: float | None = None,
    allowed: float = math.inf,
) -> list[resolution.Resolution]:
    """Return nodes for each component, and the error that its geometry leaves with them.

    Args:
        medium: The ground.
        k: The wave number above.
        components: They must not touch.
        near: Where the probes are, from `nearest_points`.
        tol: The error to aim for.
        level: How far the spectra must fall. By default it is enough for measurements.
        growth: For trial curves, which may pass through narrow gaps and sharp bends. Those then
            raise the nodes by no more than this factor.
        allowed: The caller's limit on all nodes together, past which none are sought.
    """
    level = spectral_level(tol) if level is None else level
    limits = []
    for index, component in enumerate(components):
        outside, most = surroundings(medium, k, components, index), resolution.MOST_FOR_GEOMETRY
        shape = min(resolution.count_for_shape(component.curve, level / 4), most)
        least = max(resolution.count_for_waves(outside, component, level), shape)
        if growth is not None:
            most = resolution.rounded(growth * max(least, _FEWEST_TO_GROW))
        arc_length = min(resolution.count_for_arc_length(outside, component, tol), most)
        limits.append(
            (
                max(least, arc_length),
                int(min(most, allowed // 4 * 4 + 4)) if allowed < most else most,
            )
        )
    _require_nodes(sum(least for least, _ in limits), allowed)
    require_room(sum(least for least, _ in limits), components)
    faced = resolution.neighbours(components)
    return [
        resolution.resolve_geometry(
            medium, k, components, index, faced[index], near, tol, least, most
        )
        for index, (least, most) in enumerate(limits)
    ]


def _require_nodes(count: int, allowed: float) -> None:
    if count > allowed:
        raise InputError(
            f"The curves need at least {count:,} nodes, and max_nodes is {allowed:,.0f}. The cause "
            "is a sharp bend, a narrow gap or a high k. Smooth them, loosen tol, or allow more."
        )


def estimated_error(system: System, density: ComplexArray, near: ComplexArray = NO_POINTS) -> float:
    """Return the relative error of measurements from a solved system, with probes at `near`."""
    scene, faced = (
        (system.medium, system.k, system.components),
        resolution.neighbours(system.components),
    )
    geometry = [
        resolution.resolve_geometry(
            *scene, index, faced[index], near, system.tol, count, count
        ).error
        for index, count in enumerate(body.nodes.count for body in system.bodies)
    ]
    level = spectral_level(system.tol)
    tail = max(_check_spectra(system, density, level)[1], _check_mesh(system, density, level)[1])
    return max(*geometry, tail**2, system.error)


def _check_mesh(system: System, density: ComplexArray, level: float) -> tuple[Mesh | None, float]:
    """Return the mesh on which a rough surface's density would fall to `level`, and its tail."""
    if not isinstance(system, RoughSystem):
        return None, 0.0
    sample = density[:, :: max(1, density.shape[1] // _CHECKED_COLUMNS)]
    return meshing.refined(system.nodes.mesh, system.outgoing(sample), max(level, system.error))


def _check_spectra(system: System, density: ComplexArray, level: float) -> tuple[list[int], float]:
    """Return the nodes at which each density would fall to `level`, and the highest tail now."""
    sample = density[:, :: max(1, density.shape[1] // _CHECKED_COLUMNS)]
    stray, verdicts = system.error * system.stray_size(sample), []
    for body, rows in zip(system.bodies, system.rows, strict=True):
        count, tail = resolution.refined_count(body, sample[rows], level)
        # More nodes would not lower a tail that is made of the errors between groups.
        is_stray = stray and tail > level and tail * body.field_size(sample[rows]) < stray
        verdicts.append((body.nodes.count, level) if is_stray else (count, tail))
    return [count for count, _ in verdicts], max((tail for _, tail in verdicts), default=0)


def solve(
    scene: Scene,
    k: float,
    probes: Probes,
    role: Role,
    near: ComplexArray,
    tol: float,
    *,
    pointwise: bool = False,
    listeners: Probes | None = None,
    seen: ComplexArray = NO_POINTS,
    most: float = math.inf,
) -> Solution:
    """Return the densities for the probes as sources.

    They are good for measurements at a distance or at the points `near`, or with `pointwise`, for
    the field right up to the curves. A rough surface's nodes serve the `listeners` too, and reach
    past the points that are `seen`. Obstacles that need over `most` nodes are refused.
    """
    medium, components = scene.ground, components_of(scene.obstacles)
    level = spectral_level(tol, pointwise=pointwise)
    near = np.concatenate([near, nearest_points(scene.obstacles, probes)])
    chosen = choose_nodes(medium, k, components, near, tol, level, allowed=most)
    nodes, geometry_error = (
        [each.nodes for each in chosen],
        max((each.error for each in chosen), default=0),
    )
    mesh, slack = None, 1.0 if pointwise else meshing.slack(probes, listeners or probes)
    if surface_of(medium):
        served = near_the_surface(medium, scene.obstacles, probes, listeners or probes)
        mesh, error = meshing.choose_mesh(medium, k, served, slack * tol, slack**0.5 * level, seen)
        geometry_error = max(geometry_error, error / slack)
    if len(nodes) == 1 and nodes[0].count < _FREE_NODES <= most:
        nodes = [Nodes(nodes[0].curve, _FREE_NODES)]
    elif is_crowd(sum(each.count for each in nodes), components):
        nodes = [Nodes(each.curve, resolution.rounded(_CROWD_NODES * each.count)) for each in nodes]
    ceilings = [max(resolution.MOST_FOR_GEOMETRY, 2 * each.count) for each in nodes]
    previous = math.inf
    while True:
        _require_nodes(sum(each.count for each in nodes), most)
        system = system_on(medium, k, components, nodes, tol, mesh)
        require_table(system.size, 2 * len(probes))
        fields = probe_fields(medium, k, probes, role, system.points, tol)
        density = system.solve(fields.read(system.tests))
        wanted, tail = _check_spectra(system, density, level)
        counts = list(map(min, wanted, ceilings))
        finer, surface_tail = _check_mesh(system, density, slack**0.5 * level)
        is_enough = counts == [each.count for each in nodes] and finer == mesh
        mesh, tail = finer, max(tail, surface_tail / slack**0.5)
        if is_enough or _ROUNDING_TAIL > tail > previous / 2:
            error = max(geometry_error, system.error, tail if pointwise else tail**2)
            return Solution(system, fields, density, error)
        nodes = [Nodes(each.curve, count) for each, count in zip(nodes, counts, strict=True)]
        previous = tail
        del system, density  # Two matrices must not be held at once.


def warn_if_short(error: float, tol: float) -> None:
    """Tell the caller of a public function that its tolerance was not met."""
    if not error <= _SLACK * tol:
        warnings.warn(
            f"The relative error may be as large as {min(error, 1):.0e}, though tol is {tol:g}. "
            "The cause is a very narrow gap, a very sharp bend, a source very near a curve, or a "
            "field so weak that rounding errors show. Widen the gap, smooth the curve, "
            "or loosen tol.",
            AccuracyWarning,
            stacklevel=4,
        )
