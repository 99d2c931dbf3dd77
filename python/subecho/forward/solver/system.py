"""The boundary integral equations of a scene at one frequency, assembled and factorised."""

from collections.abc import Sequence
from itertools import groupby, product
from typing import NamedTuple

import numpy as np

from ... import _core
from ...model.arrays import ComplexArray, FloatArray
from ...model.medium import Medium
from ...model.scene import Component, surroundings
from ...model.strata import layer_of, matters
from .. import kernels
from ..waves.readings import InLayer, Readings
from . import crowds
from .body import Body
from .hierarchy import Cluster, Hierarchy
from .nodes import Nodes

FADING_LOSS = 10.0
"""E-folds of loss across an obstacle from which its singular quadrature must be made local."""
SURFACE = -1
"""The index of a rough surface among the parts of a system."""

# In radii from the origin, and in radians of a wave along a radius.
_FAR_OFF = 8.0
_SMALL_BODY = 0.5


class _Region(NamedTuple):
    """The bodies that lie directly in one layer, or else in one host. Their rows are adjacent."""

    layer: int
    host: int | None
    bodies: list[Body]
    rows: slice
    tests: _core.Functionals
    radiators: _core.Functionals


class System:
    """The factorised equations for given nodes. One serves all sources, receivers and derivatives.

    Green's formula holds in each region, and every curve takes a share from both of its sides.

    Args:
        nodes: For each component. They are the caller's choice.
        tol: The accuracy of the Green function.

    Attributes:
        rows: Those of each body.
        tests: They read the equations' right sides from a background field.
        responses: They read from a receiver's field minus what it hears of each unknown.
        error: What solving in groups adds to the error, once there has been a solve.
    """

    def __init__(
        self,
        medium: Medium,
        k: float,
        components: Sequence[Component],
        nodes: Sequence[Nodes],
        tol: float,
    ) -> None:
        self.medium, self.k, self.components, self.tol = medium, k, components, tol
        self.bodies = [
            Body(own, each.boundary, surroundings(medium, k, components, index), each.host)
            for index, (each, own) in enumerate(zip(components, nodes, strict=True))
        ]
        self.size = self._unknowns = sum(body.size for body in self.bodies)
        crowds.require_room(self.size, components)
        self.points = _side_by_side([each.points for each in nodes] or [np.zeros(0, complex)])
        self.rows, self._regions = _arranged(self.bodies, medium)
        self._exposed = exposed = [each for each in self._regions if each.host is None]
        self.tests = Readings(self.size, [InLayer(r.layer, r.rows, r.tests) for r in exposed])
        self.responses = Readings(
            self.size,
            [
                InLayer(r.layer, r.rows, r.radiators, 1 / r.bodies[0].outside.density)
                for r in exposed
            ],
        )
        self._factors: kernels.Factors | None = None
        self._balances: list[FluxBalance] = []
        self.error = 0.0

    @property
    def unknowns(self) -> int:
        """The rows of the matrices that are factorised."""
        return self.size

    def part(self, index: int) -> tuple[Body, slice]:
        """Return a body or the `SURFACE`, and the rows of the total field on it."""
        return self.bodies[index], self.rows[index]

    def held_by(self, host: int | None) -> list[int]:
        """Return the bodies that lie directly in a host, or for None in the medium itself."""
        return [index for index, body in enumerate(self.bodies) if body.host == host]

    def matrix(self) -> ComplexArray:
        """Return the Nystrom matrix."""
        matrix = kernels.zeros(self._unknowns, self._unknowns)
        reach = kernels.extent(self.points)
        for _, host, bodies, rows, tests, radiators in self._regions:
            k = bodies[0].outside.k
            if len(bodies) > 1 or not self._loses_digits(bodies[0]):
                _add_operators(k, reach, bodies, tests, radiators, 1, matrix[rows, rows])
            if host is not None:
                wall, table = self.rows[host], kernels.outgoing_table(k, reach)
                wall_tests, wall_radiators = _own_functionals(self.bodies[host], inside=True)
                _core.add_free_space(abs(k), table, tests, wall_radiators, matrix[rows, wall])
                _core.add_free_space(abs(k), table, wall_tests, radiators, matrix[wall, rows])
        for body, rows in zip(self.bodies, self.rows, strict=True):
            own, block = body, matrix[rows, rows]
            if self._loses_digits(body):
                own, block[:] = body.on(body.nodes.centred()), 0
                _add_own_operators(own.outside.k, own, block, inside=False)
            if own.interior:
                _add_own_operators(own.interior.k, own, block, inside=True)
        for to, of in product(self._exposed, repeat=2):
            block = matrix[to.rows, of.rows]
            ends = (to.layer, to.tests), (of.layer, of.radiators)
            kernels.add_echoes(self.medium, self.k, *ends, self.tol, block)
        return matrix

    def _loses_digits(self, body: Body) -> bool:
        """Return whether the rounding of a curve's points, far from the origin, would show."""
        nodes = body.nodes
        smallness = min(1, abs(body.outside.k) * nodes.radius)
        is_far_off = abs(nodes.centre) > _FAR_OFF * nodes.radius
        return is_far_off and nodes.rounding * nodes.count > self.tol * smallness

    def _flux_balance(self, index: int) -> "FluxBalance | None":
        """Return the balance of a body, if it needs one."""
        body, rows = self.bodies[index], self.rows[index]
        nodes, inside = body.nodes, body.interior
        if not inside or max(abs(body.outside.k), abs(inside.k)) * nodes.radius > _SMALL_BODY:
            return None
        identity = np.zeros(self._unknowns, complex)
        for other in (index, *self.held_by(index)):
            # Any regular wave inside serves. This one has a slope as small as the flux.
            own = self.bodies[other].nodes
            phase = inside.k * (own.offsets + (own.modes[0] - nodes.modes[0])).real
            wave, slope = np.cos(phase), -inside.k * np.sin(phase) * own.normals.real
            table = self.bodies[other].radiators(inside=other == index).reshape(4, -1, own.count)
            identity[self.rows[other]] = (table[2] * wave + table[3] * slope).ravel()
        first = rows.start + nodes.count * int(np.argmax([abs(psi) for _, psi in body.equations]))
        scale = abs(identity).max() * nodes.radius
        weights = nodes.weights / nodes.weights.sum()
        return FluxBalance(slice(first, first + nodes.count), weights, identity / scale)

    def solve(self, background: ComplexArray) -> ComplexArray:
        """Turn background fields, as `tests` reads them, into densities, in place."""
        if self._factors is None:
            self._factors = self._in_groups() or self._as_one()
        for balance in self._balances:
            balance.make_room(background)
        self._factors.solve_in_place(background)
        return background

    def _as_one(self) -> kernels.Factors:
        kernels.require_matrix(self._unknowns)
        self._balances = list(filter(None, map(self._flux_balance, range(len(self.bodies)))))
        matrix = self.matrix()
        for balance in self._balances:
            balance.impose(matrix)
        return kernels.factorised(matrix, self.tol)

    def _in_groups(self) -> Hierarchy | None:
        """Return the equations as a hierarchy, if that is faster and meets the tolerance."""
        if not crowds.is_crowd(self.size, self.components):
            return None
        share, floor = crowds.coupling_errors(self.bodies)
        if share * self.tol < floor and self.size <= crowds.AFFORDABLE:
            return None
        clusters = [self._cluster(each) for each in crowds.clustered(self.bodies)]
        hierarchy = Hierarchy.of(self.medium, self.k, clusters, max(share * self.tol, floor))
        self.error = hierarchy.error / share
        return hierarchy

    def _cluster(self, indices: Sequence[int]) -> Cluster:
        """Return the equations of some obstacles, each listed with all that it holds."""
        place = {None: None} | {index: new for new, index in enumerate(indices)}
        components = [
            self.components[i]._replace(host=place[self.components[i].host]) for i in indices
        ]
        nodes = [self.bodies[index].nodes for index in indices]
        part = System(self.medium, self.k, components, nodes, self.tol)
        part._factors = part._as_one()
        rows = np.empty(part.size, np.int64)
        for own, index in zip(part.rows, indices, strict=True):
            rows[own] = np.r_[self.rows[index]]
        outer = part.held_by(None)
        exposed = np.concatenate([np.r_[part.rows[index]] for index in outer])
        return Cluster(rows, part.solve, [part.bodies[index] for index in outer], exposed)

    def field_size(self, density: ComplexArray) -> float:
        """Return about the largest field that a density makes on any curve."""
        pairs = zip(self.bodies, self.rows, strict=True)
        return max((body.field_size(density[rows]) for body, rows in pairs), default=0)

    def stray_size(self, density: ComplexArray) -> float:
        """Return the field to which `error` is relative on all curves, however faint their own."""
        return self.field_size(density) if self.error else 0.0


