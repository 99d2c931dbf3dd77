"""Turning the fit of a scan into a result, with deviations that take in the model's error."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...model.arrays import FloatArray, Region
from ...model.curves.curve import Curve
from ...model.data import Dataset
from ...model.medium import Medium, layer_at, wavelength
from ...model.rays import slownesses
from ...model.recording import require_speed
from ...model.results import Doubt, Result, Status, Step, is_size_decided, quantities
from ...model.scene import Obstacle
from ..fitting.objective import Fit
from ..fitting.uncertainty import covariance, doubt_of, obstacle_blocks
from ..search.acceptance import is_explained
from ..search.climb import Candidate
from ..search.scans.evidence import Evidence
from ..search.scans.tuning import MOSTLY
from ..search.stages import Problem
from ..shapes.circle import RADIUS_SPREAD, Circle
from ..shapes.outline import Outline
from ..shapes.pipe import has_lost_its_bore
from .status import check_solves, checked, checked_curve, ground_note

# No sample of clutter stands this many times above the median. For noise the most is about four.
_CLUTTER = 8.0
_DEEP = 3.0  # In wavelengths. Above such a region there is room for obstacles with multiples.
# In durations of the pulse: the error of its time if the first arrival is clipped, or unlike it.
_CLIPPED_TIMING, _UNLIKE_TIMING = 0.25, 0.5


class Found(NamedTuple):
    """One obstacle of a fit, with the x of its centroid, and what is to be said after its name."""

    x: float
    obstacle: Obstacle
    doubt: Doubt
    cautions: Sequence[str]


class Judgement(NamedTuple):
    """All that a result needs of the fit of a scan, or of one piece of it.

    Attributes:
        squares: The sums for the residual, the data and the noise, in the unit of the data.
        notes: Those on the pulse and the ground.
        cautions: Those on this fit alone.
    """

    found: Sequence[Found]
    status: Status
    squares: FloatArray
    medium: Medium
    ground: Mapping[str, tuple[float, float]]
    notes: Sequence[str]
    cautions: Sequence[str]
    start: Sequence[Curve]
    history: Sequence[Step]


def judged(data: Dataset, problem: Problem, candidate: Candidate) -> Judgement:
    """Return the verdict on one fit."""
    fit, cautions = candidate.fit, check_solves(candidate.fit.predictions)
    evidence = Evidence(fit)
    status = _status(problem, fit, evidence)
    if status == "failed" and _may_be_multiples(problem, fit, evidence):
        status = "approximate"
        cautions.append(
            "Each obstacle explains its own echo, but strong ones are left. They may be multiples "
            "of what lies above the region, which was not fitted."
        )
    timing = _timing_doubt(data, evidence)
    found = [
        Found(
            quantities(each.obstacle)["x"],
            checked(each.obstacle, fit.medium),
            _doubt(problem, fit, evidence, index, timing),
            _cautions(each),
        )
        for index, each in enumerate(fit.outlines)
    ]
    ground = {}
    if fit.ground.free and fit.outlines:
        whole = _covariance(problem, fit, evidence, None)
        ground = fit.ground.estimates(np.sqrt(whole.diagonal()[fit.ground_block]))
    heard = np.linalg.norm(evidence.section.values) ** 2
    return Judgement(
        sorted(found, key=lambda each: each.x),
        status,
        np.array([fit.misfit**2 * heard, heard, evidence.section.count / evidence.unit]),
        fit.medium,
        ground,
        _pulse_notes(data, fit) + ground_note(fit.ground),
        cautions,
        [checked_curve(each.obstacle.curve) for each in candidate.start],
        candidate.history,
    )


def scan_result(data: Dataset, judgement: Judgement, view: Region, region: Region | None) -> Result:
    """Return the obstacles that lie in the region, from left to right."""
    status, (left, heard, hiss) = judgement.status, judgement.squares
    misfit, noise = (math.sqrt(each / heard) if heard else 0.0 for each in (left, hiss))
    noise = min(noise, 1.0) if heard else 1.0
    notes = [*data.notes, *judgement.notes, *judgement.cautions]
    shown = [each for each in judgement.found if not region or region[0] <= each.x <= region[1]]
    if beside := len(judgement.found) - len(shown):
        notes.append(f"{beside} more, beside the region, were fitted and left out.")
    if status == "approximate":
        notes.append(
            f"The misfit, {misfit:.0%}, is above the random noise, about {noise:.1%}. The rest "
            "is taken for the error of the model, and the deviations allow for it."
        )
    if status == "failed":
        notes.append(
            f"Strong echoes are not explained: the misfit is {misfit:.0%}. Check the medium, "
            "the step, the offset, the height and the region."
        )
    return Result(
        tuple(each.obstacle for each in shown),
        misfit,
        status != "failed",
        status=status,
        region=tuple(map(float, region or view)),  # type: ignore[arg-type]
        medium=judgement.medium,
        method="auto",
        noise=noise,
        notes=(*notes, *_obstacle_notes(shown)),
        start=tuple(judgement.start),
        history=tuple(judgement.history),
        doubts=tuple(each.doubt for each in shown),
        ground_estimates=judgement.ground,
    )


def _obstacle_notes(shown: Sequence[Found]) -> list[str]:
    if not shown:
        return ["No obstacle was found: no echo stands out from the noise and the clutter."]
    notes = []
    undecided = [
        index
        for index, (_, each, doubt, _) in enumerate(shown)
        if not is_size_decided({"radius": (quantities(each)["radius"], doubt.deviations["radius"])})
    ]
    if undecided:
        which = (
            "any obstacle"
            if len(undecided) == len(shown)
            else f"obstacle {', '.join(map(str, undecided))}"
        )
        notes.append(f"The data do not decide the size of {which}. The tops depend little on it.")
    return notes + [
        f"Obstacle {number} {text}" for number, each in enumerate(shown) for text in each.cautions
    ]


def _cautions(outline: Outline) -> list[str]:
    cautions = []
    if outline.material.mimics_metal:
        cautions.append(
            "is as slow inside as a fit allows, so it may be one that no wave enters, and its size "
            "wrong. Try boundary='auto'."
        )
    if has_lost_its_bore(outline):
        cautions.append(
            "has as narrow a filling as a fit allows, so the data show no bore. It may be solid, "
            "or its ratio a blend of the wall's and the filling's."
        )
    return cautions


def _status(problem: Problem, fit: Fit, evidence: Evidence) -> Status:
    # A small error of the first arrival is no fault of the obstacles.
    if is_explained(Fit(fit.ground, problem.tables, fit.outlines)):
        return "converged"
    sizes = abs(evidence.prediction.residual)[evidence.section.sampling.is_kept > 0]
    is_clutter = sizes.max() < _CLUTTER * np.median(sizes)
    return "approximate" if is_clutter or evidence.explained > MOSTLY else "failed"


def _may_be_multiples(problem: Problem, fit: Fit, evidence: Evidence) -> bool:
    """Return whether what is left lies beside the obstacles' echoes, under unsearched ground."""
    is_deep = -problem.region[3] > _DEEP * wavelength(fit.medium, evidence.section.k)
    near = [evidence.around(echo) for echo in evidence.prediction.echoes]
    return is_deep and bool(near) and all(n.unexplained < (1 - MOSTLY) * n.heard for n in near)


