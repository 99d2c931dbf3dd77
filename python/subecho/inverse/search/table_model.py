"""Fields and intensities at several frequencies: their stages, and how a fit is judged."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...model.arrays import FloatArray
from ...model.data import Dataset
from ...model.strata import wavelength
from ...model.surface import Surface
from ..budget import budget
from ..fitting.gains import Sharing
from ..fitting.ground import Ground, parameter, parameters_of
from ..fitting.objective import Fit
from ..fitting.observations import Observation, is_raw
from ..fitting.prediction import Prediction, mean_error
from ..fitting.uncertainty import covariance, obstacle_blocks
from ..imaging.imagers import searched_part
from ..shapes.geometry import LEAST_LOBE
from ..shapes.materials import starting_materials
from ..shapes.outline import Outline
from ..shapes.relief import Relief
from . import tuning
from .moves.seeds import in_turn
from .problem import Errors, Leftovers, Problem, Proposal, Request
from .selection import above_noise, excess, is_explained, squares_at
from .stages import arrange, mean_direction, with_gains


class TableModel(Problem):
    """Each frequency is a stage, and the misfit is judged against the noise of each.

    Attributes:
        peaks: Those of the image, as x + iy, the highest first.
        bright: Those among them that are likely obstacles.
    """

    def __init__(self, data: Dataset, request: Request, gains: Sharing | None = None) -> None:
        super().__init__(data, request)
        budget().report("Imaging")
        margins = 2 if request.kinds[1:] else 1  # Beside a strong kind, a weak one is not bright.
        self.stages, view, radius, self.peaks, bright = arrange(
            data, request.region, margins, request.is_rough
        )
        self.stages = with_gains(self.stages, gains) if gains else self.stages
        self.bright, self.seed_radius = self.peaks[:bright], request.radius or radius
        self.set_limits(view := searched_part(request.with_starts(view), self.medium))
        middle = complex(sum(view[:2]), sum(view[2:])) / 2
        self.away = mean_direction(self.medium, data.measurements, middle)
        ground = replace(Ground.under(self.medium, data.measurements), known=request.known)
        ground = replace(ground, surface=self._surface())
        self.ground = ground.freeing(parameters_of(self.medium, request.fit or ()))
        self.constraints = self.constraints.over(ground.medium)
        self.freeable = _doubtful_quantities(data) if request.fit is None else []
        self.materials = list(in_turn(iter(starting_materials(k, data)) for k in request.kinds))
        self.is_round = request.shape in ("circle", "pipe")
        # The longest waves alone pull a crowd off the places that an image gave it, and any scene
        # fits them. Without an image, only they can find those places.
        self.first_judged = (
            min(tuning.DECIDING_STAGE, self.last_direct) if bright or ground.surface else 0
        )
        self._is_raw = is_raw(self.observations(self.last_direct))

    def _surface(self) -> Surface | None:
        request = self.request
        if not request.fits_surface:
            return request.surface if request.surface and request.surface.is_rough else None
        band = [each.k for each in self.data.measurements]
        relief = Relief.over(request.surface, *self.region[:2], min(band), max(band))
        if request.guess and (guess := request.guess.surface):
            return relief.nearest_to(guess.at(relief.x) - relief.heights)
        return relief

    # ---- The noise, and the error of the model

    def tighten(self, fit: Fit) -> Proposal | None:
        pairs = zip(self.observations(len(self.stages)), fit.predictions, strict=False)
        new = {o.measurement: o.with_noise_from(p.residual) for o, p in pairs}
        self.stages = [[new.get(o.measurement, o) for o in group] for group in self.stages]
        is_quieter = any(o.noise > 2 * new[o.measurement].noise for o in fit.observations)
        return Proposal("the same again", fit.outlines) if is_quieter else None

    def is_settled(self, fit: Fit) -> bool:
        if is_explained(fit):  # Noise that was estimated, and is loud, may itself be an echo.
            return not any(
                each.observation.may_hide_echo(each.residual) for each in fit.predictions
            )
        lowest = fit.predictions[0]  # Its receivers sample the wave most finely.
        if lowest.observation.is_recovered or len(lowest.weights) < tuning.RECEIVERS_FOR_WHITENESS:
            return False
        # All that is left may be white noise, though more of it than the user said.
        white = sum(
            squares_at(p, p.observation.white_level(p.residual) or 0) for p in fit.predictions
        )
        return sum(each.squares for each in fit.predictions) < (1 + tuning.NEARLY_WHITE) * white

    def errors(self, fit: Fit, judge: Fit) -> Errors:
        overall = above_noise(judge)
        error = overall * (1 if self._is_raw else tuning.CALIBRATED_ERROR)
        # A tiny body can patch a small fault in another curve. If the rest fits, it is no obstacle.
        patch = 2 * tuning.ALLOWANCE * sum(o.count for o in fit.observations) * is_explained(judge)
        least = LEAST_LOBE * max((each.radius for each in fit.outlines), default=0)
        places = [error + patch * (each.radius < least) for each in fit.outlines]
        return Errors(fit.cost, overall, places, [error] * len(places))

    # ---- For the verdict

    def is_at_the_noise(self, fit: Fit) -> bool:
        most = max(tuning.WORST_MODEL, 1.2 * self.levels(fit)[1])
        return excess(_measured(fit)) <= 1 and (not fit.outlines or fit.misfit < most)

    def leftovers(self, fit: Fit) -> Leftovers:
        is_done = self.is_at_the_noise(fit)
        curves = [each.curve for each in (*(o.obstacle for o in fit.outlines), *fit.ground.known)]
        reach = tuning.SEED_SEPARATION * self.seed_radius
        is_vacant = [all(abs(c.vertices - z).min() > reach for c in curves) for z in self.bright]
        if is_done or is_model_error(_measured(fit)):
            return Leftovers(self.bright[:0], False)
        return Leftovers(self.bright[np.array(is_vacant, bool)], True)

    def levels(self, fit: Fit) -> tuple[float, float, float]:
        return fit.misfit, mean_noise([each.observation for each in _measured(fit)]), 1.0

    def covariance(self, fit: Fit) -> FloatArray:
        return table_covariance(fit, self.span)

    def same_place(self, fit: Fit, outline: Outline, size_deviation: float = 0) -> float:
        # A hidden side that may have swollen must not excuse an uncertain place.
        least_radius = outline.radius - 2 * size_deviation
        shortest = min(wavelength(fit.medium, each.k) for each in fit.observations)
        return max(least_radius / 2, tuning.SEED_RADIUS * shortest)

    def notes(self, fit: Fit) -> list[str]:
        notes = table_notes(fit)
        if all(each.is_recovered for each in fit.observations):
            notes.append(
                "The misfit and the noise are those of the field that was recovered from the "
                "pairs. That has far less noise than they have, which is known only roughly."
            )
        is_whole = len(fit.observations) == len(self.observations(len(self.stages)))
        if self.is_at_the_noise(fit) and not (is_whole and is_explained(fit)):
            notes.append(
                "The measured tables are explained, but the field recovered from the cube is not, "
                "to its own far smaller noise. Fine detail, or a faint obstacle, may be missing."
            )
        return notes


def _doubtful_quantities(data: Dataset) -> list[str]:
    """Return what `fit="auto"` may free. Each doubles the solves, and deep layers show little."""
    if data.medium.is_uniform:
        return []
    names = ["speed", "loss"] if data.medium.polarisation == "TE" else ["speed", "loss", "density"]
    sets = [p for m in data.measurements for p in (m.sources, m.receivers)]
    if any((each.positions.imag >= 0).any() for each in sets):
        names.append("height")
    layers = range(1, len(data.medium.layers[:2]) + 1)
    return names + [parameter(name, layer) for layer in layers for name in ("speed", "thickness")]


def _measured(fit: Fit) -> list[Prediction]:
    """Return the predictions of what was measured directly, or else those of recovered fields."""
    return [p for p in fit.predictions if not p.observation.is_recovered] or fit.predictions


def mean_noise(observations: Sequence[Observation]) -> float:
    """Return the relative noise level, as it was stated or else estimated."""
    levels = [
        o.noise if o.is_estimated or o.is_recovered else o.measurement.noise for o in observations
    ]
    return float(np.mean([level or 0.0 for level in levels]))


def is_model_error(predictions: Sequence[Prediction]) -> bool:
    """Return whether raw data show the pattern that is predicted, about each intensity's mean."""
    left = about_the_mean = 0.0
    for prediction in predictions:
        observation = prediction.observation
        scales = observation.scales / np.linalg.norm(observation.scales * observation.values)
        mean = (scales**2 * observation.values).sum(axis=0) / ((scales**2).sum(axis=0) + 1e-300)
        centred = observation.values - (0 if observation.is_field else mean)
        about_the_mean += float(np.linalg.norm(scales * centred) ** 2)
        left += float(np.linalg.norm(scales * prediction.residual) ** 2)
    is_close = (
        mean_error(predictions) < tuning.WORST_MODEL
        and left < tuning.MOST_VARIATION * about_the_mean
    )
    return is_close and is_raw([each.observation for each in predictions])


def table_covariance(fit: Fit, span: float) -> FloatArray:
    """Return that of a fit. The solver's own errors must not pass for knowledge of a place."""
    whole, firsts = covariance(fit, span), [block.start for block in obstacle_blocks(fit)]
    whole[np.ix_(firsts, firsts)] += span**2 / 4 * _is_blind_to_shifts(fit)
    return whole


def table_notes(fit: Fit) -> list[str]:
    """Return what this kind of survey can never decide."""
    if not (fit.outlines and _is_blind_to_shifts(fit)):
        return []
    return [
        "Far-field intensities from single plane waves do not change when the scene moves "
        "sideways, and hardly when it moves down. So its position is not determined: only the "
        "shapes, and their places relative to each other."
    ]


def _is_blind_to_shifts(fit: Fit) -> bool:
    def is_blind(observation: Observation) -> bool:
        m = observation.measurement
        is_single = m.pairs is None or bool((m.pairs[:, 0] == m.pairs[:, 1]).all())
        is_far = not (len(m.sources.positions) or len(m.receivers.positions))
        return is_single and is_far and not observation.is_field

    return all(map(is_blind, fit.observations)) and not (
        fit.ground.known or (fit.ground.surface and not fit.ground.relief)
    )
