"""The unknowns and equations on one curve."""

from copy import copy

import numpy as np

from ... import _core
from ...model.arrays import ComplexArray, FloatArray
from ...model.boundary import Boundary, BoundaryValue
from ...model.curves import fourier
from ...model.medium import Matter
from .nodes import Nodes


class Body:
    """One curve's share of the system.

    A density has, for each of the boundary's unknowns, a row a node; and a column a source.

    Args:
        outside: What is around it.
        host: The index of the body that holds it, if any does.
    """

    def __init__(
        self, nodes: Nodes, boundary: Boundary, outside: Matter, host: int | None = None
    ) -> None:
        self.nodes = nodes
        self.boundary = boundary
        self.outside, self.host = outside, host
        self.interior = boundary.interior(outside)
        unknowns = boundary.unknowns(outside, nodes.radius)
        self.cauchy = [unknown.cauchy for unknown in unknowns]
        self.equations = [unknown.equation for unknown in unknowns]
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

    @property
    def ratio(self) -> complex:
        """The wave number inside over that outside, or one if no wave enters."""
        return self.interior.k / self.outside.k if self.interior else 1

    def tests(self) -> ComplexArray:
        """Return the rows of functionals that read the equations from a field."""
        return _core.curve_table(self.nodes.points, self.nodes.normals, None, self.equations)

    def radiators(self, *, inside: bool = False) -> ComplexArray:
        """Return the rows of functionals that turn the Green function into minus the field.

        By Green's formula that field is the scattered one outside, and the total one inside.
        """
        factors = [(psi, -u) for u, psi in self.cauchy]
        if inside and self.interior:
            contrast = self.interior.density / self.outside.density
            factors = [(-contrast * psi, u) for u, psi in self.cauchy]
        return _core.curve_table(self.nodes.points, self.nodes.normals, self.nodes.weights, factors)

    def smooth_factors(self) -> FloatArray:
        """Return, for each row, the factor that makes a density as smooth as the curve.

        A normal derivative divides by the speed of the parameter, which is much less smooth.
        """
        relative = self.nodes.speed / self._radius
        blocks = [np.ones_like(relative) if u else relative for u, _ in self.cauchy]
        return np.concatenate(blocks)[:, None]

    def field_size(self, density: ComplexArray) -> float:
        """Return about the largest field that either of a density's layers makes on the curve."""
        sizes = (
            abs(density).reshape(len(self.cauchy), self.nodes.count, -1).mean(axis=1).max(axis=1)
        )
        reach = min(self._radius, 1 / abs(self.outside.k))
        return float((sizes @ np.abs(self.cauchy) * (1, reach)).max())

    def boundary_values(self, name: BoundaryValue, density: ComplexArray) -> ComplexArray:
        """Return the total field, or a derivative of it, at the nodes."""
        if name == "tangential":
            return (
                fourier.derivative(self.boundary_values("value", density))
                / self.nodes.speed[:, None]
            )
        factors, count = [each[name == "normal"] for each in self.cauchy], self.nodes.count
        block = factors.index(max(factors, key=abs))  # No kind mixes two unknowns in one value.
        rows = density[block * count : (block + 1) * count]
        return rows if factors[block] == 1 else factors[block] * rows
