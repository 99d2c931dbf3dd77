"""The separated maxima of an image."""

import numpy as np

from . import arrays
from .arrays import FloatArray

_MOST_PEAKS = 50
_FAINTEST = 0.05  # of the strongest


def peaks_of(
    x: FloatArray,
    y: FloatArray,
    values: FloatArray,
    separation: float,
    *,
    buried: bool,
    most: int = _MOST_PEAKS,
) -> tuple[FloatArray, FloatArray]:
    """Return `(n, 2)` local maxima and their heights, but none near a higher one.

    If obstacles are `buried`, an image that reaches under the ground has peaks only there.
    """
    is_cut = buried and y[0] < 0 <= y[-1]
    searched = np.where((y < 0)[:, None], values, -np.inf) if is_cut else values
    across = np.maximum(np.maximum(values[:, :-2], values[:, 2:]), values[:, 1:-1])
    around = np.maximum(np.maximum(across[:-2], across[2:]), across[1:-1])
    rows, columns = np.add(np.nonzero(searched[1:-1, 1:-1] >= around), 1)
    if not len(rows):  # The image only rises towards an edge.
        rows, columns = np.unravel_index([searched.argmax()], values.shape)
    heights, points = searched[rows, columns], x[columns] + 1j * y[rows]
    waiting = np.flatnonzero(heights > max(_FAINTEST * heights.max(), 0))
    waiting = waiting[np.argsort(-heights[waiting], kind="stable")]
    kept: list[int] = []
    while len(waiting) and len(kept) < most:
        kept.append(waiting[0])
        waiting = waiting[abs(points[waiting] - points[waiting[0]]) > separation]
    return arrays.as_xy(points[kept]), heights[kept]
