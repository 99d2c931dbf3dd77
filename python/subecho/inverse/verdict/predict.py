"""What a result says should have been measured."""

from ...forward.scatter import scatter
from ...forward.simulate import as_measured
from ...model.arrays import Array
from ...model.data import Measurement
from ...model.errors import InputError
from ...model.results import Result
from ...model.scene import Scene
from ..fitting.observations import fit_gain, observation_of

_TOLERANCE = 1e-4


def predicted(result: Result, measurement: Measurement) -> Array:
    """Return the result's values for a measurement that is no cube, with its gain fitted."""
    if measurement.is_cube:
        raise InputError(
            "A cube is too large to compare value by value. Choose another measurement."
        )
    scene = Scene(result.medium, result.obstacles)
    field = scatter(
        scene, measurement.k, measurement.sources, measurement.receivers, tol=_TOLERANCE
    )
    model = as_measured(field, measurement.pairs, measurement.quantity)
    observation = observation_of(measurement)
    return fit_gain(observation, model, observation.weights)[0] * model
