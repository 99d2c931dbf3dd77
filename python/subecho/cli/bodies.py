"""Obstacles and their inclusions as reports list them, each with the matter on its two sides."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..io.results.nesting import Indices, walk
from ..model.boundary import Boundary, Hard, Soft
from ..model.curves.curve import Curve
from ..model.medium import Matter, Medium, is_radar
from ..model.scene import Obstacle
from ..model.strata import matter_at

_ROUNDING = 1e-6  # of a radius


class Body(NamedTuple):
    """One obstacle or inclusion. Matter is None where the wave does not enter, or is not known."""

    indices: Indices
    obstacle: Obstacle
    outside: Matter | None
    inside: Matter | None
    is_metal: bool

    @property
    def curve(self) -> Curve:
        return self.obstacle.curve

    @property
    def boundary(self) -> Boundary:
        return self.obstacle.boundary

    @property
    def depth(self) -> int:
        """How many others it lies in."""
        return len(self.indices) - 1

    @property
    def is_pipe(self) -> bool:
        """Whether it is a circle that holds just a concentric one."""
        if len(self.obstacle.inside) != 1:
            return False
        outer, inner = self.curve, self.obstacle.inside[0].curve
        shift = np.linalg.norm(np.subtract(outer.centre, inner.centre))
        return is_circle(outer) and is_circle(inner) and bool(shift < _ROUNDING * outer.disc[1])


def bodies(obstacles: Sequence[Obstacle], medium: Medium, k: float) -> list[Body]:
    """Return each obstacle, followed by all that is inside it."""
    metal = Hard() if medium.polarisation == "TE" else Soft() if is_radar(medium) else None
    found: dict[Indices, Body] = {}
    for indices, obstacle in walk(obstacles):
        host, boundary = found.get(indices[:-1]), obstacle.boundary
        outside = host.inside if host else matter_at(medium, k, obstacle.curve.centroid)
        inside = boundary.interior(outside) if outside and boundary.is_complete else None
        found[indices] = Body(indices, obstacle, outside, inside, boundary == metal)
    return list(found.values())


def is_circle(curve: Curve) -> bool:
    """Return whether a curve is a circle, but for rounding."""
    radii = np.linalg.norm(curve.points(32) - curve.centre, axis=1)
    return bool(np.ptp(radii) < _ROUNDING * radii.max())
