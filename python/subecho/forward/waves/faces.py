"""Quadrature over level faces, for the fields that are not at hand as plane waves.

A face is cut into panels, each short against the wavelength and against its distance from whatever
makes the field singular. Every panel gets the same Gauss rule.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import spatial, special

from ...model import arrays
from ...model.arrays import ComplexArray, FloatArray, IntArray
from ...model.limits import MAX_QUADRATURE_NODES, require_count

# The Bernstein ellipse of a panel whose centre is sqrt(2) half-lengths from any singularity.
_ELLIPSE = 1 + math.sqrt(2)
# No curve has nodes enough to tell apart what lies closer on a face than this share of its width.
_SHORTEST_PANEL = 2.0**-12


class FaceRule(NamedTuple):
    """Points and weights for the means over several faces. The points of a face are a run."""

    points: ComplexArray
    weights: FloatArray
    starts: IntArray

    def part(self, start: int, stop: int) -> "FaceRule":
        """Return the rule for a run of the faces."""
        run = slice(self.starts[start], self.starts[stop] if stop < len(self.starts) else None)
        return FaceRule(self.points[run], self.weights[run], self.starts[start:stop] - run.start)

    def means(self, values: ComplexArray) -> ComplexArray:
        """Turn `[point, ...]` into `[face, ...]`."""
        return np.add.reduceat((values.T * self.weights).T, self.starts)


def face_rule(
    centres: ComplexArray, width: float, k: complex, near: ComplexArray, tol: float
) -> FaceRule:
    """Return the rule for a field that is singular at most at the points `near`."""
    faces = np.arange(len(centres))
    if not width:
        return FaceRule(centres, np.ones(len(centres)), faces)
    tree = spatial.KDTree(arrays.as_xy(near))

    def clearance(x: FloatArray, face: IntArray) -> FloatArray:
        distances = tree.query(arrays.as_xy(centres[face] + x), distance_upper_bound=2 * width)[0]
        return np.asarray(distances)

    ends = np.tile([-width / 2, width / 2], (len(centres), 1))
    x, weights, face = _graded(ends, clearance, k, tol, _SHORTEST_PANEL * width)
    return FaceRule(centres[face] + x, weights / width, np.searchsorted(face, faces))


def pair_means(
    field: Callable[[ComplexArray, ComplexArray], ComplexArray],
    targets: ComplexArray,
    sources: ComplexArray,
    widths: tuple[float, float],
    k: complex,
    tol: float,
) -> ComplexArray:
    """Return the mean of `field(targets, sources)` over both faces of each pair.

    The field depends on x only by the offset, so this is one integral, weighted by a trapezium.
    """
    narrow, wide = sorted(widths)
    if not wide:
        return field(targets, sources)
    offsets, rises = (targets - sources).real, (targets - sources).imag
    kinks = np.array([-wide - narrow, narrow - wide, wide - narrow, wide + narrow]) / 2
    # Measured from the singular offset if that is near, so that no point is rounded onto it.
    origins = np.where(abs(offsets) < 2 * wide, 0, offsets)
    middles = offsets - origins
    singular = np.clip(-origins, middles + kinks[0], middles + kinks[-1])
    ends = np.sort(np.column_stack([middles[:, None] + kinks, singular]))

    def clearance(x: FloatArray, pair: IntArray) -> FloatArray:
        return np.hypot(origins[pair] + x, rises[pair])

    x, weights, pair = _graded(ends, clearance, k, tol, tol * wide)
    if narrow:
        weights *= np.minimum(1, (kinks[-1] - abs(x - middles[pair])) / narrow)
    values = field(origins[pair] + x + 1j * targets.imag[pair], 1j * sources.imag[pair])
    return np.add.reduceat(values * weights / wide, np.searchsorted(pair, np.arange(len(targets))))


def _graded(
    ends: FloatArray,
    clearance: Callable[[FloatArray, IntArray], FloatArray],
    k: complex,
    tol: float,
    shortest: float,
) -> tuple[FloatArray, FloatArray, IntArray]:
    """Return abscissae, weights and their rows, for integrals between the `ends` in each row."""
    order = 1 + math.ceil(-math.log(tol) / (2 * math.log(_ELLIPSE)))
    lengths = np.diff(ends)
    cure = "The faces are too many wavelengths wide. Check the units of k and of the width."
    require_count(abs(k) * lengths.sum(axis=1).max(initial=0), MAX_QUADRATURE_NODES, "points", cure)
    row, column = np.nonzero(lengths)
    half = lengths[row, column] / 2
    middle = ends[row, column] + half
    while True:
        allowed = np.clip(clearance(middle, row) / math.sqrt(2), shortest / 2, order / abs(2 * k))
        pieces = 1 + (half > allowed)
        if (pieces == 1).all():
            break
        shift = np.repeat((pieces - 1) * half / 2, pieces)
        shift[np.cumsum(pieces) - pieces] *= -1
        middle = np.repeat(middle, pieces) + shift
        half, row = np.repeat(half / pieces, pieces), np.repeat(row, pieces)
    x, weights = _gauss(order)
    abscissae = middle[:, None] + np.outer(half, x)
    return abscissae.ravel(), np.outer(half, weights).ravel(), np.repeat(row, order)


@cache
def _gauss(order: int) -> tuple[FloatArray, FloatArray]:
    x, weights = special.roots_legendre(order)
    return x, weights