def _pulse_notes(data: Dataset, fit: Fit) -> list[str]:
    if not (data.preparation and fit.outlines):
        return []
    if fit.observations[0].gain == "known":
        return [
            "The first arrival fits as the pulse, so the echoes' strength tells size and material."
        ]
    return [
        "The pulse was fitted, and only its time taken from the first arrival. So sizes rest on "
        "the echoes' curvature, and materials are known only relative to each other."
    ]


def _timing_doubt(data: Dataset, evidence: Evidence) -> float:
    """Return the deviation that all depths share, from a fitted pulse's time, as a length above."""
    preparation, pulse = data.preparation, evidence.section.pulse
    if pulse.basis is None:
        return 0.0
    if preparation is None:  # Nothing ties the time, and the covariance says so itself.
        return 0.0
    gains = evidence.prediction.pulse.gains
    likeness = (
        abs(np.vdot(gains, pulse.guess)) / np.linalg.norm(gains) / np.linalg.norm(pulse.guess)
    )
    share = max(
        _UNLIKE_TIMING * math.sqrt(max(1 - likeness**2, 0)),
        _CLIPPED_TIMING * preparation.is_clipped,
    )
    return share * preparation.duration * require_speed(data.medium) / 2


def _covariance(problem: Problem, fit: Fit, evidence: Evidence, index: int | None) -> FloatArray:
    """Return the covariance as if what is left round one obstacle, or all, were a single error.

    The error of a model is no noise that averages out. It can lie wholly along one parameter.
    """
    near = evidence.around(None if index is None else evidence.prediction.echoes[index])
    factor = 1 + near.doubtful
    return covariance(
        fit, problem.span, [factor * evidence.prediction.weights.max() ** 2 / evidence.unit]
    )


def _doubt(problem: Problem, fit: Fit, evidence: Evidence, index: int, timing: float) -> Doubt:
    outline, block = fit.outlines[index], obstacle_blocks(fit)[index]
    own = _covariance(problem, fit, evidence, index)[block, block]
    # The hyperbola fixes the centre, so the top and the radius move.
    own[2, 2] += (timing / slownesses(fit.medium)[layer_at(fit.medium, outline.centre.imag)]) ** 2
    doubt = doubt_of(outline, own)
    radius = _radius_deviation(outline, doubt.deviations["radius"])
    return doubt._replace(deviations={**doubt.deviations, "radius": radius})


def _radius_deviation(outline: Outline, linear: float) -> float:
    """Return a deviation of which two reach as far up as two in the logarithm do."""
    if not isinstance(outline, Circle):
        return linear
    spread = min(linear / outline.radius, RADIUS_SPREAD)
    # The less the data say, the more the likely radius counts, and not where the fit has drifted.
    pull = max(math.log((outline.likely_radius or outline.radius) / outline.radius), 0)
    reach = 2 * spread + pull * (spread / RADIUS_SPREAD) ** 2
    return max(linear, outline.radius * math.expm1(reach) / 2)
