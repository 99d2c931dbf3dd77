"""What a result says should have been measured."""

from typing import NamedTuple

import numpy as np

from ...forward.scatter import scatter
from ...forward.simulate import as_measured
from ...model.arrays import Array, FloatArray
from ...model.data import Dataset, Measurement
from ...model.errors import InputError
from ...model.recording import require_speed
from ...model.results import Result
from ...model.scene import Scene
from ...signals.layout import Layout
from ..fitting.ground import Ground
from ..fitting.objective import Fit
from ..fitting.observations import fit_gain, observation_of
from ..fitting.scans import sample_times, section_of, without_weights
from ..shapes.outline import Held

_TOLERANCE = 1e-4
_SAMPLES_A_PERIOD = 6


def predicted(result: Result, measurement: Measurement) -> Array:
    """Return the result's values for a measurement that is no cube, with its gain fitted."""
    if measurement.is_cube:
        raise InputError(
            "A cube is too large to compare value by value. Choose another measurement."
        )
    scene = Scene(result.medium, [*result.obstacles, *result.known], result.surface)
    field = scatter(
        scene, measurement.k, measurement.sources, measurement.receivers, tol=_TOLERANCE
    )
    observation = observation_of(measurement, result.medium)
    if observation.background is not None:
        field = field + observation.background
    model = as_measured(field, measurement.pairs, measurement.quantity)
    return fit_gain(observation, model, observation.weights)[0] * model


class Sections(NamedTuple):
    """A scan as it was fitted, and as a result explains it, each as real `[time, trace]`.

    Without `times`, the rows are the frequencies.
    """

    times: FloatArray | None
    layout: Layout
    measured: FloatArray
    fitted: FloatArray


def predicted_sections(result: Result, data: Dataset) -> Sections:
    """Return a scan's echoes, and the result's with the pulse that suits them best."""
    section = section_of(without_weights(data), result.antenna)  # They would hide early times.
    ground = Ground(result.medium, antenna=result.antenna, surface=result.surface)
    rise = result.estimates().get("height_change", (0.0, 0.0))[0]
    ground = ground.freeing(["height"]).moved(np.array([rise / (2 * np.pi)]))
    outlines = [Held.of(each) for each in (*result.obstacles, *result.known)]
    residual = Fit(ground, [section], outlines).predictions[0].residual
    both = np.array([section.values, section.values - residual])
    if not data.preparation:
        return Sections(None, section.layout, *both.real.swapaxes(1, 2))
    # The complex samples are just enough to hold the band. The eye needs several a period.
    band = np.array(section.band)
    omega = require_speed(data.medium) * band
    times = np.arange(*data.preparation.window, 2 * np.pi / omega[-1] / _SAMPLES_A_PERIOD)
    waves = np.exp(-1j * np.outer(omega, times)) * (omega[1] - omega[0]) / np.pi
    spectra = both @ np.exp(1j * np.outer(sample_times(data.preparation, data.medium, band), omega))
    return Sections(
        times, section.layout, *(spectra @ waves).real.swapaxes(1, 2) / len(band) ** 0.5
    )
