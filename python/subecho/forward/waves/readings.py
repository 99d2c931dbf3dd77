"""Places at which a field is read, sorted by layer, since the kernels take one at a time."""

from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from ... import _core
from ...model.arrays import ComplexArray, IntArray
from ...model.medium import Medium
from ...model.strata import layers_of, surface_of
from .. import kernels

Kind: TypeAlias = Literal["points", "plane waves"]


class InLayer(NamedTuple):
    """Those rows of some readings that lie in one layer, and a factor on them.

    Attributes:
        only: The kind of probe that they read, if they do not read both.
    """

    layer: int
    rows: slice | IntArray
    functionals: _core.Functionals
    factor: complex = 1
    only: Kind | None = None


class Readings(NamedTuple):
    """Rows of functionals. Those that no part holds are inside a body, and read zero."""

    size: int
    parts: Sequence[InLayer]

    @classmethod
    def at(cls, medium: Medium, points: ComplexArray) -> "Readings":
        """Return the readings of a field's value."""
        groups = by_layer(medium, points)
        parts = [InLayer(layer, rows, kernels.functionals(points[rows])) for layer, rows in groups]
        return cls(len(points), parts)

    def of(
        self, fields: Callable[[int, _core.Functionals], ComplexArray], kind: Kind = "plane waves"
    ) -> ComplexArray:
        """Return `[row, field]`, for fields that are given a layer at a time."""
        parts = [part for part in self.parts if part.only in (None, kind)]
        blocks = [fields(part.layer, part.functionals) for part in parts]
        for part, block in zip(parts, blocks, strict=True):
            if part.factor != 1:
                block *= part.factor
        if len(blocks[0]) == self.size:
            return blocks[0]
        whole = kernels.zeros(self.size, blocks[0].shape[1])
        for part, block in zip(parts, blocks, strict=True):
            whole[part.rows] += block
        return whole


def by_layer(medium: Medium, points: ComplexArray) -> list[tuple[int, slice | IntArray]]:
    """Return each layer that holds some of the points, with their indices. There is always one."""
    _, _, bottom, top = _core.bounding_box(points)
    first, last = (sum(y < level for level in medium.levels) for y in (top, bottom))
    if not (first < last or (surface_of(medium) and len(points))):
        return [(first, slice(None))]
    layers = layers_of(medium, points)
    return [(int(each), np.flatnonzero(layers == each)) for each in np.unique(layers)]
