"""The boundary integral equations of a scene at one frequency, assembled and factorised."""

from collections.abc import Sequence
from copy import copy
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from ... import _core
from ...model.arrays import ComplexArray, FloatArray
from ...model.boundary import Boundary, BoundaryValue
from ...model.curves import fourier
from ...model.limits import MAX_UNKNOWNS, require_count, require_memory
from ...model.medium import Medium
from .. import kernels
from .nodes import Nodes

FADING_LOSS = 10.0
"""E-folds of loss across an obstacle from which its singular quadrature must be made local."""

# In radii from the origin, and in radians of a wave along a radius.
_FAR_OFF = 8.0
_SMALL_BODY = 0.5

SMALLER_PROBLEM = (
    "The obstacles are too many wavelengths round. Check that k and the lengths are in the same "
    "units, or use a lower k, a looser tol or fewer obstacles."
)


class Body:
    """One obstacle's share of the system.

    A density has, for each of the boundary's unknowns, a row a node; and a column a source.
    """

    def __init__(self, nodes: Nodes, boundary: Boundary, medium: Medium, k: float) -> None:
        self.nodes = nodes
        self.boundary = boundary
        self.interior = boundary.interior(medium, k)
        unknowns = boundary.unknowns(medium, k, nodes.radius)
        self.cauchy = np.array([unknown.cauchy for unknown in unknowns], complex)
        self.equations = np.array([unknown.equation for unknown in unknowns], complex)
        self._radius = nodes.radius

    def on(self, nodes: Nodes) -> "Body":
        """Return the same unknowns and equations on other nodes of the same curve."""
        body = copy(self)
        body.nodes = nodes
        return body

    @property
    def size(self) -> int:
        """The number of rows."""
        return len(self.cauchy) * self.nodes.count

    def tests(self) -> ComplexArray:
        """Return the rows of functionals that read the equations from a field."""
        return self._table(self.equations, 1.0)

    def radiators(self, *, inside: bool = False) -> ComplexArray:
        """Return the rows of functionals that turn the Green function into minus the field.

        By Green's formula that field is the scattered one outside, and the total one inside.
        """
        u, psi = self.cauchy.T
        factors = [-self.interior.density_ratio * psi, u] if inside and self.interior else [psi, -u]
        return self._table(np.transpose(factors), self.nodes.weights)

    def _table(self, factors: ComplexArray, weights: FloatArray | float) -> ComplexArray:
        table = np.empty((4, len(factors), self.nodes.count), complex)
        table[0], table[1] = self.nodes.points, self.nodes.normals
        table[2:] = factors.T[:, :, None] * weights
        return table.reshape(4, -1)

    def smooth_factors(self) -> FloatArray:
        """Return, for each row, the factor that makes a density as smooth as the curve.

        A normal derivative divides by the speed of the parameter, which is much less smooth.
        """
        relative = self.nodes.speed / self._radius
        return np.where(self.cauchy[:, :1] == 0, relative, 1.0).reshape(-1, 1)

    def field_size(self, density: ComplexArray, k: complex) -> float:
        """Return about the largest field that either of a density's layers makes on the curve."""
        sizes = (
            abs(density).reshape(len(self.cauchy), self.nodes.count, -1).mean(axis=1).max(axis=1)
        )
        return float((sizes @ abs(self.cauchy) * (1, min(self._radius, 1 / abs(k)))).max())

    def boundary_values(self, name: BoundaryValue, density: ComplexArray) -> ComplexArray:
        """Return the total field, or a derivative of it, at the nodes."""
        if name == "tangential":
            return (
                fourier.derivative(self.boundary_values("value", density))
                / self.nodes.speed[:, None]
            )
        factors, count = self.cauchy[:, int(name == "normal")], self.nodes.count
        block = int(abs(factors).argmax())  # No kind mixes two unknowns in one boundary value.
        return factors[block] * density[block * count : (block + 1) * count]


