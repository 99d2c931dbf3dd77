"""Deeper cavities for a curve that has begun one.

The back wall of a cavity echoes alike every half wavelength, so a fit stops at the first.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import shapely

from ..model import arrays, fourier, shapes
from .outline import ROUGH, Outline

_LEAST_DENT = 0.01  # of the curve's area
_DEPTHS = (0.3, 0.55, 0.8)  # of what lies behind the dent
_WIDTHS = (0.75, 0.5)  # of its mouth
_ROUNDING = 0.06  # of the radius
_ORDERS = 32


def deepened(outline: Outline) -> Iterator[Outline]:
    """Yield the outline with a slot cut into its largest dent, at several depths and widths."""
    body = outline.obstacle.curve._polygon
    dents = shapely.get_parts(body.convex_hull.difference(body))
    dent = max(dents, key=shapely.area, default=None)
    if dent is None or dent.area < _LEAST_DENT * body.area:
        return
    rim = arrays.as_complex(shapely.get_coordinates(dent))
    longest = int(abs(np.diff(rim)).argmax())  # The edge that belongs to the hull.
    mouth, across = rim[longest : longest + 2].mean(), rim[longest + 1] - rim[longest]
    inward = 1j * across / abs(across)
    inward *= np.sign(((rim.mean() - mouth) / inward).real)
    reached = ((rim - mouth) / inward).real.max()
    through = ((outline.obstacle.curve._outline - mouth) / inward).real.max()
    for width in _WIDTHS:
        for share in _DEPTHS:
            ends = mouth + inward * np.array([-reached, reached + share * (through - reached)])
            slot = shapely.linestrings(arrays.as_xy(ends)).buffer(
                width * abs(across) / 2, cap_style="flat"
            )
            carved = max(shapely.get_parts(body.difference(slot)), key=shapely.area)
            ring = carved.exterior if carved.exterior.is_ccw else carved.exterior.reverse()
            corners = arrays.as_complex(shapely.get_coordinates(ring))
            samples = shapes.smoothed_polygon(corners, _ROUNDING * outline.radius)
            modes = fourier.truncated(fourier.coefficients(samples), _ORDERS)
            yield replace(outline, modes=modes, size=ring.length / (2 * np.pi), smoothness=ROUGH)
