"""The scattered field, from sources to receivers."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from ..model.arrays import ComplexArray, IntArray
from ..model.curves.curve import Curve
from ..model.probes import Probes
from ..model.scene import Scene, components_of
from ..model.strata import matters, surface_of
from .linearisation import Linearisation
from .solver import resolution
from .solver.cancellation import Attempt, cancellation, tightened
from .solver.nodes import Nodes
from .solver.radiation import radiated
from .solver.solution import (
    Solution,
    check_problem,
    choose_nodes,
    nearest_points,
    require_table,
    solve,
    warn_if_short,
)
from .solver.system import System
from .threads import serial_blas
from .traces import reference_excess
from .waves.background import NO_POINTS, background
from .waves.faces import face_rule

# In radii of the circle that holds a curve. Probes further off than this are never close.
_FAR = 2.0
# Traces are picked from tables that are at most this many times as large as their number.
_TRACES_AT_ONCE = 64
# The sizes of the terms are sampled for so many receivers and so many sources.
_SAMPLED = 8


@serial_blas
def scatter(
    scene: Scene,
    k: float,
    sources: Probes,
    receivers: Probes,
    *,
    tol: float = 1e-10,
    max_nodes: int | None = None,
) -> ComplexArray:
    """Return the field that the obstacles scatter, as complex `[receiver, source]`.

    That is the total field less that of the level, empty ground, so it holds the echo of a rough
    surface too. A direction as a receiver gives the
    far-field pattern: the factor of exp(i k r) / sqrt(r).

    Args:
        scene: The medium and the obstacles.
        k: The wave number above the interface.
        sources: `Directions` of unit plane waves, or `Points` with unit line sources or faces.
        receivers: `Directions` or `Points`. Points may lie anywhere outside the obstacles.
        tol: The error to aim for, relative to the largest value. An `AccuracyWarning` says so if
            it cannot be met.
        max_nodes: If the obstacles' curves together need more nodes than this, an `InputError` is
            raised before the solve. A sampler can thus reject a cusp at once.
    """
    tol = resolution.checked_tolerance(tol)
    k = check_problem(scene, k, sources=sources, receivers=receivers)
    require_table(len(receivers), len(sources), bytes_each=32)
    most = resolution.checked_nodes(max_nodes)
    values, error = scattered(scene, k, sources, receivers, tol, most=most)
    warn_if_short(error, tol)
    return values


@serial_blas
def scatter_traces(
    scene: Scene, k: float, sources: Probes, receivers: Probes, traces: IntArray, tol: float
) -> ComplexArray:
    """Return `scatter(...)[receiver, source]` for each row of the `(n, 2)` indices `traces`."""
    k = check_problem(scene, k, sources=sources, receivers=receivers)
    values, error = scattered(scene, k, sources, receivers, tol, traces)
    warn_if_short(error, tol)
    return values


def scattered(
    scene: Scene,
    k: float,
    sources: Probes,
    receivers: Probes,
    tol: float,
    traces: IntArray | None = None,
    most: float = math.inf,
) -> tuple[ComplexArray, float]:
    """Return the field of a checked problem, and its estimated error.

    The field is `[receiver, source]`, or has a value for each (receiver, source) in `traces`.
    """
    shape = (len(receivers), len(sources)) if traces is None else (len(traces),)
    if scene.is_bare or not all(shape):
        return np.zeros(shape, complex), 0.0
    attempt = partial(_attempt, scene, k, sources, receivers, traces, most)
    return tightened(attempt, tol, sources, receivers)


def _attempt(
    scene: Scene,
    k: float,
    sources: Probes,
    receivers: Probes,
    traces: IntArray | None,
    most: float,
    tol: float,
) -> Attempt:
    solved = partial(solve, scene, k, tol=tol, most=most)
    if _comes_close(scene, k, receivers, tol, most):
        solution = solved(sources, "sources", NO_POINTS, pointwise=True, listeners=receivers)
        attempt = _close_by(scene, solution, receivers, traces)
    elif _comes_close(scene, k, sources, tol, most):  # By reciprocity they can be the receivers.
        solution = solved(receivers, "receivers", NO_POINTS, pointwise=True, listeners=sources)
        reverse = _close_by(scene, solution, sources, None if traces is None else traces[:, ::-1])
        factors = background(scene.ground, k, sources, "receivers").receiver_factors
        factors = factors if traces is None else factors[traces[:, 1]]
        attempt = reverse._replace(values=reverse.values.T / factors)
    else:
        near = nearest_points(scene.obstacles, receivers)
        solution = solved(sources, "sources", near, listeners=receivers)
        fields = Linearisation.of(solution, sources, receivers)
        return at_receivers(fields, solution, sources, receivers, traces)
    return _over_the_level(attempt, sources, receivers, traces)


def _over_the_level(
    attempt: Attempt, sources: Probes, receivers: Probes, traces: IntArray | None
) -> Attempt:
    """Return the change from the level ground's field, for what a system radiates."""
    values, solution, factor = attempt
    system = solution.system
    if not surface_of(system.medium):
        return attempt
    tol = max(system.tol / 100, resolution.TIGHTEST)
    total = values + reference_excess(system.medium, system.k, sources, receivers, tol, traces)
    return Attempt(total, solution, cancellation(factor * abs(values).max(), total))


