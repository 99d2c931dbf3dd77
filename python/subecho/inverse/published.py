"""The published method from end to end: the image's starts, then Algorithm 2 for each material."""

from dataclasses import replace

import numpy as np

from ..model import arrays
from ..model.arrays import ComplexArray, Region
from ..model.data import Dataset
from ..model.errors import InputError
from ..model.results import Result
from ..model.strata import wavelength
from .budget import budget
from .fitting.ground import Ground
from .fitting.observations import observation_of
from .images import locate
from .recursive import Outcome, Parameters, run_recursion
from .search.moves.seeds import guessed_material, require_admissible
from .search.problem import Request
from .shapes.admissible import Constraints, circles_at, require_room
from .shapes.materials import starting_materials
from .shapes.star import Star
from .verdict.published import recursive_result

# The paper's radius, 0.35, at a lowest wave number of about one.
_START_RADIUS = 0.35
# The published method may let a curve run away. It is held to this many of the longest wavelengths.
_LARGEST_RADIUS = 20.0


def run_published(data: Dataset, request: Request, parameters: Parameters) -> Result:
    """Return the result of the paper's Algorithm 2."""
    tables = sorted((m for m in data.measurements if not m.is_cube), key=lambda m: m.k)
    observations = [each for m in tables if (each := observation_of(m, data.medium)).count]
    if not observations:
        raise InputError(
            "The recursive method needs values for single sources or listed pairs that are not "
            "all zero; it uses a cube only to find its starts. Use locate, or method='auto'."
        )
    longest, region = wavelength(data.medium, observations[0].k), request.region
    largest = max(_LARGEST_RADIUS * longest, 2 * (request.radius or 0))
    constraints = Constraints.of(data, largest, aloft=bool(region and region[2] >= 0))
    constraints = replace(constraints, known=[each.curve for each in request.known])
    starts = _starts(data, request, constraints, longest, parameters.modes)
    outcomes: list[Outcome] = []
    ground = Ground(data.medium, known=request.known)
    for done, stars in enumerate(starts):
        if not (outcomes and budget().clock.has_run_out):
            with budget().part(done / len(starts), (done + 1) / len(starts)).in_force():
                outcomes.append(run_recursion(ground, observations, stars, constraints, parameters))
    return recursive_result(ground, outcomes, starts[0], observations, parameters)


def _starts(
    data: Dataset, request: Request, constraints: Constraints, longest: float, modes: int
) -> list[list[Star]]:
    """Return the user's curves, or else circles of each material."""
    if request.guess and request.guess.obstacles:
        stars = [
            Star.like(each.curve, modes, guessed_material(each.boundary, data, request))
            for each in request.guess.obstacles
        ]
        require_admissible([each.obstacle for each in stars], constraints)
        return [stars]
    size, centres = request.radius or _START_RADIUS * longest / (2 * np.pi), request.centres
    if centres is None:
        centres = _strongest_peaks(data, request.region, request.count or 1, size)
    while (
        not request.radius
        and size > 1e-3 * longest
        and constraints.offenders(circles_at(centres, size))
    ):
        size /= 2  # Our own default must not be a reason to refuse.
    require_room(centres, size, constraints)
    materials = [each for kind in request.kinds for each in starting_materials(kind, data)]
    return [[Star.circle(centre, size, modes, each) for centre in centres] for each in materials]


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
