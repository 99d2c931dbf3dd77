"""How far found curves are from true ones."""

import math
from collections.abc import Sequence

import numpy as np

from ...model.curves.curve import Curve
from ...model.surface import Surface


def boundary_errors(true: Sequence[Curve], found: Sequence[Curve]) -> list[tuple[float, float]]:
    """Return, for each true curve, its mean distance to the nearest found one.

    The first figure is for the whole curve, and the second for its lower side, where the true
    normal points down. Both are infinite if nothing was found.
    """
    nothing = (math.inf, math.inf)
    return [min((_errors(curve, other) for other in found), default=nothing) for curve in true]


def _errors(true: Curve, found: Curve) -> tuple[float, float]:
    tangents, distances = true.distances_to(found)
    lower = tangents.real >= 0
    return (
        float(np.average(distances, weights=abs(tangents))),
        float(np.average(distances, weights=abs(tangents) * lower)),
    )


def surface_error(true: Surface | None, found: Surface | None) -> float:
    """Return the root mean square of the difference in height, over the points of the one found."""
    either = found or true
    x = np.linspace(either.x[0], either.x[-1], 1024) if either else np.zeros(1)
    first, second = (each.at(x) if each else 0 * x for each in (true, found))
    return float(np.sqrt(np.mean((first - second) ** 2)))
