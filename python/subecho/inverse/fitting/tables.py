"""Predictions of tables: fields or intensities `[receiver, column]` at one frequency."""

from collections.abc import Sequence
from copy import copy
from functools import cached_property

import numpy as np

from ...forward import kernels
from ...forward.derivative import Integrand
from ...forward.solver.system import System
from ...forward.waves.background import background
from ...forward.waves.compression import probe_fields
from ...model.arrays import Array, ComplexArray, FloatArray
from .gauss_newton import explicit, rank_one, separable
from .observations import Observation, fit_gain
from .prediction import Prediction, Shape

_LARGE_TABLE = 8192
_UNFELT = 1e-9


class TablePrediction(Prediction):
    """A table as trial obstacles would give it.

    Attributes:
        field: The field `[receiver, column]` that is measured, or whose intensity is.
        gain: The fitted gain, which broadcasts against the values.
    """

    def __init__(
        self,
        systems: Sequence[System],
        shapes: Sequence[Shape],
        observation: Observation,
        weights: FloatArray,
    ) -> None:
        super().__init__(systems, shapes, observation, weights)
        self.system = system = systems[0] if systems else None
        self._listening: ComplexArray | None = None
        self.field = self._solve(system) if system else np.zeros(weights.shape, complex)
        if observation.background is not None:
            self.field += observation.columns(observation.background)
        model = self.field if observation.is_field else abs(self.field) ** 2
        self.gain, values = fit_gain(observation, model, weights)
        self._model = self.gain * model
        self.residual = values - self._model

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

    def slope(self, residual: Array | None = None) -> FloatArray:
        assert self.system is not None
        residual = self.residual if residual is None else residual
        pull = self._response * (self.weights * residual).conj()
        if self._listening is not None or pull.shape[1] >= pull.shape[0]:
            pulled = kernels.multiply(self.listening(), pull)
        else:  # One adjoint solve a column is enough.
            incident = self._listeners.read(self.system.tests)
            pulled = self.system.solve(kernels.multiply((self._factors * pull).T, incident.T).T)
        return np.concatenate([each.slope(pulled, self.sounding) for each in self._integrands])

    def beyond_gain(self, change: Array) -> Array:
        if self.observation.gain == "known":
            return change
        axis = (1,) if self.observation.gain == "each receiver" else (0, 1)
        weighted = self.weights**2 * self._model.conj()
        overlap, power = ((weighted * a).sum(axis, keepdims=True) for a in (change, self._model))
        return change - self._model * overlap / (power + 1e-300)

    @property
    def _is_large(self) -> bool:
        return self.observation.is_field and self.field.size > _LARGE_TABLE

    def as_in_matrix(self) -> "TablePrediction":
        if not self._is_large:
            return self
        other, size = copy(self), abs(self.gain) + 1e-300
        other.weights = np.multiply(*rank_one(self.weights * size)) / size
        return other

    def gauss_newton(self) -> FloatArray:
        observation = self.observation
        # Orders that the nodes are too few to carry move nothing, and are left out of the work.
        felt = [abs(each.shifts).max(axis=0) > _UNFELT for each in self._integrands]
        pairs = zip(self._integrands, felt, strict=True)
        integrands = [each._replace(shifts=each.shifts[:, kept]) for each, kept in pairs]
        has_gain = observation.gain != "known"
        parts = integrands, self.listening(), self.sounding
        if self._is_large:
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

    @cached_property
    def _integrands(self) -> list[Integrand]:
        return self.integrands(self.systems[0])
