"""The verdict: the only place that gives a status."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...model import arrays
from ...model.arrays import FloatArray
from ...model.boundary import Penetrable
from ...model.curves.curve import Curve
from ...model.medium import Medium, tied_density
from ...model.results import Doubt, Result, Status
from ...model.scene import Obstacle, Scene
from ...model.strata import levelled, matter_at
from ...model.substances import UNKNOWN, WATER_SPREAD
from ...model.surface import Surface
from ..budget import StoppedError, budget
from ..fitting.objective import Fit
from ..fitting.posterior import posterior_of
from ..fitting.uncertainty import doubt_of, obstacle_blocks
from ..search import tuning
from ..search.driver import Outcome
from ..search.problem import Problem
from ..shapes.circle import RADIUS_SPREAD, Circle
from ..shapes.materials import Material
from ..shapes.outline import Outline
from .ambiguity import is_another_scene, rival_note, what_is_lacking, widened
from .notes import (
    cautions_on,
    ground_notes,
    size_notes,
    solver_notes,
    solver_shortfall,
    status_notes,
)

WORST_LAST: Sequence[Status] = ("converged", "approximate", "ambiguous", "failed", "stopped")
_ADVICE = (
    "The count or the shapes may be wrong. Check the medium, the probes' places, the region and "
    "the noise level, and try other kinds of boundary."
)


def status_of(
    *, is_complete: bool, is_at_the_noise: bool, is_serious: bool, has_rival: bool
) -> Status:
    """Return that of a search, from what its fit leaves, and whether another fits as well."""
    if not is_complete:
        return "stopped"
    if is_serious:
        return "failed"
    return "ambiguous" if has_rival else "converged" if is_at_the_noise else "approximate"


class Verdict(NamedTuple):
    """A result whose obstacles may yet be thinned, or joined with those of other pieces.

    Attributes:
        cautions: The sentences on each obstacle, with {} for its number.
        size: That of the data, in any fixed unit.
    """

    result: Result
    cautions: Sequence[Sequence[str]]
    size: float = 1.0

    def taken(self, indices: Sequence[int]) -> "Verdict":
        """Return it with some of the obstacles, in this order."""
        result = self.result
        obstacles = tuple(result.obstacles[i] for i in indices)
        doubts = tuple(result.doubts[i] for i in indices)
        posterior = result.posterior and result.posterior.taken(indices)
        names = tuple(result.materials[i] for i in indices) if result.materials else ()
        result = replace(
            result, obstacles=obstacles, doubts=doubts, posterior=posterior, materials=names
        )
        return Verdict(result, [self.cautions[i] for i in indices], self.size)

    def noted(self, before: Sequence[str], advice: str = _ADVICE) -> Result:
        """Return the result with all of its notes."""
        result = self.result
        cautions = [text.format(index) for index, own in enumerate(self.cautions) for text in own]
        notes = (
            *before,
            *status_notes(result, advice),
            *result.notes,
            *size_notes(result),
            *cautions,
        )
        return replace(result, notes=notes)


def assess(problem: Problem, outcome: Outcome) -> Verdict:
    """Return the verdict on a search. One that was stopped early is judged on all the data."""
    best, fit = outcome.best, outcome.best.fit
    if not fit.parts:
        fit = Fit(fit.ground.freeing(()), fit.observations, [])
    whole = fit
    if best.stage < problem.last_direct:
        whole = Fit(fit.ground, problem.observations(problem.last_direct), fit.outlines)
    misfit, noise, size = problem.levels(whole)
    targets, is_serious = problem.leftovers(whole)
    verdict = with_uncertainties(fit, problem.covariance(fit) if fit.parts else np.zeros((0, 0)))
    result, doubts, notes = verdict.result, verdict.result.doubts, problem.notes(whole)
    near = [] if is_serious else outcome.rivals
    rivals = [each for each in near if is_another_scene(problem, fit, doubts, each)]
    shown = [i for i, each in enumerate(fit.outlines) if problem.is_wanted(each.centre)]
    # Curves so contorted that they cannot be solved may fit by that error alone.
    is_vague = solver_shortfall(fit.predictions)[1] > tuning.COARSE_ERROR
    cautions = [list(each) for each in verdict.cautions]
    is_at_the_noise = problem.is_at_the_noise(whole)
    for index in () if is_serious else shown:
        spread = 2 * max(doubts[index].deviations[name] for name in ("x", "top"))
        # Above the noise, the model's error has widened that, and the status says so already.
        of_size = doubts[index].deviations["radius"] if is_at_the_noise else 0
        if spread > problem.same_place(fit, fit.outlines[index], of_size):
            is_vague, text = True, f"fits about as well {spread:.2g} from its place."
            cautions[index].append(f"Obstacle {{}} {text} {what_is_lacking(fit)}")
    if not budget().has_work_left:
        notes.append("The search has done all the work that it may, so it tried no more scenes.")
    if rivals:
        notes.append(rival_note(fit, rivals))
    if beside := len(fit.outlines) - len(shown):
        notes.append(f"{beside} more, beside the region, were fitted and left out.")
    status = status_of(
        is_complete=outcome.is_complete,
        is_at_the_noise=is_at_the_noise,
        is_serious=is_serious,
        has_rival=is_vague or bool(rivals),
    )
    result = replace(
        with_status(result, status),
        misfit=misfit,
        noise=noise,
        region=tuple(map(float, problem.request.region or problem.region)),  # type: ignore[arg-type]
        notes=(*notes, *result.notes),
        start=tuple(checked_curve(each.obstacle.curve) for each in best.start),
        history=tuple(best.history),
        ranking=outcome.ranking,
        doubts=tuple(
            widened(o.obstacle, d, near) for o, d in zip(fit.outlines, doubts, strict=True)
        ),
        rivals=tuple(
            Scene(levelled(o.medium), [*_obstacles(o), *o.ground.known], _surface(o))
            for o in rivals
        ),
        unexplained=arrays.as_xy(targets),
        materials=_names(problem, fit),
    )
    if problem.wanted:
        shown.sort(key=lambda index: fit.outlines[index].centre.real)
    return Verdict(result, cautions, size).taken(shown)


def _names(problem: Problem, fit: Fit) -> Sequence[str]:
    try:
        return problem.names(fit)
    except StoppedError:
        return [UNKNOWN] * len(fit.outlines)


def with_status(result: Result, status: Status) -> Result:
    """Return the result with this status."""
    return replace(result, status=status, converged=status in ("converged", "approximate"))


def with_uncertainties(fit: Fit, covariance: FloatArray) -> Verdict:
    """Return a fit's obstacles and ground with their deviations. It has no status yet."""
    pairs = zip(fit.outlines, obstacle_blocks(fit), strict=True)
    doubts = [_doubt(outline, covariance[block, block]) for outline, block in pairs]
    ground = fit.ground.estimates(np.sqrt(covariance.diagonal()[fit.ground_block]))
    shares = [d / value for name, (value, d) in ground.items() if name in ("ratio", "layer_ratio")]
    obstacles, share = _obstacles(fit), math.hypot(WATER_SPREAD, max(shares, default=0))
    for index in (i for i, each in enumerate(fit.outlines) if each.material.is_common):
        spread = share * abs(obstacles[index].boundary.constant or 0)
        deviations = {**doubts[index].deviations, "ratio": spread, "ratio_imag": spread}
        doubts[index] = doubts[index]._replace(deviations=deviations)
    result = Result(
        obstacles,
        fit.misfit,
        False,
        medium=levelled(fit.medium),
        method="auto",
        notes=(*solver_notes(fit.predictions), *ground_notes(fit.ground)),
        doubts=doubts,
        ground_estimates=ground,
        known=fit.ground.known,
        antenna=fit.ground.fitted_antenna,
        surface=_surface(fit),
        surface_deviations=_surface_deviations(fit, covariance),
        posterior=posterior_of(fit, covariance) if fit.parts else None,
    )
    return Verdict(result, list(map(cautions_on, fit.outlines, doubts)))


