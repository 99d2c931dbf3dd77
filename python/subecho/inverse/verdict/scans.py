"""Turning the fit of a scan into a result, with deviations that take in the model's error."""

import math

import numpy as np

from ...model.arrays import FloatArray, Region
from ...model.data import Dataset
from ...model.medium import layer_at, wavelength
from ...model.rays import slownesses
from ...model.recording import require_speed
from ...model.results import Doubt, Result, Status, is_size_decided, quantities
from ..fitting.objective import Fit
from ..fitting.uncertainty import covariance, doubt_of, obstacle_blocks
from ..search.acceptance import is_explained
from ..search.climb import Candidate
from ..search.scans.evidence import Evidence
from ..search.scans.tuning import MOSTLY
from ..search.stages import Problem
from ..shapes.circle import RADIUS_SPREAD, Circle
from ..shapes.outline import Outline
from .status import check_solves, checked, checked_curve, ground_note

# No sample of clutter stands this many times above the median. For noise the most is about four.
_CLUTTER = 8.0
_DEEP = 3.0  # In wavelengths. Above such a region there is room for obstacles with multiples.
# In durations of the pulse: the error of its time if the first arrival is clipped, or unlike it.
_CLIPPED_TIMING, _UNLIKE_TIMING = 0.25, 0.5


def scan_result(
    data: Dataset, problem: Problem, candidate: Candidate, region: Region | None
) -> Result:
    """Return the obstacles that lie in the region, from left to right."""
    fit, notes = candidate.fit, list(data.notes)
    evidence = Evidence(fit)
    status = _status(problem, fit, evidence)
    if status == "failed" and _may_be_multiples(problem, fit, evidence):
        status = "approximate"
        notes.append(
            "Each obstacle explains its own echo, but strong ones are left. They may be multiples "
            "of what lies above the region, which was not fitted."
        )
    noise = math.sqrt(
        evidence.section.count / max(evidence.squares(evidence.section.values), 1e-300)
    )
    notes += _pulse_notes(data, fit) + ground_note(fit.ground) + check_solves(fit.predictions)

    x0, x1, *_ = region = region or problem.region
    places = [quantities(each.obstacle)["x"] for each in fit.outlines]
    shown = [i for i in np.argsort(places) if x0 <= places[i] <= x1 or region is problem.region]
    if len(shown) < len(places):
        notes.append(
            f"{len(places) - len(shown)} more, beside the region, were fitted and left out."
        )
    if status == "approximate":
        notes.append(
            f"The misfit, {fit.misfit:.0%}, is above the random noise, about {noise:.1%}. The rest "
            "is taken for the error of the model, and the deviations allow for it."
        )
    if status == "failed":
        notes.append(
            f"Strong echoes are not explained: the misfit is {fit.misfit:.0%}. Check the medium, "
            "the step, the offset, the height and the region."
        )
    if not shown:
        notes.append("No obstacle was found: no echo stands out from the noise and the clutter.")

    timing = _timing_doubt(data, evidence)
    doubts = [_doubt(problem, fit, evidence, index, timing) for index in shown]
    obstacles = [checked(fit.outlines[index].obstacle, fit.medium) for index in shown]
    undecided = [
        index
        for index, (each, doubt) in enumerate(zip(obstacles, doubts, strict=True))
        if not is_size_decided({"radius": (quantities(each)["radius"], doubt.deviations["radius"])})
    ]
    if undecided:
        which = (
            "any obstacle"
            if len(undecided) == len(shown)
            else f"obstacle {', '.join(map(str, undecided))}"
        )
        notes.append(f"The data do not decide the size of {which}. The tops hold all the same.")
    notes += [
        f"Obstacle {number} is as slow inside as a fit allows, so it may be one that no wave "
        "enters, and its size wrong. Try boundary='auto'."
        for number, index in enumerate(shown)
        if fit.outlines[index].material.mimics_metal
    ]
    ground = {}
    if fit.ground.free and fit.outlines:
        whole = _covariance(problem, fit, evidence, None)
        ground = fit.ground.estimates(np.sqrt(whole.diagonal()[fit.ground_block]))
    return Result(
        tuple(obstacles),
        fit.misfit,
        status != "failed",
        status=status,
        region=tuple(map(float, region)),  # type: ignore[arg-type]
        medium=fit.medium,
        method="auto",
        noise=min(noise, 1.0),
        notes=tuple(notes),
        start=tuple(checked_curve(each.obstacle.curve) for each in candidate.start),
        history=tuple(candidate.history),
        doubts=tuple(doubts),
        ground_estimates=ground,
    )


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
