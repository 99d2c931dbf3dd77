"""The field with which a probe lights an image, also through a rough surface."""

from dataclasses import dataclass

import numpy as np

from ..model.arrays import ComplexArray, FloatArray
from ..model.medium import Medium
from ..model.probes import Probes, Role
from ..model.scene import Scene
from ..model.strata import layers_of, surface_of
from .solver.radiation import radiated
from .solver.solution import Solution, solve
from .waves.background import NO_POINTS, Background, background
from .waves.readings import Readings

_TOLERANCE = 3e-2  # Of the weakest echo that the solver allows for. An image shows no less.


@dataclass(frozen=True, eq=False)
class _ThroughSurface:
    """The total fields over an empty, rough ground."""

    medium: Medium
    k: float
    reference: Background
    solution: Solution

    plane_waves = None

    @property
    def receiver_factors(self) -> ComplexArray:
        return self.reference.receiver_factors

    def read(self, readings: Readings) -> ComplexArray:
        raise NotImplementedError  # Only the solver reads, and it takes the reference field.

    def everywhere(self, points: ComplexArray) -> ComplexArray:
        field = self.reference.continued(points, aloft=True)
        return field + radiated(self.solution.system, self.solution.density, points)

    def continued(self, points: ComplexArray, *, aloft: bool = False) -> ComplexArray:
        field = np.zeros((len(points), self.solution.density.shape[1]), complex)
        if (is_lit := aloft | (layers_of(self.medium, points) > 0)).any():
            field[is_lit] = self.everywhere(points[is_lit])
        return field


def illumination(
    medium: Medium, k: float, probes: Probes, role: Role, x: FloatArray, y: FloatArray
) -> Background:
    """Return the probes' fields without obstacles, for use on a grid."""
    reference = background(medium, k, probes, role)
    if not (surface := surface_of(medium)):
        return reference
    corners = (x[[0, -1]] + 1j * y[[0, -1], None]).ravel()
    scene = Scene(medium, [], surface)
    solution = solve(scene, k, probes, role, NO_POINTS, _TOLERANCE, seen=corners)
    return _ThroughSurface(medium, k, reference, solution)
