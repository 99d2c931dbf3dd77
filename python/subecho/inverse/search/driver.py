"""The search: frequency continuation, with a variable neighbourhood descent at each stage.

The best scene so far is fitted to one stage after another. While it does not explain them, moves
propose others, which are fitted up to the same stage, and one that scores better takes its place.
A small beam keeps fresh starts that lost, since later stages or moves may show them right.
"""

import logging
from collections.abc import Hashable, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from ...model.errors import InputError
from ..budget import StoppedError, budget
from ..fitting.objective import Fit
from ..fitting.uncertainty import with_likeliest_roughness, with_likeliest_smoothness
from . import tuning
from .continuation import Candidate, advanced, as_the_answer, continued, settled, tried
from .moves import count, ground, material, shape, surface
from .moves.seeds import users_starts
from .problem import Problem, Proposal
from .selection import (
    advantage,
    excess,
    form_of,
    is_explained,
    is_same_scene,
    miscount,
    penalty,
    prefers,
    tie_margin,
)

_log = logging.getLogger(__name__)


class Outcome(NamedTuple):
    """The best scene, those that cannot be ruled out, and the misfit of each kind."""

    best: Candidate
    rivals: list[Fit]
    ranking: dict[str, float]
    is_complete: bool


class Search:
    """One search of a problem. It proposes no more once it has done `most_work`."""

    def __init__(self, problem: Problem, most_work: int = tuning.MOST_WORK) -> None:
        self.problem, budget().most_work = problem, budget().work + most_work
        self.best = Candidate([], Fit(problem.ground, problem.observations(0), []), [], [0.0])
        self._beam: list[Candidate] = []
        self._taken: set[Hashable] = set()

    def run(self) -> Outcome:
        """Return the outcome, which is the best so far if the time runs out."""
        rivals: list[Fit] = []
        ranking: dict[str, float] = {}
        is_complete = False
        with suppress(StoppedError):
            for _ in self.stages():
                pass
            self._require_count()
            for proposals in shape.as_asked(lambda: self.best.fit, self.problem):
                self.best = self._best_of(self.best, proposals, is_forced=True) or self.best
            rivals, ranking = self._contest()
            is_complete = not budget().clock.has_run_out
            self._polish()
        if not is_complete:
            self._take_unfinished()
        return Outcome(self.best, rivals, ranking, is_complete)

    def _take_unfinished(self) -> None:
        """Let the work of a move that was stopped count, if it is better as it stands."""
        if outlines := list(self.problem.unfinished()):
            stage = max(self.best.stage, self.problem.first_judged)
            observations, old = self.problem.observations(stage), self.best.fit
            new, old = (Fit(old.ground, observations, each) for each in (outlines, old.outlines))
            if prefers(new, old, self.problem):
                excesses = [excess(new.predictions)] * (stage + 1)
                self.best = Candidate(outlines, new, [new.step], excesses)

    def stages(self) -> Iterator[Candidate]:
        """Yield the best scene at each stage that it stops at."""
        problem, failures = self.problem, 0
        starts = list(users_starts(problem)) or problem.starts()
        empty = continued(problem, self.best, problem.first_judged)
        self.best = self._best_of(empty, starts, is_forced=True) or empty
        while True:
            self._report("Fitting")
            self._descend(self.best, may_grow=failures < tuning.PATIENCE)
            if failures < tuning.PATIENCE and not problem.is_settled(self.best.fit):
                self._turn_to_the_beam()
                failures += self.best.stage > 0 and not problem.is_settled(self.best.fit)
            if again := problem.tighten(self.best.fit):
                self.best, self._beam = tried(problem, self.best, again), []
                continue
            yield (before := self.best)
            # A recovered field can only refine what the tables have roughly found.
            is_lost = before.stage == problem.last_direct and before.excesses[-1] > tuning.FAR_OFF
            if is_lost or before.stage == len(problem.stages) - 1:
                return
            self.best = advanced(problem, before, len(problem.stages) - 1)
            is_extra = self.best.stage > problem.last_direct and is_explained(before.fit)
            if is_extra and not problem.is_at_the_noise(self.best.fit):
                self.best = before  # The recovered field spoils what the measurements confirm.
                return

    # ---- The descent at one stage

    def _descend(self, candidate: Candidate, *, may_grow: bool = True) -> None:
        """Take the moves that improve a candidate.

        One from the beam goes on only while it gains quickly, until it becomes the best.
        """
        while better := self._improved(candidate, may_grow):
            if candidate is self.best or prefers(better.fit, self.best.fit, self.problem):
                self.best = better
            elif self._lag(better) > tuning.FAR_BETTER * self._lag(candidate):
                return
            candidate = better

    def _lag(self, candidate: Candidate) -> float:
        return advantage(self.best.fit, candidate.fit, self.problem)

    def _improved(self, candidate: Candidate, may_grow: bool) -> Candidate | None:
        problem, fit = self.problem, candidate.fit
        if fit.ground.relief:
            problem.constraints = problem.constraints.over(fit.medium)

        def neighbourhoods() -> Iterator[Iterable[Proposal]]:
            yield from ([each] for each in count.simplifications(fit, problem, candidate.stage))
            yield from ([each] for each in material.simplifications(fit, problem))
            yield ground.other_grounds(fit, fit.ground.free if problem.freeable else ())
            if miscount(fit.outlines, problem) or (may_grow and not problem.is_settled(fit)):
                yield from problem.neighbourhoods(fit, candidate.stage)

        for proposals in neighbourhoods() if budget().has_work_left else ():
            if better := self._best_of(candidate, proposals):
                # The penalties depend on the judge, so scores alone could go round in a circle.
                key = better.stage, form_of(better.fit), f"{better.fit.misfit:.3g}"
                if key not in self._taken:
                    self._taken.add(key)
                    return better
        return None

    def _is_allowed(self, leader: Candidate, proposal: Proposal) -> bool:
        problem, outlines = self.problem, proposal.outlines
        is_counted = miscount(outlines, problem) <= miscount(leader.fit.outlines, problem)
        return is_counted and problem.is_admissible(outlines)

    def _best_of(
        self, leader: Candidate, proposals: Iterable[Proposal], *, is_forced: bool = False
    ) -> Candidate | None:
        """Return the best that beats the leader, or the first that is far better.

        If it `is_forced`, the leader does not compete.
        """
        problem, best = self.problem, leader
        allowed = (each for each in proposals if self._is_allowed(leader, each))
        for index, proposal in enumerate(allowed):
            # The longer a round lasts, the smaller the gain that ends it.
            decisive = tuning.DECISIVE_GAIN ** (1 / (1 + index / tuning.PLACES))
            if not is_forced and best.excesses[-1] < leader.excesses[-1] / decisive:
                break
            if not (budget().has_work_left or (is_forced and best is leader)):
                break
            self._report(f"Trying {proposal.what}")
            if proposal.is_whole:
                if answer := as_the_answer(problem, leader, proposal):
                    return answer
                continue
            challenger = tried(
                problem, best if is_forced and not leader.start else leader, proposal
            )
            _log.debug("stage %d, %s: %r", challenger.stage, proposal.what, challenger.fit)
            if challenger.stage != leader.stage:
                continue
            if not ((is_forced and best is leader) or prefers(challenger.fit, best.fit, problem)):
                self._keep_in_beam(challenger, proposal.is_fresh)
                continue
            _log.debug("%s takes over", proposal.what)
            self._keep_in_beam(best, is_forced and best is not leader and proposal.is_fresh)
            best, to_beat = challenger, 0 if is_forced else leader.excesses[-1] / decisive
            if not self.best.start:  # The time may run out before all starts have been tried.
                self.best = best
            # With few obstacles a whole round is cheap, and its best is the safer choice.
            is_crowd = len(leader.fit.outlines) >= tuning.CROWD and not is_forced
            is_clear = advantage(challenger.fit, leader.fit, problem) > penalty("obstacle", 0)
            if challenger.excesses[-1] <= max(1, to_beat) or (is_crowd and is_clear):
                break
        return None if best is leader else best

    def _keep_in_beam(self, challenger: Candidate, is_fresh: bool) -> None:
        if is_fresh and challenger.fit.parts:
            peers = [challenger, *(each for each in self._beam if each.stage == challenger.stage)]
            peers.sort(key=self._lag)
            self._beam = peers[: tuning.BEAM]

    def _turn_to_the_beam(self) -> None:
        """Bring the beam to this stage, and descend from its best, unless that is far behind."""
        beam, self._beam = self._beam, []
        for each in beam:
            challenger = continued(self.problem, each, self.best.stage, self.best)
            self._keep_in_beam(challenger, challenger.stage == self.best.stage)
        if self._beam and self._beam[0].fit.misfit < tuning.FAR_BEHIND * self.best.fit.misfit:
            challenger = self._beam.pop(0)
            _log.debug("from the beam: %r", challenger.fit)
            if prefers(challenger.fit, self.best.fit, self.problem):
                self.best = challenger
            self._descend(challenger)

    def _report(self, activity: str) -> None:
        fit, stages = self.best.fit, len(self.problem.stages)
        if stages > 1:
            activity += f" at k = {max(each.k for each in fit.observations):g}"
        done = (self.best.stage + 1 - 0.7 ** len(self._taken)) / stages
        budget().report(f"{activity}, with {len(fit.outlines)} so far", 0.8 * done**2)

    def _require_count(self) -> None:
        if (found := len(self.best.fit.outlines)) < (wanted := self.problem.request.count or 0):
            raise InputError(
                f"No echo or no room is left for {wanted} obstacles in the region "
                f"{self.problem.region}: only {found} were placed. Lower the count, or give a "
                "larger region."
            )

    # ---- After the search

    def _contest(self) -> tuple[list[Fit], dict[str, float]]:
        """Let rivals try to take the lead. Return those that tie, and the misfit of each kind."""
        problem, rivals = self.problem, []

        def gain(rival: Candidate) -> float:
            fits = rival.fit, self.best.fit
            allowance = count.allowance_for_a_split(*fits, problem) or surface.allowance_for_a_bump(
                *fits
            )
            return advantage(*fits, problem) + allowance

        def margin(rival: Candidate) -> float:
            return tie_margin(rival.fit, self.best.fit, problem)

        def serious(rival: Candidate) -> list[Candidate]:
            if rival.stage != self.best.stage or gain(rival) < -tuning.SERIOUS * margin(rival):
                return []
            self.best = settled(problem, self.best)
            return [settled(problem, rival)]

        def fitted(proposal: Proposal) -> Candidate:
            budget().report(f"Looking for a rival: {proposal.what}", 0.8)
            rival = tried(problem, self.best, proposal, must_differ=True)
            _log.debug("rival at stage %d, %s: %r", rival.stage, proposal.what, rival.fit)
            return rival

        for _ in range(tuning.PATIENCE if self.best.fit.parts else 0):
            for each in problem.rivals(self.best.fit):
                if (each.outlines or each.ground) and self._is_allowed(self.best, each):
                    rivals += serious(fitted(each))
            winner = max(rivals, key=gain, default=None)
            if winner is None or gain(winner) <= 0:
                break
            is_news = gain(winner) > margin(winner)
            if is_news or not is_same_scene(winner.fit, self.best.fit, problem):
                rivals, self.best = [self.best, *(o for o in rivals if o is not winner)], winner
            if not is_news:
                break
        others = {p.what: fitted(p) for p in material.other_kinds(self.best.fit, problem)}
        # A kind that the user stated must be beaten, and not just matched.
        sign = 1 if problem.request.is_kind_stated else -1
        strangers = [each for other in others.values() for each in serious(other)]
        ties = [each for each in rivals if gain(each) > -margin(each)]
        ties += [each for each in strangers if gain(each) > sign * margin(each)]
        fits = [self.best.fit, *(each.fit for each in others.values())]
        ranking = material.ranking(fits, problem)
        return [each.fit for each in sorted(ties, key=gain, reverse=True)], ranking

    def _polish(self) -> None:
        """Let the data choose the smoothness of each curve, and fit to the end."""
        problem, fit = self.problem, self.best.fit
        if not fit.parts:
            return
        budget().report("Polishing", 0.9)
        budget().require_time()
        is_free = any(each.is_free for each in fit.members)
        outlines = with_likeliest_smoothness(fit, problem.span) if is_free else None
        before = Fit(
            fit.ground, problem.observations(self.best.stage, fit.observations), fit.outlines
        )
        smooth = settled(problem, self.best, outlines, with_likeliest_roughness(fit, problem.span))
        # Respacing a sharp bend can cost more than the steps win back.
        if smooth.fit.data_cost < before.data_cost + sum(each.count for each in fit.parts):
            self.best = smooth
        for move in problem.last_moves:
            for proposal in move(self.best.fit, problem):
                rival = tried(problem, self.best, proposal)
                _log.debug("last, %s: %r", proposal.what, rival.fit)
                if rival.stage == self.best.stage:
                    history = rival.history if proposal.stage is None else self.best.history
                    rival = settled(problem, replace(rival, start=self.best.start, history=history))
                    self.best = rival if prefers(rival.fit, self.best.fit, problem) else self.best
