"""The count and the places: climb the frequencies, and change course where that fails.

A set of obstacles climbs from the lowest frequency until the data are no longer explained. Other
sets then climb to the same stage, and one that does better there takes over.
"""

import logging
import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from itertools import islice

import numpy as np

from ...model.arrays import Progress
from ...model.results import Step
from ..fitting.levenberg_marquardt import refine
from ..fitting.objective import Cache, Fit, independent_values
from ..fitting.observations import is_raw
from ..fitting.prediction import Prediction
from ..shapes.materials import Material
from ..shapes.outline import Outline
from .proposals import Proposal, Proposer

_log = logging.getLogger(__name__)

# The squares may pass their expected value by this share, and by four standard deviations.
_ALLOWANCE = 0.04
# The errors of a recovered field are less well known than those of a measurement.
_RECOVERED_ALLOWANCE = 1.0
# What one more obstacle must take off the cost: about its dozen free numbers, well beyond chance.
_OBSTACLE_PRICE = 40.0
# Where the noise is out of reach, it must also remove this share of the rest, as a logarithm.
_SHARE_OF_MODEL_ERROR, _SHARE_IF_RAW = 0.15, 0.5
# Curves that explain one frequency are within a valley of one this many times higher.
_LONGEST_LEAP = 1.9
# A stage ends when this share of its independent values is all that is left to gain.
_SETTLED = 0.02
_PROPOSALS_AT_ONCE, _FEWEST_PROPOSALS = 16, 5
_MANY_RECEIVERS, _NEARLY_WHITE = 64, 1.15
# An obstacle is plainly needed if the misfit above the noise grows by this many e-folds without it.
_NEEDED = 4.0
_VANISHING = 0.2  # of the radius of a new obstacle
_LAST_CHANCE = 2  # a stage
_RANDOM_STARTS = 40
_FAR_OFF = 10.0
_MOST_EFFORT = 500  # stages climbed by all rivals together
_MOST_FAILED_STAGES = 3
_MOST_OBSTACLES = 16


def excess(predictions: list[Prediction]) -> float:
    """Return how far the squares pass the noise, in units of what is tolerated."""
    shares = [0.0]
    for is_recovered, allowance in ((False, _ALLOWANCE), (True, _RECOVERED_ALLOWANCE)):
        group = [each for each in predictions if each.observation.is_recovered == is_recovered]
        if count := sum(each.observation.count for each in group):
            expected = sum(map(_expected_squares, group))
            over = sum(each.squares for each in group) / expected - 1
            shares.append(over / (allowance + 4 * math.sqrt(2 / count)))
    return max(shares) if all(map(math.isfinite, shares)) else math.inf


def _expected_squares(prediction: Prediction) -> float:
    observation = prediction.observation
    return observation.count * (observation.noise_in(prediction.residual) / observation.noise) ** 2


def is_explained(fit: Fit) -> bool:
    """Return whether a fit is as good as the noise allows."""
    return excess(fit.predictions) <= 1


def is_featureless(predictions: list[Prediction]) -> bool:
    """Return whether all that is left is noise, though more of it than the user said."""
    levels = [each.observation.white_level(each.residual) for each in predictions]
    if not all(levels):
        return False
    pairs = zip(predictions, levels, strict=True)
    white = sum(
        p.observation.count * ((level or 0) / p.observation.noise) ** 2 for p, level in pairs
    )
    lowest = predictions[0]  # Its receivers sample the wave most finely.
    is_fine = len(lowest.weights) >= _MANY_RECEIVERS and not lowest.observation.is_recovered
    return is_fine and sum(each.squares for each in predictions) < _NEARLY_WHITE * white


def unexplained(fit: Fit) -> float:
    """Return how many independent numbers the misfit above the noise amounts to."""
    pairs = zip(fit.observations, fit.losses, strict=True)
    return sum(independent_values(each) * (1 - 1 / loss.variance_factor) for each, loss in pairs)


@dataclass
class Candidate:
    """One set of obstacles on its way up: where it started, and where it has got to."""

    start: list[Outline]
    fit: Fit
    stage: int = 0
    history: list[Step] = field(default_factory=list)
    excesses: list[float] = field(default_factory=list)

    @property
    def was_right(self) -> bool:
        """Whether it has explained enough of the low frequencies for its count to be likely."""
        return self.stage > _LAST_CHANCE and self.excesses[_LAST_CHANCE] <= 1


