"""The field that a rough surface radiates, at points that may lie as near it as they like."""

import math

import numpy as np

from ....model.arrays import ComplexArray
from ....model.curves import fourier
from ... import kernels
from ..nodes import EXTRAPOLATION
from ..system import add_between
from .nodes import SurfaceNodes
from .system import RoughSystem

_FINEST = 64  # For points that need even finer nodes, the field is extrapolated.
_ENTRIES_AT_ONCE = 2**21


def surface_field(
    system: RoughSystem, density: ComplexArray, points: ComplexArray, layer: int
) -> ComplexArray:
    """Return `[point, source]` for points in one layer."""
    nodes, side, efolds = system.nodes, min(layer, 1), system.nodes.mesh.efolds
    field = kernels.zeros(len(points), density.shape[1])
    # The nodes serve the points that lie further off than this.
    spacing = np.interp(points.real, nodes.points.real, nodes.mesh.places()[1])
    served = efolds / math.pi * nodes.surface.stretch**2 * spacing
    needed = served / np.maximum(abs(nodes.surface.clearance(points)), 1e-300)
    finenesses = 2 ** np.ceil(
        np.log2(np.clip(np.where(needed > 1, 1 + needed / 2, 1), 1, 2 * _FINEST))
    ).astype(int)
    smooth = density[system.sides[side]] * _smoothing(nodes) * np.tile(nodes.window, 2)[:, None]
    modes = [fourier.coefficients(each) for each in np.split(smooth, 2)]

    def summed(places: ComplexArray, fineness: int) -> ComplexArray:
        finer = SurfaceNodes(nodes.surface, nodes.mesh, fineness)
        finer.weights = finer.lengths  # The window is in the modes.
        radiators = kernels.functionals(*system.ground.on(finer).radiators(inside=bool(side)))
        strengths = np.vstack([fourier.sample(each, finer.count) for each in modes])
        strengths /= -_smoothing(finer, fineness)
        reach, height = kernels.extent(places, nodes.points), 8 + _ENTRIES_AT_ONCE // len(radiators)
        parts = []
        for start in range(0, len(places), height):
            targets = kernels.functionals(places[start : start + height])
            block = kernels.zeros(len(targets), len(radiators))
            ends = (layer, targets), (side, radiators)
            add_between(system.medium, system.k, *ends, reach, system.tol, block)
            parts.append(kernels.multiply(block, strengths))
        return np.vstack(parts)

    for fineness in np.unique(finenesses):
        rows = finenesses == fineness
        if fineness <= _FINEST:
            field[rows] = summed(points[rows], fineness)
            continue
        steps = (-1j if side else 1j) * served[rows] / (2 * _FINEST - 2)
        further = points[rows] + np.outer(1 + np.arange(len(EXTRAPOLATION)), steps)
        values = summed(further.ravel(), _FINEST).reshape(*further.shape, -1)
        field[rows] = np.tensordot(EXTRAPOLATION, values, 1)
    return field


def _smoothing(nodes: SurfaceNodes, fineness: int = 1) -> ComplexArray:
    """Return the factor on each row that takes the arc length out of the normal derivative."""
    return np.r_[np.ones(nodes.count), nodes.lengths * fineness][:, None]
