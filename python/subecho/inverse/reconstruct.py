"""The public call that finds obstacles, by either method."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ..forward.threads import serial_blas
from ..model import arrays
from ..model.arrays import ComplexArray, Progress, Region
from ..model.boundary import KINDS, Boundary, Soft
from ..model.data import Dataset
from ..model.errors import InputError
from ..model.medium import wavelength
from ..model.results import Result
from ..model.scene import Obstacle
from .fitting.observations import observation_of
from .imaging.locate import checked_region, locate, usable
from .progress import monotone, part_of
from .recursive import Parameters, Star, run_recursion
from .search.automatic import Request, run_automatic
from .search.stages import arrange
from .shapes.admissible import Constraints
from .shapes.materials import Material, starting_materials
from .shapes.outline import Outline
from .verdict.status import automatic_result, recursive_result

# The paper's radius, 0.35, at a lowest wave number of about one.
_START_RADIUS = 0.35
# The published method may let a curve run away. It is held to this many of the longest wavelengths.
_LARGEST_RADIUS = 20.0
_MOST_MODES, _MOST_SOBOLEV = 500, 10


@serial_blas
def reconstruct(
    data: Dataset,
    *,
    region: ArrayLike | None = None,
    method: Literal["auto", "recursive"] = "auto",
    boundary: Boundary | str = Soft(),  # noqa: B008 (it is immutable)
    count: int | None = None,
    start: ArrayLike | None = None,
    start_radius: float | None = None,
    progress: Progress | None = None,
    modes: int | None = None,
    sobolev: float | None = None,
    rho: float | None = None,
    tau: float | None = None,
) -> Result:
    """Return the obstacles that explain the data.

    Args:
        data: Fields or intensities, best at several frequencies of which the lowest has a
            wavelength of a few obstacles.
        region: `(x0, x1, y0, y1)` in which to look. By default it follows from the survey.
        method: "auto" finds the count, the places and shapes of any kind in one joint fit.
            "recursive" is the paper's Algorithm 2, which fits star-shaped curves to one frequency
            at a time, and uses a cube only to find its starts.
        boundary: The kind of all obstacles, or its name. A constant that is None is fitted. "auto"
            tries all four kinds, and ranks them in the result.
        count: The number of obstacles, if it is known. The recursive method takes 1 by default.
        start: `(n, 2)` centres of the first circles. By default they are peaks of an image.
        start_radius: Their radius. For the recursive method it is 0.35 over the lowest wave number
            in the ground by default.
        progress: Called with the name of a stage and the fraction that is done.
        modes: The recursive method's M, the highest order of the radius: 25.
        sobolev: Its s, the order of the norm that damps a step: 1.6.
        rho: Its factor by which a step is to lower the linearised misfit: 0.935.
        tau: Its factor on the noise level at which a frequency is done: 1.45.
    """
    data = usable(data)
    box = None if region is None else checked_region(region, data.medium)
    count = None if count is None else arrays.whole_number("count", count)
    radius = None if start_radius is None else arrays.positive("start_radius", start_radius)
    centres = None if start is None else checked_start(start, count)
    request = Request(_kinds(boundary), count, centres)
    report = monotone(progress)
    given = {"modes": modes, "sobolev": sobolev, "rho": rho, "tau": tau}
    given = {name: value for name, value in given.items() if value is not None}
    if method == "recursive":
        result = _recursive(data, box, request, radius, checked_parameters(given), report)
    elif method != "auto":
        raise InputError(f"method must be 'auto' or 'recursive', not {method!r}.")
    elif given:
        raise InputError(f"Only method='recursive' takes {' and '.join(given)}.")
    else:
        report("Imaging", 0.0)
        problem = arrange(data, box, radius, centres)
        if centres is not None:
            circles = [Outline.circle(z, problem.seed_radius, Material(Soft())) for z in centres]
            _require_room(
                [each.obstacle for each in circles], problem.constraints, problem.seed_radius
            )
        finding = run_automatic(data, problem, request, report)
        result = automatic_result(problem, finding, may_be_empty=count is None)
    report("Done", 1.0)
    return result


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


def _kinds(boundary: Boundary | str) -> list[Boundary]:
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


def _require_room(circles: list[Obstacle], constraints: Constraints, radius: float) -> None:
    if broken := constraints.offenders(circles):
        x, y = circles[min(broken)].curve.centre
        if constraints.is_buried and y >= 0:
            raise InputError(
                f"The start ({x:.4g}, {y:.4g}) lies above the interface. "
                "y points up, so depths are negative."
            )
        raise InputError(
            f"The starting circle of radius {radius:.3g} at ({x:.4g}, {y:.4g}) reaches the "
            "interface, a probe or another start. Move it, or give a smaller start_radius."
        )


def _recursive(
    data: Dataset,
    region: Region | None,
    request: Request,
    radius: float | None,
    parameters: Parameters,
    progress: Progress,
) -> Result:
    tables = sorted((m for m in data.measurements if not m.is_cube), key=lambda m: m.k)
    observations = [each for each in map(observation_of, tables) if each.count]
    if not observations:
        raise InputError(
            "The recursive method needs values for single sources or listed pairs that are not "
            "all zero; it uses a cube only to find its starts. Use locate, or method='auto'."
        )
    longest = wavelength(data.medium, observations[0].k)
    constraints = Constraints.of(data, max(_LARGEST_RADIUS * longest, 2 * (radius or 0)))
    size = radius or _START_RADIUS * longest / (2 * np.pi)

    def circles(centres: ComplexArray, size: float, material: Material) -> list[Star]:
        return [Star.circle(centre, size, parameters.modes, material) for centre in centres]

    def obstacles(centres: ComplexArray, size: float) -> list[Obstacle]:
        return [star.obstacle for star in circles(centres, size, Material(Soft()))]

    centres = request.start
    if centres is None:
        centres = _strongest_peaks(data, region, request.count or 1, size)
    while (
        radius is None and size > 1e-3 * longest and constraints.offenders(obstacles(centres, size))
    ):
        size /= 2  # Our own default must not be a reason to refuse.
    _require_room(obstacles(centres, size), constraints, size)

    materials = [each for kind in request.kinds for each in starting_materials(kind, data)]
    outcomes = []
    for done, material in enumerate(materials):
        stars = circles(centres, size, material)
        part = part_of(progress, done, len(materials))
        outcomes.append(
            run_recursion(data.medium, observations, stars, constraints, parameters, part)
        )
    start = obstacles(centres, size)
    return recursive_result(data.medium, outcomes, start, observations, parameters, longest)


def _strongest_peaks(
    data: Dataset, region: Region | None, count: int, radius: float
) -> ComplexArray:
    """Return the strongest peaks of the image that leave room for a circle round each."""
    kept: list[complex] = []
    for peak in arrays.as_complex(locate(data, region=region).peaks):
        if len(kept) < count and all(abs(peak - other) > 2.5 * radius for other in kept):
            kept.append(peak)
    if len(kept) < count:
        raise InputError(
            f"The image has {len(kept)} separate peaks, but count is {count}. "
            "Give the centres as start, or a larger region."
        )
    return np.array(kept)
