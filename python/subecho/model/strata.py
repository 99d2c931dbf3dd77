"""What lies where in a medium, whose top may be rough and whose frequency may be complex."""

import math
from bisect import bisect_left
from dataclasses import dataclass, fields, replace
from functools import lru_cache
from itertools import accumulate
from operator import neg
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import arrays
from .arrays import ComplexArray, IntArray
from .cached import cached_property
from .medium import Matter, Medium
from .surface import Surface


@dataclass(frozen=True, repr=False)
class DampedMedium(Medium):
    """A medium at a complex frequency, where the wave number above is `phase` times the real k."""

    phase: complex = 1

    @classmethod
    def of(cls, medium: Medium, phase: complex) -> "DampedMedium":
        """Return a medium at frequencies of this phase, which has the modulus one."""
        damped = cls.__new__(cls)  # Its values were checked, and a pulse needs a hundred of these.
        arrays.assign(damped, **{**_values(medium), "phase": phase})
        return damped


@dataclass(frozen=True, repr=False)
class RoughMedium(DampedMedium):
    """A medium whose top interface is a surface. `roughened` makes it."""

    surface: Surface | None = None


@dataclass(frozen=True, repr=False)
class OneSide(DampedMedium):
    """What lies above the top interface, or under it, continued across it without end."""

    is_above: bool = True

    @cached_property
    def is_uniform(self) -> bool:
        return self.is_above or not self.layers

    @cached_property
    def levels(self) -> tuple[float, ...]:
        return () if self.is_uniform else tuple(accumulate(-o.thickness for o in self.layers))


def _values(medium: Medium) -> dict[str, Any]:
    return {each.name: getattr(medium, each.name) for each in fields(Medium)}


def _recast(medium: Medium, kind: type[Medium], **more: object) -> Medium:
    other = kind.__new__(kind)
    arrays.assign(other, **_values(medium), **more)
    return other


def _phase(medium: Medium) -> complex:
    return medium.phase if isinstance(medium, DampedMedium) else 1


def surface_of(medium: Medium) -> Surface | None:
    """Return the top interface, unless it is level."""
    return medium.surface if isinstance(medium, RoughMedium) else None


def levelled(medium: Medium) -> Medium:
    """Return the medium with its top interface at y = 0."""
    if not isinstance(medium, RoughMedium):
        return medium
    return _recast(medium, Medium) if medium.phase == 1 else DampedMedium.of(medium, medium.phase)


def roughened(medium: Medium, surface: Surface | None) -> Medium:
    """Return the medium under a surface, if there is one and it parts two different media."""
    if surface is None or medium.is_uniform:
        return levelled(medium)
    return _recast(medium, RoughMedium, phase=_phase(medium), surface=surface)


def one_side(medium: Medium, layer: int) -> tuple[Medium, int]:
    """Return the flat media whose Green function holds in a layer, and its index among them."""
    if not surface_of(medium):
        return medium, layer
    return _recast(medium, OneSide, phase=_phase(medium), is_above=not layer), max(layer - 1, 0)


def stack_of(medium: Medium) -> list[Medium]:
    """Return what lies under each interface, from the top down, each as a ground of its own."""
    if medium.is_uniform:
        return []
    return [*(each.medium for each in medium.layers), replace(medium, layers=())]


def down_to(medium: Medium, count: int) -> Medium:
    """Return the medium with only so many layers. The next one becomes the ground."""
    if count >= len(medium.layers):
        return medium
    return replace(medium.layers[count].medium, layers=medium.layers[:count])


@lru_cache(maxsize=16)  # One solve asks a dozen times.
def matters(medium: Medium, k: float) -> tuple[Matter, ...]:
    """Return what fills the upper medium, each layer and the ground. `layer_at` indexes these."""
    above = k * _phase(medium)
    upper = Matter(above, 1.0, above, medium.polarisation == "TE")
    ground = *(upper.of(each.medium) for each in medium.layers), upper.of(medium)
    if isinstance(medium, OneSide) and not medium.is_above:
        return ground
    return (upper,) if medium.is_uniform else (upper, *ground)


def layer_at(medium: Medium, y: ArrayLike) -> IntArray:
    """Return how many interfaces lie above each height. One on an interface counts as above it."""
    return np.searchsorted(np.negative(medium.levels), np.negative(y))


def layers_of(medium: Medium, points: ComplexArray) -> IntArray:
    """Return the same for points x + iy, where the top interface may be rough."""
    layers = layer_at(medium, points.imag)
    if surface := surface_of(medium):
        return np.where(surface.clearance(points) < 0, np.maximum(layers, 1), 0)
    return layers


def layer_of(medium: Medium, point: complex) -> int:
    """Return that of one point."""
    if surface_of(medium):
        return int(layers_of(medium, np.array([point], complex))[0])
    return bisect_left(medium.levels, -float(point.imag), key=neg)


def matter_at(medium: Medium, k: float, point: complex) -> Matter:
    """Return what fills the plane at x + iy."""
    return matters(medium, k)[layer_of(medium, point)]


def wavelength(medium: Medium, k: float, heights: ArrayLike | None = None) -> float:
    """Return the wavelength in the ground, or the shortest between some `heights`.

    `k` is the wave number above. The highest does not count if it lies on an interface.
    """
    if heights is None:
        return 2 * math.pi / abs(k * medium.ratio_at(k))
    low, high = np.min(heights), np.nextafter(np.max(heights), -np.inf)
    first, last = layer_at(medium, [high, min(low, high)])
    return 2 * math.pi / max(abs(each.k) for each in matters(medium, k)[first : last + 1])