class FluxBalance(NamedTuple):
    """Green's identity inside a small penetrable body, which fixes the net flux through its curve.

    That flux is of the order of (k radius)^2, and so is all that the body scatters. The mean of the
    equation for psi gives it only as a difference of terms of order one, so this takes its place.
    """

    equations: slice
    weights: FloatArray
    identity: ComplexArray

    def make_room(self, table: ComplexArray) -> None:
        """Take the mean out of the equations, and clear the first, which the others then imply."""
        table[self.equations] -= self.weights @ table[self.equations]
        table[self.equations.start] = 0

    def impose(self, matrix: ComplexArray) -> None:
        """Put the identity into the matrix."""
        self.make_room(matrix)
        matrix[self.equations.start] = self.identity


def _arranged(bodies: Sequence[Body], medium: Medium) -> tuple[list[slice], list[_Region]]:
    """Return the rows of each body, and the regions."""
    places = [
        (layer_of(medium, body.nodes.points[0]), -1 if body.host is None else body.host)
        for body in bodies
    ]
    rows, regions, end = [slice(0)] * len(bodies), [], 0
    order = sorted(range(len(bodies)), key=places.__getitem__)
    for (layer, _), indices in groupby(order, places.__getitem__):
        start, members = end, []
        for index in indices:
            members.append(bodies[index])
            rows[index], end = slice(end, end + bodies[index].size), end + bodies[index].size
        sizes = [body.size for body in members]
        tests = _core.Functionals(_side_by_side([body.tests() for body in members]), sizes)
        radiators = _core.Functionals(_side_by_side([body.radiators() for body in members]), sizes)
        span = slice(start, end)
        regions.append(_Region(layer, members[0].host, members, span, tests, radiators))
    return rows, regions


