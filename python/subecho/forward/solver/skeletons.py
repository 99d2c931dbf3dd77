"""The few ports of a group that stand for all of them, towards the rest of the scene.

A group's near neighbours are sampled whole. Beyond them the scene is a strip in each layer, and
line sources that are strewn ever more thinly along it stand for whatever lies there. They radiate
through the stack's own Green function, so head waves and guided waves need no care.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import blas, lapack

from ... import _core
from ...model.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from ...model.limits import require_memory
from ...model.medium import Medium
from ...model.strata import matters
from .. import kernels
from ..waves.readings import by_layer
from .ports import Ports, coupling

# Neighbours are near within this share of the highest strip, or of a group's usual width.
_NEAR = 0.25
# Line sources to each octave of distance, for the waves that travel along a strip.
_PER_OCTAVE = 7
# And for the waves that fade along it, to each e-fold of accuracy.
_PER_EFOLD = 2.7
# A contour's length grows with the offset, so each serves distances within this factor.
_SHELL = 8.0
# One line source in so many is kept out of the fit, to test it. If its error is over so many
# thresholds, there are more of them, up to a limit.
_TESTED, _SLACK = 4, 10
_RICHER, _RICHEST = 1.5, 16
# The rank is trusted when this many further random fields add nothing.
_SPARE = 8
_FIRST_RANK = 96
_PLASTIC = 1.324717957244746  # Its powers give the most even sequence of points in a square.


class Skeleton(NamedTuple):
    """Some ports, `weights[port, skeleton]` that give all from them, and the error of that."""

    ports: Ports
    weights: ComplexArray
    error: float


class Strip(NamedTuple):
    """The box that holds one layer's curves, and the layer's matter."""

    left: float
    right: float
    bottom: float
    top: float
    k: complex
    density: complex


class Compressor:
    """Finds the skeletons of one scene's groups.

    Args:
        points: Those of all curves that lie directly in the medium.
        width: That of a usual group.
        threshold: The absolute error allowed in the coupling of ports of unit size.
    """

    def __init__(
        self, medium: Medium, k: float, points: ComplexArray, width: float, threshold: float
    ) -> None:
        self._medium, self._k, self._threshold = medium, k, threshold
        around = matters(medium, k)
        self._strips = [
            Strip(*_core.bounding_box(points[rows]), around[layer].k, around[layer].density)
            for layer, rows in by_layer(medium, points)
        ]
        self._near = _NEAR * max(width, *(each.top - each.bottom for each in self._strips))
        self._rng = np.random.default_rng(0)
        self._rank = _FIRST_RANK
        self._richness = 1.0

    def coupling(self, targets: Ports, sources: Ports) -> ComplexArray:
        """Return `[target, source]`, as accurately as the skeletons need it."""
        return coupling(self._medium, self._k, targets, sources, self._threshold)

    def is_near(self, own: Ports, other: Ports) -> BoolArray:
        """Return which other ports are too near for line sources to stand for them."""
        left, right, *_ = _core.bounding_box(own.points)
        return abs(other.points.real - (left + right) / 2) < (right - left) / 2 + self._near

    def skeleton(self, own: Ports, others: Sequence[Ports]) -> Skeleton:
        """Return the ports of `own` that serve towards all `others`."""
        left, right, *_ = _core.bounding_box(own.points)
        rest = Ports.joined(others)
        near = rest.taken(self.is_near(own, rest))
        require_memory(
            48 * own.size * near.size, "the coupling of neighbours", kernels.SMALLER_PROBLEM
        )
        close = self.coupling(own, near)
        while True:
            far = np.hstack(
                [close[:, :0], *(self.coupling(own, s) for s in self._shells(left, right))]
            )
            is_test = np.arange(far.shape[1]) % _TESTED == _TESTED - 1
            chosen, weights = self._interpolation(np.vstack([close.T, far.T[~is_test]]))
            tests = far[:, is_test]
            error = abs(tests - kernels.multiply(weights, tests[chosen])).max(initial=0) / _SLACK
            if error <= self._threshold or self._richness > _RICHEST:
                return Skeleton(own.taken(chosen), weights, max(error, self._threshold))
            self._richness *= _RICHER  # The next group will need as many.

    def _shells(self, left: float, right: float) -> list[Ports]:
        """Return the line sources that stand for all that is not near, by their distance."""
        points, strengths = [], []
        for strip in self._strips:
            for edge, side, room in (left, -1, left - strip.left), (right, 1, strip.right - right):
                distances, heights = self._strewn(strip, room)
                points.append(edge + side * distances + 1j * heights)
                # Each stands for more sources the further off it is.
                strengths.append(np.sqrt(distances / self._near / abs(strip.density)))
        z, strength = np.concatenate(points), np.concatenate(strengths)
        table = np.array([z, 0 * z, strength, 0 * z])
        gaps = np.maximum(left - z.real, z.real - right)
        shells = np.log(np.maximum(gaps / max(self._near, (right - left) / 2), 1)) // math.log(
            _SHELL
        )
        return [Ports(table[:, shells == each]) for each in np.unique(shells)]

    def _strewn(self, strip: Strip, room: float) -> tuple[FloatArray, FloatArray]:
        """Return distances and heights of line sources that fill a strip, as far as `room`."""
        if room < self._near:
            return np.zeros(0), np.zeros(0)
        height, octaves = strip.top - strip.bottom, math.log2(room / self._near)
        efolds = -math.log(self._threshold)
        # Steep waves and fading ones come from close by. So their sources crowd towards the group.
        steep = math.ceil(self._richness * (abs(strip.k) * height / np.pi + _PER_EFOLD * efolds))
        level = math.ceil(self._richness * _PER_OCTAVE * (octaves + 1))
        across, along = (0.5 + np.arange(steep + level) / _PLASTIC ** np.c_[[1, 2]]) % 1
        crowded = 1 / (1 - along[:steep] ** 2 * (1 - 2**-octaves))
        shares = np.r_[crowded, 2 ** (octaves * along[steep:])]
        return self._near * shares, strip.bottom + height * np.sin(np.pi / 2 * across) ** 2

    def _interpolation(self, fields: ComplexArray) -> tuple[IntArray, ComplexArray]:
        """Return the ports that give the others in `fields[field, port]`, and `[port, chosen]`.

        Elimination with row pivots, on random sums of the fields, chooses them. Each pivot is the
        largest error that the ports before it leave in a sum which they have not seen.
        """
        count, size = fields.shape
        fields, sums = np.ascontiguousarray(fields), np.zeros((0, size), complex)
        if not count:
            return np.zeros(0, np.int64), sums.T
        wanted = self._rank + 3 * _SPARE
        while True:
            mixing = self._rng.standard_normal((min(wanted, size + _SPARE) - len(sums), count))
            sums = np.vstack([sums, (mixing @ fields.view(float)).view(complex)])
            factors, swaps, _ = lapack.zgetrf(sums.T)
            rank = 1 + np.flatnonzero(abs(factors.diagonal()) > self._threshold).max(initial=0)
            if rank + _SPARE <= len(sums):
                break
            wanted += wanted // 2
        self._rank, order = int(rank), np.arange(size)
        for row, other in enumerate(swaps.tolist()):
            order[row], order[other] = order[other], order[row]
        weights = kernels.zeros(size, rank)
        weights[order[:rank], np.arange(rank)] = 1
        if rank < size:
            lower = factors[:rank, :rank], factors[rank:, :rank]
            weights[order[rank:]] = blas.ztrsm(1, *lower, side=1, lower=1, diag=1)
        return order[:rank], weights