def _surface(fit: Fit) -> Surface | None:
    return fit.ground.relief.plain if fit.ground.relief else fit.ground.surface


def _surface_deviations(fit: Fit, covariance: FloatArray) -> FloatArray:
    if not (relief := fit.ground.relief):
        return np.empty(0)
    basis, block = relief.basis(relief.x), fit.surface_block
    return np.sqrt(np.maximum((basis @ covariance[block, block] * basis).sum(axis=1), 0))


def _doubt(outline: Outline, covariance: FloatArray) -> Doubt:
    """Two deviations of a circle's radius reach as far up as two in its logarithm do."""
    doubt = doubt_of(outline, covariance)
    if not (isinstance(outline, Circle) and outline.likely_radius):
        return doubt
    linear, radius = doubt.deviations["radius"], outline.radius
    spread = min(linear / radius, RADIUS_SPREAD)
    # The less the data say, the more the likely radius counts, and not where the fit has drifted.
    pull = max(math.log(outline.likely_radius / radius), 0) * (spread / RADIUS_SPREAD) ** 2
    deviation = max(linear, radius * math.expm1(2 * spread + pull) / 2)
    return doubt._replace(deviations={**doubt.deviations, "radius": deviation})


def _obstacles(fit: Fit) -> tuple[Obstacle, ...]:
    return tuple(_checked(_with_ratio(each, fit).obstacle, fit.medium) for each in fit.outlines)


def _with_ratio(outline: Outline, fit: Fit) -> Outline:
    """Return an outline of a common material as one with a ratio, as fitted ones have."""
    if not outline.material.is_common:
        return outline
    outside = matter_at(fit.medium, fit.ground.k, outline.centre)
    inside = outline.material.boundary.interior(outside) or outside
    return replace(outline, material=Material(Penetrable(inside.k / outside.k)))


def checked_curve(curve: Curve) -> Curve:
    """Return a trial curve once it has passed the checks that users' curves pass."""
    return Curve(arrays.as_xy(curve.samples))


def _checked(obstacle: Obstacle, medium: Medium) -> Obstacle:
    """Return a trial obstacle likewise. In TE it states the density that it was solved with."""
    boundary = obstacle.boundary
    if medium.polarisation == "TE" and isinstance(boundary, Penetrable) and boundary.ratio:
        boundary = Penetrable(boundary.ratio, tied_density(boundary.ratio))
    inside = [_checked(each, medium) for each in obstacle.inside]
    return Obstacle(checked_curve(obstacle.curve), boundary, inside)
