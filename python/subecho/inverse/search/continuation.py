"""Frequency continuation: one scene, fitted to one stage after another."""

import logging
from dataclasses import dataclass, replace

from ...model.results import Step
from ..budget import budget
from ..fitting.ground import Ground
from ..fitting.objective import Fit
from ..shapes.outline import Outline
from . import tuning
from .moves import count, ground
from .problem import Problem, Proposal
from .selection import excess, is_explained, is_same_scene, prefers

_log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Candidate:
    """One scene on its way up the stages: its start, its fit, and its excess at each so far."""

    start: list[Outline]
    fit: Fit
    history: list[Step]
    excesses: list[float]

    @property
    def stage(self) -> int:
        """The one that it has reached."""
        return len(self.excesses) - 1


def tried(
    problem: Problem, leader: Candidate, proposal: Proposal, *, must_differ: bool = False
) -> Candidate:
    """Return a proposal at the leader's stage, or at that where it fell far behind."""
    budget().require_time()
    outlines = proposal.outlines
    stage = leader.stage if proposal.stage is None else min(proposal.stage, leader.stage)
    observations = problem.observations(stage, proposal.observations or leader.fit.observations)
    below, start, history = proposal.ground or leader.fit.ground, leader.start, leader.history
    if proposal.stage is not None:
        below, history = proposal.ground or ground.plausible(below), []
        if below.free or any(each.fits_constant for each in outlines):
            # A small body with an extreme constant or ground can mimic a large one.
            held = [o if o.inside else replace(o, material=o.material.held) for o in outlines]
            grown = problem.refined(below.held, observations, held, history).outlines
            outlines = [
                new if old.inside else replace(new, material=old.material)
                for new, old in zip(grown, outlines, strict=False)
            ]
    start, history = start if history and start else proposal.outlines, list(history)
    fit = problem.refined(below, observations, outlines, history)
    own = excess(fit.predictions)
    earlier = leader.excesses[:-1] if proposal.stage is None else [own] * stage
    challenger = Candidate(start, fit, history, [*earlier, own])
    challenger = _repaired(problem, challenger)
    if must_differ:  # One that has come back to the leader is not worth the higher stages.
        challenger = continued(
            problem, challenger, min(leader.stage, max(stage, tuning.DECIDING_STAGE)), leader
        )
        if is_same_scene(challenger.fit, leader.fit, problem):
            return challenger
    return continued(problem, challenger, leader.stage, leader)


def _repaired(problem: Problem, challenger: Candidate) -> Candidate:
    """Return a challenger without the specks and the collisions at which its fit has stuck."""
    if not problem.request.count and not is_explained(challenger.fit):
        for proposal in count.repairs(challenger.fit, problem):
            repaired = tried(problem, challenger, proposal)
            return repaired if prefers(repaired.fit, challenger.fit, problem) else challenger
    return challenger


def continued(
    problem: Problem, challenger: Candidate, until: int, leader: Candidate | None = None
) -> Candidate:
    """Return a candidate at a later stage, or where it fell far behind a leader."""
    while challenger.stage < until:
        if leader and leader.fit.parts:
            to_beat = max(leader.excesses[challenger.stage : challenger.stage + 2])
            if challenger.excesses[-1] > tuning.FAR_OFF + tuning.FAR_BEHIND * to_beat:
                break
        challenger = advanced(problem, challenger, until)
    return challenger


def advanced(problem: Problem, candidate: Candidate, until: int) -> Candidate:
    """Return a candidate one stage further on, or several if it does well, up to `until`."""
    old, stage = candidate.fit, candidate.stage + 1
    highest = (1 + tuning.LONGEST_LEAP) * max(o.k for o in problem.stages[candidate.stage])
    while (
        candidate.excesses[-1] <= 1
        and stage < min(until, problem.last_direct)
        and max(each.k for each in problem.stages[stage + 1]) <= highest
    ):
        stage += 1
    for reached in sorted({stage, candidate.stage + 1}, reverse=True):
        budget().require_time()
        history, observations = list(candidate.history), problem.observations(reached)
        fit = problem.refined(old.ground, observations, old.outlines, history, old.cache)
        if is_explained(fit):  # A leap may land a faint side in the wrong valley.
            break
    excesses = candidate.excesses + [excess(fit.predictions)] * (reached - candidate.stage)
    return Candidate(candidate.start, fit, history, excesses)


def as_the_answer(problem: Problem, leader: Candidate, proposal: Proposal) -> Candidate | None:
    """Return a proposal at the last stage of measured data or beyond, if it explains them."""
    history, stage = list[Step](), proposal.stage or 0
    fit = problem.refined(
        leader.fit.ground, problem.observations(stage), proposal.outlines, history
    )
    challenger = Candidate(proposal.outlines, fit, history, [excess(fit.predictions)] * (stage + 1))
    while challenger.stage < problem.last_direct and is_explained(challenger.fit):
        challenger = advanced(problem, challenger, problem.last_direct)
    _log.debug("stage %d, %s as the answer: %r", challenger.stage, proposal.what, challenger.fit)
    return challenger if problem.is_at_the_noise(challenger.fit) else None


def settled(
    problem: Problem,
    candidate: Candidate,
    outlines: list[Outline] | None = None,
    below: Ground | None = None,
) -> Candidate:
    """Return a candidate fitted to the end, so that its score tells it from a close rival."""
    fit, history = candidate.fit, list(candidate.history)
    observations = problem.observations(candidate.stage, fit.observations)
    parts = below or fit.ground, observations, outlines or fit.outlines, history, fit.cache
    return replace(candidate, fit=problem.refined(*parts, is_final=True), history=history)
