"""The way of plane waves from the probes to each depth, by their horizontal slowness."""

from typing import NamedTuple

import numpy as np

from ....model.arrays import Array, FloatArray
from ....model.medium import Medium
from ....model.rays import crossed, slownesses
from ....model.strata import layer_at

# In slownesses of the air. An antenna on slow ground sends little far beyond the critical angle.
_WIDEST_BEAM = 2.1


class Descent(NamedTuple):
    """From a probe down to some heights.

    Attributes:
        thicknesses: `[height, layer]`, how much of each layer is crossed.
        limits: `[height]`, the largest horizontal slowness that gets there.
        beams: `[height]`, the largest at which the probe sends much.
    """

    slownesses: FloatArray
    thicknesses: FloatArray
    limits: FloatArray
    beams: FloatArray

    def delays(self, along: Array) -> FloatArray:
        """Return the delay of the plane waves of the slownesses `along[height, ...]`."""
        shape = (-1,) + (1,) * (along.ndim - 1)
        return sum(
            (
                thickness.reshape(shape) * np.sqrt(np.maximum(slowness**2 - along**2, 0))
                for slowness, thickness in zip(self.slownesses, self.thicknesses.T, strict=True)
            ),
            np.zeros(along.shape),
        )


def descent(medium: Medium, k: float, start: float, width: float, heights: FloatArray) -> Descent:
    """Return the way down from a probe at the height `start`, whose face is so wide."""
    slowness, thicknesses = slownesses(medium), crossed(medium, start, heights)
    # Waves tunnel through what is thin, so an antenna near the ground lights it at all angles.
    tunnelling = np.hypot(slowness, 1 / (k * thicknesses + 1e-100)).min(axis=1)
    limits = np.minimum(tunnelling, slowness[layer_at(medium, heights)])
    beam = min(_WIDEST_BEAM, 2 * np.pi / (k * width + 1e-100))
    return Descent(slowness, thicknesses, limits, np.minimum(limits, beam))
