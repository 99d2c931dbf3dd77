"""Model selection: when a fit explains the data, and when one scene is better than another.

A scene's score is its cost, and a penalty for each of its parts. A penalty is what chance could
gain with that freedom, and a share of what the error of the model could.
"""

import math
from collections.abc import Hashable, Sequence

from ..fitting.objective import Fit
from ..fitting.prediction import Prediction
from ..shapes.outline import Outline, members
from . import tuning
from .problem import Problem


def excess(predictions: Sequence[Prediction]) -> float:
    """Return how far chi-squared passes its expected value, in units of what is tolerated."""
    shares = [0.0]
    for is_recovered in (False, True):
        group = [each for each in predictions if each.observation.is_recovered == is_recovered]
        if count := sum(each.observation.count for each in group):
            expected = sum(squares_at(p, p.observation.noise_in(p.residual)) for p in group)
            over = sum(each.squares for each in group) / expected - 1
            allowance = tuning.RECOVERED_ALLOWANCE if is_recovered else tuning.ALLOWANCE
            shares.append(over / (allowance + tuning.CHANCE_DEVIATIONS * math.sqrt(2 / count)))
    return max(shares) if all(map(math.isfinite, shares)) else math.inf


def squares_at(prediction: Prediction, noise: float) -> float:
    """Return the weighted squares that noise of this level would leave."""
    return prediction.observation.count * (noise / prediction.observation.noise) ** 2


def is_explained(fit: Fit) -> bool:
    """Return whether a fit is as good as the noise allows."""
    return excess(fit.predictions) <= 1


def above_noise(fit: Fit) -> float:
    """Return the misfit above the noise, in independent values, as the robust loss weighs it."""
    pairs = zip(fit.observations, fit.losses, strict=True)
    return sum(o.independent * (1 - 1 / loss.variance_factor) for o, loss in pairs)


def penalty(part: str, error: float) -> float:
    """Return that of one part, where the error of the model could fake so much."""
    fixed, share = tuning.PENALTIES[part]
    return fixed + share * error


def form_penalty(outline: Outline, problem: Problem, error: float) -> float:
    """Return that for an obstacle's kind, shape and inside, over those of a new one."""
    kinds, total = problem.request.kinds, 0.0
    if outline.material.boundary.kind != kinds[0].kind and (kinds[1:] or outline.fits_constant):
        total += penalty("kind", error / (1 + outline.material.is_common))
        total += outline.fits_constant * penalty("constant", error)
    if outline.is_free == problem.is_round:
        total += penalty("outline", error) if outline.is_free else -penalty("outline", 0) / 2
    return total + sum(penalty("inclusion", error) for _ in members([outline])[1:])


def score(fit: Fit, judge: Fit, problem: Problem) -> float:
    """Return a fit's cost and penalties. The residual of the judge shows the model's error."""
    cost, overall, places, forms = problem.errors(fit, judge)
    cost += len(fit.ground.free) * penalty("ground", overall)
    return cost + sum(
        penalty("obstacle", place) + form_penalty(outline, problem, form)
        for outline, place, form in zip(fit.outlines, places, forms, strict=True)
    )


def judge_of(first: Fit, second: Fit) -> Fit:
    """Return the closer fit, whose residual is more nearly the error of the model."""
    return min(first, second, key=lambda fit: fit.data_cost)


def advantage(new: Fit, old: Fit, problem: Problem) -> float:
    """Return by how much `new` scores better."""
    judge = judge_of(new, old)
    return score(old, judge, problem) - score(new, judge, problem)


def tie_margin(new: Fit, old: Fit, problem: Problem) -> float:
    """Return the difference in score that does not tell two scenes apart."""
    judge = judge_of(new, old)
    return penalty("tie", min(problem.errors(judge, judge).forms, default=0))


def form_of(fit: Fit) -> tuple[Hashable, ...]:
    """Return what a fit is made of, without the values."""
    parts = sorted((each.is_free, each.material.boundary.kind) for each in fit.members)
    return tuple(parts), fit.ground.free, fit.observations[0].gain


def is_same_scene(first: Fit, second: Fit, problem: Problem) -> bool:
    """Return whether two fits have the same parts in about the same places."""
    return (
        form_of(first)[0] == form_of(second)[0]
        and is_same_surface(first, second)
        and all(
            min(abs(each.centre - other.centre) for other in first.outlines)
            < problem.same_place(second, each)
            for each in second.outlines
        )
    )


def is_same_surface(first: Fit, second: Fit) -> bool:
    """Return whether two fitted surfaces differ by less than half of what either has risen."""
    if not (first.ground.relief and second.ground.relief):
        return True
    a, b = first.ground.relief.change, second.ground.relief.change
    least = tuning.SEED_BUMP * first.ground.relief.usual.height
    return bool(abs(a - b).max() < max(abs(a).max() / 2, abs(b).max() / 2, least))


def miscount(outlines: Sequence[Outline], problem: Problem) -> int:
    """Return how far these are from the count that the user gave."""
    return abs(len(outlines) - (problem.request.count or len(outlines)))


def prefers(new: Fit, old: Fit, problem: Problem) -> bool:
    """Return whether `new` scores better, and is more than the same fit again."""
    if nearer := miscount(old.outlines, problem) - miscount(new.outlines, problem):
        return nearer > 0
    # Far above the noise, the robust cost of a small table can pay for no obstacle, however plain.
    closer, other = sorted((new, old), key=lambda each: each.misfit)
    is_far_better = closer.misfit < tuning.FAR_BETTER * other.misfit and not is_explained(closer)
    if is_far_better and len(closer.outlines) == len(other.outlines) + 1:
        return closer is new
    margin = tie_margin(new, old, problem) if form_of(new) == form_of(old) else 0.0
    return advantage(new, old, problem) > margin
