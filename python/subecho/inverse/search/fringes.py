"""Where a whole scene should move to.

Intensities feel its place only through the phase between the two waves of a pair. That phase
repeats, so a fit may settle a fringe away, and no small step leads back.
"""

from collections.abc import Sequence

import numpy as np

from ...forward.background import background
from ...model.arrays import ComplexArray, FloatArray, Region
from ...model.medium import Medium, wavelength
from ..fitting.observations import Observation, fit_gain
from ..fitting.prediction import Simulator
from ..imaging.peaks import with_peaks
from ..imaging.region import grid
from ..shapes.outline import Outline

_POINTS_PER_WAVELENGTH = 16
_MOST_POINTS = 20_000


def better_places(
    medium: Medium, observations: Sequence[Observation], outlines: list[Outline], region: Region
) -> list[tuple[float, list[Outline]]]:
    """Return the outlines moved together to where the pairs fit best, each with its squares."""
    pairs = [o for o in observations if o.measurement.pairs is not None and not o.is_field]
    if not pairs:
        return []
    shortest = min(wavelength(medium, each.k) for each in pairs)
    x, y = grid(region, shortest / _POINTS_PER_WAVELENGTH, _MOST_POINTS)
    centre = complex(np.mean([outline.centre for outline in outlines]))
    points = np.append(x + 1j * y[:, None], centre)
    squares = np.sum([_squares(medium, each, outlines, points) for each in pairs], axis=0)[:-1]
    fitness = (squares.max() - squares).reshape(len(y), len(x))
    best = with_peaks(x, y, fitness, shortest / 4, buried=not medium.is_uniform)
    return [
        (squares.max() - height, [each.translated(complex(*place) - centre) for each in outlines])
        for place, height in zip(best.peaks, best.heights, strict=True)
    ]


def _squares(
    medium: Medium, observation: Observation, outlines: list[Outline], points: ComplexArray
) -> FloatArray:
    """Return the weighted squares with the scene's centre at each point. It is now at the last."""
    measurement, weights = observation.measurement, observation.weights
    assert measurement.pairs is not None
    field = Simulator(medium).single_sources(outlines, observation)
    first, second = field[:, measurement.pairs.T].swapaxes(0, 1)
    steady, beat = abs(first) ** 2 + abs(second) ** 2, 2 * first * second.conj()
    gain = fit_gain(observation, steady, weights)[0]
    rest, beat = weights * (observation.values - gain * steady), weights * gain * beat

    waves = background(medium, observation.k, measurement.sources, "sources").continued(points)
    between = waves[:, measurement.pairs[:, 0]] * waves[:, measurement.pairs[:, 1]].conj()
    turns = np.exp(1j * np.angle(between * between[-1].conj()))
    varying = turns**2 @ (beat**2).sum(axis=0) / 2 - 2 * turns @ (rest * beat).sum(axis=0)
    return (rest**2 + abs(beat) ** 2 / 2).sum() + varying.real
