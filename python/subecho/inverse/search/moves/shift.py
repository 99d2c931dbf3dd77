"""Moves to places that look alike: other fringes, other depths, and mirror images."""

from collections.abc import Iterator
from itertools import chain, islice

import numpy as np
from scipy import ndimage

from ....model.strata import wavelength
from ...fitting.objective import Fit
from ...shapes.outline import Outline
from .. import tuning
from ..problem import Problem, Proposal
from .fringes import better_places, centre_of
from .seeds import fringe, swapped


def shifts(fit: Fit, problem: Problem) -> Iterator[Proposal]:
    """Yield the scene moved to the fringes where the phases of the longest waves fit best."""
    places = better_places(problem.region, fit.ground, problem.observations(1), fit.outlines)
    moved = filter(problem.is_admissible, (each.outlines for each in places))
    yield from (Proposal("another place", each, 0) for each in islice(moved, tuning.PLACES))


def cycle_skips(fit: Fit, problem: Problem) -> Iterator[Proposal]:
    """Yield the obstacles with one a fringe nearer or further."""
    for outline in fit.outlines if problem.away else ():
        for move in (-fringe(problem), fringe(problem)):
            moved = swapped(fit.outlines, outline, outline.translated(move))
            yield Proposal("another depth", moved, 0)


def mirror_images(fit: Fit, problem: Problem) -> Iterator[Proposal]:
    """Yield what looks alike in a uniform medium: half a turn, or beyond a row of probes."""
    if not fit.medium.is_uniform:
        return
    probes = problem.constraints.probes
    middle = complex(probes.mean()) if len(probes) else 0j
    if not any(each.is_field and not each.is_recovered for each in fit.observations):
        yield Proposal("the mirror image", [each.mirrored(middle) for each in fit.outlines], 0)
    squares = (probes - middle) ** 2
    if abs(squares.sum()) > tuning.IN_A_ROW * abs(squares).sum():
        axis = complex(squares.sum()) ** 0.5
        yield Proposal("the mirror image", [o.reflected(middle, axis) for o in fit.outlines])


def aliases(fit: Fit, problem: Problem, stage: int | None) -> Iterator[Proposal]:
    """Yield the scene at the far places and the other depths that seem to fit about as well."""
    lowest, here = problem.observations(tuning.DECIDING_STAGE), centre_of(fit.outlines)
    length = wavelength(problem.medium, lowest[-1].k)
    blur = wavelength(problem.medium, problem.stages[problem.last_direct][-1].k) / 4

    def cost(outlines: list[Outline]) -> float:
        is_legal = problem.is_admissible(outlines)
        return Fit(fit.ground, lowest, outlines).data_cost if is_legal else np.inf

    places = [
        each.outlines
        for each in better_places(problem.region, fit.ground, lowest, fit.outlines)
        if each.left < fit.misfit**2 + tuning.PLACE_ERROR
        and (each.is_turned or abs(centre_of(each.outlines) - here) > blur)
        and problem.is_admissible(each.outlines)
    ]
    # Phases alone miss the echoes between the obstacles and the interface, which tell the depth.
    others, depths = sorted(places[tuning.PLACES : tuning.SOLVED_PLACES], key=cost), []
    in_line = sum(abs((centre_of(each) - here).real) < blur for each in places)
    if in_line > tuning.PLACES and not len(problem.constraints.probes):
        _, _, bottom, top = problem.region
        moves = np.arange(top, max(bottom, top - tuning.DEEPEST * length), -length / 16) - here.imag
        scenes = [[each.translated(1j * move) for each in fit.outlines] for move in moves]
        costs = np.array(list(map(cost, scenes)))
        is_minimum = np.isfinite(costs) & (costs == ndimage.minimum_filter1d(costs, 3))
        depths = [scenes[i] for i in costs.argsort() if is_minimum[i] and abs(moves[i]) > blur]
    most = tuning.PLACES
    for outlines in chain(depths[: 2 * most], places[:most], others[:most]):
        yield Proposal("another place", outlines, stage, fit.ground)
