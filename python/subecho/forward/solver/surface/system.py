"""The equations of a scene under a rough surface.

Each side of the surface has the Green function of its own flat media. A line source lights only its
own side. A plane wave never fades along the surface, so the level ground's field, continued from
each side, is taken out of what that side radiates. The rest is outgoing, and a window can end it.

The surface is solved for first. To the obstacles it is then one more term of the Green function.
"""

from collections.abc import Sequence

import numpy as np

from .... import _core
from ....model.arrays import ComplexArray
from ....model.medium import Medium
from ....model.scene import Component
from ....model.strata import surface_of
from ... import kernels
from ...waves.readings import InLayer, Readings
from ..body import Body
from ..nodes import Nodes
from ..system import SURFACE, System, add_between
from .equations import Equations, ground_body
from .nodes import Mesh, SurfaceNodes
from .pieces import Pieces, suits_pieces


class RoughSystem(System):
    """A density has the obstacles' rows, and then three blocks for the surface.

    Attributes:
        ground: The surface's unknowns.
        trace: The rows of the total field on it, times the window.
        sides: The rows of what it radiates upward, and downward.
    """

    def __init__(
        self,
        medium: Medium,
        k: float,
        components: Sequence[Component],
        nodes: Sequence[Nodes],
        tol: float,
        mesh: Mesh,
    ) -> None:
        super().__init__(medium, k, components, nodes, tol)
        surface = surface_of(medium)
        assert surface is not None
        self.nodes = own = SurfaceNodes(surface, mesh)
        self.ground = ground = ground_body(medium, k, own)
        assert ground.interior
        self._own = slice(0, self.size)
        self.trace, *self.sides = (
            slice(self.size + i * ground.size, self.size + (i + 1) * ground.size) for i in range(3)
        )
        self.size += 3 * ground.size
        self.points = np.concatenate([self.points, own.points])

        def functionals(table: ComplexArray) -> _core.Functionals:
            return kernels.functionals(*table)

        self._reads = functionals(ground.tests())
        self._sends = [functionals(ground.radiators(inside=bool(side))) for side in (0, 1)]
        (u, _), (_, psi) = ground.cauchy
        unknowns = [
            functionals(_core.curve_table(own.points, own.normals, None, [(1 / u, 0), (0, slope)]))
            for slope in (1 / psi, 1 / psi / ground.interior.density)
        ]
        tests, responses = list(self.tests.parts), list(self.responses.parts)
        for side, (rows, matter) in enumerate(
            zip(self.sides, (ground.outside, ground.interior), strict=True)
        ):
            tests.append(InLayer(side, self.trace, self._reads, only="points"))
            tests.append(InLayer(side, rows, unknowns[side], only="plane waves"))
            responses.append(InLayer(side, rows, self._sends[side], 1 / matter.density))
        self.tests, self.responses = Readings(self.size, tests), Readings(self.size, responses)
        self._equations: Equations | Pieces | None = None

    @property
    def unknowns(self) -> int:
        return self.trace.stop

    def part(self, index: int) -> tuple[Body, slice]:
        return (self.ground, self.trace) if index == SURFACE else super().part(index)

    def _prepare(self) -> Equations | Pieces:
        """Factorise the surface's equations, and find how it and the obstacles hear each other."""
        medium, k, tol, size = self.medium, self.k, self.tol, self._own.stop
        kind = Pieces if suits_pieces(medium, k, self.nodes, tol) else Equations
        equations = kind(medium, k, self.ground, tol)
        self.error = equations.error if isinstance(equations, Pieces) else 0.0
        kernels.require_block(self.ground.size, 3 * size)
        lit, self._heard = (
            kernels.zeros(self.ground.size, size),
            kernels.zeros(size, self.ground.size),
        )
        self._aloft = slice(0, 0)
        for region in self._exposed:
            side, reach = min(region.layer, 1), kernels.extent(self.points)
            ends = (side, self._reads), (region.layer, region.radiators)
            add_between(medium, k, *ends, reach, tol, lit[:, region.rows])
            ends = (region.layer, region.tests), (side, self._sends[side])
            add_between(medium, k, *ends, reach, tol, self._heard[region.rows])
            self._aloft = self._aloft if side else region.rows
        self._answers = equations.solve(lit) if size else lit
        return equations

    def matrix(self) -> ComplexArray:
        matrix = super().matrix()
        matrix -= kernels.multiply(self._answers.T, self._heard.T).T
        return matrix

    def solve(self, background: ComplexArray) -> ComplexArray:
        self._equations = self._equations or self._prepare()
        above, below = (background[rows] for rows in self.sides)
        excess = below - above
        surface = self._equations.solve(background[self.trace], excess if excess.any() else None)
        if self.bodies:
            own = np.asfortranarray(background[self._own] - kernels.multiply(self._heard, surface))
            own[self._aloft] -= self._heard[self._aloft] @ excess
            background[self._own] = super().solve(own)
            surface -= kernels.multiply(own.T, self._answers.T).T
        background[self.trace] = (surface + below) * np.tile(self.nodes.window, 2)[:, None]
        above[:], below[:] = surface + excess, surface
        return background

    def _in_groups(self) -> None:
        return None

    def field_size(self, density: ComplexArray) -> float:
        own = (self.ground.field_size(density[rows]) for rows in self.sides)
        return max(super().field_size(density), *own)

    def outgoing(self, density: ComplexArray) -> ComplexArray:
        """Return what the surface radiates, as periodic columns that are as smooth as it is."""
        nodes = self.nodes
        value, slope = np.split(density[self.sides[0]], 2)
        lengths = np.minimum(
            nodes.lengths, nodes.lengths / nodes.mesh.places()[1] * nodes.mesh.step
        )
        slope = slope * (self.ground.cauchy[1][1] * lengths / np.pi)[:, None]
        return np.hstack([value, slope]) * nodes.window[:, None]
