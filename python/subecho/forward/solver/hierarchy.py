"""A direct solver for many obstacles, by scattering matrices of ever larger groups.

A group meets the rest of the scene only through its skeleton. Its scattering matrix turns the field
that arrives there into the strengths with which the skeleton radiates. Two groups join into one
with a skeleton of its own, which along a strip is hardly larger than theirs.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from itertools import accumulate, combinations, pairwise
from typing import NamedTuple, Protocol

import numpy as np

from ... import _core
from ...model.arrays import ComplexArray, IntArray
from ...model.medium import Medium
from .. import kernels
from .body import Body
from .ports import Ports
from .skeletons import Compressor, Skeleton

_LAST_JOINED = 4  # So few groups are solved together for less than their skeletons would cost.


class Cluster(NamedTuple):
    """Neighbouring obstacles, with their equations as if they were alone.

    Attributes:
        rows: Their rows in the whole system.
        solve: It turns right sides into densities, in place.
        outer: The bodies that lie directly in the medium.
        exposed: Their rows in the cluster.
    """

    rows: IntArray
    solve: Callable[[ComplexArray], ComplexArray]
    outer: Sequence[Body]
    exposed: IntArray


class Compression(Protocol):
    """What a hierarchy asks of a `Compressor`."""

    def coupling(self, targets: Ports, sources: Ports) -> ComplexArray: ...
    def skeleton(self, own: Ports, others: Sequence[Ports]) -> Skeleton: ...


class Group(ABC):
    """A part of the scene. Its state is its densities, or else the strengths of its parts' ports.

    Attributes:
        ports: All of its own at first, and its skeleton once it is reduced.
        scattering: Minus their strengths, for each unit of field that arrives at one.
    """

    ports: Ports
    scattering: ComplexArray
    _answers: ComplexArray
    _gather: ComplexArray

    def reduce(self, skeleton: Skeleton) -> None:
        """Find the scattering matrix."""
        self.ports = skeleton.ports
        self._answers, self._gather = self._through(skeleton.weights)
        self.scattering = kernels.multiply(self._gather, self._answers)

    @abstractmethod
    def _through(self, weights: ComplexArray) -> tuple[ComplexArray, ComplexArray]:
        """Return minus the state for each field at the skeleton, and the strengths of a state."""

    @abstractmethod
    def alone(self, sides: ComplexArray, states: dict["Group", ComplexArray]) -> ComplexArray:
        """Solve as if nothing else were there, and return the skeleton's strengths."""

    @abstractmethod
    def correct(
        self, arriving: ComplexArray, sides: ComplexArray, states: dict["Group", ComplexArray]
    ) -> None:
        """Add the answer to the field that arrives from the rest."""


class _Leaf(Group):
    """A cluster. Its ports are what its equations read, and then what its unknowns radiate."""

    def __init__(self, cluster: Cluster) -> None:
        self._cluster, bodies = cluster, cluster.outer
        counts = [body.size for body in bodies] * 2
        densities = np.repeat([body.outside.density for body in bodies] * 2, counts)
        rates = np.repeat([max(abs(b.outside.k), 1 / b.nodes.radius) for b in bodies] * 2, counts)
        table = np.hstack([body.tests() for body in bodies] + [body.radiators() for body in bodies])
        # With ports of unit size, one threshold serves all kinds and sizes of body.
        self._sizes = (abs(table[2]) + abs(table[3]) * rates) * np.sqrt(abs(densities)) + 0j
        table[2:] /= self._sizes
        self._sizes[len(cluster.exposed) :] /= densities[len(cluster.exposed) :]
        self.ports = Ports(table)

    def _through(self, weights: ComplexArray) -> tuple[ComplexArray, ComplexArray]:
        rows, solve, _, exposed = self._cluster
        hears, sends = (kernels.zeros(len(rows), weights.shape[1]) for _ in range(2))
        hears[exposed], sends[exposed] = np.split(weights * self._sizes[:, None], 2)
        return solve(hears), sends.T

    def alone(self, sides: ComplexArray, states: dict[Group, ComplexArray]) -> ComplexArray:
        rows = self._cluster.rows
        sides[rows] = state = self._cluster.solve(np.asfortranarray(sides[rows]))
        return kernels.multiply(self._gather, state)

    def correct(
        self, arriving: ComplexArray, sides: ComplexArray, states: dict[Group, ComplexArray]
    ) -> None:
        sides[self._cluster.rows] -= kernels.multiply(self._answers, arriving)


