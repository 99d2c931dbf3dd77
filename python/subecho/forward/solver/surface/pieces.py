"""A long surface, cut into pieces for the grouped solver.

A node has four ports: a value and a slope on either side. The sides share no Green function, so
each has a skeleton of its own.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import linalg

from .... import _core
from ....model.arrays import BoolArray, ComplexArray
from ....model.medium import Medium
from ....model.strata import matters, one_side
from ... import kernels
from ..body import Body
from ..hierarchy import Group, Hierarchy
from ..ports import Ports
from ..skeletons import Compressor, Skeleton
from .equations import Equations
from .nodes import SurfaceNodes
from .quadrature import corrections

_LONG = 400  # From so many nodes on, pieces are faster than one matrix.
_AFFORDABLE = 3000  # Unknowns, which one matrix solves in a few seconds.
_PIECE = 180
_COUPLING_SHARE = 0.1
_ROUNDING, _RADIANS = 1e-15, 300
_NODE, _SIDE = 4, 5  # The further rows of a table of ports.


def suits_pieces(medium: Medium, k: float, nodes: SurfaceNodes, tol: float) -> bool:
    """Return whether a surface is long, unless only one matrix would meet the tolerance."""
    share, floor = _coupling_errors(medium, k, nodes)
    return nodes.count >= _LONG and (share * tol >= floor or 2 * nodes.count > _AFFORDABLE)


def _coupling_errors(medium: Medium, k: float, nodes: SurfaceNodes) -> tuple[float, float]:
    """Return the share of the tolerance that may be lost between pieces, and the least loss."""
    fastest = max(abs(each.k) for each in matters(medium, k)[:2])
    # The two sides' hypersingular parts cancel, and by more the finer the nodes are.
    share = _COUPLING_SHARE * min(1, fastest * nodes.mesh.step)
    return share, _ROUNDING * (fastest * kernels.extent(nodes.points) + _RADIANS)


class _OneSide(Compressor):
    """Finds the skeletons of one side, where near nodes also couple by the rule's corrections."""

    def __init__(self, medium: Medium, k: float, nodes: SurfaceNodes, threshold: float) -> None:
        self._nodes, self._weights = nodes, corrections(nodes.mesh.efolds)
        near = self._weights.shape[1] * nodes.mesh.step
        # Line sources along a level line could not stand for dipoles, so the strip reaches higher.
        strip = np.r_[nodes.points, nodes.points[0] + 1j * (nodes.points.imag.max() + near / 4)]
        super().__init__(medium, k, strip, 4 * near, threshold)

    def is_near(self, own: Ports, other: Ports) -> BoolArray:
        numbers, reach = own.table[_NODE].real, self._weights.shape[1]
        others = other.table[_NODE].real
        is_corrected = (others > numbers.min() - reach) & (others < numbers.max() + reach)
        return super().is_near(own, other) | is_corrected

    def coupling(self, targets: Ports, sources: Ports) -> ComplexArray:
        out = super().coupling(targets, sources)
        if len(sources.table) <= _NODE or not out.size:
            return out
        first, second = (each.table[_NODE].real.astype(int) for each in (targets, sources))
        reach = self._weights.shape[1]
        rows, columns = (
            np.flatnonzero(is_within.any(axis=axis))
            for is_within in [abs(first[:, None] - second) < reach]
            for axis in (1, 0)
        )
        if len(rows):
            out[np.ix_(rows, columns)] += self._correction(
                targets.taken(rows), sources.taken(columns)
            )
        return out

    def _correction(self, targets: Ports, sources: Ports) -> ComplexArray:
        matter, lengths = matters(self._medium, self._k)[0], self._nodes.lengths
        first, second = (each.table[_NODE].real.astype(int) for each in (targets, sources))
        apart = np.minimum(abs(first[:, None] - second), self._weights.shape[1])
        logarithmic, hypersingular = np.pad(self._weights, ((0, 0), (0, 1)))[:, apart]
        table = kernels.regular_table(matter.k, self._weights.shape[1] * lengths.max())
        regular = kernels.zeros(*apart.shape)
        to, of = (kernels.functionals(*each.table[:_NODE]) for each in (targets, sources))
        _core.add_free_space(abs(matter.k), table, to, of, regular)
        slopes = np.outer(targets.table[3] / lengths[first], sources.table[3] / lengths[second])
        return matter.density * (logarithmic * regular + hypersingular * slopes)


