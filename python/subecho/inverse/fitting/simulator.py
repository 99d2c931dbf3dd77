"""The solver as the inversions use it: to a tolerance that follows from the noise."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ...forward.ordered import ordered_map
from ...forward.solver.nodes import Nodes
from ...forward.solver.solution import (
    choose_nodes,
    near_the_surface,
    nearest_points,
    spectral_level,
    system_on,
)
from ...forward.solver.surface.nodes import Mesh
from ...forward.solver.surface.resolution import choose_mesh, slack
from ...forward.solver.system import System
from ...model.arrays import ComplexArray, FloatArray
from ...model.cached import cached_property
from ...model.data import Measurement
from ...model.medium import Medium
from ...model.scene import Component, components_of, surroundings
from ...model.strata import surface_of
from ..budget import budget
from .observations import Observation, observation_of
from .prediction import Prediction, Shape, are_worth_threads
from .section_predictions import DiscPrediction, IntegralPrediction
from .sections import Section
from .tables import TablePrediction

# The solver's error must stay under the error that the noise leaves in the mean of all values. Its
# tolerance is for the worst value, and is met with room to spare, so that may be a few times more.
_SOLVER_SHARE = 3.0
_LOOSEST_TOLERANCE = 3e-3
# A trial curve that needs more than this many times its nodes for its bends gets no more.
_MOST_GROWTH = 2.5
_MOST_FOR_WALLS = 5.0  # The same for a thin wall, which is no passing state.
_CANCELLATION = 30.0  # The echoes of a host and of what it holds may cancel by this factor.
# Node counts serve until a curve has moved by this share of its size.
_SAME_NODES = 0.1
# So many nodes, and so many more for each wavelength round, are good to two percent.
_ROUGH_NODES, _ROUGH_DENSITY, _ROUGH_TOLERANCE = 10, 3.3, 0.05


@dataclass(frozen=True, eq=False)
class Snapshot:
    """A few points of each curve, and the constants, to tell later how much they have changed."""

    points: ComplexArray
    constants: ComplexArray

    @classmethod
    def of(cls, components: Sequence[Component]) -> "Snapshot":
        """Return the snapshot of some curves."""
        outlines = [each.curve.vertices for each in components]
        constants = [each.boundary.constant or 0 for each in components]
        return cls(np.array([z[:: len(z) // 64] for z in outlines]), np.array(constants, complex))

    @cached_property
    def sizes(self) -> FloatArray:
        """About the radius of each curve."""
        return self.points.std(axis=1)

    def is_near(self, other: "Snapshot", share: float, distance: float = math.inf) -> bool:
        """Return whether nothing has changed by over `share`, or by `distance` on average."""
        if self.points.shape != other.points.shape or not len(self.points):
            return self.points.shape == other.points.shape
        relative, absolute = _changes(self, other)
        return relative <= share and absolute <= distance


@lru_cache(maxsize=16)  # Each frequency asks.
def _changes(old: Snapshot, new: Snapshot) -> tuple[float, float]:
    """Return the largest relative change, where constants count twice, and the mean move."""
    moves = abs(old.points - new.points)
    changes = abs(old.constants - new.constants) / np.maximum(abs(old.constants), 1)
    relative = np.maximum(moves.max(axis=1) / old.sizes, 2 * changes).max()
    return float(relative), float(moves.sum(axis=1).max()) / moves.shape[1]


def _are_same(old: Sequence[Shape], new: Sequence[Shape]) -> bool:
    return len(old) == len(new) and all(
        np.array_equal(a.obstacle.curve.modes, b.obstacle.curve.modes)
        and a.obstacle.boundary == b.obstacle.boundary
        and (type(a), a.fits_constant) == (type(b), b.fits_constant)
        and np.array_equal(a.basis, b.basis)
        and _are_same(a.inside, b.inside)
        for a, b in zip(old, new, strict=True)
    )


def _tolerance(observations: Sequence[Observation]) -> float:
    return min(_LOOSEST_TOLERANCE, *(_SOLVER_SHARE * each.precision for each in observations))


def _mesh(
    medium: Medium, components: Sequence[Component], observations: Sequence[Observation], tol: float
) -> Mesh:
    probes = [p for each in observations for p in each.probes]
    tol *= slack(*probes)
    near = near_the_surface(medium, components, *probes)
    return choose_mesh(
        medium, observations[0].k, near, tol, spectral_level(tol), growth=_MOST_GROWTH
    )[0]


def _work(unknowns: int) -> int:
    """Return about the time of one system in a fit, in units of that of a very small one."""
    return 1 + unknowns // 50 + unknowns**2 // 10_000


class Simulator:
    """Predicts observations for one set of obstacles as it evolves, and keeps its node counts."""

    def __init__(self) -> None:
        self._counts: dict[tuple[float, float], tuple[Snapshot, list[int]]] = {}
        self._scene: tuple[Medium | None, Sequence[Shape]] = None, ()
        self._last: dict[tuple[Observation, ...], list[Prediction]] = {}

    def predict(
        self,
        medium: Medium,
        shapes: Sequence[Shape],
        observations: Sequence[Observation],
        weights: Sequence[FloatArray],
        snapshot: Snapshot | None = None,
    ) -> list[Prediction]:
        """Return a prediction for each observation. Those of one wave number share a system.

        An observation must come with the same weights each time.
        """
        components = components_of([shape.obstacle for shape in shapes])
        snapshot = snapshot or Snapshot.of(components)
        groups: dict[Sequence[float], list[Observation]] = {}
        for each in sorted(observations, key=lambda each: -each.k):
            groups.setdefault(each.wavenumbers, []).append(each)
        weights_of = dict(zip(observations, weights, strict=True))
        # A fit often starts where the last one ended, with another prior or more data.
        is_same = self._scene[0] == medium and _are_same(self._scene[1], shapes)
        known = dict(self._last) if is_same else {}
        for each, *others in groups.values():
            if isinstance(each, Section) and not others and (each,) not in known:  # noqa: SIM102
                if closed := DiscPrediction.of(
                    medium, shapes, each, weights_of[each], _tolerance([each])
                ):
                    known[each,] = [closed]
        tasks = {
            group: self._systems(medium, components, snapshot, group)
            for group in map(tuple, groups.values())
            if group not in known
        }

        def predicted(group: tuple[Observation, ...]) -> list[Prediction]:
            return [
                IntegralPrediction(medium, tasks[group], shapes, each, weights_of[each])
                if isinstance(each, Section)
                else TablePrediction(tasks[group], shapes, each, weights_of[each])
                for each in group
            ]

        is_worth = are_worth_threads([each for systems in tasks.values() for each in systems[:1]])
        found = ordered_map(predicted, tasks, is_worth_threads=is_worth)
        budget().spend(sum(_work(each.unknowns) for systems in tasks.values() for each in systems))
        known |= zip(tasks, found, strict=True)
        self._scene, self._last = (medium, shapes), known
        by_observation = {each.observation: each for group in known.values() for each in group}
        return [by_observation[each] for each in observations]

    def single_sources(
        self,
        medium: Medium,
        shapes: Sequence[Shape],
        observation: Observation,
        k: float | None = None,
    ) -> ComplexArray:
        """Return the field `[receiver, source]` at an observation's probes, by default at its k."""
        m = observation.measurement
        blank = np.ones((len(m.receivers), len(m.sources)), complex)
        noise = min(observation.noise, 1.0)
        alone = observation_of(
            Measurement(k or m.k, m.sources, m.receivers, blank, noise=noise), medium
        )
        (prediction,) = self.predict(medium, shapes, [alone], [alone.weights])
        assert isinstance(prediction, TablePrediction)
        return prediction.field

    def _systems(
        self,
        medium: Medium,
        components: Sequence[Component],
        now: Snapshot,
        observations: Sequence[Observation],
    ) -> list[System]:
        """Return one for each wave number of the observations, on the nodes of the highest."""
        if not (components or surface_of(medium)):
            return []
        tol = _tolerance(observations)
        counts, tol = self._discretisation(medium, components, now, observations, tol)
        nodes = [Nodes(each.curve, count) for each, count in zip(components, counts, strict=True)]
        mesh = _mesh(medium, components, observations, tol) if surface_of(medium) else None
        return [
            system_on(medium, k, components, nodes, tol, mesh) for k in observations[0].wavenumbers
        ]

    def _discretisation(
        self,
        medium: Medium,
        components: Sequence[Component],
        now: Snapshot,
        observations: Sequence[Observation],
        tol: float,
    ) -> tuple[list[int], float]:
        """Return the nodes of each curve, and the tolerance that they serve."""
        k, is_nested = observations[0].k, any(each.host is not None for each in components)
        tol /= _CANCELLATION if is_nested else 1
        then, counts = self._counts.get((k, tol), (None, []))
        if then is None or not then.is_near(now, _SAME_NODES):
            near = nearest_points(components, *(p for each in observations for p in each.probes))
            growth = _MOST_FOR_WALLS if is_nested else _MOST_GROWTH
            chosen = choose_nodes(medium, k, components, near, tol, growth=growth)
            counts = [each.nodes.count for each in chosen]
            self._counts[k, tol] = now, counts
        return counts, tol


class RoughSimulator(Simulator):
    """For nearly round curves, to about a percent. A careful choice of nodes would cost more."""

    def _discretisation(
        self,
        medium: Medium,
        components: Sequence[Component],
        now: Snapshot,
        observations: Sequence[Observation],
        tol: float,
    ) -> tuple[list[int], float]:
        counts = []
        for index, each in enumerate(components):
            outside = surroundings(medium, observations[0].k, components, index)
            k = max(abs(outside.k), abs((each.boundary.interior(outside) or outside).k))
            counts.append(_ROUGH_NODES + 2 * int(_ROUGH_DENSITY / 2 * k * abs(each.curve.modes[1])))
        return counts, _ROUGH_TOLERANCE
