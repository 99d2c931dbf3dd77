"""Which trial curves the solver may be given."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
import shapely

from ...model import arrays
from ...model.arrays import ComplexArray, Region
from ...model.curves.curve import Curve
from ...model.data import Dataset
from ...model.errors import InputError
from ...model.medium import Medium
from ...model.scene import Obstacle, holds
from ...model.strata import surface_of
from ...model.surface import Surface

# The narrowest gap to an interface, a probe or another curve, relative to a curve's radius.
_GAP = 0.02
# Relative to its coordinates. One step can shrink a small circle until its points round to one.
_LEAST_REACH = 1e-12
_STEEPEST = 4.0  # The length along a surface for each along x. Its nodes grow as much.


@dataclass(frozen=True, eq=False)
class Constraints:
    """Where curves may lie: apart, across no interface, round no probe, and not without bound.

    Attributes:
        is_buried: Whether they must be under the ground.
        known: The curves that are there already.
    """

    levels: tuple[float, ...]
    is_buried: bool
    probes: ComplexArray
    largest_radius: float
    region: Region | None = None
    known: Sequence[Curve] = ()
    surface: Surface | None = None

    @classmethod
    def of(
        cls,
        data: Dataset,
        largest_radius: float,
        region: Region | None = None,
        *,
        aloft: bool = False,
    ) -> "Constraints":
        """Return those of a survey. Centres must stay within `region`, if there is one."""
        sets = [p for m in data.measurements for p in (m.sources, m.receivers)]
        probes = np.unique(np.concatenate([each.positions for each in sets]))
        return cls(
            data.medium.levels,
            not (aloft or data.medium.is_uniform),
            probes,
            largest_radius,
            region,
        )

    def over(self, medium: Medium) -> "Constraints":
        """Return these with the interfaces where a fit has put them."""
        if surface := surface_of(medium):
            return replace(self, levels=medium.levels[1:], surface=surface)
        return replace(self, levels=medium.levels) if medium.layers else self

    def admits(self, medium: Medium) -> bool:
        """Whether a trial surface is gentle, and clear of probes, layers and known curves."""
        if not (surface := surface_of(medium)):
            return True
        fixed = np.concatenate([self.probes, *(each.vertices for each in self.known)])
        before = self.surface.clearance(fixed) if self.surface else fixed.imag
        is_clear = (surface.clearance(fixed) * before > _GAP * before**2).all()
        floor = (1 - _GAP) * max(medium.levels[1:], default=-np.inf)
        return bool(is_clear and surface.stretch < _STEEPEST and surface.heights.min() > floor)

    def offenders(self, obstacles: Sequence[Obstacle]) -> set[int]:
        """Return the indices of the obstacles that break a rule."""
        curves = [obstacle.curve for obstacle in obstacles]
        broken = {
            i
            for i, each in enumerate(obstacles)
            if not (self._holds(each.curve) and _is_sound(each))
        }
        for j, i in combinations(range(len(curves)), 2):
            if i not in broken and j not in broken and are_near(curves[i], curves[j], _GAP):
                broken |= {i, j}
        return broken

    def _holds(self, curve: Curve) -> bool:
        centre, reach = curve.disc
        if not (_LEAST_REACH * abs(centre) < reach <= self.largest_radius and curve.is_simple()):
            return False
        gap = _GAP * radius(curve)
        bottom, top = curve.vertices.imag.min() - gap, curve.vertices.imag.max() + gap
        if any(bottom < level < top for level in self.levels) or not self._is_off_the_top(
            curve, gap
        ):
            return False
        if self.region:
            x0, x1, y0, y1 = self.region
            if not (
                x0 - reach < centre.real < x1 + reach and y0 - reach < centre.imag < y1 + reach
            ):
                return False
        if any(are_near(curve, each, _GAP) for each in self.known):
            return False
        near = self.probes[abs(self.probes - centre) < reach + gap]
        return not (
            len(near)
            and shapely.dwithin(curve.geometry, shapely.points(arrays.as_xy(near)), gap).any()
        )

    def _is_off_the_top(self, curve: Curve, gap: float) -> bool:
        heights = self.surface.clearance(curve.vertices) if self.surface else curve.vertices.imag
        is_aloft = not self.is_buried and (not self.surface or heights.min() >= gap)
        return bool(is_aloft or heights.max() <= -gap)


def _is_sound(host: Obstacle) -> bool:
    """Return whether all that an obstacle holds is well inside it, and apart."""
    return all(
        each.curve.is_simple()
        and holds(host.curve, each.curve, _GAP * radius(host.curve))
        and _is_sound(each)
        for each in host.inside
    ) and not any(are_near(a.curve, b.curve, _GAP) for a, b in combinations(host.inside, 2))


def radius(curve: Curve) -> float:
    """Return the radius of the disc with the same area."""
    return math.sqrt(abs(curve.area) / math.pi)


def are_near(first: Curve, second: Curve, gap: float) -> bool:
    """Return whether two curves overlap, or come within `gap` times the smaller radius."""
    (a, reach_a), (b, reach_b) = first.disc, second.disc
    if abs(a - b) > reach_a + reach_b + gap * min(reach_a, reach_b):
        return False
    distance = gap * min(radius(first), radius(second))
    shapely.prepare(first.geometry)
    return bool(shapely.dwithin(first.geometry, second.geometry, distance))


def circles_at(centres: ComplexArray, radius: float) -> list[Obstacle]:
    """Return soft circles."""
    ring = radius * np.exp(0.5j * np.pi * np.arange(4))
    return [Obstacle(Curve.unchecked(centre + ring)) for centre in centres]


def require_room(centres: ComplexArray, radius: float, constraints: Constraints) -> None:
    """Refuse starting circles that the solver may not be given."""
    if broken := constraints.offenders(circles_at(centres, radius)):
        x, y = arrays.as_xy(centres)[min(broken)]
        if constraints.is_buried and y >= 0:
            raise InputError(
                f"The start ({x:.4g}, {y:.4g}) lies above the interface. "
                "y points up, so depths are negative. To look above it, give a region there."
            )
        raise InputError(
            f"The starting circle of radius {radius:.3g} at ({x:.4g}, {y:.4g}) reaches an "
            "interface, a probe, another start or a known obstacle. "
            "Move it, or give a smaller start_radius."
        )