@dataclass(frozen=True)
class _BothSides:
    """The compressor of ports that are sorted by their side within each piece."""

    sides: list[_OneSide]

    def coupling(self, targets: Ports, sources: Ports) -> ComplexArray:
        out = kernels.zeros(targets.size, sources.size)
        for side, compressor in enumerate(self.sides):
            rows, columns = (each.table[_SIDE] == side for each in (targets, sources))
            out[np.ix_(rows, columns)] = compressor.coupling(
                targets.taken(rows), sources.taken(columns)
            )
        return out

    def skeleton(self, own: Ports, others: Sequence[Ports]) -> Skeleton:
        rest, parts, rows = Ports.joined(others), [], []
        for side, compressor in enumerate(self.sides):
            rows.append(np.flatnonzero(own.table[_SIDE] == side))
            parts.append(
                compressor.skeleton(own.taken(rows[-1]), [rest.taken(rest.table[_SIDE] == side)])
            )
        weights = kernels.zeros(own.size, sum(each.ports.size for each in parts))
        weights[np.concatenate(rows)] = linalg.block_diag(*(each.weights for each in parts))
        return Skeleton(
            Ports.joined([p.ports for p in parts]), weights, max(p.error for p in parts)
        )


class _Piece(Group):
    """A run of nodes. The right sides have its equations' rows, and then those of the excess."""

    def __init__(self, medium: Medium, k: float, whole: Body, run: slice, tol: float) -> None:
        assert isinstance(whole.nodes, SurfaceNodes) and whole.interior
        nodes = whole.nodes.part(run)
        body, count = whole.on(nodes), nodes.count
        self._rows = np.r_[run, whole.nodes.count + np.r_[run]]
        self._equations = Equations(medium, k, body, tol)
        rate = np.maximum(max(abs(whole.outside.k), abs(whole.interior.k)), 1 / nodes.lengths)
        tests, tables, self._hears, self._sends = body.tests(), [], [], []
        for side, density in enumerate((1, whole.interior.density)):
            # With ports of unit size, one threshold serves all. The values come first.
            sizes = np.sqrt(abs(density)) * np.r_[np.ones(count), rate]
            marks = np.tile(np.r_[run], 2), np.full(2 * count, side)
            tables.append(np.vstack([tests[:2], (tests[2:] != 0) / sizes, *marks]))
            self._hears.append((tests[2] + tests[3]) * sizes)
            # The field radiates as a dipole, and its slope as a monopole.
            strengths = np.roll(body.radiators(inside=bool(side))[2:].sum(axis=0), count)
            self._sends.append(np.roll(strengths * sizes / density, count))
        self.ports = Ports(np.hstack(tables))

    def _through(self, weights: ComplexArray) -> tuple[ComplexArray, ComplexArray]:
        sides = np.split(weights, 2)
        hears = sides[0] * self._hears[0][:, None] + sides[1] * self._hears[1][:, None]
        self._upward, downward = (
            np.roll(each, len(each) // 2, axis=0).T * factors
            for each, factors in zip(sides, self._sends, strict=True)
        )
        return self._equations.solve(hears), self._upward + downward

    def alone(self, sides: ComplexArray, states: dict[Group, ComplexArray]) -> ComplexArray:
        excess = sides[len(sides) // 2 + self._rows]
        is_plain = not excess.any()
        sides[self._rows] = state = self._equations.solve(
            sides[self._rows], None if is_plain else excess
        )
        strengths = kernels.multiply(self._gather, state)
        return strengths if is_plain else strengths + kernels.multiply(self._upward, excess)

    def correct(
        self, arriving: ComplexArray, sides: ComplexArray, states: dict[Group, ComplexArray]
    ) -> None:
        sides[self._rows] -= kernels.multiply(self._answers, arriving)


class Pieces:
    """The factorised equations of a long surface.

    Attributes:
        error: What solving in pieces adds to the error.
    """

    def __init__(self, medium: Medium, k: float, body: Body, tol: float) -> None:
        nodes = body.nodes
        assert isinstance(nodes, SurfaceNodes)
        kernels.require_block(4 * _PIECE, 16 * nodes.count)
        ends = np.linspace(0, nodes.count, 1 + round(nodes.count / _PIECE)).astype(int)
        pieces = [_Piece(medium, k, body, slice(*run), tol) for run in pairwise(ends)]
        share, floor = _coupling_errors(medium, k, nodes)
        threshold = max(share * tol, floor)
        sides = [_OneSide(one_side(medium, side)[0], k, nodes, threshold) for side in (0, 1)]
        self._hierarchy = Hierarchy(pieces, _BothSides(sides))
        self.error = self._hierarchy.error / share

    def solve(self, sides: ComplexArray, excess: ComplexArray | None = None) -> ComplexArray:
        """Return the densities, as `Equations.solve` does."""
        both = np.vstack([sides, np.zeros_like(sides) if excess is None else excess])
        self._hierarchy.solve_in_place(both)
        return both[: len(sides)]
