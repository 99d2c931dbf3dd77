"""The usual mistakes in stating data, tried on a fit that does not reach the noise."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...model.boundary import KINDS
from ...model.data import Dataset, Measurement
from ...model.errors import InputError
from ..budget import StoppedError, budget
from ..fitting.gains import Sharing
from ..fitting.objective import Fit
from ..fitting.observations import is_raw
from ..search import tuning
from ..search.driver import Search
from ..search.problem import Request
from ..search.selection import is_explained
from ..search.tables import Tables
from .ambiguity import described


class Mistake(NamedTuple):
    """What may be wrong and how to mend it, with {} for a kind; and all as it is once mended."""

    cause: str
    cure: str
    data: Dataset
    request: Request


def mistake_notes(data: Dataset, request: Request, misfit: float) -> list[str]:
    """Return a sentence on the mistake that would best explain the data, if there is one."""
    notes, to_beat = [], misfit
    for mistake in _mistakes(data, replace(request, centres=None, guess=None, radius=None)):
        # The mended data may leave no room for the count.
        with (
            suppress(InputError, StoppedError),
            budget().part(0.9, 1, "Trying a mistake: ").in_force(),
        ):
            if fit := _far_better(mistake, to_beat):
                kinds = {each.material.boundary.kind for each in fit.outlines}
                kind, to_beat = kinds.pop() if len(kinds) == 1 else "auto", fit.misfit
                cause = mistake.cause.format(kind.replace("auto", "of mixed kinds"))
                notes = [
                    f"{cause}: the misfit then falls from {misfit:.1%} to {to_beat:.1%}, with "
                    f"{described(fit)}. {mistake.cure.format(kind)}"
                ]
                if is_explained(fit):
                    break
    return notes


def _far_better(mistake: Mistake, misfit: float) -> Fit | None:
    """Return the fit of a short search, if it explains the data far better than `misfit`."""
    budget().require_time()
    gains: Sharing | None = "all frequencies" if "gains" in (mistake.request.fit or ()) else None
    problem = Tables(mistake.data, mistake.request, gains)
    for index, candidate in enumerate(Search(problem, tuning.MISTAKE_WORK).stages()):
        fit = candidate.fit
        is_near = is_explained(fit) or (
            is_raw(fit.observations) and fit.misfit < tuning.WORST_MODEL
        )
        is_better = fit.parts and is_near and fit.misfit < tuning.FAR_BETTER * misfit
        # A first stage may need the next to find the count, but one that is no better is no cure.
        if not is_better and (index or fit.misfit > misfit):
            return None
        if candidate.stage >= problem.last_direct:
            break
    return fit if is_better else None


def _mistakes(data: Dataset, request: Request) -> Iterator[Mistake]:
    """Yield those that these data allow, the cheapest to try first."""
    tables = data.measurements
    if any(m.quantity == "field" for m in tables):
        yield Mistake(
            "The data seem to have the other sign of time, exp(+i w t)",
            "Take their complex conjugate.",
            Dataset(data.medium, [replace(m, values=m.values.conj()) for m in tables]),
            request,
        )
    if any(map(_may_be_swapped, tables)):
        swapped = [replace(m, values=m.values.T) if _may_be_swapped(m) else m for m in tables]
        yield Mistake(
            "The sources and the receivers seem to be swapped",
            "Transpose the values, which are [receiver, source].",
            Dataset(data.medium, swapped),
            request,
        )
    others = [kind() for kind in KINDS.values() if kind() not in request.kinds]
    if others and request.shape != "pipe":
        cause, cure = "The boundary may be {}", "Give boundary='{}'."
        yield Mistake(cause, cure, data, replace(request, kinds=others))
    heights = np.concatenate([p.positions.imag for m in tables for p in (m.sources, m.receivers)])
    if not (request.fits_surface or data.medium.is_uniform) and heights.all():
        yield Mistake(
            "The surface may be rough" if request.surface is None else "The surface may differ",
            "Give fit=['surface'].",
            data,
            replace(request, fit=(*(request.fit or ()), "surface")),
        )


def _may_be_swapped(table: Measurement) -> bool:
    """Return whether a table has the right shape both ways, and is not its own transpose."""
    is_square = table.pairs is None and table.values.shape == (len(table.sources),) * 2
    return is_square and table.sources != table.receivers
