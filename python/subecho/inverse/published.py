"""The published method from end to end: the image's starts, then Algorithm 2 for each material."""

import numpy as np

from ..model import arrays
from ..model.arrays import ComplexArray, Progress, Region
from ..model.data import Dataset
from ..model.errors import InputError
from ..model.medium import wavelength
from ..model.results import Result
from .fitting.observations import observation_of
from .images import locate
from .progress import part_of
from .recursive import Parameters, run_recursion
from .search.automatic import Request
from .shapes.admissible import Constraints, circles_at, require_room
from .shapes.materials import starting_materials
from .shapes.star import Star
from .verdict.status import recursive_result

# The paper's radius, 0.35, at a lowest wave number of about one.
_START_RADIUS = 0.35
# The published method may let a curve run away. It is held to this many of the longest wavelengths.
_LARGEST_RADIUS = 20.0


def run_published(
    data: Dataset,
    region: Region | None,
    request: Request,
    radius: float | None,
    parameters: Parameters,
    progress: Progress,
) -> Result:
    """Return the result of the paper's Algorithm 2."""
    tables = sorted((m for m in data.measurements if not m.is_cube), key=lambda m: m.k)
    observations = [each for m in tables if (each := observation_of(m, data.medium)).count]
    if not observations:
        raise InputError(
            "The recursive method needs values for single sources or listed pairs that are not "
            "all zero; it uses a cube only to find its starts. Use locate, or method='auto'."
        )
    longest = wavelength(data.medium, observations[0].k)
    largest = max(_LARGEST_RADIUS * longest, 2 * (radius or 0))
    constraints = Constraints.of(data, largest, aloft=bool(region and region[2] >= 0))
    size = radius or _START_RADIUS * longest / (2 * np.pi)

    centres = request.start
    if centres is None:
        centres = _strongest_peaks(data, region, request.count or 1, size)
    while (
        radius is None
        and size > 1e-3 * longest
        and constraints.offenders(circles_at(centres, size))
    ):
        size /= 2  # Our own default must not be a reason to refuse.
    require_room(centres, size, constraints)

    materials = [each for kind in request.kinds for each in starting_materials(kind, data)]
    outcomes = []
    for done, material in enumerate(materials):
        stars = [Star.circle(centre, size, parameters.modes, material) for centre in centres]
        part = part_of(progress, done, len(materials))
        outcomes.append(
            run_recursion(data.medium, observations, stars, constraints, parameters, part)
        )
    start = circles_at(centres, size)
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
