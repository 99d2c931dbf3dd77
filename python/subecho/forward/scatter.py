"""The scattered field, from sources to receivers."""

import math

import numpy as np

from ..model.arrays import ComplexArray
from ..model.probes import Probes, are_reversed
from ..model.scene import Scene
from . import kernels, resolution
from .background import NO_POINTS, background
from .compression import probe_fields
from .nodes import Nodes
from .radiation import radiated
from .solution import (
    check_problem,
    choose_nodes,
    require_table,
    solve,
    warn_if_short,
)
from .threads import serial_blas

# The rules for the nodes allow for a result that is this much smaller than the terms of its sum.
_USUAL_CANCELLATION = 30.0
_ROUNDING = 1e-15


@serial_blas
def scatter(
    scene: Scene, k: float, sources: Probes, receivers: Probes, *, tol: float = 1e-10
) -> ComplexArray:
    """Return the field that the obstacles scatter, as complex `[receiver, source]`.

    That is the total field less the one without obstacles. A direction as a receiver gives the
    far-field pattern: the factor of exp(i k r) / sqrt(r).

    Args:
        scene: The medium and the obstacles.
        k: The wave number above the interface.
        sources: `Directions` of unit plane waves, or `Points` with unit line sources.
        receivers: `Directions` or `Points`. Points may lie anywhere outside the obstacles.
        tol: The error to aim for, relative to the largest value. An `AccuracyWarning` says so if
            it cannot be met.
    """
    tol = resolution.checked_tolerance(tol)
    k = check_problem(scene, k, sources=sources, receivers=receivers)
    require_table(len(receivers), len(sources), bytes_each=32)
    if not (len(scene.obstacles) and len(sources) and len(receivers)):
        return np.zeros((len(receivers), len(sources)), complex)

    if _comes_close(scene, k, receivers, tol):
        system, fields, density, error = solve(
            scene, k, sources, "sources", NO_POINTS, tol, pointwise=True
        )
        values = fields.expand(radiated(system, density, receivers.positions).T).T
    elif _comes_close(scene, k, sources, tol):  # By reciprocity they can be the receivers.
        system, fields, density, error = solve(
            scene, k, receivers, "receivers", NO_POINTS, tol, pointwise=True
        )
        response = radiated(system, density, sources.positions)
        factors = background(scene.medium, k, sources, "receivers").receiver_factors
        values = fields.expand(response.T / factors)
    else:
        values, error, cancellation = _at_a_distance(scene, k, sources, receivers, tol)
        if cancellation > _USUAL_CANCELLATION and error * cancellation > _ROUNDING:
            tighter = max(tol * _USUAL_CANCELLATION / (3 * cancellation), resolution.TIGHTEST)
            values, error, cancellation = _at_a_distance(scene, k, sources, receivers, tighter)
        error = max(error * max(1, cancellation / _USUAL_CANCELLATION), _ROUNDING * cancellation)
    warn_if_short(error if np.isfinite(values[0]).all() else math.inf, tol)
    return np.ascontiguousarray(values)


def _comes_close(scene: Scene, k: float, probes: Probes, tol: float) -> bool:
    """Return whether some of the probes would more than double the nodes of a curve."""
    points = probes.positions
    if not len(points):
        return False
    for nodes, _ in choose_nodes(scene, k, NO_POINTS, tol, math.sqrt(tol)):
        doubled = Nodes(nodes.curve, max(2 * nodes.count, 128))
        if not abs(doubled.winding_numbers(points)).max() < tol + doubled.rounding:
            return True
    return False


def _at_a_distance(
    scene: Scene, k: float, sources: Probes, receivers: Probes, tol: float
) -> tuple[ComplexArray, float, float]:
    """Return the field, its estimated error, and how many times larger the terms of its sum are."""
    system, fields, density, error = solve(scene, k, sources, "sources", receivers.positions, tol)
    require_table(system.size, len(receivers))
    if are_reversed(receivers, sources):
        factors = background(scene.medium, k, receivers, "receivers").receiver_factors
        listeners = fields._replace(factors=fields.factors * factors)
    else:
        listeners = probe_fields(scene.medium, k, receivers, "receivers", system.points, tol)
    responses = listeners.read(system.radiators).T
    coupling = kernels.multiply(responses, density)
    values = listeners.expand(fields.expand(-coupling.T).T)

    few_receivers, few_sources = (slice(None, None, 1 + n // 8) for n in coupling.shape)
    terms = (abs(responses[few_receivers]) @ abs(density[:, few_sources])).max()
    largest = max(abs(coupling.real).max(), abs(coupling.imag).max())
    return values, error, terms / max(largest, _ROUNDING * terms, 1e-300)