class System:
    """The factorised equations for given nodes. One serves all sources, receivers and derivatives.

    `tol` is the accuracy of the Green function. The nodes are the caller's choice.
    """

    def __init__(self, medium: Medium, k: float, bodies: Sequence[Body], tol: float) -> None:
        self.medium = medium
        self.k = k
        self.k_below = k * medium.ratio_at(k)
        self.tol = tol
        self.bodies = bodies
        sizes = [body.size for body in bodies]
        self.size = sum(sizes)
        require_room(self.size)
        self.rows = [slice(end - n, end) for n, end in zip(sizes, accumulate(sizes), strict=True)]
        self.points = np.concatenate([body.nodes.points for body in bodies])
        self.tests = _core.Functionals(np.hstack([body.tests() for body in bodies]), sizes)
        self.radiators = _core.Functionals(np.hstack([body.radiators() for body in bodies]), sizes)
        self._factors: _core.Factorisation | None = None
        self._balances = [
            balance
            for body, rows in zip(bodies, self.rows, strict=True)
            if (balance := flux_balance(body, rows, self.k_below))
        ]

    def matrix(self) -> ComplexArray:
        """Return the Nystrom matrix."""
        matrix = kernels.zeros(self.size, self.size)
        is_centred = [self._loses_digits(body.nodes) for body in self.bodies]
        if is_centred != [True]:
            reach = kernels.extent(self.points)
            _add_operators(self.k_below, reach, self.bodies, self.tests, self.radiators, 1, matrix)
        for body, rows, centre in zip(self.bodies, self.rows, is_centred, strict=True):
            own, block = body.on(body.nodes.centred()) if centre else body, matrix[rows, rows]
            if centre:
                block[:] = 0
                _add_own_operators(self.k_below, own, block, inside=False)
            if own.interior:
                _add_own_operators(own.interior.k, own, block, inside=True)
        kernels.add_layered(self.medium, self.k, self.tests, self.radiators, self.tol, matrix)
        return matrix

    def _loses_digits(self, nodes: Nodes) -> bool:
        """Return whether the rounding of a curve's points, far from the origin, would show."""
        smallness = min(1, abs(self.k_below) * nodes.radius)
        is_far_off = abs(nodes.modes[0]) > _FAR_OFF * nodes.radius
        return is_far_off and nodes.rounding * nodes.count > self.tol * smallness

    def solve(self, background: ComplexArray) -> ComplexArray:
        """Turn background fields, as `tests` reads them, into densities, in place."""
        if self._factors is None:
            matrix = self.matrix()
            for balance in self._balances:
                balance.impose(matrix)
            self._factors = _core.Factorisation(matrix)
        for balance in self._balances:
            balance.make_room(background)
        self._factors.solve_in_place(background)
        return background


def require_room(unknowns: float) -> None:
    """Refuse a system that is past the limit, or does not fit in memory."""
    require_count(unknowns, MAX_UNKNOWNS, "unknowns in the system matrix", SMALLER_PROBLEM)
    require_memory(16 * unknowns**2, f"a matrix of {unknowns:,.0f} unknowns", SMALLER_PROBLEM)


class FluxBalance(NamedTuple):
    """Green's identity inside a small penetrable body, which fixes the net flux through its curve.

    That flux is of the order of (k radius)^2, and so is all that the body scatters. The mean of the
    equation for psi gives it only as a difference of terms of order one, so this takes its place.
    """

    equations: slice
    weights: FloatArray
    unknowns: slice
    identity: ComplexArray

    def make_room(self, table: ComplexArray) -> None:
        """Take the mean out of the equations, and clear the first, which the others then imply."""
        table[self.equations] -= self.weights @ table[self.equations]
        table[self.equations.start] = 0

    def impose(self, matrix: ComplexArray) -> None:
        """Put the identity into the matrix."""
        self.make_room(matrix)
        matrix[self.equations.start, self.unknowns] = self.identity


def flux_balance(body: Body, rows: slice, k: complex) -> FluxBalance | None:
    """Return the balance of a body that has these rows, if it needs one."""
    nodes = body.nodes
    if not body.interior or max(abs(k), abs(body.interior.k)) * nodes.radius > _SMALL_BODY:
        return None
    # Any regular wave inside serves. This one has a slope as small as the flux.
    phase = body.interior.k * nodes.offsets.real
    wave, slope = np.cos(phase), -body.interior.k * np.sin(phase) * nodes.normals.real
    _, _, values, slopes = body.radiators(inside=True).reshape(4, -1, nodes.count)
    identity = (values * wave + slopes * slope).ravel()
    first = rows.start + nodes.count * int(abs(body.equations[:, 1]).argmax())
    scale = abs(identity).max() * nodes.radius
    weights = nodes.weights / nodes.weights.sum()
    return FluxBalance(slice(first, first + nodes.count), weights, rows, identity / scale)


def _add_own_operators(k: complex, body: Body, out: ComplexArray, *, inside: bool) -> None:
    tests = _core.Functionals(body.tests(), [body.size])
    radiators = _core.Functionals(body.radiators(inside=inside), [body.size])
    _add_operators(k, 0, [body], tests, radiators, -1 if inside else 1, out)


def _add_operators(
    k: complex,
    reach: float,
    bodies: Sequence[Body],
    tests: _core.Functionals,
    radiators: _core.Functionals,
    side: int,
    out: ComplexArray,
) -> None:
    """Add the operators of a uniform medium, with limits from outside (1) or inside (-1)."""
    diameter = max(kernels.extent(body.nodes.points) for body in bodies)
    _core.add_boundary_operators(
        abs(k),
        kernels.outgoing_table(k, max(reach, diameter)),
        kernels.regular_table(k, diameter),
        [body.nodes.rule for body in bodies],
        tests,
        radiators,
        k.imag if k.imag * diameter > FADING_LOSS else 0.0,
        side,
        out,
    )
