"""Moves that change the count: drop an obstacle, split one, or merge two."""

from collections.abc import Iterator

import numpy as np

from ...fitting.objective import Fit
from ...shapes.geometry import LEAST_LOBE, TOUCHING, joined, near_pairs
from ...shapes.outline import Outline
from ...shapes.pipe import is_pipe
from .. import tuning
from ..problem import Problem, Proposal
from ..selection import advantage, is_explained, judge_of, penalty
from .hosts import emptied
from .seeds import reseeded, with_seed, without
from .surface import bodies_as_bumps


def simplifications(fit: Fit, problem: Problem, stage: int) -> Iterator[Proposal]:
    """Yield fewer obstacles, which are tried even on a fit that explains the data.

    The arms of a hollow body often grow apart, and then explain nearly all that it would.
    """
    if fit.outlines:
        yield from (Proposal("fewer obstacles", each) for each in problem.weakest(fit, stage))
    if stage <= tuning.DECIDING_STAGE:
        yield from bodies_as_bumps(fit, problem)
    # The long waves do not get between the bodies of a crowd.
    is_early = len(fit.outlines) > tuning.CROWD and stage < min(
        tuning.COARSE_STAGE, problem.last_direct
    )
    if not (problem.is_round or is_early):
        yield from merges(fit, problem)


def removals(fit: Fit) -> list[list[Outline]]:
    """Return the obstacles less one. An inclusion counts as one, but a pipe's filling does not."""
    fewer = [without(fit.outlines, each) for each in fit.outlines]
    for host in (each for each in fit.outlines if not is_pipe(each)):
        fewer += [[*without(fit.outlines, host), less] for less in emptied(host)]
    return fewer


def splits(fit: Fit, problem: Problem) -> Iterator[Proposal]:
    """Yield two circles in the place of one curve, the longest first.

    They lie along its principal axis, or where bodies are taken for circles, along its lit side.
    """
    for outline in sorted(fit.outlines, key=lambda each: -each.prior_cost * each.radius):
        offsets = outline.obstacle.curve.vertices - outline.centre
        axis = np.exp(0.5j * np.angle((offsets**2).sum()))
        half, middle = tuning.SHRINKAGE * abs((offsets / axis).real).max(), outline.centre
        if is_lit := (problem.is_round or not outline.is_free) and bool(problem.away):
            axis, ahead = 1j * problem.away, (offsets / problem.away).real.min()
            middle += ahead * problem.away
            half = max(half, problem.seed_radius)
        scene, material = without(fit.outlines, outline), outline.material.restarted
        for end in (middle - half * axis, middle + half * axis):
            scene = with_seed(problem, scene, end, half / 2, material, is_lit=is_lit)
        if len(scene) > len(fit.outlines):
            yield Proposal("two bodies for one", scene, problem.first_judged)


def merges(fit: Fit, problem: Problem, gap: float = tuning.NEAR) -> Iterator[Proposal]:
    """Yield the obstacles with two that nearly touch made one, in each shape that it may have.

    A flat top echoes much as two circles side by side do, and not as one.
    """
    for pair in near_pairs(fit.outlines, gap):
        whole = joined(*pair)
        shapes = [reseeded(problem, whole, whole.material)] if problem.is_round else []
        shapes += [whole] if problem.request.shape in ("auto", "free") else []
        for each in shapes:
            yield Proposal("one body for two", [*without(fit.outlines, *pair), each])


def repairs(fit: Fit, problem: Problem) -> Iterator[Proposal]:
    """Yield the obstacles less any specks, or with two that have run into each other made one."""
    if problem.is_round:
        yield from simplifications(fit, problem, 0)
        return
    large = [o for o in fit.outlines if o.radius > tuning.SPECK * problem.seed_radius]
    if 0 < len(large) < len(fit.outlines):
        yield Proposal("fewer obstacles", large)
    yield from (p for p in merges(fit, problem, TOUCHING) if problem.is_admissible(p.outlines))


def allowance_for_a_split(new: Fit, old: Fit, problem: Problem) -> float:
    """Return what `new` is let off for two close bodies, where `old` has one. Or the reverse.

    An obstacle's penalty is largely for its being anywhere, and the half of a body is not. So two
    that fit just as well as one are a rival.
    """
    fewer, more = sorted((new, old), key=lambda fit: len(fit.outlines))
    if len(more.outlines) != len(fewer.outlines) + 1 or not fewer.outlines:
        return 0.0
    centres = np.array([each.centre for each in fewer.outlines])
    owners = [abs(centres - each.centre).argmin() for each in more.outlines]
    pair = [index for index, owner in enumerate(owners) if owners.count(owner) > 1][:2]
    first, second = sorted((more.outlines[index] for index in pair), key=lambda o: o.radius)
    reach = 2 * (first.radius + second.radius + problem.seed_radius)
    if abs(first.centre - second.centre) > reach or first.radius < LEAST_LOBE * second.radius:
        return 0.0
    sign, tie = 1 if more is new else -1, penalty("tie", 0)
    if problem.is_round and fewer.outlines[owners[pair[0]]].is_free and is_explained(more):
        # Two circles are no stranger than one outline that has bent to both, so the costs decide.
        # But chance may give the outline anything up to its penalty, and all that range is a tie.
        bent, circles = (problem.errors(each, judge_of(new, old)).cost for each in (fewer, more))
        half = penalty("outline", 0) / 2
        return sign * (bent + half - circles) * tie / (tie + half) - advantage(new, old, problem)
    return sign * (penalty("obstacle", 0) - tie)
