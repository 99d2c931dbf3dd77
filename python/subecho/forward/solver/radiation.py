"""The field that the densities radiate, at points that may lie as near a curve as they like."""

import math
from collections.abc import Iterator

import numpy as np

from ... import _core
from ...model.arrays import BoolArray, ComplexArray, IntArray
from ...model.curves import fourier
from ...model.strata import layer_of, one_side
from .. import kernels
from ..waves.readings import by_layer
from .nodes import EXTRAPOLATION, Nodes
from .surface.radiation import surface_field
from .surface.system import RoughSystem
from .system import System

# The nodes are doubled for ever nearer points, up to this factor. For points that are nearer
# still, the field is extrapolated along the normal from a few that are not.
_FINEST = 128
_MOST_NODES = 2**18
_ENTRIES_AT_ONCE = 2**21
# A point this little inside a curve, relative to its size, is meant to be on it.
_ON_THE_CURVE = 1e-7


def radiated(system: System, density: ComplexArray, points: ComplexArray) -> ComplexArray:
    """Return the scattered field `[point, source]` at points outside the obstacles."""
    field = kernels.zeros(len(points), density.shape[1])
    for index in system.held_by(None):
        potential = Potential(system, index, density)
        for layer, rows in by_layer(system.medium, points):
            if layer == potential.layer:
                field[rows] += potential.direct(points[rows], inside=False)
            side = one_side(system.medium, layer)[0]
            if not side.is_uniform and side == one_side(system.medium, potential.layer)[0]:
                field[rows] += potential.layered(points[rows], layer)
    if isinstance(system, RoughSystem):
        for layer, rows in by_layer(system.medium, points):
            field[rows] += surface_field(system, density, points[rows], layer)
    return field


def _field_inside(
    system: System, index: int, density: ComplexArray, points: ComplexArray
) -> ComplexArray:
    """Return the total field at points inside one body. It is NaN where no wave enters."""
    field = np.full((len(points), density.shape[1]), np.nan, complex)
    if system.bodies[index].interior:
        is_here = fill_bodies(system, index, density, points, field)
        field[is_here] = sum(
            Potential(system, each, density).direct(points[is_here], inside=each == index)
            for each in (index, *system.held_by(index))
        )
    return field


def fill_bodies(
    system: System, host: int | None, density: ComplexArray, points: ComplexArray, out: ComplexArray
) -> BoolArray:
    """Write the field in all that a host holds to `out`, and return which points are left."""
    is_left = np.ones(len(points), bool)
    for index in system.held_by(host):
        inside = encloses(system.bodies[index].nodes, points)
        out[inside] = _field_inside(system, index, density, points[inside])
        is_left &= ~inside
    return is_left


def encloses(nodes: Nodes, points: ComplexArray) -> BoolArray:
    """Return which points lie inside a curve. Those on it do not."""
    inside = np.zeros(len(points), bool)
    pending = np.arange(len(points))
    for finer in _refinements(nodes):
        winding = finer.winding_numbers(points[pending])
        inside[pending] = winding.real > 0.5
        pending = pending[~(abs(winding - inside[pending]) < 1e-3)]
        if not len(pending):
            return inside
    nearest = _nearest(finer, points[pending])
    offset = (points[pending] - finer.points[nearest]) / finer.normals[nearest]
    depth = -offset.real - finer.curvature[nearest] * offset.imag**2 / 2
    inside[pending] = depth > _ON_THE_CURVE * nodes.radius
    return inside


def _refinements(nodes: Nodes) -> Iterator[Nodes]:
    yield nodes
    count = 2 * nodes.count
    while count <= min(_FINEST * nodes.count, _MOST_NODES):
        yield Nodes(nodes.curve, count)
        count *= 2


def _nearest(nodes: Nodes, points: ComplexArray) -> IntArray:
    return np.array([abs(nodes.points - point).argmin() for point in points], np.int64)