class Search:
    """One search for obstacles of one kind."""

    def __init__(self, proposer: Proposer, progress: Progress) -> None:
        self.proposer = proposer
        self.problem = proposer.problem
        self.progress = progress
        self.last = len(self.problem.stages) - 1
        self._effort = 0
        self._failed_stages = 0
        self.is_raw = is_raw(self.problem.observations(self.problem.last_table))

    def begin(self, outlines: list[Outline]) -> Candidate:
        """Return the candidate of some outlines after the first stage."""
        history: list[Step] = []
        grown = outlines
        if any(each.fits_constant for each in outlines):
            # A small body with an extreme constant can mimic a large one. So sizes go first.
            held = [replace(each, material=Material(each.material.boundary)) for each in outlines]
            pairs = zip(self._refine(held, 0, history).outlines, outlines, strict=True)
            grown = [replace(new, material=old.material) for new, old in pairs]
        fit = self._refine(grown, 0, history)
        return Candidate(outlines, fit, 0, history, [excess(fit.predictions)])

    def advance(self, candidate: Candidate, until: int) -> Candidate:
        """Return a candidate one stage further on, or several if it does well, up to `until`."""
        stage, stages = candidate.stage + 1, self.problem.stages
        highest = _LONGEST_LEAP * max(each.k for each in stages[candidate.stage])
        while (
            candidate.excesses[-1] <= 1
            and stage < min(until, self.problem.last_table)
            and max(each.k for each in stages[stage + 1]) <= highest
        ):
            stage += 1
        history = list(candidate.history)
        fit = self._refine(candidate.fit.outlines, stage, history, candidate.fit.cache)
        excesses = candidate.excesses + [excess(fit.predictions)] * (stage - candidate.stage)
        return Candidate(candidate.start, fit, stage, history, excesses)

    def climb(self, candidate: Candidate, until: int) -> Candidate:
        """Return a candidate at a later stage, however well it fits there."""
        while candidate.stage < until:
            candidate = self.advance(candidate, until)
        return candidate

    def _refine(
        self, outlines: list[Outline], stage: int, history: list[Step], cache: Cache | None = None
    ) -> Fit:
        problem = self.problem
        observations = problem.observations(stage)
        settled = 2 + _SETTLED * sum(map(independent_values, observations))
        return refine(
            cache or Cache(problem.medium),
            observations,
            outlines,
            problem.constraints,
            history,
            settled,
        )

    def run(
        self, candidate: Candidate, *, explore: bool = True, until: int | None = None
    ) -> Candidate:
        """Take a candidate to a stage, by default the last. With `explore`, try others too."""
        until = self.last if until is None else until
        while True:
            k = max(each.k for each in candidate.fit.observations)
            self.progress(f"Fitting to k = {k:g}", (candidate.stage / (self.last + 1)) ** 2)
            better = self._pruned(candidate)
            if explore and not (better or is_explained(candidate.fit)):
                better = self._ahead(candidate, until) or self._improve(candidate)
            if better:
                candidate = better
                continue
            self.problem.renew_noise(candidate.fit.predictions)
            # A recovered field can only refine what the tables have roughly found. And without
            # other candidates to try, higher frequencies will not rescue one that is far off.
            limit = self.problem.last_table if explore else min(_LAST_CHANCE, until)
            is_stuck = candidate.stage >= limit and self._is_hopeless(candidate)
            if candidate.stage >= until or is_stuck:
                return candidate
            before, candidate = candidate, self.advance(candidate, until)
            if self._is_misled(before, candidate):
                return before

    def _ahead(self, candidate: Candidate, until: int) -> Candidate | None:
        """Return the candidate at the next stage, if that explains what this one does not.

        A resonance can trap the fit at one frequency, and the next ones pull it out.
        """
        if not candidate.was_right or candidate.stage >= min(until, self.problem.last_table):
            return None
        ahead = self.advance(candidate, until)
        return ahead if is_explained(ahead.fit) else None

    def _is_hopeless(self, candidate: Candidate) -> bool:
        return not self.is_raw and candidate.excesses[-1] > _FAR_OFF

    def _is_misled(self, before: Candidate, after: Candidate) -> bool:
        """Return whether a recovered field spoils what the measurements themselves confirm."""
        if after.stage != self.problem.last_table + 1 or not is_explained(before.fit):
            return False
        direct = [each for each in after.fit.predictions if not each.observation.is_recovered]
        return excess(direct) > 1

    def _is_better(self, new: Fit, old: Fit) -> bool:
        """Return whether `new` is worth its obstacles, and is more than the same fit again."""
        share = _SHARE_IF_RAW if self.is_raw else _SHARE_OF_MODEL_ERROR
        price = _OBSTACLE_PRICE + share * unexplained(min(new, old, key=lambda fit: fit.cost))
        more = len(new.outlines) - len(old.outlines)
        return new.cost + price * (more or 0.25) < old.cost

    def _improve(self, candidate: Candidate) -> Candidate | None:
        """Return a candidate that does better at this stage, if one can be found."""
        fit = candidate.fit
        if self._failed_stages >= _MOST_FAILED_STAGES or is_featureless(fit.predictions):
            return None
        # Rivals cost the more, and are the less likely to win, the higher they must climb.
        most = max(_PROPOSALS_AT_ONCE // max(candidate.stage - 1, 1), _FEWEST_PROPOSALS)
        proposals = self.proposer.proposals(
            fit,
            is_close=candidate.excesses[-1] < _FAR_OFF,
            was_right=candidate.was_right,
        )
        best = self._best_rival(
            candidate, islice(proposals, _PROPOSALS_AT_ONCE if self.is_raw else most)
        )
        if best is candidate and self._is_lost(candidate):
            best = self._best_rival(candidate, islice(self.proposer.scattered(fit), _RANDOM_STARTS))
        if best is candidate:
            self._failed_stages += candidate.stage > 0
            return None
        return best

    def _is_lost(self, candidate: Candidate) -> bool:
        """Return whether even the lowest frequencies are far off, with no image to help."""
        if not candidate.fit.outlines or len(self.problem.bright):
            return False
        return candidate.stage <= 1 and self._is_hopeless(candidate)

    def _best_rival(self, candidate: Candidate, proposals: Iterable[Proposal]) -> Candidate:
        """Return the best of a candidate and its rivals, or the first rival that is far better."""
        best = candidate
        for name, outlines, is_detailed in proposals:
            if self._effort >= _MOST_EFFORT:
                break
            if not 0 < len(outlines) <= _MOST_OBSTACLES:
                continue
            rival = (
                self.continued(candidate, outlines)
                if is_detailed
                else self._chase(outlines, candidate)
            )
            self._effort += rival.stage + 1
            _log.debug(
                "stage %d, %s to %d: %s",
                candidate.stage,
                name,
                len(outlines),
                np.round(rival.excesses, 1),
            )
            if rival.stage == candidate.stage and self._is_better(rival.fit, best.fit):
                best = rival
                if is_explained(rival.fit) or rival.excesses[-1] < candidate.excesses[-1] / 8:
                    break
        return best

    def continued(self, candidate: Candidate, outlines: list[Outline]) -> Candidate:
        """Return a candidate whose outlines are replaced at the stage that it has reached."""
        history = list(candidate.history)
        fit = self._refine(outlines, candidate.stage, history)
        excesses = [*candidate.excesses[:-1], excess(fit.predictions)]
        return Candidate(candidate.start, fit, candidate.stage, history, excesses)

    def _chase(self, outlines: list[Outline], leader: Candidate) -> Candidate:
        """Climb to the leader's stage, but give up on falling far behind it."""
        candidate = self.begin(outlines)
        while candidate.stage < leader.stage:
            if candidate.excesses[-1] > 10 + 3 * max(
                leader.excesses[candidate.stage : candidate.stage + 2]
            ):
                break
            candidate = self.advance(candidate, leader.stage)
        return candidate

    def _pruned(self, candidate: Candidate) -> Candidate | None:
        """Return the candidate without an obstacle that the data can do without, if any."""
        fit = candidate.fit
        has_vanished = any(
            each.radius < _VANISHING * self.problem.seed_radius for each in fit.outlines
        )
        is_due = has_vanished or candidate.stage >= self.problem.last_table
        if self.proposer.is_count_fixed or not fit.outlines or not is_due:
            return None
        # The lowest frequencies are cheap, and mostly show already that each obstacle is needed.
        for part in (
            Fit(fit.medium, self.problem.observations(min(1, candidate.stage)), fit.outlines),
            fit,
        ):
            loss, rest = self.proposer.removals(part)[0]
            if loss > _NEEDED * sum(map(independent_values, part.observations)) + _OBSTACLE_PRICE:
                return None
        fewer = self.continued(candidate, rest)
        if not is_explained(fewer.fit):
            return None if is_explained(fit) or self._is_better(fit, fewer.fit) else fewer
        # A tiny body can patch a small fault in another curve. If the rest fits, it is no obstacle.
        count = sum(each.count for each in fit.observations)
        return fewer if fewer.fit.cost < fit.cost + _OBSTACLE_PRICE + _ALLOWANCE * count else None
