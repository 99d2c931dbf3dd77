"""Where a whole scene should move to.

A move turns the phase of each probe's wave, and changes little else. Phases repeat, so a fit may
settle a fringe away, and no small step leads back. Intensities of the scattered wave feel only the
phase between the two waves of a pair.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .... import _core
from ....forward.waves.background import background
from ....model.arrays import ComplexArray, FloatArray, Region
from ....model.medium import Medium
from ....model.peaks import peaks_of
from ....model.probes import Role
from ....model.strata import wavelength
from ...fitting.ground import Ground
from ...fitting.observations import Observation, fit_gain
from ...fitting.simulator import Simulator
from ...imaging.region import grid
from ...shapes.outline import Outline
from .. import tuning


class Place(NamedTuple):
    """Moved obstacles, and the share of the data's weighted squares that they seem to leave."""

    outlines: list[Outline]
    left: float
    is_turned: bool


def better_places(
    region: Region, ground: Ground, observations: Sequence[Observation], outlines: list[Outline]
) -> list[Place]:
    """Return the scene, or its mirror image, moved to where the phases fit well, the best first."""
    medium = ground.medium
    phased = [
        each.over(ground)
        for each in observations
        if not each.is_recovered and (_has_phase(each) or each.measurement.pairs is not None)
    ]
    if not phased:
        return []
    shortest = min(wavelength(medium, each.k) for each in phased)
    # A fringe is half a wavelength, and its top must be hit.
    # Plane waves are cheap, and have a wide view with many aliases.
    is_far = not any(len(probes.positions) for each in phased for probes in each.probes)
    x, y = grid(region, shortest / 16, tuning.MOST_GRID_POINTS * (8 if is_far else 1))
    whole = sum(np.linalg.norm(each.weights * each.echo) ** 2 for each in phased)
    places = []
    for scene in [outlines, _turned(outlines, medium)] if len(outlines) > 1 else [outlines]:
        centre = centre_of(scene)
        points = np.append(x + 1j * y[:, None], centre)
        squares = np.sum([_squares(medium, each, scene, points) for each in phased], axis=0)[:-1]
        fitness = (squares.max() - squares).reshape(len(y), len(x))
        separation = shortest / 4
        peaks, heights = peaks_of(x, y, fitness, separation, buried=not medium.is_uniform)
        for place, height in zip(peaks @ [1, 1j], heights, strict=True):
            moved = [each.translated(place - centre) for each in scene]
            places.append(Place(moved, (squares.max() - height) / whole, scene is not outlines))
    return sorted(places, key=lambda place: place.left)


def _has_phase(observation: Observation) -> bool:
    return observation.measurement.quantity != "intensity"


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
    field = Simulator().single_sources(medium, outlines, observation)
    form = _field_squares if _has_phase(observation) else _pair_squares
    parts = np.array_split(points, -(-len(points) // tuning.POINTS_AT_ONCE))
    return np.concatenate([form(medium, observation, field, np.r_[z, points[-1]]) for z in parts])


def _turns(
    medium: Medium, observation: Observation, role: Role, points: ComplexArray
) -> ComplexArray:
    """Return `[point, probe]` the phase factor of each probe's wave, against the last point's."""
    probes = getattr(observation.measurement, role)
    waves = background(medium, observation.k, probes, role).continued(
        points, aloft=points[-1].imag > 0
    )
    turns = waves[:-1] * waves[-1].conj()
    return turns / (abs(turns) + 1e-300)


def _field_squares(
    medium: Medium, observation: Observation, field: ComplexArray, points: ComplexArray
) -> FloatArray:
    weights, values, model = observation.weights, observation.echo, observation.columns(field)
    pull, power = values.conj(), np.linalg.norm(weights * model) ** 2
    if observation.background is not None:  # The echo beats against the wave without obstacles.
        reference = observation.columns(observation.background)
        pull, power = (
            values * reference.conj(),
            np.linalg.norm(weights * reference * model) ** 2 / 2,
        )
    is_lit = observation.columns(np.eye(field.shape[1], dtype=complex))
    overlap = _core.bilinear_forms(
        _turns(medium, observation, "receivers", points),
        np.ascontiguousarray(field * ((weights**2 * pull) @ is_lit.T)),
        _turns(medium, observation, "sources", points),
    )
    # Spreading and loss change the size too, so that is always left free.
    is_turned = observation.is_field and observation.gain != "known"
    along = abs(overlap) if is_turned else np.maximum(overlap.real, 0)
    return np.linalg.norm(weights * values) ** 2 - along**2 / (power + 1e-300)


def _pair_squares(
    medium: Medium, observation: Observation, field: ComplexArray, points: ComplexArray
) -> FloatArray:
    pairs, weights = observation.measurement.pairs, observation.weights
    assert pairs is not None
    first, second = field[:, pairs.T].swapaxes(0, 1)
    steady, beat = abs(first) ** 2 + abs(second) ** 2, 2 * first * second.conj()
    gain = fit_gain(observation, steady + beat.real, weights)[0]
    rest, beat = weights * (observation.values - gain * steady), weights * gain * beat
    each = _turns(medium, observation, "sources", points)
    turns = each[:, pairs[:, 0]] * each[:, pairs[:, 1]].conj()
    varying = turns**2 @ (beat**2).sum(axis=0) / 2 - 2 * turns @ (rest * beat).sum(axis=0)
    return (rest**2 + abs(beat) ** 2 / 2).sum() + varying.real
