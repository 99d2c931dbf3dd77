"""The noise in a table `[receiver, column]`, from what jumps between neighbouring receivers.

A wave is smooth along the receivers, so differences leave the noise. Where they are too far apart
for that, the estimates are too high.
"""

import numpy as np
from scipy import ndimage, special

from ...model.arrays import Array, FloatArray, IntArray

_FEWEST_DIFFERENCES = 16
# The data themselves need a high order to lose their wave. For a residual the first is enough.
_ORDER = 6
# The noise may grow with these powers of the signal: 0 is the paper's model, 1/2 is that of
# intensities formed from noisy fields, and 1 that of a wavering gain.
_POWERS = (0.0, 0.5, 1.0)
_QUIETEST = 0.1  # No signal counts as weaker than this share of its column's.
_EVIDENCE = 20.0  # in log-likelihood, for leaving the paper's model


def estimate(order: IntArray, values: Array, scales: FloatArray) -> tuple[FloatArray, float] | None:
    """Return scales that follow the noise from value to value, and its relative level.

    Return None if there are too few receivers to tell.
    """
    jumps = np.diff(values[order], _ORDER, axis=0)
    signal = np.empty(scales.shape)
    sums = [
        ndimage.uniform_filter1d(a[order], 5, axis=0)
        for a in (abs(values) * scales, 1.0 * (scales > 0))
    ]
    signal[order] = np.maximum(sums[0], 0) / np.maximum(sums[1], 0.1) + _QUIETEST
    stencil = special.binom(_ORDER, np.arange(_ORDER + 1)) ** 2
    choices = []
    for power in _POWERS:
        relative = signal**power
        relative /= np.sqrt(np.mean(relative[scales > 0] ** 2)) if scales.any() else 1
        variances = (
            np.divide(relative, scales, out=np.full(scales.shape, np.inf), where=scales > 0) ** 2
        )
        spread = np.sum(
            [share * variances[order][i : i + len(jumps)] for i, share in enumerate(stencil)],
            axis=0,
        )
        usable = np.isfinite(spread)
        if np.count_nonzero(usable) < _FEWEST_DIFFERENCES:
            return None
        sizes = abs((jumps[usable] / np.sqrt(spread[usable])).view(float))
        # Medians and means of sizes are deaf to stretches where the wave itself is too quick.
        surprise = np.log(spread[usable]).sum() / 2 + np.count_nonzero(usable) * np.log(
            sizes.mean() + 1e-300
        )
        level = float(np.median(sizes) / special.ndtri(0.75))
        choices.append((surprise + _EVIDENCE * bool(power), scales / relative, level))
    return min(choices, key=lambda choice: choice[0])[1:]


def white_level(order: IntArray, residual: Array, scales: FloatArray) -> float | None:
    """Return the relative level of the part of a residual that neighbours do not share."""
    is_known = scales[order] > 0
    jumps = np.diff((scales * residual)[order], axis=0)[is_known[1:] & is_known[:-1]].view(float)
    return float(np.sqrt(np.mean(jumps**2) / 2)) if len(jumps) >= _FEWEST_DIFFERENCES else None