def add_between(
    medium: Medium,
    k: float,
    targets: kernels.InPlace,
    sources: kernels.InPlace,
    reach: float,
    tol: float,
    out: ComplexArray,
) -> None:
    """Add the whole Green function, for functionals that lie apart and within `reach`."""
    if targets[0] == sources[0]:
        own = matters(medium, k)[targets[0]].k
        _core.add_free_space(
            abs(own), kernels.outgoing_table(own, reach), targets[1], sources[1], out
        )
    kernels.add_echoes(medium, k, targets, sources, tol, out)


def _side_by_side(tables: Sequence[ComplexArray]) -> ComplexArray:
    return np.concatenate(tables, axis=-1) if len(tables) > 1 else tables[0]


def _own_functionals(body: Body, *, inside: bool) -> tuple[_core.Functionals, _core.Functionals]:
    tests = _core.Functionals(body.tests(), [body.size])
    return tests, _core.Functionals(body.radiators(inside=inside), [body.size])


def _add_own_operators(k: complex, body: Body, out: ComplexArray, *, inside: bool) -> None:
    _add_operators(k, 0, [body], *_own_functionals(body, inside=inside), -1 if inside else 1, out)


def _add_operators(
    k: complex,
    reach: float,
    bodies: Sequence[Body],
    tests: _core.Functionals,
    radiators: _core.Functionals,
    side: int,
    out: ComplexArray,
) -> None:
    """Add the operators of a uniform medium, with limits from outside (1) or inside (-1)."""
    diameter = max(kernels.extent(body.nodes.points) for body in bodies)
    _core.add_boundary_operators(
        abs(k),
        kernels.outgoing_table(k, max(reach, diameter)),
        kernels.regular_table(k, diameter),
        [body.nodes.rule for body in bodies],
        tests,
        radiators,
        k.imag if k.imag * diameter > FADING_LOSS else 0.0,
        side,
        out,
    )
