"""The automatic method: from the data alone to obstacles of the kind that fits best."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import NamedTuple

from ...model.arrays import ComplexArray, Progress
from ...model.boundary import Boundary
from ...model.data import Dataset
from ...model.errors import InputError
from ..fitting.levenberg_marquardt import refine
from ..fitting.objective import Fit, independent_values
from ..fitting.uncertainty import with_likeliest_smoothness
from ..progress import part_of
from ..shapes.materials import Material, starting_materials
from ..shapes.outline import Outline
from .climb import Candidate, Search, is_explained
from .proposals import Proposer
from .stages import Problem

# Rival starts are compared after this stage: the lowest frequency alone cannot tell them apart.
_DECIDING_STAGE = 2
_TRIALS = 4
# What fitting a material constant must gain, in cost and as a share of the independent values.
_CONSTANT_PRICE, _CONSTANT_SHARE = 15.0, 0.15
_POLISHED = 1.0
# A mirror image whose cost is this near cannot be ruled out.
_TIE = 12.0


@dataclass(frozen=True)
class Request:
    """What the user has said about the obstacles."""

    kinds: Sequence[Boundary]
    count: int | None
    start: ComplexArray | None


class Finding(NamedTuple):
    """The best candidate, the misfit of each kind, and whether its mirror image fits as well."""

    candidate: Candidate
    ranking: dict[str, float]
    is_mirror_possible: bool


def run_automatic(data: Dataset, problem: Problem, request: Request, progress: Progress) -> Finding:
    """Search with each kind of boundary, and polish the best."""
    kinds = request.kinds
    materials = [starting_materials(kind, data) for kind in kinds]
    searches = [
        Search(
            Proposer(problem, own, request.count is not None),
            part_of(progress, index, len(kinds) / 0.9),
        )
        for index, own in enumerate(materials)
    ]
    candidates = [_first_candidate(search, request) for search in searches]
    order, ranking = [0], {}
    if len(kinds) > 1:
        trials = _compare(searches, candidates)
        candidates = [each.candidate for each in trials]
        order = sorted(range(len(kinds)), key=lambda i: priced(trials[i].whole))
        ranking = {kinds[i].kind: trials[i].whole.misfit for i in order}
    search = searches[order[0]]
    candidate = search.run(candidates[order[0]])
    if len(kinds) > 1 and len(candidate.fit.outlines) > 1 and not is_explained(candidate.fit):
        # The obstacles may be of different kinds.
        mixed = [materials[i][0] for i in order]
        search = Search(Proposer(problem, mixed, request.count is not None), lambda *_: None)
        candidate = search.run(candidate)
    progress("Polishing", 0.9)
    candidate, is_mirror_possible = _with_mirror_decided(search, candidate)
    candidate = _polished(problem, candidate)
    if ranking:
        ranking[kinds[order[0]].kind] = candidate.fit.misfit
    return Finding(candidate, ranking, is_mirror_possible)


class _Trial(NamedTuple):
    """A candidate, and how its outlines fit all the measured tables, however far it has climbed."""

    candidate: Candidate
    whole: Fit


def _compare(searches: list[Search], firsts: list[Candidate]) -> list[_Trial]:
    """Return a trial of each kind.

    Only while none explains the tables does a kind get a full search, the likeliest first.
    """
    problem = searches[0].problem

    def trial(search: Search, first: Candidate, *, explore: bool = False) -> _Trial:
        candidate = search.run(first, explore=explore, until=problem.last_table)
        tables = problem.observations(problem.last_table)
        return _Trial(candidate, Fit(problem.medium, tables, candidate.fit.outlines))

    def price(each: _Trial) -> float:
        return priced(each.whole)

    trials = list(map(trial, searches, firsts))
    for index in sorted(range(len(trials)), key=lambda i: price(trials[i])):
        if any(is_explained(each.whole) for each in trials):
            break
        trials[index] = trial(searches[index], firsts[index], explore=True)
    # Kinds that found another count get one more chance, from where the best has its obstacles.
    best = min(trials, key=price).whole.outlines
    for index, search in enumerate(searches):
        if best and len(trials[index].whole.outlines) != len(best):
            again = trial(search, _best_material(search, best, 0.7))
            trials[index] = min(trials[index], again, key=price)
    # A fitted constant may only be mimicking a simpler kind whose own climb went astray.
    leader = min(trials, key=price)
    for index, search in enumerate(searches):
        material, outlines = search.proposer.materials[0], leader.whole.outlines
        if not material.size and any(each.fits_constant for each in outlines):
            simpler = [replace(each, material=material) for each in outlines]
            if (
                Fit(problem.medium, leader.whole.observations, simpler).misfit
                < 2 * leader.whole.misfit
            ):
                again = trial(search, search.continued(leader.candidate, simpler))
                trials[index] = min(trials[index], again, key=price)
    return trials


def priced(fit: Fit) -> float:
    """Return the cost with a price on each fitted constant, since one can mimic a simpler kind."""
    constants = sum(outline.fits_constant for outline in fit.outlines)
    slack = _CONSTANT_SHARE * sum(map(independent_values, fit.observations))
    return fit.cost + constants * _CONSTANT_PRICE + bool(constants) * slack


def _first_candidate(search: Search, request: Request) -> Candidate:
    """Return the candidate of the user's circles or the image's peaks, with the count as asked."""
    proposer, problem = search.proposer, search.problem
    if request.start is None:
        outlines = proposer.behind_peaks([], problem.bright[: request.count])
    else:
        outlines = [
            Outline.circle(z, problem.seed_radius, proposer.materials[0]) for z in request.start
        ]
    candidate = _best_material(search, outlines, 1.0) if outlines else search.begin([])
    while len(candidate.fit.outlines) < (request.count or 0) or not (
        outlines or is_explained(candidate.fit)
    ):
        proposals = islice(proposer.additions(candidate.fit), _TRIALS)
        rivals = [_best_material(search, each.outlines, 1.0) for each in proposals]
        if not rivals and request.count:
            raise InputError(
                f"There is no room for {request.count} obstacles in the region {problem.region}. "
                "Lower the count, or give a larger region."
            )
        if not rivals:
            break
        candidate = min(rivals, key=lambda each: each.fit.cost)
        outlines = candidate.fit.outlines
    return candidate


def _best_material(search: Search, outlines: list[Outline], scale: float) -> Candidate:
    """Return the best candidate from circles in place of the outlines, over all materials."""
    materials = search.proposer.materials

    def candidate_with(material: Material) -> Candidate:
        circles = [Outline.circle(each.centre, scale * each.radius, material) for each in outlines]
        return search.begin(circles if search.proposer.is_admissible(circles) else outlines)

    candidates = [candidate_with(material) for material in materials]
    stage = min(_DECIDING_STAGE, search.problem.last_table) if len(candidates) > 1 else 0
    first, later = min(
        ((t, search.climb(t, stage)) for t in candidates), key=lambda pair: pair[1].fit.cost
    )
    return later if is_explained(later.fit) else first


def _with_mirror_decided(search: Search, candidate: Candidate) -> tuple[Candidate, bool]:
    """In a uniform medium, let the mirror image of the result compete with it."""
    fit = candidate.fit
    has_phase = any(each.is_field and not each.is_recovered for each in fit.observations)
    mirrored = search.proposer.mirrored(fit.outlines)
    if has_phase or not (
        fit.medium.is_uniform and mirrored and search.proposer.is_admissible(mirrored)
    ):
        return candidate, False
    rival = search.climb(search.begin(mirrored), candidate.stage)
    own = Fit(fit.medium, rival.fit.observations, fit.outlines)
    curves = zip(fit.outlines, rival.fit.outlines, strict=True)
    differs = any(
        a.obstacle.curve.distance_to(b.obstacle.curve) > 0.1 * a.radius for a, b in curves
    )
    is_tied = differs and abs(rival.fit.cost - own.cost) < _TIE
    return (rival if rival.fit.cost < own.cost else candidate), is_tied


def _polished(problem: Problem, candidate: Candidate) -> Candidate:
    """Let the data choose how smooth each curve is, and fit to the end."""
    if not candidate.fit.outlines:
        return candidate
    history, fit = list(candidate.history), candidate.fit
    observations = problem.observations(candidate.stage)
    outlines = with_likeliest_smoothness(fit, problem.span)
    fit = refine(fit.cache, observations, outlines, problem.constraints, history, _POLISHED)
    before = Fit(problem.medium, observations, candidate.fit.outlines, fit.cache)
    # Respacing a sharp bend can cost more than the steps win back.
    if fit.data_cost > before.data_cost + sum(each.count for each in outlines):
        return candidate
    return Candidate(candidate.start, fit, candidate.stage, history, candidate.excesses)
