"""Derivatives of the scattered field by the shape and the material of an obstacle."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..model import arrays
from ..model.arrays import Array, ComplexArray, FloatArray
from ..model.boundary import BoundaryValue, Term
from ..model.curves import fourier
from ..model.errors import InputError
from ..model.probes import Probes
from ..model.scene import Scene
from . import kernels
from .solver import resolution
from .solver.cancellation import USUAL_CANCELLATION, Attempt, cancellation, tightened
from .solver.solution import check_problem, nearest_points, require_table, solve, warn_if_short
from .solver.system import Body, System
from .threads import serial_blas
from .waves.compression import probe_fields

# The sizes of the terms are sampled for so many receivers and so many sources.
_SAMPLED = 8
# Where the terms cancel, errors show by this factor more: derivatives along a curve raise them.
_ROUGHENING = 40.0


def shape_terms(system: System, body: Body) -> list[Term]:
    """Return the derivative by an outward shift of one curve."""
    return body.boundary.shape_terms(system.medium, system.k, body.nodes.curvature)


def constant_terms(system: System, body: Body) -> list[Term]:
    """Return the derivative by the material constant of one obstacle."""
    nodes = body.nodes
    lever = (nodes.points - nodes.modes[0]) / nodes.normals
    return body.boundary.constant_terms(system.medium, system.k, lever)


class Integrand(NamedTuple):
    """The derivative by some parameters of one obstacle. Every Jacobian is made of these.

    Attributes:
        rows: The body's share of the densities.
        terms: The integrand.
        shifts: `[node, parameter]`, how much of the change each parameter makes at each node.
    """

    body: Body
    rows: slice
    terms: Sequence[Term]
    shifts: Array

    def sides(
        self, listening: ComplexArray, sounding: ComplexArray
    ) -> list[tuple[ComplexArray, ComplexArray]]:
        """Return each product's two factors, `[node, receiver]` and `[node, column]`."""
        body = self.body
        return [
            (
                body.boundary_values(term.receiver, listening[self.rows]),
                body.boundary_values(term.source, sounding[self.rows])
                * (term.weight * body.nodes.weights)[:, None],
            )
            for term in self.terms
            if np.any(term.weight)
        ]

    def paired(self, listening: ComplexArray, sounding: ComplexArray) -> ComplexArray:
        """Return the derivatives `[column, parameter]`, where each column has its own receiver."""
        at_nodes = np.zeros((self.body.nodes.count, sounding.shape[1]), complex)
        for left, right in self.sides(listening, sounding):
            at_nodes += left * right
        return at_nodes.T @ self.shifts

    def slope(self, pulled: ComplexArray, sounding: ComplexArray) -> FloatArray:
        """Return the real derivative of a sum of values, from each column's adjoint density."""
        return self.paired(pulled, sounding).sum(axis=0).real


@serial_blas
def shape_derivative(
    scene: Scene,
    k: float,
    sources: Probes,
    receivers: Probes,
    shifts: Sequence[ArrayLike | None],
    *,
    tol: float = 1e-10,
) -> ComplexArray:
    """Return the derivative of `scatter` as the curves move, as complex `[receiver, source]`.

    Args:
        scene: The medium and the obstacles.
        k: The wave number above the interface.
        sources: `Directions` or `Points`.
        receivers: `Directions` or `Points`.
        shifts: For each obstacle, the `(n, 2)` velocities of `curve.points(n)`, for any n; or one
            velocity for the whole curve; or None if it stays.
        tol: The error to aim for, relative to the largest value.
    """
    tol = resolution.checked_tolerance(tol)
    k = check_problem(scene, k, sources=sources, receivers=receivers)
    if not hasattr(shifts, "__len__") or len(shifts) != len(scene.obstacles):
        raise InputError("shifts must be a list with an entry for each of the scene's obstacles.")
    velocities = [_velocity(index, shift) for index, shift in enumerate(shifts)]
    require_table(len(receivers), len(sources), bytes_each=48)
    if not (len(scene.obstacles) and len(sources) and len(receivers)):
        return np.zeros((len(receivers), len(sources)), complex)

    attempt = partial(_attempt, scene, k, sources, receivers, velocities)
    values, error = tightened(attempt, tol, sources, receivers)
    warn_if_short(error, tol)
    return values


def _attempt(
    scene: Scene,
    k: float,
    sources: Probes,
    receivers: Probes,
    velocities: Sequence[ComplexArray],
    tol: float,
) -> Attempt:
    near = nearest_points(scene.obstacles, receivers)
    solution = solve(scene, k, sources, "sources", near, tol, pointwise=True)
    system, fields, sounding, _ = solution
    listeners = probe_fields(scene.medium, k, receivers, "receivers", system.points, tol)
    listening = system.solve(listeners.read(system.tests))
    total = np.zeros((listening.shape[1], sounding.shape[1]), complex)
    exposure = 0.0
    for body, rows, modes in zip(system.bodies, system.rows, velocities, strict=True):
        nodes = body.nodes
        velocity = fourier.sample(fourier.truncated(modes, nodes.count // 2), nodes.count)
        outward = (velocity / nodes.normals).real[:, None]
        integrand = Integrand(body, rows, shape_terms(system, body), outward)
        for left, right in integrand.sides(listening, sounding):
            total += kernels.multiply(left.T, right * outward)
        exposure += _exposure(system, integrand, listening[rows], sounding[rows])
    values = listeners.expand(fields.expand(total.T).T)
    factor = cancellation(exposure, total)
    return Attempt(values, solution, factor * np.clip(factor / USUAL_CANCELLATION, 1, _ROUGHENING))


def _exposure(
    system: System, integrand: Integrand, listening: ComplexArray, sounding: ComplexArray
) -> float:
    """Return the error of the integral for a relative error of one in the densities.

    On a tiny body the field is nearly constant, so its derivatives are far smaller than their
    errors would suggest.
    """
    body, outward = integrand.body, integrand.shifts[:, 0]
    rate = max(abs(system.k_below), 1 / body.nodes.radius)

    def sizes(name: BoundaryValue, density: ComplexArray) -> tuple[FloatArray, float]:
        few = density[:, :: 1 + density.shape[1] // _SAMPLED]
        error = body.field_size(few, system.k_below) * (1 if name == "value" else rate)
        return abs(body.boundary_values(name, few)).max(axis=1), error

    total = 0.0
    for term in integrand.terms:
        left, left_error = sizes(term.receiver, listening)
        right, right_error = sizes(term.source, sounding)
        weights = abs(term.weight * outward) * body.nodes.weights
        total += float(weights @ (left * right_error + right * left_error)) / 2
    return total


def _velocity(index: int, shift: ArrayLike | None) -> ComplexArray:
    """Return the Fourier coefficients of one obstacle's velocity."""
    samples = arrays.points(f"shifts[{index}]", (0, 0) if shift is None else shift)
    if not len(samples):
        raise InputError(f"shifts[{index}] is empty. Use None for an obstacle that stays.")
    return fourier.coefficients(arrays.as_complex(samples))
