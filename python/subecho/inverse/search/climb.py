"""Frequency continuation with a local search over the count and the places.

A candidate climbs from the lowest frequency. At each stage it is pruned; if it does not explain the
data, rivals are proposed and climb to the same stage; and one that is accepted takes over.
"""

import logging
import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import chain, islice

from ...model.arrays import Progress
from ...model.results import Step
from ..fitting.ground import Ground
from ..fitting.levenberg_marquardt import refine
from ..fitting.objective import Cache, Fit, independent_values
from ..fitting.observations import is_raw
from ..shapes.materials import Material
from ..shapes.outline import Outline
from . import tuning
from .acceptance import Acceptance, excess, is_explained, is_settled, is_white
from .grounds import likeliest_ground
from .proposals import Proposal, Proposer, removals

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Candidate:
    """One set of obstacles on its way up: its start, its fit, and its excess at each stage."""

    start: list[Outline]
    fit: Fit
    stage: int
    history: list[Step]
    excesses: list[float]

    @property
    def is_count_likely(self) -> bool:
        """Whether it has explained enough of the low frequencies to have the right count."""
        return self.stage > tuning.DECIDING_STAGE and self.excesses[tuning.DECIDING_STAGE] <= 1


class Search:
    """One search for obstacles of one kind. Its `problem` takes the noise levels that it finds.

    Args:
        doubted: The quantities of the ground that are freed if the data contradict them.
        effort: How many stages its rivals may climb in all.
    """

    def __init__(
        self,
        proposer: Proposer,
        progress: Progress,
        doubted: tuple[str, ...] = (),
        effort: int | None = None,
    ) -> None:
        self.proposer = proposer
        self.problem = proposer.problem
        self.progress = progress
        self.acceptance = Acceptance(is_raw(self.problem.tables))
        self.doubted = doubted
        self._confirmed: Ground | None = None
        self._effort = effort or tuning.MOST_EFFORT
        self._failed_stages = 0
        self._has_doubted = False
        self._runner_up: Candidate | None = None

    def run(
        self, candidate: Candidate, *, explore: bool = True, until: int | None = None
    ) -> Candidate:
        """Take a candidate to a stage, by default the last. With `explore`, try rivals too."""
        stages = len(self.problem.stages)
        until = stages - 1 if until is None else until
        # A recovered field can only refine what the tables have roughly found. And without rivals,
        # higher frequencies will not rescue a candidate that is far off.
        last_chance = self.problem.last_table if explore else tuning.DECIDING_STAGE
        while True:
            k = max(each.k for each in candidate.fit.observations)
            self.progress(f"Fitting to k = {k:g}", (candidate.stage / stages) ** 2)
            _log.debug("stage %d: %r", candidate.stage, candidate.fit)
            better = self._pruned(candidate) or self._joined(candidate)
            is_judged = candidate.stage >= min(self.problem.judged_stage, until)
            if not better and is_judged and not is_settled(candidate.fit):
                ahead = self._ahead(candidate, until) if explore else None
                better = ahead or self._overtaking(candidate) or self._improved(candidate, explore)
            if better:
                candidate = better
                continue
            if is_judged and is_explained(candidate.fit):
                self._confirmed = candidate.fit.ground
            self.problem = self.problem.with_noise_from(candidate.fit.predictions)
            if self._is_quieter(candidate):
                candidate = self.continued(candidate, candidate.fit.outlines)
                continue
            is_stuck = candidate.stage >= last_chance and self._is_far_off(candidate)
            if candidate.stage >= until or is_stuck:
                return candidate
            before, candidate = candidate, self._advanced(candidate, until)
            if self._is_misled(before, candidate):
                return before

    def begin(self, outlines: list[Outline], ground: Ground, stage: int = 0) -> Candidate:
        """Return the candidate of some outlines after their first stage."""
        history: list[Step] = []
        grown = outlines
        if ground.free or any(each.fits_constant for each in outlines):
            # A small body with an extreme constant or ground can mimic a large one. Sizes go first.
            held = [
                o if o.inside else replace(o, material=Material(o.material.boundary))
                for o in outlines
            ]
            pairs = zip(
                self._refine(ground.held, held, stage, history).outlines, outlines, strict=True
            )
            grown = [
                new if old.inside else replace(new, material=old.material) for new, old in pairs
            ]
        fit = self._refine(ground, grown, stage, history)
        return Candidate(outlines, fit, stage, history, [excess(fit.predictions)] * (stage + 1))

    def continued(
        self, candidate: Candidate, outlines: list[Outline], ground: Ground | None = None
    ) -> Candidate:
        """Return a candidate with other outlines, or another ground, at the same stage."""
        history = list(candidate.history)
        fit = self._refine(ground or candidate.fit.ground, outlines, candidate.stage, history)
        excesses = [*candidate.excesses[:-1], excess(fit.predictions)]
        return Candidate(candidate.start, fit, candidate.stage, history, excesses)

    def settled(self, candidate: Candidate) -> Candidate:
        """Return a candidate fitted to the end, so that its cost tells it from a close rival."""
        fit, history, problem = candidate.fit, list(candidate.history), self.problem
        parts = problem.observations(candidate.stage), fit.outlines, problem.constraints
        fit = refine(fit.cache, *parts, history, tuning.NEGLIGIBLE_GAIN / 2, fit.ground)
        return replace(candidate, fit=fit, history=history)

    def climb(self, candidate: Candidate, until: int, leader: Candidate | None = None) -> Candidate:
        """Return a candidate at a later stage, or where it fell far behind a leader."""
        while candidate.stage < until:
            if leader:
                to_beat = max(leader.excesses[candidate.stage : candidate.stage + 2])
                if candidate.excesses[-1] > tuning.FAR_OFF + tuning.FAR_BEHIND * to_beat:
                    break
            candidate = self._advanced(candidate, until)
        return candidate

    def tried(self, leader: Candidate, proposal: Proposal) -> Candidate:
        """Return a proposal at the leader's stage, or where it fell far behind."""
        if proposal.stage == math.inf:
            return self._tidied(self.continued(leader, proposal.outlines, proposal.ground))
        # A ground that has explained no stage may only be patching the leader's faults.
        own = leader.fit.ground
        is_plausible = abs(own.medium.ratio.real / own.stated.ratio.real - 1) < tuning.LIKELY_SPEED
        trusted = self._confirmed or own.freeing({"speed"} & set(own.free) if is_plausible else ())
        ground = proposal.ground or trusted.freeing(own.free)
        first = self.begin(proposal.outlines, ground, int(min(proposal.stage, leader.stage)))
        return self.climb(self._tidied(first), leader.stage, leader)

    def _tidied(self, rival: Candidate) -> Candidate:
        """Return a rival without the specks and the collisions at which its fit has stuck."""
        while not self.proposer.is_count_fixed and not is_explained(rival.fit):
            outlines = self.proposer.tidied(rival.fit)
            tidy = outlines and self.continued(rival, outlines)
            if not (tidy and self.acceptance.prefers(tidy.fit, rival.fit)):
                break
            rival = tidy
        return rival

    def _advanced(self, candidate: Candidate, until: int) -> Candidate:
        """Return a candidate one stage further on, or several if it does well, up to `until`."""
        stage, stages = candidate.stage + 1, self.problem.stages
        highest = (1 + tuning.LONGEST_LEAP) * max(each.k for each in stages[candidate.stage])
        while (
            candidate.excesses[-1] <= 1
            and stage < min(until, self.problem.last_table)
            and max(each.k for each in stages[stage + 1]) <= highest
        ):
            stage += 1
        for reached in sorted({stage, candidate.stage + 1}, reverse=True):
            history, old = list(candidate.history), candidate.fit
            fit = self._refine(old.ground, old.outlines, reached, history, old.cache)
            if is_explained(fit):  # A leap may land a faint side in the wrong valley.
                break
        excesses = candidate.excesses + [excess(fit.predictions)] * (reached - candidate.stage)
        return Candidate(candidate.start, fit, reached, history, excesses)

    def _refine(
        self,
        ground: Ground,
        outlines: list[Outline],
        stage: int,
        history: list[Step],
        cache: Cache | None = None,
    ) -> Fit:
        observations, cache = self.problem.observations(stage), cache or Cache(self.problem.medium)
        independent = sum(map(independent_values, observations))
        settled = 2 * tuning.NEGLIGIBLE_GAIN + tuning.SETTLED * independent
        return refine(
            cache, observations, outlines, self.problem.constraints, history, settled, ground
        )

    def _is_quieter(self, candidate: Candidate) -> bool:
        """Return whether the noise has proved so much lower that the fit is no longer settled."""
        now = self.problem.observations(candidate.stage)
        pairs = zip(candidate.fit.observations, now, strict=True)
        return any(old.noise > tuning.QUIETER * new.noise for old, new in pairs)

    def _is_far_off(self, candidate: Candidate) -> bool:
        return not self.acceptance.is_raw and candidate.excesses[-1] > tuning.FAR_OFF

    def _is_misled(self, before: Candidate, after: Candidate) -> bool:
        """Return whether a recovered field spoils what the measurements themselves confirm."""
        direct = [each for each in after.fit.predictions if not each.observation.is_recovered]
        is_past_tables = after.stage > self.problem.last_table
        return is_past_tables and is_explained(before.fit) and excess(direct) > 1

    def _pruned(self, candidate: Candidate) -> Candidate | None:
        """Return the candidate without an obstacle that the data can do without, if any."""
        fit, smallest = candidate.fit, tuning.VANISHING_RADIUS * self.problem.seed_radius
        is_vanishing = any(each.radius < smallest for each in fit.outlines)
        is_due = is_vanishing or candidate.stage >= self.problem.last_table
        if self.proposer.is_count_fixed or not fit.outlines or not is_due:
            return None
        # The lowest frequencies are cheap, and mostly show already that each obstacle is needed.
        lowest = Fit(fit.ground, self.problem.observations(min(1, candidate.stage)), fit.outlines)
        for part in (lowest, fit):
            loss, rest = removals(part)[0]
            independent = sum(map(independent_values, part.observations))
            if loss > tuning.OBSTACLE_PRICE + tuning.PLAINLY_NEEDED * independent:
                return None
        pruned = self.continued(candidate, rest)
        return pruned if self.acceptance.prefers_pruned(pruned.fit, fit) else None

    def _joined(self, candidate: Candidate) -> Candidate | None:
        """Return the candidate with two near curves made one, if the data can do without the gap.

        The arms of a hollow body often grow apart, and then explain nearly all that it would.
        """
        problem, is_crowd = self.problem, len(candidate.fit.outlines) > tuning.CROWD
        # The long waves do not get between the bodies of a crowd.
        first = min(tuning.SKETCH_STAGE, problem.last_table) if is_crowd else problem.judged_stage
        if self.proposer.is_count_fixed or candidate.stage < first:
            return None
        for proposal in self.proposer.joins(candidate.fit):
            if self.proposer.is_admissible(proposal.outlines):
                whole = self.continued(candidate, proposal.outlines)
                if self.acceptance.prefers_pruned(whole.fit, candidate.fit):
                    _log.debug("stage %d, join takes over", candidate.stage)
                    return whole
        return None

    def _ahead(self, candidate: Candidate, until: int) -> Candidate | None:
        """Return the candidate at the next stage, if that frees it from a resonance at this one."""
        if not candidate.is_count_likely or candidate.stage >= min(until, self.problem.last_table):
            return None
        ahead = self._advanced(candidate, until)
        return ahead if is_explained(ahead.fit) else None

    def _overtaking(self, leader: Candidate) -> Candidate | None:
        """Return the runner-up of an earlier stage, if it pays for its inclusion at this one.

        Long waves take a host for a blend. By the time that shorter ones can tell, the plain body
        has bent too far to be parted, so the best host climbs beside it while it fits better.
        """
        rival = self._runner_up
        if not rival or rival.stage >= leader.stage:
            return None
        rival, self._runner_up = self.climb(rival, leader.stage), None
        _log.debug("stage %d, runner-up: %r", rival.stage, rival.fit)
        if self.acceptance.prefers(rival.fit, leader.fit):
            return rival
        self._keep_if_runner_up(rival, leader)
        return None

    def _keep_if_runner_up(self, rival: Candidate, leader: Candidate) -> None:
        """Keep a rival that was refused only for the price of an inclusion, if it is the best."""
        new, old, kept = rival.fit, leader.fit, self._runner_up
        is_host = len(new.members) - len(new.outlines) > len(old.members) - len(old.outlines)
        is_best = not kept or kept.stage != rival.stage or new.cost < kept.fit.cost
        if is_host and is_best and self.acceptance.is_closer(new, old):
            self._runner_up = rival

    def _improved(self, candidate: Candidate, explore: bool) -> Candidate | None:
        """Return a rival that is accepted at this stage. Other obstacles only if it may explore."""
        fit, stage = candidate.fit, candidate.stage
        if self._failed_stages >= tuning.MOST_FAILED_STAGES or is_white(fit.predictions):
            return None
        rival = self._plain_rival(candidate, explore)
        if not explore:
            return rival
        # Other obstacles, or another ground, can patch a host without explaining it.
        if not (rival and is_explained(rival.fit)):
            hosts = self.proposer.inclusions(fit)
            rival = self._best_rival(candidate, islice(hosts, self._most_rivals(stage)), rival)
        if not rival and stage > 0:
            self._failed_stages += 1
        return rival

    def _most_rivals(self, stage: int) -> int:
        height = 1 if self.acceptance.is_raw else max(stage - 1, 1)
        return max(tuning.MOST_RIVALS // height, tuning.FEWEST_RIVALS)

    def _plain_rival(self, candidate: Candidate, explore: bool) -> Candidate | None:
        """Return the best rival that has no new inclusion."""
        fit, stage = candidate.fit, candidate.stage
        is_near = candidate.excesses[-1] < tuning.FAR_OFF
        # The longest waves alone cannot tell a slightly wrong ground from a missing obstacle.
        is_early = is_near and not stage and not self.problem.has_few_stages
        doubted = () if is_early else self.doubted
        is_first = not self._has_doubted or len(fit.outlines) < tuning.CROWD
        self._has_doubted |= bool(doubted)
        speeds = self.proposer.other_speed(fit, doubted)
        # Other obstacles would only patch a wrong speed, so a freed one need not compete with them.
        if rival := self._best_rival(candidate, speeds if is_first else ()):
            rival = self._with_needless_speed_held(rival)
            if "speed" in rival.fit.ground.free or is_explained(rival.fit):
                return rival
        grounds = self.proposer.other_ground(fit, doubted)
        if not explore:
            return self._best_rival(candidate, grounds, rival)
        most = self._most_rivals(stage)
        proposals = islice(
            self.proposer.proposals(
                fit, is_near=is_near, is_count_likely=candidate.is_count_likely
            ),
            most,
        )
        rival = self._best_rival(candidate, chain(grounds, proposals, speeds), rival)
        if not rival and stage < tuning.DECIDING_STAGE and self._is_far_off(candidate):
            rival = self._best_rival(candidate, self.proposer.random_starts(fit))
        return rival

    def _with_needless_speed_held(self, rival: Candidate) -> Candidate:
        """Return a rival over the stated speed, if it won by its new start alone.

        A free speed would double the solves of every later stage.
        """
        fit = rival.fit
        ground = likeliest_ground(fit, ["speed"], may_hold=True)
        if "speed" in ground.free:
            return rival
        held = self.continued(rival, fit.outlines, ground)
        return rival if self.acceptance.prefers(fit, held.fit) else held

    def _best_rival(
        self, leader: Candidate, proposals: Iterable[Proposal], so_far: Candidate | None = None
    ) -> Candidate | None:
        """Return the best rival that is accepted, or the first that is far better."""
        best = so_far or leader
        for proposal in proposals:
            if self._effort <= 0:
                break
            if not 0 < len(proposal.outlines) <= tuning.MOST_OBSTACLES:
                continue
            rival = self.tried(leader, proposal)
            _log.debug("stage %d, %s: %r", rival.stage, proposal.name, rival.fit)
            self._effort -= (rival.stage + 1) * -(-len(rival.fit.outlines) // tuning.CROWD)
            if rival.stage != leader.stage:
                continue
            if not self.acceptance.prefers(rival.fit, best.fit):
                self._keep_if_runner_up(rival, best)
                continue
            _log.debug("stage %d, %s takes over", leader.stage, proposal.name)
            best = rival
            gain = self.acceptance.advantage(rival.fit, leader.fit)
            # With few obstacles a whole round is cheap, and its best is the safer choice.
            is_dear = len(leader.fit.outlines) >= tuning.CROWD and self.problem.bright_count
            is_decisive = rival.excesses[-1] <= max(1, leader.excesses[-1] / tuning.DECISIVE_GAIN)
            if is_decisive or (is_dear and gain > self.acceptance.price(rival.fit)):
                break
        return None if best is leader else best
