"""The public call that finds obstacles, by either method."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ..forward.threads import serial_blas
from ..model import arrays
from ..model.antenna import Antenna
from ..model.arrays import ComplexArray, Progress
from ..model.boundary import KINDS, Boundary
from ..model.data import Dataset
from ..model.errors import InputError
from ..model.medium import is_radar
from ..model.recording import Recording
from ..model.results import Result
from ..model.scene import Obstacle, Scene
from ..model.surface import Surface
from .budget import Budget, Clock, budget
from .calibration import require_suited
from .fitting.ground import QUANTITIES
from .fitting.scans import is_scan, tabulated
from .images import prepared, require_clear
from .instrument.faults import fault_notes
from .lines import search_line
from .published import run_published
from .recursive import Parameters
from .search.driver import Search
from .search.instrument import search_tables
from .search.pieces import cut
from .search.problem import Request
from .search.scans import Scan
from .shapes.materials import metal
from .verdict.mistakes import mistake_notes
from .verdict.notes import gain_notes
from .verdict.status import assess, with_status

_MOST_MODES, _MOST_SOBOLEV = 500, 10
_LEVEL = Surface([0, 1], [0, 0])


@serial_blas
def reconstruct(
    data: Dataset | Recording,
    *,
    region: ArrayLike | None = None,
    method: Literal["auto", "recursive"] = "auto",
    boundary: Boundary | str | None = None,
    shape: Literal["auto", "circle", "free", "pipe"] = "auto",
    fit: str | Sequence[str] = "auto",
    count: int | None = None,
    start: ArrayLike | Scene | Result | None = None,
    start_radius: float | None = None,
    known: Obstacle | Sequence[Obstacle] = (),
    antenna: Antenna | None = None,
    depths: ArrayLike | None = None,
    surface: Surface | None = None,
    time_limit: float | None = None,
    progress: Progress | None = None,
    modes: int | None = None,
    sobolev: float | None = None,
    rho: float | None = None,
    tau: float | None = None,
) -> Result:
    """Return the obstacles that explain the data.

    Args:
        data: A recording or its spectra; or fields or intensities, best at several frequencies of
            which the lowest has a wavelength of a few obstacles.
        region: `(x0, x1, y0, y1)` in which to look. By default it follows from the survey. Only
            its part under the ground is searched, unless it lies wholly above.
        method: "auto" finds the count, the places and shapes of any kind in one joint fit.
            "recursive" is the paper's Algorithm 2, which fits star-shaped curves to one frequency
            at a time, and uses a cube only to find its starts.
        boundary: The kind of all obstacles, or its name. A constant that is None is fitted. "auto"
            chooses among all four for each obstacle. By default it is "auto" for a scan, and
            otherwise soft, or hard in TE, or penetrable for pipes.
        shape: "circle"; "pipe" for a wall round a concentric filling, unless the wall proves to
            be one that no wave enters; "free" for any smooth outline; or "auto" for the simplest
            of these that the data support, for each obstacle. A free outline may be found to hold
            others.
        fit: Names from "speed", "loss", "density", "thickness" and "height", for which what is
            stated is only a guess, in the ground and in each layer; "surface", for a rough one over
            the region's width; and "gains", for one on each source and receiver of a table.
            `()` holds all fixed. For a scan, "auto" is all but the density and the gains. For
            tables it frees what the data clearly contradict. A note says what has changed.
        count: The number of obstacles, if it is known. The recursive method takes 1 by default.
        start: `(n, 2)` centres of the first circles; or a scene or a result, whose obstacles keep
            their curves and kinds as the first guess. By default an image gives the first circles.
        start_radius: Their radius. For the recursive method it is 0.35 over the lowest wave number
            in the ground by default.
        known: Obstacles that are there for certain. They are held, and not listed with the others.
        antenna: That of a radar's scan, as `calibrate` found it. By default it is a usual one,
            which is fitted within wide limits, unless the scan proves to be that of line sources.
        depths: `(x, depth)` of the top of each obstacle that a core or a trial pit has shown. In
            a scan they fix time zero and the speed, and so the depths of the others.
        surface: A rough surface that is known, or with `fit=["surface"]` a guess of it. Over a
            rough ground a recording is fitted whole, as tables are, and with their defaults.
        time_limit: Seconds, after which the best scene so far is returned as "stopped".
        progress: Called with the name of a stage and the fraction that is done.
        modes: The recursive method's M, the highest order of the radius: 25.
        sobolev: Its s, the order of the norm that damps a step: 1.6.
        rho: Its factor by which a step is to lower the linearised misfit: 0.935.
        tau: Its factor on the noise level at which a frequency is done: 1.45.
    """
    limit = math.inf if time_limit is None else arrays.positive("time_limit", time_limit)
    whole = Budget(Clock(progress, limit))
    count = None if count is None else arrays.whole_number("count", count)
    radius = None if start_radius is None else arrays.positive("start_radius", start_radius)
    guess = (
        Scene(start.medium, start.obstacles, start.surface)
        if isinstance(start, Scene | Result)
        else None
    )
    centres = None if guess or start is None else checked_start(start, count)  # type: ignore[arg-type]
    options = checked_shape(shape), checked_fit(fit)
    given = {"modes": modes, "sobolev": sobolev, "rho": rho, "tau": tau}
    given = {name: value for name, value in given.items() if value is not None}
    whole.report("Preparing")
    fits_surface = "surface" in (options[1] or ())
    data = tabulated(prepared(data, region, is_rough=fits_surface or surface is not None))
    if surface is not None or fits_surface:
        require_clear(data, _LEVEL if surface is None else surface)
    box = None if region is None else arrays.region(region)
    held = tuple(
        Scene(data.medium, arrays.sequence_of("known", known, Obstacle), surface).obstacles
    )
    kinds, is_stated = _kinds(boundary, data, shape), boundary not in (None, "auto")
    request = Request(kinds, box, count, centres, radius, guess, held, *options, is_stated)
    request = replace(
        request, antenna=antenna, depths=checked_depths(depths, data), surface=surface
    )
    if antenna is not None and request.is_rough:
        raise InputError("An antenna's beam holds over a level ground. With a surface, give none.")
    if antenna is not None:
        require_suited(antenna, data, box)
    _require_method(method, data, request, list(given))
    with whole.in_force():
        if method == "recursive":
            result = run_published(data, request, checked_parameters(given))
        else:
            result = _from_a_scan(data, request) if is_scan(data) else _from_tables(data, request)
    whole.report("Done", 1.0)
    return result


def _from_a_scan(data: Dataset, request: Request) -> Result:
    is_open = not (request.count or request.guess) and request.centres is None
    if is_open and (pieces := cut(data, request.region)):
        return search_line(data, request, pieces).noted(data.notes)
    problem = Scan(data, request)
    return assess(problem, Search(problem).run()).noted(data.notes)


def _from_tables(data: Dataset, request: Request) -> Result:
    (faults, gains), problem, outcome = search_tables(data, request)
    fit, is_asked = outcome.best.fit, "gains" in (request.fit or ())
    result = assess(problem, outcome).noted(
        [*data.notes, *fault_notes(data, faults), *gain_notes(fit, gains, is_asked)]
    )
    if result.status == "stopped" or (result.status != "failed" and problem.is_at_the_noise(fit)):
        return result
    # What a mistake explains is no error of the model. If one went untried, the result may be so.
    if notes := mistake_notes(problem.data, request, result.misfit):
        return replace(with_status(result, "failed"), notes=(*result.notes, *notes))
    is_unsure = budget().clock.has_run_out and result.status != "failed"
    return with_status(result, "stopped") if is_unsure else result


def _require_method(method: str, data: Dataset, request: Request, given: list[str]) -> None:
    """Refuse a method that there is not, or that cannot do what is asked."""
    if method not in ("auto", "recursive"):
        raise InputError(f"method must be 'auto' or 'recursive', not {method!r}.")
    if method == "auto" and given:
        raise InputError(f"Only method='recursive' takes {' and '.join(given)}.")
    if method == "recursive" and (
        is_scan(data) or request.fit or request.is_rough or request.shape in ("circle", "pipe")
    ):
        raise InputError(
            "The recursive method fits star shapes to tables, from low frequencies up, over a "
            "known, level ground. For a scan, circles or pipes, a surface, or fit, give "
            "method='auto'."
        )
    if "gains" in (request.fit or ()) and is_scan(data):
        raise InputError("fit names the gains, but those of a scan's probes cannot be fitted.")
    if QUANTITIES.keys() & set(request.fit or ()) and data.medium.is_uniform:
        raise InputError("fit needs a ground, but the medium is uniform. State a guess of it.")
    if "thickness" in (request.fit or ()) and not data.medium.layers:
        raise InputError("fit names the thickness, but there is no layer. Add one with covered_by.")
    if "density" in (request.fit or ()) and data.medium.polarisation == "TE":
        raise InputError("fit names the density, which in TE is the permittivity. Name the speed.")
    if "height" in (request.fit or ()) and not any(
        (probes.positions.imag >= 0).any()
        for m in data.measurements
        for probes in (m.sources, m.receivers)
    ):
        raise InputError(
            "fit names the height, but no probe stands above the ground. Leave it out."
        )


def checked_shape(shape: str) -> str:
    """Return the name of a shape."""
    if not isinstance(shape, str) or shape not in ("auto", "circle", "free", "pipe"):
        raise InputError(f"shape must be 'auto', 'circle', 'free' or 'pipe', not {shape!r}.")
    return shape


def checked_fit(fit: str | Sequence[str]) -> tuple[str, ...] | None:
    """Return the names of what is to be fitted besides the obstacles, or None for "auto"."""
    names = arrays.sequence_of("fit", fit, str)
    if names == ("auto",):
        return None
    for name in set(names) - {*QUANTITIES, "surface", "gains"}:
        raise InputError(
            f"fit must be 'auto', or names from {', '.join(QUANTITIES)}, surface, gains; "
            f"not {name!r}."
        )
    return names


def checked_depths(
    depths: ArrayLike | None, data: Dataset | None = None
) -> tuple[tuple[float, float], ...]:
    """Return the known depths as pairs of x and depth."""
    pairs = () if depths is None or not np.size(depths) else arrays.points("depths", depths)
    for x, depth in (pair for pair in pairs if pair[1] <= 0):
        raise InputError(f"The depth at x = {x:g} is {depth:g}. Give it as a positive number.")
    if len(pairs) and data and not is_scan(data):
        raise InputError("depths fix a scan's time zero and speed. For a table, give known.")
    return tuple((float(x), float(depth)) for x, depth in pairs)


def checked_start(start: ArrayLike, count: int | None) -> ComplexArray:
    """Return the first centres as x + iy."""
    centres = arrays.as_complex(arrays.points("start", start))
    if not len(centres):
        raise InputError("start is empty. Give at least one centre, or leave it out.")
    if count not in (None, len(centres)):
        raise InputError(
            f"count is {count}, but the number of centres in start is {len(centres)}. "
            "Give only start, or make them agree."
        )
    return centres


def _kinds(boundary: Boundary | str | None, data: Dataset, shape: str) -> list[Boundary]:
    """Return the kinds to try, the usual one first."""
    usual = metal(data.medium)
    if boundary is None:
        boundary = "auto" if is_scan(data) else "penetrable" if shape == "pipe" else usual
    kinds = sorted(_named_kinds(boundary), key=lambda kind: kind != usual)
    if kinds[1:] and is_scan(data) and is_radar(data.medium):  # No site has such a material.
        kinds = [each for each in kinds if each.kind != "impedance"]
    for kind in kinds:
        kind.require_polarisation(data.medium.polarisation)
    if shape == "pipe" and not any(kind.is_entered for kind in kinds):
        raise InputError(
            "A pipe's wall must be penetrable, or its filling would not echo. Leave boundary out, "
            "or for a metal pipe give shape='circle'."
        )
    return kinds


def _named_kinds(boundary: Boundary | str) -> list[Boundary]:
    if isinstance(boundary, Boundary):
        return [boundary]
    if not isinstance(boundary, str) or boundary not in (*KINDS, "auto"):
        raise InputError(
            "boundary must be Soft(), Hard(), Impedance(), Penetrable(), one of their names in "
            f"lower case, or 'auto', not {boundary!r}."
        )
    return [kind() for name, kind in KINDS.items() if boundary in (name, "auto")]


def checked_parameters(given: dict[str, float | None]) -> Parameters:
    """Return the recursive method's parameters, with the paper's for those not given."""
    values = Parameters()._asdict() | given
    parameters = Parameters(
        arrays.whole_number("modes", values["modes"], least=0),
        arrays.non_negative("sobolev", values["sobolev"]),
        arrays.positive("rho", values["rho"]),
        arrays.positive("tau", values["tau"]),
    )
    if parameters.rho >= 1:
        raise InputError(f"rho must be under 1, not {parameters.rho:g}.")
    for name, most in (("modes", _MOST_MODES), ("sobolev", _MOST_SOBOLEV)):
        if getattr(parameters, name) > most:
            raise InputError(f"{name} must be at most {most}, not {getattr(parameters, name):g}.")
    return parameters
