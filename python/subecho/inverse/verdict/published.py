"""The verdict on the paper's Algorithm 2, which has no error estimate of its own."""

from collections.abc import Sequence
from dataclasses import replace

from ...model.results import Result
from ...model.strata import wavelength
from ..budget import budget
from ..fitting.ground import Ground
from ..fitting.objective import Fit
from ..fitting.observations import LEAST_NOISE, Observation
from ..recursive import Outcome, Parameters
from ..search import tuning
from ..search.selection import above_noise, penalty
from ..search.table_model import is_model_error, mean_noise, table_covariance, table_notes
from ..shapes.outline import Outline
from ..shapes.star import Star
from .status import checked_curve, status_of, with_status, with_uncertainties


def recursive_result(
    ground: Ground,
    outcomes: Sequence[Outcome],
    start: Sequence[Star],
    observations: Sequence[Observation],
    parameters: Parameters,
) -> Result:
    """Return the best of its runs. The joint misfit ranks them, and widens the bands."""

    def score(fit: Fit) -> float:
        error = tuning.CALIBRATED_ERROR * above_noise(fit)
        return fit.data_cost + sum(
            o.fits_constant * penalty("constant", error) for o in fit.outlines
        )

    scenes = ([Outline(s.modes, s.radius, s.material) for s in each.stars] for each in outcomes)
    fits = [Fit(ground, observations, each) for each in scenes]
    runs = sorted(zip(fits, outcomes, strict=True), key=lambda run: score(run[0]))
    ranking: dict[str, float] = {}
    for fit, _ in runs:
        ranking.setdefault(fit.outlines[0].obstacle.boundary.kind, fit.misfit)
    fit, (_, last, history, reason) = runs[0]
    misfit, highest = history[-1].misfit, fit.predictions[-len(last) :]
    noise = mean_noise([p.observation.with_noise_from(p.residual) for p in highest])
    is_noise_stated = not any(each.observation.is_estimated for each in last)
    allowed, notes = parameters.tau * max(noise, LEAST_NOISE), table_notes(fit)
    is_done = misfit < allowed and (is_noise_stated or misfit < tuning.WORST_MODEL)
    status = status_of(
        is_complete=not budget().clock.has_run_out,
        is_at_the_noise=is_done,
        is_serious=not (is_done or is_model_error(last)),
        has_rival=False,
    )
    if status == "converged" and is_noise_stated and fit.misfit > allowed:
        notes.append(
            "The last frequency is explained, but over all frequencies the misfit is "
            f"{fit.misfit:.1%}. Hidden sides may be wrong by more than their uncertainty."
        )
    verdict = with_uncertainties(
        fit, table_covariance(fit, wavelength(ground.medium, observations[0].k))
    )
    result = replace(
        with_status(verdict.result, status),
        misfit=misfit,
        method="recursive",
        noise=noise,
        notes=(*notes, *verdict.result.notes),
        start=tuple(checked_curve(each.obstacle.curve) for each in start),
        history=tuple(history),
        ranking=ranking if len(ranking) > 1 else {},
    )
    advice = "Check the count and the starts, or use the automatic method."
    return verdict._replace(result=result).noted(
        (), f"The last frequency was left because {reason}. {advice}"
    )
