"""The boundary integral equations of a scene at one frequency, assembled and factorised."""

from collections.abc import Sequence
from copy import copy
from itertools import accumulate

import numpy as np

from .. import _core
from ..model import fourier
from ..model.arrays import ComplexArray, FloatArray
from ..model.boundary import Boundary, BoundaryValue
from ..model.limits import MAX_UNKNOWNS, require_count, require_memory
from ..model.medium import Medium
from . import kernels
from .nodes import Nodes

FADING_LOSS = 10.0
"""E-folds of loss across an obstacle from which its singular quadrature must be made local."""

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

    def matrix(self) -> ComplexArray:
        """Return the Nystrom matrix."""
        matrix = kernels.zeros(self.size, self.size)
        reach = kernels.extent(self.points)
        _add_operators(self.k_below, reach, self.bodies, self.tests, self.radiators, 1, matrix)
        kernels.add_layered(self.medium, self.k, self.tests, self.radiators, self.tol, matrix)
        for body, rows in zip(self.bodies, self.rows, strict=True):
            if body.interior:
                tests = _core.Functionals(body.tests(), [body.size])
                inward = _core.Functionals(body.radiators(inside=True), [body.size])
                _add_operators(body.interior.k, 0, [body], tests, inward, -1, matrix[rows, rows])
        return matrix

    def solve(self, background: ComplexArray) -> ComplexArray:
        """Turn background fields, as `tests` reads them, into densities, in place."""
        if self._factors is None:
            self._factors = _core.Factorisation(self.matrix())
        self._factors.solve_in_place(background)
        return background


def require_room(unknowns: float) -> None:
    """Refuse a system that is past the limit, or does not fit in memory."""
    require_count(unknowns, MAX_UNKNOWNS, "unknowns in the system matrix", SMALLER_PROBLEM)
    require_memory(16 * unknowns**2, f"a matrix of {unknowns:,.0f} unknowns", SMALLER_PROBLEM)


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
