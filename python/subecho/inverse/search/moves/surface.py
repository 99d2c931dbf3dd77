"""Moves between a bump of the surface and a shallow body, which echo much alike."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ....model.arrays import FloatArray
from ....model.strata import wavelength
from ...fitting.ground import Ground
from ...fitting.objective import Fit
from ...shapes.outline import Outline
from .. import tuning
from ..problem import Problem, Proposal
from ..selection import penalty
from .seeds import usual_material, with_seed, without


def reshaped(ground: Ground, change: FloatArray | None) -> Ground:
    """Return the ground with another change of a fitted surface from the stated one, or none."""
    if not (relief := ground.relief):
        return ground
    return replace(ground, surface=relief.nearest_to(0 * relief.x if change is None else change))


def bumps(ground: Ground, outlines: list[Outline], x: float) -> Iterator[Proposal]:
    """Yield a low bump at x, and a dent. Intensities give a level surface no slope to follow."""
    if relief := ground.relief:
        height, length, _ = relief.usual
        bump = tuning.SEED_BUMP * height * np.exp(-(((relief.x - x) / (2 * length)) ** 2))
        for what, sign in ("a bump", 1), ("a dent", -1):
            yield Proposal(what, outlines, 0, reshaped(ground, relief.change + sign * bump))


def upside_down(fit: Fit) -> Iterator[Proposal]:
    """Yield dents for bumps. To first order they have the same intensities."""
    if relief := fit.ground.relief:
        yield Proposal("dents for bumps", fit.outlines, 0, reshaped(fit.ground, -relief.change))


def _is_shallow(fit: Fit, outline: Outline) -> bool:
    relief, k = fit.ground.relief, fit.observations[0].k
    reach = tuning.SHALLOW * wavelength(fit.medium, k)
    return bool(relief and -relief.clearance(outline.obstacle.curve.vertices).max() < reach)


def bodies_as_bumps(fit: Fit, problem: Problem) -> Iterator[Proposal]:
    """Yield the scene with a bump or a dent in place of each shallow obstacle."""
    for each in fit.outlines:
        if _is_shallow(fit, each):
            yield from bumps(fit.ground, without(fit.outlines, each), each.centre.real)


def bump_as_a_body(fit: Fit, problem: Problem) -> Iterator[Proposal]:
    """Yield the scene with a shallow obstacle in place of the surface's largest change."""
    if relief := fit.ground.relief:
        x, radius = relief.x[abs(relief.change).argmax()], problem.seed_radius
        away = -np.expm1(-(((relief.x - x) / (4 * relief.usual.length)) ** 2))
        ground = reshaped(fit.ground, relief.change * away)
        top = min(relief.height(x), 0) - radius / 2
        grown = with_seed(
            problem, fit.outlines, complex(x, top), radius, usual_material(fit, problem)
        )
        if len(grown) > len(fit.outlines):
            yield Proposal("a body for a bump", grown, 0, ground)


def allowance_for_a_bump(new: Fit, old: Fit) -> float:
    """Return what `new` is let off for a shallow body, where `old` has a bump. Or the reverse.

    A bump has no penalty for its being anywhere. So a body that fits just as well is a rival.
    """
    fewer, more = sorted((new, old), key=lambda fit: len(fit.outlines))
    is_one_more = len(more.outlines) == len(fewer.outlines) + 1
    if not (fewer.ground.relief and more.ground.relief and is_one_more):
        return 0.0
    # A body is no stand-in unless the surface would have to change without it.
    matrix, block = fewer.equations().matrix, fewer.surface_block
    step = more.ground.relief.coefficients - fewer.ground.relief.coefficients
    if step @ matrix[block, block] @ step < penalty("obstacle", 0):
        return 0.0
    return (penalty("obstacle", 0) - penalty("tie", 0) / 2) * (1 if more is new else -1)
