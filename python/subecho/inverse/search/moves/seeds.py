"""The circles from which obstacles grow, placed where they have room."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from statistics import mode
from typing import TypeVar

import numpy as np

from ....model.boundary import Boundary
from ....model.curves import fourier
from ....model.data import Dataset
from ....model.errors import InputError
from ....model.scene import Obstacle
from ....model.strata import wavelength
from ...fitting.objective import Fit
from ...shapes.admissible import Constraints, require_room
from ...shapes.geometry import LEAST_DENT, TRACED_ORDERS
from ...shapes.materials import Material, fitted_from
from ...shapes.outline import Outline
from ...shapes.pipe import pipe
from .. import tuning
from ..problem import Problem, Proposal, Request

Item = TypeVar("Item")


def in_turn(sources: Iterable[Iterator[Item]]) -> Iterator[Item]:
    """Yield from each source in turn. None does its work before its item is asked for."""
    queue = list(sources)
    while queue:
        source = queue.pop(0)
        if item := next(source, None):
            queue.append(source)
            yield item


def without(outlines: Sequence[Item], *gone: object) -> list[Item]:
    """Return the others."""
    return [each for each in outlines if each not in gone]


def swapped(outlines: Sequence[Outline], old: Outline, new: Outline) -> list[Outline]:
    """Return the outlines with one of their members replaced, and all that it holds."""
    return [
        new
        if each is old
        else replace(each, inside=tuple(swapped(each.inside, old, new)))
        if each.inside
        else each
        for each in outlines
    ]


def usual_material(fit: Fit, problem: Problem) -> Material:
    """Return what a new obstacle is made of: what most of the others started as."""
    return mode([each.material.restarted for each in fit.outlines] or problem.materials[:1])


def fringe(problem: Problem) -> complex:
    """Return the move away from the sources that gives the longest wave the same phase."""
    return problem.away * wavelength(problem.medium, problem.stages[0][0].k) / 2


def reseeded(problem: Problem, outline: Outline, material: Material | None = None) -> Outline:
    """Return a circle inside a curve that may have grown into a wrong shape."""
    radius = tuning.SHRINKAGE * outline.radius
    return problem.circle(outline.centre, radius, material or outline.material.restarted)


def with_seed(
    problem: Problem,
    others: list[Outline],
    place: complex,
    radius: float,
    material: Material,
    *,
    is_lit: bool = True,
) -> list[Outline]:
    """Add a circle if there is room. A place that `is_lit` is the specular point on its side."""
    for size in radius * tuning.SHRINKAGE ** np.arange(4):
        seed = problem.circle(place + is_lit * size * problem.away, size, material)
        if problem.is_admissible([*others, seed]):
            return [*others, problem.sized(others, seed)]
    return others


def lit_seeds(
    problem: Problem,
    outlines: Sequence[Outline],
    material: Material | None = None,
    others: Sequence[Outline] = (),
) -> list[Outline]:
    """Return the others, and small circles behind the lit sides of curves, which are known best."""
    seeds = list(others)
    for each in outlines:
        points = each.obstacle.curve.vertices
        lit = points[(points / problem.away).real.argmin()] if problem.away else each.centre
        own = material or each.material.restarted
        seeds = with_seed(problem, seeds, lit, problem.seed_radius, own)
    return seeds


def users_starts(problem: Problem) -> Iterator[Proposal]:
    """Yield the scene or the circles that the user gave, if any."""
    request = problem.request
    if request.centres is not None:
        require_room(request.centres, problem.seed_radius, problem.constraints)
        for material in problem.first_materials:
            circles = [problem.circle(z, problem.seed_radius, material) for z in request.centres]
            yield from problem.started(circles, problem.ground)
    if request.guess and request.guess.obstacles:
        outlines = [_outline_of(problem, each) for each in request.guess.obstacles]
        require_admissible([each.obstacle for each in outlines], problem.constraints)
        yield from problem.started(
            outlines, problem.ground.at_speed(request.guess.medium.ratio.real)
        )


def require_admissible(obstacles: Sequence[Obstacle], constraints: Constraints) -> None:
    """Refuse a first guess that the solver may not be given."""
    if constraints.offenders(obstacles):
        raise InputError(
            "An obstacle of start reaches an interface, a probe or a known obstacle, or lies on "
            "the other side of the ground from the region. Move it, or leave it out."
        )


def guessed_material(boundary: Boundary, data: Dataset, request: Request) -> Material:
    """Return that of a first guess. Its constant is fitted, unless `boundary` gives one."""
    is_given = any(each.kind == boundary.kind and each.is_complete for each in request.kinds)
    return Material(boundary) if is_given else fitted_from(boundary, data)


def _outline_of(problem: Problem, obstacle: Obstacle) -> Outline:
    curve = obstacle.curve
    material = guessed_material(obstacle.boundary, problem.data, problem.request)
    modes, radius = (
        fourier.truncated(curve.modes, TRACED_ORDERS),
        (curve.area / np.pi) ** 0.5,
    )
    outline = Outline(modes, radius, material)
    is_circle = np.ptp(abs(curve.vertices - curve.centroid)) < LEAST_DENT * radius
    if is_circle or problem.request.shape in ("circle", "pipe"):
        outline = problem.circle(curve.centroid, radius, material)
    inside = [_outline_of(problem, each) for each in obstacle.inside]
    if is_circle and problem.is_round and len(inside) == 1:
        (inner,) = inside
        if not inner.is_free and abs(inner.centre - outline.centre) < LEAST_DENT * radius:
            return pipe(outline, inner.radius / radius, inner.material)
    return replace(outline, inside=tuple(inside))
