"""The plane waves of a layered medium over a band, on one contour for all its frequencies.

About any point, a plane wave is the sum over n of turn^n J_n(k r) exp(i n theta), where its turn
is (ky + i kx) / k. Only waves that run to the right are kept: in their mirror images n is -n.
"""

from collections.abc import Sequence
from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np

from ... import _core
from ...model.arrays import ComplexArray, FloatArray
from ...model.medium import Matter, Medium
from ...model.strata import matters
from .. import kernels

_PARALLEL = 1e-3  # In TE a density follows its wave number, and so only to first order.
# A contour's step has this much to spare, since what comes from far off is faint.
_NARROWING = 0.8
_MOST_WAVES = 20_000  # Past these, a rule for each frequency and height is the better way.


class UnsuitedError(Exception):
    """The closed form does not hold for these discs and probes, or would be slow."""


class Band(NamedTuple):
    """A medium at some rising frequencies.

    Attributes:
        matters: `[layer][frequency]`.
        k: `[layer, frequency]`, and likewise `densities`.
    """

    medium: Medium
    stacks: Sequence[_core.Layers]
    matters: Sequence[Sequence[Matter]]
    k: ComplexArray
    densities: ComplexArray

    def nodes(self, width: float, height: float, end: float, tol: float) -> ComplexArray:
        """Return `[2, wave]`: horizontal wave numbers up to `end`, and their weights.

        They serve offsets up to `width`, and vertical paths up to `height`.
        """
        accuracy = _core.ContourAccuracy(tol, _MOST_WAVES)
        try:
            return _core.half_contour(self.stacks[0], _NARROWING * width, height, end, accuracy)
        except _core.ContourTooLong as error:
            raise UnsuitedError from error

    def in_units_of(self, unit: "Band", other: "Band") -> ComplexArray | None:
        """Return the change to `other` over that to `unit`, if that is a number at each k."""
        first, second = (
            np.concatenate([each.k / self.k, each.densities / self.densities]) - 1
            for each in (unit, other)
        )
        factors = (first.conj() * second).sum(axis=0) / ((abs(first) ** 2).sum(axis=0) + 1e-300)
        is_multiple = abs(second - factors * first) <= _PARALLEL * abs(second).max(axis=0)
        return factors if is_multiple.all() else None


@lru_cache(maxsize=8)
def band_of(medium: Medium, wavenumbers: Sequence[float]) -> Band:
    """Return a medium at these wave numbers above."""
    stacks, each = zip(*((kernels.layers(medium, k), matters(medium, k)) for k in wavenumbers))  # noqa: B905
    k, densities, *_ = np.array(each, complex).T
    return Band(medium, stacks, list(zip(*each, strict=True)), k, densities)


class Leg(NamedTuple):
    """The way from a level into a layer. `sign` is 1 if it leads up, and otherwise -1."""

    layer: int
    sign: int
    level: float


class Waves:
    """Those with some horizontal wave numbers, at some of a band's frequencies.

    Attributes:
        k: `[layer, frequency]`.
        b: `[frequency, wave, layer]`, the vertical wave numbers.
    """

    def __init__(self, band: Band, frequencies: slice, nodes: ComplexArray) -> None:
        self.xi, self._steps = nodes
        self.levels, self._stacks = band.medium.levels, band.stacks[frequencies]
        self.k, self.densities = band.k[:, frequencies], band.densities[:, frequencies]
        self.b = np.sqrt(self.k.T[:, None] ** 2 - self.xi[:, None] ** 2, order="C")

    def legs(self, layer: int) -> list[Leg]:
        """Return those from the interfaces of a layer."""
        ends = (-1, layer - 1), (1, layer)
        return [Leg(layer, sign, self.levels[i]) for sign, i in ends if 0 <= i < len(self.levels)]

    def emitted(self, layer: int) -> ComplexArray:
        """Return `[frequency, wave]`, the waves of a line source as strong as the density there."""
        return 0.25j / np.pi * self._steps * self.densities[layer, :, None] / self.b[..., layer]

    def routes(self, target: int, source: int, count: int) -> dict[tuple[Leg, Leg], ComplexArray]:
        """Return what sets out along a target's leg, for unit waves that come along a source's."""
        amplitudes = _core.route_amplitudes(self._stacks, target, source, self.b[:, :count])
        return dict(zip(product(self.legs(target), self.legs(source)), amplitudes, strict=True))

    def from_above(self, layer: int, height: float, count: int) -> dict[Leg, ComplexArray]:
        """Return what sets out into a layer, for unit waves that go down from above the ground."""
        routes = self.routes(layer, 0, count).items()
        found = {leg: each * self.along(down, height, count) for (leg, down), each in routes}
        return found if layer else found | {Leg(0, -1, height): np.ones((1, count), complex)}

    def along(self, leg: Leg, y: FloatArray | float, count: int) -> ComplexArray:
        """Return `[..., frequency, wave]`, the first waves after the way to some heights."""
        return np.exp(np.multiply.outer(1j * np.abs(y - leg.level), self.b[:, :count, leg.layer]))

    def turns(self, leg: Leg, order: int, count: int) -> ComplexArray:
        """Return `[frequency, n, wave]`, the first waves' turns to the powers -order to order."""
        ky, kx = leg.sign * self.b[:, :count, leg.layer], self.xi[:count]
        k = self.k[leg.layer, :, None]
        powers = np.ones((len(k), 2 * order + 1, count), complex)
        forth, back = (ky + 1j * kx) / k, (ky - 1j * kx) / k
        for n in range(order):
            np.multiply(powers[:, order + n], forth, out=powers[:, order + n + 1])
            np.multiply(powers[:, order - n], back, out=powers[:, order - n - 1])
        return powers
