"""Circles: outlines that are held to the first order, with a prior on their size."""

import math
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from ...model.arrays import ComplexArray, FloatArray
from ...model.cached import cached_property
from .outline import Outline
from .smoothness import Prior, Smoothness

RADIUS_SPREAD = 1.0
"""The standard deviation of the logarithm of a radius about the likely one."""

_BASIS = np.array([[1, 1j, 0], [0, 0, 1], [0, 0, 0]])


@dataclass(frozen=True, eq=False)
class Circle(Outline):
    """Its parameters are the centre, the radius, and those of its material.

    Attributes:
        likely_radius: Where the radius stays if the data do not decide it, or None.
    """

    likely_radius: float | None = None

    is_free: ClassVar[bool] = False

    @property
    def radius(self) -> float:
        return float(abs(self.modes[1]))

    @cached_property
    def unevenness(self) -> float:
        return 1.0

    @property
    def basis(self) -> ComplexArray:
        return _BASIS

    def longest_step(self, wavelength: float) -> float:
        # A circle cannot fold, so only the phase of its echo limits a step.
        return max(self.size / 2, wavelength / 4)

    def moved(self, step: FloatArray) -> "Circle":
        # The radius never reaches zero. The top, which an echo times, moves as the step says.
        growth = step[2] / self.radius
        radius = self.radius * (1 + growth if growth > 0 else math.exp(growth))
        centre = self.centre + complex(step[0], step[1] + step[2] + self.radius - radius)
        material = self.material.moved(step[3:])
        return replace(self, modes=np.array([centre, radius, 0]), size=radius, material=material)

    def respaced(self, order: int) -> "Circle":
        return self

    def padded(self, order: int) -> "Circle":
        return self

    def mirrored(self, centre: complex) -> Outline:
        return self._at(super().mirrored(centre))

    def reflected(self, point: complex, axis: complex) -> Outline:
        return self._at(super().reflected(point, axis))

    def _at(self, image: Outline) -> Outline:
        """Return an image of this circle, with its parameter starting where this one's does."""
        return replace(image, modes=np.array([image.centre, self.radius, 0]))

    def freed(self) -> Outline:
        """Return the same curve, free to take any shape."""
        inside = tuple(each.freed() if isinstance(each, Circle) else each for each in self.inside)
        return Outline(self.modes, self.radius, self.material, inside=inside)

    @property
    def _surprise(self) -> float:
        return math.log(self.radius / (self.likely_radius or self.radius)) / RADIUS_SPREAD

    def _curve_cost(self) -> float:
        return self._surprise**2

    def _curve_prior(self, smoothness: Smoothness) -> Prior:
        rate = np.array([0, 0, bool(self.likely_radius) / (RADIUS_SPREAD * self.radius)])
        return Prior(-self._surprise * rate, np.outer(rate, rate))
