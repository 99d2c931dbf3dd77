"""How lengths and regions are shown."""

import math

from .arrays import Region
from .medium import Medium
from .units import prefix


def length_unit(medium: Medium, size: float) -> tuple[float, str]:
    """Return the unit that suits `size`, and its name. Only a medium with a speed is in metres."""
    if medium.speed_above is None:
        return 1.0, ""
    factor, letter = prefix(size)
    return factor, f"{letter}m"


def even_shape(region: Region | None, points: int) -> tuple[int, int]:
    """Return `(ny, nx)` for a grid of about so many points, as close across as they are down."""
    x0, x1, y0, y1 = region or (0, 1, 0, 1)
    rows = min(max(round(math.sqrt(points * (y1 - y0) / (x1 - x0))), 16), points // 16)
    return rows, points // rows
