"""What trial obstacles would measure, and the normal equations for improving them.

Both methods run on this. They differ in their shapes, their weights and their choice of step.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from ...forward import kernels, resolution
from ...forward.background import background
from ...forward.compression import probe_fields
from ...forward.derivative import constant_terms, shape_terms
from ...forward.nodes import Nodes
from ...forward.system import Body, System
from ...model import fourier
from ...model.arrays import ComplexArray, FloatArray
from ...model.data import Measurement
from ...model.medium import Medium
from ...model.scene import Obstacle
from .gauss_newton import Integrand, explicit, separable
from .observations import Observation, fit_gain, observation_of

# The solver's error must stay under the error that the noise leaves in the mean of all values. Its
# tolerance is for the worst value, and is met with room to spare, so that may be a few times more.
_SOLVER_SHARE = 3.0
_LOOSEST_TOLERANCE = 3e-3
# A trial curve that needs more than this many times its nodes for its bends gets no more.
_MOST_GROWTH = 2.5
# Node counts serve until a curve has moved by this share of its size.
_SAME_NODES = 0.1
_LARGE_TABLE = 8192
_UNFELT = 1e-9


class Shape(Protocol):
    """An obstacle with parameters: first those of its curve, then two if its constant is fitted."""

    @property
    def obstacle(self) -> Obstacle: ...
    @property
    def fits_constant(self) -> bool: ...
    @property
    def basis(self) -> ComplexArray:
        """The change of the curve's Fourier coefficients for each of its parameters."""


