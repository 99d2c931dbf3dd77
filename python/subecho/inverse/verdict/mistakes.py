"""The usual mistakes in stating data, tried on a fit that does not reach the noise."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from ...model.arrays import Region
from ...model.boundary import KINDS
from ...model.data import Dataset, Measurement
from ...model.errors import InputError
from ...model.results import Result
from ..fitting.gains import Sharing
from ..fitting.objective import Fit
from ..search import tuning
from ..search.acceptance import is_explained
from ..search.automatic import Request, better_explanation
from ..search.calibration import with_gains
from ..search.stages import arrange
from ..shapes.materials import Material
from .ambiguity import described


class Mistake(NamedTuple):
    """What may be wrong and how to mend it, with {} for a kind; and all as it is once mended."""

    cause: str
    cure: str
    data: Dataset
    request: Request


def with_mistakes_tried(
    result: Result, data: Dataset, region: Region | None, request: Request
) -> Result:
    """Return a result that names the mistake which would best explain the data, if there is one.

    What a mistake explains is no error of the model, so such a result has failed.
    """
    gains: Sharing | None = "all frequencies" if "gains" in (request.fit or ()) else None
    best, to_beat = None, result.misfit
    for mistake in _mistakes(data, request):
        try:
            problem = with_gains(arrange(mistake.data, region, None, None), gains)
            fit = better_explanation(mistake.data, problem, mistake.request, to_beat)
        except InputError:  # The mended data leave no room for the count.
            continue
        if fit:
            best, to_beat = (mistake, _simplest(fit, request)), fit.misfit
            if is_explained(fit):
                break
    if not best:
        return result
    mistake, fit = best
    kind = fit.outlines[0].material.boundary.kind
    note = (
        f"{mistake.cause.format(kind)}: the misfit then falls from {result.misfit:.1%} to "
        f"{fit.misfit:.1%}, with {described(fit)}. {mistake.cure.format(kind)}"
    )
    return replace(result, converged=False, status="failed", notes=(*result.notes, note))


def _simplest(fit: Fit, request: Request) -> Fit:
    """Return the fit with an untried kind that has no constant, if its own only mimics that."""
    for boundary in (kind() for kind in KINDS.values()):
        is_plain = len(fit.members) == len(fit.outlines)
        if (
            is_plain
            and fit.outlines[0].fits_constant
            and boundary.is_complete
            and boundary not in request.kinds
        ):
            outlines = [replace(each, material=Material(boundary)) for each in fit.outlines]
            simpler = Fit(fit.ground, fit.observations, outlines)
            if tuning.BETTER_EXPLANATION * simpler.misfit < fit.misfit:
                return simpler
    return fit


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
    for kind in KINDS.values():
        if kind() not in request.kinds and request.shape != "pipe":
            yield Mistake(
                "The boundary may be {}",
                "Give boundary='{}', or 'auto'.",
                data,
                replace(request, kinds=[kind()]),
            )


def _may_be_swapped(table: Measurement) -> bool:
    """Return whether a table has the right shape both ways, and is not its own transpose."""
    is_square = table.pairs is None and table.values.shape == (len(table.sources),) * 2
    return is_square and table.sources != table.receivers