class Potential:
    """One body's density, which can be interpolated to as many nodes as a point needs."""

    def __init__(self, system: System, index: int, density: ComplexArray) -> None:
        self._system = system
        self._body = body = system.bodies[index]
        self.layer = layer_of(system.medium, body.nodes.points[0])
        density = density[system.rows[index]]
        smooth = (density * body.smooth_factors()).reshape(-1, body.nodes.count, density.shape[1])
        self.modes = [fourier.coefficients(block) for block in smooth]

    def direct(self, points: ComplexArray, *, inside: bool) -> ComplexArray:
        """Return the part that has met no interface, on one side of the curve."""
        field = kernels.zeros(len(points), self.modes[0].shape[1])
        pending = np.arange(len(points))
        for nodes in _refinements(self._body.nodes):
            is_served = self._serves(nodes, points[pending], int(inside))
            field[pending[is_served]] = self._sum(nodes.count, points[pending[is_served]], inside)
            pending = pending[~is_served]
            if not len(pending):
                return field
        nearest = _nearest(nodes, points[pending])
        efolds = math.log(abs(EXTRAPOLATION).sum() / self._system.tol)
        step = (-1 if inside else 1) * efolds / nodes.count * (nodes.speed * nodes.normals)[nearest]
        further = points[pending] + np.outer(1 + np.arange(len(EXTRAPOLATION)), step)
        values = self._sum(nodes.count, further.ravel(), inside).reshape(*further.shape, -1)
        field[pending] = np.tensordot(EXTRAPOLATION, values, 1)
        return field

    def layered(self, points: ComplexArray, layer: int) -> ComplexArray:
        """Return the part that the interfaces reflect or transmit, for points in one layer."""
        system = self._system
        field = kernels.zeros(len(points), self.modes[0].shape[1])
        pending = points
        medium, index = one_side(system.medium, layer)
        if layer == self.layer:
            levels = medium.levels[max(index - 1, 0) : index + 1]
            pending = np.concatenate([points.conj() + 2j * level for level in levels])
        for nodes in _refinements(self._body.nodes):
            pending = pending[~self._serves(nodes, pending, 0)]
            if not len(pending):
                break
        radiators, strengths = self._upsampled(nodes.count, inside=False)
        targets = kernels.functionals(points)
        with kernels.contour(system.tol) as accuracy:
            layers = kernels.layers(medium, system.k)
            _core.add_layered_field(layers, targets, radiators, strengths, accuracy, field)
        return field

    def _serves(self, nodes: Nodes, points: ComplexArray, winding: int) -> BoolArray:
        points, nodes = points - nodes.modes[0], nodes.centred()
        return abs(nodes.winding_numbers(points) - winding) < self._system.tol + nodes.rounding

    def _upsampled(self, count: int, *, inside: bool) -> tuple[_core.Functionals, ComplexArray]:
        """Return radiators and strengths for a kernel that needs `count` nodes by itself."""
        count += self._body.nodes.count
        nodes = Nodes(self._body.nodes.curve, count)
        body = self._body.on(nodes)
        smooth = np.concatenate([fourier.sample(modes, count) for modes in self.modes])
        radiators = _core.Functionals(body.radiators(inside=inside), [body.size])
        return radiators, -smooth / body.smooth_factors()

    def _sum(self, count: int, points: ComplexArray, inside: bool) -> ComplexArray:
        field = np.empty((len(points), self.modes[0].shape[1]), complex)
        if not len(points):
            return field
        k = self._body.interior.k if inside and self._body.interior else self._body.outside.k
        table = kernels.outgoing_table(k, kernels.extent(points, self._body.nodes.points))
        radiators, strengths = self._upsampled(count, inside=inside)
        height = max(8, _ENTRIES_AT_ONCE // len(radiators))
        for start in range(0, len(points), height):
            targets = kernels.functionals(points[start : start + height])
            matrix = kernels.zeros(len(radiators), len(targets))
            _core.add_free_space(abs(k), table, radiators, targets, matrix)
            field[start : start + height] = kernels.multiply(matrix.T, strengths)
        return field
