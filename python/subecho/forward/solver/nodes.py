"""A curve as the solver sees it."""

from collections.abc import Sequence
from copy import copy

import numpy as np

from ... import _core
from ...model.arrays import ComplexArray, FloatArray
from ...model.cached import cached_property
from ...model.curves import fourier
from ...model.curves.curve import Curve

EXTRAPOLATION = np.array([8.0, -28, 56, -70, 56, -28, 8, -1])
"""The weights that give a field on a curve from its values at 1, 2, ... steps off it."""

_ROUNDING = 4e-16  # In a winding number, for each node of a curve about the origin.


class Nodes:
    """An even number of points at even steps of a curve's parameter, with what is known there.

    Orders that so few points cannot carry are left out, so positions and derivatives belong to one
    smooth curve, even if the user's samples were rounded.
    """

    def __init__(self, curve: Curve, count: int) -> None:
        self.curve = curve
        self.count = count
        self.modes = fourier.truncated(curve.modes, count // 2 - 1)
        table, lengths, self.radius = _core.curve_nodes(self.modes, count)
        self.offsets: ComplexArray = table[0]
        self.derivatives: ComplexArray = table[1:4]
        self.normals: ComplexArray = table[4]
        self.points: ComplexArray = table[5]
        self.speed: FloatArray = lengths[0]
        self.weights: FloatArray = lengths[1]
        self.centre = complex(self.modes[0])

    def centred(self) -> "Nodes":
        """Return these nodes moved to the origin, where their points have all their digits."""
        moved = copy(self)
        moved.points, moved.modes = self.offsets, np.concatenate([[0], self.modes[1:]])
        moved.centre = 0j
        return moved

    @cached_property
    def curvature(self) -> FloatArray:
        """Positive where the curve is convex."""
        return (self.derivatives[1] / self.derivatives[0]).imag / self.speed

    def winding_numbers(self, points: ComplexArray) -> ComplexArray:
        """Return Cauchy's integral by the trapezoid rule: 1 inside the curve and 0 outside.

        Its kernel has the same poles as that of the Helmholtz equation. So what it lacks to a
        whole number is the error of these nodes for a field at that point.
        """
        return _core.winding_numbers(self.points, self.derivatives[0], points)

    def winding_defect(
        self,
        mirrors: Sequence[tuple[float, float, float]],
        outside: ComplexArray,
        inside: ComplexArray,
    ) -> float:
        """Return the largest error of that on the curve, on its images, and at some points.

        A mirror has a height, and the jumps there in k^2 and, relatively, in the density.
        """
        curve = self.modes, self.offsets, self.derivatives[0]
        return _core.winding_defect(*curve, mirrors, outside, inside, _ROUNDING * self.count)

    @property
    def rounding(self) -> float:
        """The error that rounding alone leaves in a winding number next to the curve."""
        return _ROUNDING * self.count * (1 + abs(self.centre) / self.radius)

    @cached_property
    def rule(self) -> _core.SingularRule:
        """The quadrature for kernels that are singular on this curve."""
        return _core.SingularRule(self.derivatives)
