"""Functionals in any layers, each of which can both hear and radiate."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ... import _core
from ...model.arrays import BoolArray, ComplexArray, IntArray
from ...model.medium import Medium
from ...model.strata import matters
from .. import kernels
from ..waves.readings import by_layer


class Ports(NamedTuple):
    """A `table` of points, normals, and the factors of a field's value and of its slope.

    Any further rows are their owner's marks.
    """

    table: ComplexArray

    @classmethod
    def joined(cls, parts: Sequence["Ports"]) -> "Ports":
        """Return all of them, in order."""
        return cls(np.concatenate([each.table for each in parts] or [np.zeros((4, 0), complex)], 1))

    @property
    def points(self) -> ComplexArray:
        """Where they are."""
        return self.table[0]

    @property
    def size(self) -> int:
        """Their number."""
        return self.table.shape[1]

    def taken(self, which: IntArray | BoolArray | slice) -> "Ports":
        """Return some of them."""
        return Ports(self.table[:, which])

    def in_layers(
        self, medium: Medium
    ) -> Iterator[tuple[int, slice | IntArray, _core.Functionals]]:
        """Yield each layer that holds some, with their indices and what the kernels take."""
        for layer, rows in by_layer(medium, self.points):
            yield layer, rows, kernels.functionals(*self.table[:4, rows])


def coupling(medium: Medium, k: float, targets: Ports, sources: Ports, tol: float) -> ComplexArray:
    """Return `[target, source]` of the Green function times the density at the source.

    That product is symmetric. No target may lie on a source.
    """
    out, around = kernels.zeros(targets.size, sources.size), matters(medium, k)
    if not out.size:
        return out
    reach = kernels.extent(targets.points, sources.points)
    for own, columns, radiators in sources.in_layers(medium):
        for layer, rows, tests in targets.in_layers(medium):
            is_whole = (len(tests), len(radiators)) == out.shape
            block = out if is_whole else kernels.zeros(len(tests), len(radiators))
            if layer == own:
                table = kernels.outgoing_table(around[own].k, reach)
                _core.add_free_space(abs(around[own].k), table, tests, radiators, block)
            kernels.add_layered(medium, k, tests, radiators, tol, block)
            if around[own].density != 1:
                block *= around[own].density
            if not is_whole:
                out[np.ix_(np.arange(targets.size)[rows], np.arange(sources.size)[columns])] = block
    return out
