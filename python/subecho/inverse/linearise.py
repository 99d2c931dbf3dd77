"""What trial obstacles would measure, and the normal equations for improving them.

Both methods run on this. They differ in their shapes, their weights and their choice of step.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from ..forward import kernels, resolution
from ..forward.compression import ProbeFields, probe_fields
from ..forward.derivative import constant_terms, shape_terms
from ..forward.nodes import Nodes
from ..forward.solution import positions
from ..forward.system import Body, System
from ..model.arrays import Array, ComplexArray, FloatArray
from ..model.boundary import Term
from ..model.medium import Medium
from ..model.scene import Obstacle
from .observations import Observation, fit_gain, gain_axes

# The solver's error must stay under the error that the noise leaves in the mean of all values.
_LOOSEST_TOLERANCE = 3e-3
# A trial curve that needs more than this many times its nodes for its bends gets no more.
_MOST_GROWTH = 2.5
# The curvature of the misfit needs only a sample of a large table. Its slope uses all of it.
_VALUES_PER_PARAMETER = 16


class Shape(Protocol):
    """An obstacle with parameters: first those of its curve, then two if its constant is fitted."""

    @property
    def obstacle(self) -> Obstacle: ...
    @property
    def fits_constant(self) -> bool: ...
    @property
    def order(self) -> int:
        """The highest Fourier order that the parameters move."""

    def shifts(self, nodes: Nodes) -> FloatArray:
        """Return how far each parameter of the curve moves each node outward."""


class NormalEquations(NamedTuple):
    """For a step d, the weighted squares are about `squares - 2 slope @ d + d @ curvature @ d`."""

    slope: FloatArray
    curvature: FloatArray


def predict_all(
    medium: Medium,
    shapes: Sequence[Shape],
    observations: Sequence[Observation],
    weights: Sequence[FloatArray],
) -> list["Prediction"]:
    """Return a prediction for each observation. Those of one wave number share a system."""
    systems = {
        k: _system(medium, k, shapes, [each for each in observations if each.k == k])
        for k in {each.k for each in observations}
        if shapes
    }
    pairs = zip(observations, weights, strict=True)
    return [Prediction(systems.get(each.k), shapes, each, weight) for each, weight in pairs]


def _system(
    medium: Medium, k: float, shapes: Sequence[Shape], observations: Sequence[Observation]
) -> System:
    tol = min(_LOOSEST_TOLERANCE, *(o.noise / math.sqrt(o.count + 1) for o in observations))
    level = math.sqrt(tol) / 2
    obstacles = [shape.obstacle for shape in shapes]
    measurements = [each.measurement for each in observations]
    probes = np.concatenate([positions(p) for m in measurements for p in (m.sources, m.receivers)])
    bodies = []
    for index, (shape, obstacle) in enumerate(zip(shapes, obstacles, strict=True)):
        least = max(
            resolution.count_for_waves(medium, k, obstacle, level),
            resolution.rounded(2 * shape.order + 4),
        )
        most = resolution.rounded(_MOST_GROWTH * least)
        nodes, _ = resolution.resolve_geometry(
            medium, k, obstacles, index, probes, tol, least, most
        )
        bodies.append(Body(nodes, obstacle.boundary, medium, k))
    return System(medium, k, bodies, tol)


class Prediction:
    """One observation as trial obstacles would give it.

    Attributes:
        field: The scattered field `[receiver, column]`.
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
        self.field = self._solve(system) if system else np.zeros(weights.shape, complex)
        self._model = self.field if observation.is_field else abs(self.field) ** 2
        self.gain, values = fit_gain(observation, self._model, weights)
        self.residual = values - self.gain * self._model
        self.squares = float(np.linalg.norm(weights * self.residual) ** 2)

    def _solve(self, system: System) -> ComplexArray:
        measurement = self.observation.measurement
        at = system.medium, system.k
        sources = probe_fields(*at, measurement.sources, "sources", system.points, system.tol)
        self.listeners: ProbeFields = probe_fields(
            *at, measurement.receivers, "receivers", system.points, system.tol
        )
        density = system.solve(sources.read(system.tests))
        self.sounding = self.observation.columns(sources.expand(density.T).T)
        responses = self.listeners.read(system.radiators).T
        return self.listeners.expand(-kernels.multiply(responses, self.sounding))

    def listening(self) -> ComplexArray:
        """Return the densities `[unknown, basis field]` for the receivers, run backwards."""
        assert self.system is not None
        return self.system.solve(self.listeners.read(self.system.tests))

    def normal_equations(self, *, exact: bool = False) -> NormalEquations:
        """Return the linearised problem. Unless `exact`, its curvature comes from a sample."""
        system, observation = self.system, self.observation
        assert system is not None
        # The change of the weighted model for a change of the field.
        response = self.weights * self.gain * (1 if observation.is_field else 2 * self.field.conj())
        listening = self.listening()
        pull = self.listeners.gather(response * (self.weights * self.residual).conj())
        pulled = kernels.multiply(listening, pull)

        integrands = [
            (body, rows, terms, shifts)
            for shape, body, rows in zip(self.shapes, system.bodies, system.rows, strict=True)
            for terms, shifts in _integrands(system, body, shape)
        ]
        parameters = sum(shifts.shape[1] for *_, shifts in integrands)
        receivers, columns = (
            (slice(None), slice(None)) if exact else self._sample(listening.shape[1], parameters)
        )
        sampled = self.listeners.expand_some(listening.T, receivers).T
        factor = response[receivers, columns]
        slopes, blocks = [], []
        for body, rows, terms, shifts in integrands:
            kernel = 0
            slope = np.zeros(body.nodes.count, complex)
            for term in terms:
                right = body.trace(term.source, self.sounding[rows])
                right = right * (term.weight * body.nodes.weights)[:, None]
                slope += np.einsum("nc,nc->n", body.trace(term.receiver, pulled[rows]), right)
                left = body.trace(term.receiver, sampled[rows])
                kernel = kernel + right[:, columns, None] * left[:, None, :]
            slopes.append((slope @ shifts).real)
            blocks.append(_jacobian(kernel * factor.T, shifts, observation.is_field))

        jacobian = self._without_gain(np.concatenate(blocks).swapaxes(1, 2), receivers, columns)
        flat = np.ascontiguousarray(jacobian.swapaxes(1, 2)).reshape(parameters, -1).view(float)
        share = max(np.count_nonzero(factor), 1) / max(np.count_nonzero(response), 1)
        return NormalEquations(np.concatenate(slopes), flat @ flat.T / share)

    def _sample(self, rank: int, parameters: int) -> tuple[slice, slice]:
        """Return even strides over the receivers and the columns that keep enough values."""
        receivers, columns = self.weights.shape
        excess = np.count_nonzero(self.weights) / (_VALUES_PER_PARAMETER * max(parameters, 64))
        across = max(1, min(int(math.sqrt(excess)), columns // 24))
        # The receivers' fields span only `rank` dimensions, so twice that many say it all.
        down = max(1, min(int(excess / across), receivers // 24), receivers // (2 * rank))
        return slice(down // 2, None, down), slice(across // 2, None, across)

    def _without_gain(self, jacobian: Array, receivers: slice, columns: slice) -> Array:
        """Take from `[parameter, receiver, column]` what a change of gain would undo."""
        if self.observation.gain == "known":
            return jacobian
        axes = gain_axes(self.observation)
        model = (self.weights * self.gain * self._model)[receivers, columns]
        model = model / (np.sqrt((abs(model) ** 2).sum(axes, keepdims=True)) + 1e-300)
        return jacobian - model * (model.conj() * jacobian).sum(axes, keepdims=True)


def _integrands(system: System, body: Body, shape: Shape) -> list[tuple[list[Term], Array]]:
    """Return the derivatives of one obstacle, each with its `[node, parameter]` factors."""
    integrands: list[tuple[list[Term], Array]] = [
        (shape_terms(system, body), shape.shifts(body.nodes))
    ]
    if shape.fits_constant:
        integrands.append((constant_terms(system, body), np.tile([1, 1j], (body.nodes.count, 1))))
    return integrands


def _jacobian(kernel: ComplexArray, shifts: Array, is_field: bool) -> Array:
    """Integrate `kernel[node, ...]` against the shifts. Intensities need only the real part."""
    flat = np.ascontiguousarray(kernel).reshape(len(kernel), -1)
    if np.iscomplexobj(shifts):
        rows = shifts.T @ flat if is_field else (shifts.T @ flat).real
    elif is_field:
        rows = (shifts.T @ flat.view(float)).view(complex)
    else:
        rows = shifts.T @ np.ascontiguousarray(flat.real)
    return rows.reshape(-1, *kernel.shape[1:])


def mean_error(predictions: Sequence[Prediction]) -> float:
    """Return the paper's relative error E over all the columns of some predictions."""
    errors = np.concatenate([p.observation.relative_errors(p.residual) for p in predictions])
    return float(errors.mean()) if len(errors) else 0.0
