"""The orders and the plane waves that a tolerance calls for."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...model.arrays import ComplexArray, FloatArray, IntArray
from ...model.rays import crossed
from ...model.strata import layer_at
from ..circles import Disc
from .line import Line
from .waves import Band, UnsuitedError

# Of the tolerance, for each truncation. A fit's cost jumps by so much when the plan changes.
_SHARE = 0.1
# Across a gap that needs more orders than this beyond those of the waves, the error is reported.
_MOST_NEAR_ORDERS = 20
# Past any of these, boundary integrals are the better way.
_MOST_ORDERS, _MOST_HEIGHTS = 120, 16
# Of the arrays of one part. Small ones stay in the cache, but BLAS wants a few frequencies at once.
_USUAL_ENTRIES, _MOST_ENTRIES, _FEW = 2**17, 2**21, 5


class Part(NamedTuple):
    """What some frequencies need.

    Attributes:
        orders: The highest of each disc.
        heard: For each disc, how many plane waves reach it from the probes.
        mirrored: How many return to any disc from an interface.
        heights: How many stand for those of all the probes.
    """

    frequencies: slice
    orders: list[int]
    heard: list[int]
    mirrored: int
    heights: int


class Plan(NamedTuple):
    """How to solve for some discs.

    Attributes:
        nodes: `[2, wave]`, the horizontal wave numbers and their weights.
        reach: The offset from which on nothing is heard.
        error: The share of an echo that is in the highest order.
    """

    nodes: ComplexArray
    reach: float
    parts: list[Part]
    error: float


class Planner:
    """Makes the plan for some discs under a line, which hear nothing from beyond a reach.

    Attributes:
        counts: For each disc, more orders than it can need.
    """

    def __init__(
        self, band: Band, discs: Sequence[Disc], line: Line, reach: float, tol: float
    ) -> None:
        self._band, self._line, self._tol = band, line, tol
        self._efolds = -math.log(_SHARE * tol)
        centres = np.array([each.centre for each in discs])
        self._radii = radii = np.array([each.radius for each in discs])
        self._layers = layer_at(band.medium, centres.imag)
        self._paths = crossed(band.medium, line.y.min(), centres.imag)[:, : len(band.k)]
        self._below = line.y.min() - centres.imag
        self._mirrors = abs(centres.imag[:, None] - band.medium.levels).min(axis=1, initial=np.inf)
        self._clear = np.minimum(self._below, _foci(centres, radii, self._mirrors))
        if not (self._clear > radii).all() or layer_at(band.medium, line.y.min()):
            raise UnsuitedError
        span = max(line.x[-1] - centres.real.min(), centres.real.max() - line.x[0])
        self._reach, self._width = reach, min(max(span, np.ptp(centres.real)), reach)
        sizes = abs(band.k[self._layers, -1]) * radii
        near = np.minimum(self._efolds / (2 * np.log(self._clear / radii)), _MOST_NEAR_ORDERS)
        counts = sizes + 0.7 * np.cbrt(self._efolds**2 * sizes) + near + 3
        if not counts.max() < _MOST_ORDERS:
            raise UnsuitedError
        self.counts: list[int] = counts.astype(int).tolist()

    def plan(self, responses: Sequence[ComplexArray]) -> Plan:
        """Return the plan, given each disc's `responses[order, frequency]`."""
        orders, error = self._orders(responses)
        nodes = self._nodes(orders.max(axis=1))
        top = self._part(slice(0, orders.shape[1]), orders, nodes[0])
        modes = 2 * sum(top.orders) + len(top.orders)
        entries = modes * max(modes, len(self._line.x), top.mirrored, *top.heard)
        at_once = max(_USUAL_ENTRIES // entries, min(_MOST_ENTRIES // entries, _FEW), 1)
        count = math.ceil(orders.shape[1] / at_once)
        edges = np.linspace(0, orders.shape[1], count + 1).astype(int).tolist()
        parts = [self._part(slice(*ends), orders, nodes[0]) for ends in pairwise(edges)]
        return Plan(nodes, self._reach, parts, error)

    def _orders(self, responses: Sequence[ComplexArray]) -> tuple[IntArray, float]:
        """Return the highest order `[disc, frequency]`, and the largest share of an echo in it.

        An order counts as it would for a source and a receiver at the nearest singularity. One more
        is kept, since a move of the disc mixes it in.
        """
        sizes = np.zeros((max(self.counts), len(responses), self._band.k.shape[1]))
        for index, each in enumerate(responses):
            sizes[: len(each), index] = abs(each)
        z = abs(self._band.k[self._layers]) * self._clear[:, None]
        # By Debye's form, this is the logarithm of |H_(n+1)(z) / H_n(z)|.
        rises = np.arccosh(np.maximum(np.arange(0.5, len(sizes) - 1)[:, None, None] / z, 1))
        with np.errstate(divide="ignore", invalid="ignore"):
            shares = np.log(sizes)
            shares[1:] += 2 * rises.cumsum(axis=0)
            shares -= shares.max(axis=0)
        # A disc with no contrast has no shares, and keeps all its orders for its derivatives.
        needed = ~(shares <= math.log(self._tol)) * np.arange(len(sizes))[:, None, None]
        orders = np.minimum(needed.max(axis=0) + 1, np.subtract(self.counts, 1)[:, None])
        return orders, float(
            np.nan_to_num(np.exp(np.take_along_axis(shares, orders[None], 0))).max()
        )

    def _nodes(self, orders: IntArray) -> ComplexArray:
        """Return a contour that is long enough for any frequency."""
        fading = (1.5 * self._efolds + 3 * orders) / np.minimum(self._below, 2 * self._mirrors)
        end = math.hypot(abs(self._band.k).max(), fading.max())
        height = self._below.max() + np.ptp(self._line.y)
        width = self._width + self._line.widths.max() / 2
        width += abs(self._line.beam.imag * self._band.k).max()  # That shifts each wave sideways.
        return self._band.nodes(width, height, end, _SHARE * self._tol)

    def _part(self, frequencies: slice, by_frequency: IntArray, xi: ComplexArray) -> Part:
        orders = by_frequency[:, frequencies].max(axis=1)[:, None]
        k = self._band.k[:, frequencies.stop - 1, None]
        b = np.sqrt(k**2 - xi**2)
        rates = b.imag - k.imag
        # A fading wave is stronger at a disc's rim than at its centre, as far as its orders show.
        own = np.maximum(rates[self._layers], 0)
        gains = own * self._radii[:, None]
        gains = np.minimum(gains, orders * np.log1p(math.e * gains / orders))
        faces = np.log(np.maximum(abs(xi) * self._line.widths.min() / 2, 1))
        heard = self._paths @ rates - gains + faces + (self._line.beam / 2 * xi**2).real
        mirrored = 2 * (own * np.minimum(self._mirrors, 1e100)[:, None] - gains)
        counts = self._counts(np.vstack([heard, mirrored.min(axis=0)]))
        slants = abs(b[0] - k[0]) * np.ptp(self._line.y) / 4
        heights = self._heights(slants, np.exp(-heard.min(axis=0)))
        return Part(frequencies, orders[:, 0].tolist(), counts[:-1], counts[-1], heights)

    def _counts(self, efolds: FloatArray) -> list[int]:
        """Return how many waves to keep in each row, given how much each has faded."""
        is_felt = efolds < self._efolds
        return list(map(int, is_felt.shape[1] - is_felt[:, ::-1].argmax(axis=1)))

    def _heights(self, slants: FloatArray, sizes: FloatArray) -> int:
        """Return how many heights interpolate waves of these sizes, by Chebyshev's bound."""
        for count in range(1, _MOST_HEIGHTS):
            sizes = sizes * slants / count
            if sizes.max() < _SHARE * self._tol:
                return count
        raise UnsuitedError


def _foci(centres: ComplexArray, radii: FloatArray, mirrors: FloatArray) -> FloatArray:
    """Return how far each centre is from where its images in a neighbour or an interface gather."""
    apart = abs(centres[:, None] - centres) + 1e-100
    np.fill_diagonal(apart, 1e100)
    # Two circles have the images that each has in the line of equal powers between them.
    lines = (apart + (radii[:, None] ** 2 - radii**2) / apart) / 2
    nearest = np.minimum(lines.min(axis=1), mirrors)
    return np.where(nearest > radii, nearest + np.sqrt(abs(nearest**2 - radii**2)), 0)
