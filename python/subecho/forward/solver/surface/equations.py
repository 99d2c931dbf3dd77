"""Mueller's equations on a run of a surface's nodes."""

import numpy as np

from .... import _core
from ....model.arrays import ComplexArray
from ....model.boundary import Penetrable
from ....model.medium import Medium
from ....model.strata import levelled, matters, one_side, stack_of
from ... import kernels
from ..body import Body
from .nodes import SurfaceNodes
from .quadrature import corrections


def ground_body(medium: Medium, k: float, nodes: SurfaceNodes) -> Body:
    """Return the top layer as a penetrable body, with the upper medium outside it."""
    return Body(nodes, Penetrable(material=stack_of(levelled(medium))[0]), matters(medium, k)[0])


class Equations:
    """Those of one run of nodes as if it were alone, factorised."""

    def __init__(self, medium: Medium, k: float, body: Body, tol: float) -> None:
        nodes = body.nodes
        assert isinstance(nodes, SurfaceNodes) and body.interior
        kernels.require_matrix(body.size)
        weights = corrections(nodes.mesh.efolds)
        rule = _core.SingularRule(nodes.derivatives, *weights)
        tests, reach = _core.Functionals(body.tests(), [body.size]), kernels.extent(nodes.points)

        def add(wavenumber: complex, side: int, out: ComplexArray) -> _core.Functionals:
            radiators = _core.Functionals(body.radiators(inside=side < 0), [body.size])
            tables = (
                kernels.outgoing_table(wavenumber, reach),
                kernels.regular_table(wavenumber, weights.shape[1] * nodes.lengths.max()),
            )
            size = abs(wavenumber)
            _core.add_boundary_operators(size, *tables, [rule], tests, radiators, 0, side, out)
            return radiators

        self._above = kernels.zeros(body.size, body.size)
        add(body.outside.k, 1, self._above)
        matrix = self._above.copy(order="F")
        below = add(body.interior.k, -1, matrix)
        kernels.add_layered(one_side(medium, 1)[0], k, tests, below, tol, matrix)
        # The window fades the integrals, but not the jumps.
        jumps = np.array([1, (1 + body.interior.density) / 2]) * body.equations[0][0]
        matrix[np.diag_indices(body.size)] += np.outer(jumps, 1 - nodes.window).ravel()
        self._factors = _core.Factorisation(matrix)

    def solve(self, sides: ComplexArray, excess: ComplexArray | None = None) -> ComplexArray:
        """Return the densities, where the upper side radiates with so much `excess` over them."""
        sides = np.array(sides, order="F")
        if excess is not None:
            sides -= kernels.multiply(excess.T, self._above.T).T
        self._factors.solve_in_place(sides)
        return sides