def _comes_close(scene: Scene, k: float, probes: Probes, tol: float, most: float) -> bool:
    """Return whether some of the probes would more than double the nodes of a curve."""
    points = nearest_points(scene.obstacles, probes)

    def is_far(curve: Curve) -> bool:
        centre, radius = curve.disc
        return bool(abs(points - centre).min() > _FAR * radius)

    if not len(points) or all(is_far(each.curve) for each in scene.obstacles):
        return False
    components = components_of(scene.obstacles)
    for nodes, _ in choose_nodes(
        scene.ground, k, components, NO_POINTS, tol, math.sqrt(tol), allowed=most
    ):
        doubled = Nodes(nodes.curve, max(2 * nodes.count, 128))
        if not abs(doubled.winding_numbers(points)).max() < tol + doubled.rounding:
            return True
    return False


def _close_by(
    scene: Scene, solution: Solution, listeners: Probes, traces: IntArray | None
) -> Attempt:
    """Return the field at probes that may lie as near a curve as they like."""
    system, fields, density, _ = solution
    fastest = max(abs(each.k) for each in matters(scene.medium, system.k))
    outlines = np.concatenate([system.points, *(each.curve.vertices for each in scene.obstacles)])

    def heard(positions: ComplexArray, density: ComplexArray) -> ComplexArray:
        rule = face_rule(positions, listeners.width, fastest, outlines, system.tol)
        return rule.means(radiated(system, density, rule.points))

    if traces is None:
        sums = heard(listeners.positions, density)
        values = fields.expand(sums.T).T
    else:
        density = fields.expand(density.T).T
        values = sums = _picked(traces, lambda i, j: heard(listeners.positions[i], density[:, j]))
    return Attempt(values, solution, cancellation(system.field_size(density), sums))


def at_receivers(
    fields: Linearisation,
    solution: Solution,
    sources: Probes,
    receivers: Probes,
    traces: IntArray | None,
) -> Attempt:
    """Return the field at receivers that the nodes serve, each as a source run backwards."""
    system, density = fields.system, fields.densities
    require_table(system.size, len(receivers))
    if traces is None:
        responses, coupling = fields.responses, fields.coupling
        values = fields.expanded(coupling)
        few_receivers, few_sources = (slice(None, None, 1 + n // _SAMPLED) for n in coupling.shape)
        terms = (abs(responses[few_receivers]) @ abs(density[:, few_sources])).max()
        stray = _stray_term(system, responses, density)
    else:
        left, right = fields.listeners.expand(fields.responses), fields.forward.T
        values = coupling = -_picked(traces, lambda rows, columns: left[rows] @ right[columns].T)
        few = traces[:: 1 + len(traces) // _SAMPLED**2]
        terms = abs(left[few[:, 0]] * right[few[:, 1]]).sum(axis=1).max()
        stray = _stray_term(system, left, right.T)
    attempt = Attempt(values, solution, cancellation(max(terms, stray), coupling))
    return _over_the_level(attempt, sources, receivers, traces)


def _stray_term(system: System, responses: ComplexArray, density: ComplexArray) -> float:
    """Return the most that a receiver would hear of one curve, if it bore the stray field."""
    if surface_of(system.medium) or not (stray := system.stray_size(density)):
        return 0.0
    return stray * max(
        float(abs(responses[:, rows]).sum(axis=1).max())
        / body.field_size(np.ones((body.size, 1), complex))
        for body, rows in zip(system.bodies, system.rows, strict=True)
    )


def _picked(traces: IntArray, table: Callable[[IntArray, IntArray], ComplexArray]) -> ComplexArray:
    """Return the entries at `traces` of `table(receivers, sources)`, asking for small parts."""
    counts = traces.max(axis=0) + 1
    if counts.prod(dtype=float) <= _TRACES_AT_ONCE * len(traces):
        return table(*map(np.arange, counts))[traces[:, 0], traces[:, 1]]
    values = np.empty(len(traces), complex)
    for start in range(0, len(traces), _TRACES_AT_ONCE):
        part = slice(start, start + _TRACES_AT_ONCE)
        (rows, row), (columns, column) = (
            np.unique(indices, return_inverse=True) for indices in traces[part].T
        )
        values[part] = table(rows, columns)[row, column]
    return values