class _Union(Group):
    """Reduced groups, with all the echoes between them."""

    def __init__(self, parts: Sequence[Group], compressor: Compression) -> None:
        self._parts, self.ports = parts, Ports.joined([each.ports for each in parts])
        ends = accumulate((each.ports.size for each in parts), initial=0)
        self._spans = spans = [slice(*pair) for pair in pairwise(ends)]
        kernels.require_matrix(self.ports.size)
        self._between = between = kernels.zeros(self.ports.size, self.ports.size)
        for (one, rows), (other, columns) in combinations(zip(parts, spans, strict=True), 2):
            between[rows, columns] = compressor.coupling(one.ports, other.ports)
            between[columns, rows] = between[rows, columns].T
        matrix = self._scattered(between)
        matrix[np.diag_indices(len(matrix))] += 1
        self._factors = _core.Factorisation(matrix)
        self._answers, self._gather = between[:, :0], between[:0]  # Nothing is outside the last.

    def _scattered(self, fields: ComplexArray) -> ComplexArray:
        out = kernels.zeros(*fields.shape)
        for part, rows in zip(self._parts, self._spans, strict=True):
            _core.multiply(part.scattering, fields[rows], out[rows])
        return out

    def _through(self, weights: ComplexArray) -> tuple[ComplexArray, ComplexArray]:
        answers = self._scattered(weights)
        self._factors.solve_in_place(answers)
        return answers, weights.T

    def alone(self, sides: ComplexArray, states: dict[Group, ComplexArray]) -> ComplexArray:
        states[self] = np.asfortranarray(np.vstack([p.alone(sides, states) for p in self._parts]))
        self._factors.solve_in_place(states[self])
        return kernels.multiply(self._gather, states[self])

    def correct(
        self, arriving: ComplexArray, sides: ComplexArray, states: dict[Group, ComplexArray]
    ) -> None:
        state = states.pop(self) - kernels.multiply(self._answers, arriving)
        fields = kernels.multiply(self._between, state) + kernels.multiply(self._gather.T, arriving)
        for part, rows in zip(self._parts, self._spans, strict=True):
            part.correct(fields[rows], sides, states)


class Hierarchy:
    """The factorised equations of some groups, with all that passes between them.

    Attributes:
        error: The largest that was found in the coupling of two groups.
    """

    def __init__(self, leaves: Sequence[Group], compressor: Compression) -> None:
        groups = list(leaves)
        self.error, fresh = 0.0, len(groups)
        while True:
            for index, group in enumerate(groups[:fresh]):
                others = [each.ports for each in groups[:index] + groups[index + 1 :]]
                skeleton = compressor.skeleton(group.ports, others)
                group.reduce(skeleton)
                self.error = max(self.error, skeleton.error)
            if len(groups) <= _LAST_JOINED:
                break
            fresh = len(groups) // 2
            unions = [_Union(groups[2 * i : 2 * i + 2], compressor) for i in range(fresh)]
            groups = [*unions, *groups[2 * fresh :]]
        self._root = _Union(groups, compressor)

    @classmethod
    def of(
        cls, medium: Medium, k: float, clusters: Sequence[Cluster], threshold: float
    ) -> "Hierarchy":
        """Return that of clusters of obstacles, whose coupling may err by `threshold`."""
        leaves = [_Leaf(each) for each in clusters]
        points = [each.ports.points for each in leaves]
        width = float(np.median([np.ptp(each.real) for each in points]))
        return cls(leaves, Compressor(medium, k, np.concatenate(points), width, threshold))

    def solve_in_place(self, sides: ComplexArray) -> None:
        """Turn right sides into densities."""
        states: dict[Group, ComplexArray] = {}
        self._root.correct(self._root.alone(sides, states), sides, states)
