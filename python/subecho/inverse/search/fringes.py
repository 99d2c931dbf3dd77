"""Where a whole scene should move to.

Intensities feel its place only through the phase between the two waves of a pair. That phase
repeats, so a fit may settle a fringe away, and no small step leads back.
"""

import numpy as np

from ...forward.waves.background import background
from ...model.arrays import ComplexArray, FloatArray
from ...model.medium import Medium, wavelength
from ..fitting.observations import Observation, fit_gain
from ..fitting.simulator import Simulator
from ..imaging.peaks import with_peaks
from ..imaging.region import grid
from ..shapes.outline import Outline
from . import tuning
from .stages import Problem


def better_places(problem: Problem, stage: int, outlines: list[Outline]) -> list[list[Outline]]:
    """Return the scene, or its mirror image, moved to where the pairs fit well, the best first."""
    medium, observations = problem.medium, problem.observations(stage)
    pairs = [o for o in observations if o.measurement.pairs is not None and not o.is_field]
    if not pairs:
        return []
    shortest = min(wavelength(medium, each.k) for each in pairs)
    spacing = shortest / tuning.FRINGE_POINTS_PER_WAVELENGTH
    x, y = grid(problem.region, spacing, tuning.MOST_GRID_POINTS)
    places = []
    for scene in [outlines, _turned(outlines, medium)] if len(outlines) > 1 else [outlines]:
        centre = centre_of(scene)
        points = np.append(x + 1j * y[:, None], centre)
        squares = np.sum([_squares(medium, each, scene, points) for each in pairs], axis=0)[:-1]
        fitness = (squares.max() - squares).reshape(len(y), len(x))
        separation = tuning.FRINGE_SEPARATION * shortest
        best = with_peaks(x, y, fitness, separation, buried=not medium.is_uniform)
        for place, height in zip(best.peaks @ [1, 1j], best.heights, strict=True):
            places.append((squares.max() - height, [o.translated(place - centre) for o in scene]))
    return [moved for _, moved in sorted(places, key=lambda place: place[0])]


def centre_of(outlines: list[Outline]) -> complex:
    """Return the mean of the obstacles' centres."""
    return complex(np.mean([each.centre for each in outlines]))


def _turned(outlines: list[Outline], medium: Medium) -> list[Outline]:
    """Return the scene turned by half a circle, which looks alike, with its top where it was."""
    turned = [each.mirrored(centre_of(outlines)) for each in outlines]
    old, new = (max(o.obstacle.curve.bounds[3] for o in scene) for scene in (outlines, turned))
    return turned if medium.is_uniform else [each.translated(1j * (old - new)) for each in turned]


def _squares(
    medium: Medium, observation: Observation, outlines: list[Outline], points: ComplexArray
) -> FloatArray:
    """Return the weighted squares with the scene's centre at each point. It is now at the last."""
    measurement, weights = observation.measurement, observation.weights
    assert measurement.pairs is not None
    field = Simulator().single_sources(medium, outlines, observation)
    first, second = field[:, measurement.pairs.T].swapaxes(0, 1)
    steady, beat = abs(first) ** 2 + abs(second) ** 2, 2 * first * second.conj()
    gain = fit_gain(observation, steady, weights)[0]
    rest, beat = weights * (observation.values - gain * steady), weights * gain * beat

    waves = background(medium, observation.k, measurement.sources, "sources").continued(points)
    between = waves[:, measurement.pairs[:, 0]] * waves[:, measurement.pairs[:, 1]].conj()
    turns = np.exp(1j * np.angle(between * between[-1].conj()))
    varying = turns**2 @ (beat**2).sum(axis=0) / 2 - 2 * turns @ (rest * beat).sum(axis=0)
    return (rest**2 + abs(beat) ** 2 / 2).sum() + varying.real