def normal_shifts(shape: Shape, nodes: Nodes) -> FloatArray:
    """Return how far each parameter of a curve moves each node outward."""
    moves = fourier.sample(fourier.truncated(shape.basis, nodes.count // 2 - 1), nodes.count)
    return (moves * nodes.normals.conj()[:, None]).real.copy()


class NormalEquations(NamedTuple):
    """For a step d, the weighted squares are about `squares - 2 slope @ d + d @ matrix @ d`."""

    slope: FloatArray
    matrix: FloatArray


class Snapshot(NamedTuple):
    """A few points of each curve, and the constants, to tell later how much they have changed."""

    points: ComplexArray
    constants: ComplexArray

    @classmethod
    def of(cls, shapes: Sequence[Shape]) -> "Snapshot":
        """Return the snapshot of some shapes."""
        outlines = [shape.obstacle.curve.vertices for shape in shapes]
        constants = [shape.obstacle.boundary.constant or 0 for shape in shapes]
        return cls(np.array([z[:: len(z) // 64] for z in outlines]), np.array(constants, complex))

    def is_near(self, other: "Snapshot", share: float, distance: float = math.inf) -> bool:
        """Return whether nothing has changed by over `share`, or by `distance` on average."""
        if self.points.shape != other.points.shape:
            return False
        moves = abs(self.points - other.points)
        changes = abs(self.constants - other.constants) / np.maximum(abs(self.constants), 1)
        is_alike = (moves.max(axis=1) <= share * self.points.std(axis=1)).all()
        return bool(
            is_alike and moves.mean(axis=1).max() <= distance and changes.max() <= share / 2
        )


class Simulator:
    """Predicts observations for one set of obstacles as it evolves, and keeps its node counts."""

    def __init__(self, medium: Medium) -> None:
        self.medium = medium
        self._counts: dict[tuple[float, float], tuple[Snapshot, list[int]]] = {}

    def predict(
        self,
        shapes: Sequence[Shape],
        observations: Sequence[Observation],
        weights: Sequence[FloatArray],
    ) -> list["Prediction"]:
        """Return a prediction for each observation. Those of one wave number share a system."""
        snapshot = Snapshot.of(shapes)
        systems = {
            k: self._system(k, shapes, snapshot, [each for each in observations if each.k == k])
            for k in {each.k for each in observations}
            if shapes
        }
        pairs = zip(observations, weights, strict=True)
        return [Prediction(systems.get(each.k), shapes, each, weight) for each, weight in pairs]

    def single_sources(self, shapes: Sequence[Shape], observation: Observation) -> ComplexArray:
        """Return the field `[receiver, source]` behind an observation of pairs."""
        m = observation.measurement
        blank = np.ones((len(m.receivers), len(m.sources)), complex)
        noise = min(observation.noise, 1.0)
        alone = observation_of(Measurement(m.k, m.sources, m.receivers, blank, noise=noise))
        return self.predict(shapes, [alone], [alone.weights])[0].field

    def _system(
        self, k: float, shapes: Sequence[Shape], now: Snapshot, observations: list[Observation]
    ) -> System:
        tol = min(_LOOSEST_TOLERANCE, *(_SOLVER_SHARE * o.precision for o in observations))
        obstacles = [shape.obstacle for shape in shapes]
        then, counts = self._counts.get((k, tol), (None, []))
        if then is None or not then.is_near(now, _SAME_NODES):
            counts = _node_counts(self.medium, k, obstacles, observations, tol)
            self._counts[k, tol] = now, counts
        bodies = [
            Body(Nodes(obstacle.curve, count), obstacle.boundary, self.medium, k)
            for obstacle, count in zip(obstacles, counts, strict=True)
        ]
        return System(self.medium, k, bodies, tol)


def _node_counts(
    medium: Medium, k: float, obstacles: list[Obstacle], observations: list[Observation], tol: float
) -> list[int]:
    level, counts = math.sqrt(tol) / 2, []
    measurements = [each.measurement for each in observations]
    probes = np.concatenate([p.positions for m in measurements for p in (m.sources, m.receivers)])
    for index, obstacle in enumerate(obstacles):
        least = max(
            resolution.count_for_waves(medium, k, obstacle, level),
            resolution.count_for_shape(obstacle.curve, level / 2),
        )
        most = resolution.rounded(_MOST_GROWTH * max(least, 32))
        nodes, _ = resolution.resolve_geometry(
            medium, k, obstacles, index, probes, tol, least, most
        )
        counts.append(nodes.count)
    return counts


class Prediction:
    """One observation as trial obstacles would give it.

    Attributes:
        field: The scattered field `[receiver, column]`.
        sounding: The densities `[unknown, column]`.
        gain: The fitted gain, which broadcasts against the values.
        residual: The values less the model, with its gain.
        squares: The weighted sum of its squares.
    """

    def __init__(
        self,
        system: System | None,
        shapes: Sequence[Shape],
        observation: Observation,
        weights: FloatArray,
    ) -> None:
        self.system = system
        self.shapes = shapes
        self.observation = observation
        self.weights = weights
        self._listening: ComplexArray | None = None
        self._integrands: list[Integrand] = []
        self.field = self._solve(system) if system else np.zeros(weights.shape, complex)
        model = self.field if observation.is_field else abs(self.field) ** 2
        self.gain, values = fit_gain(observation, model, weights)
        self._model = self.gain * model
        self.residual = values - self._model
        self.squares = float(np.linalg.norm(weights * self.residual) ** 2)

    def _solve(self, system: System) -> ComplexArray:
        measurement, at = self.observation.measurement, (system.medium, system.k)
        sources = background(*at, measurement.sources, "sources", system.points, system.tol)
        self._listeners = background(
            *at, measurement.receivers, "receivers", system.points, system.tol
        )
        self._factors = self._listeners.receiver_factors[:, None]
        incident = self.observation.columns(sources.read(system.tests))
        self.sounding = system.solve(np.asfortranarray(incident))
        responses = self._listeners.read(system.radiators).T
        return -self._factors * kernels.multiply(responses, self.sounding)

    def listening(self) -> ComplexArray:
        """Return the densities `[unknown, receiver]` for the receivers, run backwards."""
        system, receivers = self.system, self.observation.measurement.receivers
        assert system is not None
        if self._listening is None and self.observation.is_reciprocal:
            self._listening = self.sounding * self._factors.T
        if self._listening is None:
            # Past this share, expanding the few fields to all would cost more than it saves.
            share = system.size / (system.size + len(receivers) + 64)
            fields = probe_fields(
                system.medium, system.k, receivers, "receivers", system.points, system.tol, share
            )
            self._listening = fields.expand(system.solve(fields.read(system.tests)).T).T
        return self._listening

    @property
    def _response(self) -> ComplexArray:
        """The change of the weighted model for a change of the field."""
        slope = 1 + 0j if self.observation.is_field else 2 * self.field.conj()
        return self.weights * self.gain * slope

    def slope(self) -> FloatArray:
        """Return minus half the gradient of the squares."""
        assert self.system is not None
        pull = self._response * (self.weights * self.residual).conj()
        if self._listening is not None or pull.shape[1] >= pull.shape[0]:
            pulled = kernels.multiply(self.listening(), pull)
        else:  # One adjoint solve a column is enough.
            incident = self._listeners.read(self.system.tests)
            pulled = self.system.solve(kernels.multiply((self._factors * pull).T, incident.T).T)
        return np.concatenate([each.slope(pulled, self.sounding) for each in self.integrands()])

    def gauss_newton(self) -> FloatArray:
        """Return the Gauss-Newton matrix of the squares, with the gain kept at its best."""
        observation = self.observation
        # Orders that the nodes are too few to carry move nothing, and are left out of the work.
        felt = [abs(each.shifts).max(axis=0) > _UNFELT for each in self.integrands()]
        pairs = zip(self.integrands(), felt, strict=True)
        integrands = [each._replace(shifts=each.shifts[:, kept]) for each, kept in pairs]
        has_gain = observation.gain != "known"
        parts = integrands, self.listening(), self.sounding
        if observation.is_field and self.field.size > _LARGE_TABLE:
            whole = separable(*parts, self.weights * abs(self.gain), self.field)
        else:
            whole = explicit(*parts, self._response, self.weights * self._model, has_gain)
        matrix = whole.matrix
        if has_gain:
            matrix = whole.without_gain(each_receiver=observation.gain == "each receiver")
        kept = np.concatenate(felt)
        if kept.all():
            return matrix
        full = np.zeros((len(kept), len(kept)))
        full[np.ix_(kept, kept)] = matrix
        return full

    def integrands(self) -> list[Integrand]:
        """Return the derivatives by all parameters, in their order."""
        system = self.system
        assert system is not None
        if not self._integrands:
            for shape, body, rows in zip(self.shapes, system.bodies, system.rows, strict=True):
                shifts = normal_shifts(shape, body.nodes)
                self._integrands.append(Integrand(body, rows, shape_terms(system, body), shifts))
                if shape.fits_constant:
                    parts = np.tile([1, 1j], (body.nodes.count, 1))
                    terms = constant_terms(system, body)
                    self._integrands.append(Integrand(body, rows, terms, parts))
        return self._integrands


def mean_error(predictions: Sequence[Prediction]) -> float:
    """Return the paper's relative error E over all the columns of some predictions."""
    errors = np.concatenate([p.observation.relative_errors(p.residual) for p in predictions])
    return float(errors.mean()) if len(errors) else 0.0
