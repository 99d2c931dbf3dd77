"""Direct imaging: the paper's Algorithm 1, phase retrieval, and migration."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...forward.threads import serial_blas
from ...model import arrays
from ...model.arrays import FloatArray, Region
from ...model.data import Dataset, Measurement
from ...model.errors import InputError
from ...model.limits import MAX_GRID_POINTS, require_count, require_memory
from ...model.medium import Medium, wavelength
from ...model.results import Image
from .indicators import cube_image, field_image, pairs_image
from .peaks import with_peaks
from .phase_retrieval import FEWEST_SOURCES, RecoveredField, recover
from .region import bright_part, field_of_view, grid

# Maxima nearer than this many wavelengths are side lobes of one another.
_SEPARATION = 1.5
_SURVEY_POINTS = 250_000  # of the wide first look, for plane waves; others get a tenth
_ZOOM_MARGIN = 4.0  # wavelengths


class Imager(NamedTuple):
    """An imaging function of grid lines x and y, and the shortest wavelength in it."""

    draw: Callable[[FloatArray, FloatArray], FloatArray]
    wavelength: float


@serial_blas
def locate(
    data: Dataset, *, region: ArrayLike | None = None, shape: tuple[int, int] = (256, 256)
) -> Image:
    """Return an image that is large near obstacles, and its peaks: the paper's Algorithm 1.

    With a cube of intensities in the data, the one of highest wave number is used alone, and the
    image is the paper's I_A. It also shows each obstacle mirrored in the origin. Without a cube,
    fields are migrated, or else the measured pairs are summed in the same way as a cube's.

    Args:
        data: The measurements.
        region: `(x0, x1, y0, y1)`. By default it is the bright part of all that the survey sees.
        shape: The number of grid points, `(ny, nx)`.
    """
    data = usable(data)
    return _draw(data, direct_imager(data), region, shape)


@serial_blas
def migrate(
    data: Dataset, *, region: ArrayLike | None = None, shape: tuple[int, int] = (256, 256)
) -> Image:
    """Return an image that focuses both the sources and the receivers, and its peaks.

    It shows the lit sides of obstacles more sharply than `locate`, and has no mirror image under an
    interface. It uses all fields in the data, and those that `retrieve_phase` finds in cubes. The
    arguments are those of `locate`.
    """
    data = usable(data)
    box = None if region is None else arrays.region(region)
    fields = [each for each in data.measurements if each.quantity == "field"]
    fields += [_retrieved(data, cube, box) for cube in intensity_cubes(data)]
    if not fields:
        raise InputError("Migration needs a field, or a cube of intensities. Use locate instead.")
    return _draw(data, _migration(data.medium, fields), region, shape)


@serial_blas
def retrieve_phase(data: Dataset, *, region: ArrayLike | None = None) -> Dataset:
    """Return the fields `[receiver, source]` behind the cubes of intensities in the data.

    Each is right up to one phase, so it is marked as not calibrated. In a uniform medium it may
    also be the conjugate of the true field, which looks like the scene mirrored in the origin.

    Args:
        data: Measurements with at least one cube, whose receivers are its sources run backwards, or
            are directions within their aperture.
        region: `(x0, x1, y0, y1)` that holds the obstacles. It tells the field from its conjugate.
    """
    data = usable(data)
    cubes = intensity_cubes(data)
    if not cubes:
        raise InputError(
            "Phase retrieval needs a cube: intensities [receiver, source, source] for all pairs "
            f"of at least {FEWEST_SOURCES} sources."
        )
    box = None if region is None else arrays.region(region)
    return Dataset(data.medium, [_retrieved(data, cube, box) for cube in cubes])


def usable(data: Dataset) -> Dataset:
    """Return the data without empty measurements, and refuse it if nothing is left."""
    arrays.require_type("data", data, Dataset, "a Dataset, such as subecho.load(path) returns")
    kept = [m for m in data.measurements if any(not np.isnan(row).all() for row in m.values)]
    if not kept:
        raise InputError("The data hold no measured value: every measurement is empty or all NaN.")
    return data if len(kept) == len(data.measurements) else Dataset(data.medium, kept)


def intensity_cubes(data: Dataset) -> list[Measurement]:
    """Return the cubes from which a field can be recovered, the highest wave number first."""
    cubes = [m for m in data.measurements if m.is_cube and m.quantity == "intensity"]
    return sorted((m for m in cubes if len(m.sources) >= FEWEST_SOURCES), key=lambda m: -m.k)


def direct_imager(data: Dataset) -> Imager:
    """Return the imaging function of `locate`."""
    medium = data.medium
    intensities = [each for each in data.measurements if each.quantity == "intensity"]
    if cubes := [each for each in intensities if each.is_cube]:
        cube = max(cubes, key=lambda each: each.k)
        return Imager(lambda x, y: cube_image(medium, cube, x, y), wavelength(medium, cube.k))
    if fields := [each for each in data.measurements if each.quantity == "field"]:
        return _migration(medium, fields)
    if pairs := [each for each in intensities if each.pairs is not None]:
        shortest = min(wavelength(medium, each.k) for each in pairs)
        return Imager(
            lambda x, y: np.sum([pairs_image(medium, m, x, y) for m in pairs], 0), shortest
        )
    raise InputError(
        "Intensities from one source at a time give no image. It needs fields, or the intensities "
        "of pairs of sources. reconstruct can still fit a shape to these data."
    )


def _migration(medium: Medium, fields: list[Measurement]) -> Imager:
    def draw(x: FloatArray, y: FloatArray) -> FloatArray:
        return np.sqrt(sum(field_image(medium, m, x, y) ** 2 for m in fields) / len(fields))

    return Imager(draw, min(wavelength(medium, each.k) for each in fields))


def _draw(data: Dataset, imager: Imager, region: ArrayLike | None, shape: ArrayLike) -> Image:
    sizes = arrays.finite_reals("shape", shape)
    if sizes.shape != (2,):
        raise InputError(f"shape must be two numbers, (ny, nx), not {shape!r}.")
    ny, nx = (arrays.whole_number("shape", size, least=2) for size in sizes)
    require_count(ny * nx, MAX_GRID_POINTS, "grid points", "Use a smaller shape.")
    require_memory(64 * ny * nx, f"an image of {ny} by {nx} points", "Use a smaller shape.")
    if region is None:
        wide = first_look(data, imager, field_of_view(data))
        region = bright_part(*wide, _ZOOM_MARGIN * imager.wavelength)
    x0, x1, y0, y1 = checked_region(region, data.medium)
    x, y = np.linspace(x0, x1, nx), np.linspace(y0, y1, ny)
    separation = _SEPARATION * imager.wavelength
    return with_peaks(x, y, imager.draw(x, y), separation, buried=not data.medium.is_uniform)


def checked_region(region: ArrayLike, medium: Medium) -> Region:
    """Return a region of which some part can hold obstacles."""
    box = arrays.region(region)
    if box[2] >= 0 and not medium.is_uniform:
        raise InputError(
            f"The region {box} lies above the interface. y points up, so depths are negative."
        )
    return box


def first_look(
    data: Dataset, imager: Imager, region: Region
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Return x, y and an image of a region that may be wide, on as fine a grid as is affordable."""
    probes = (each for m in data.measurements for each in (m.sources, m.receivers))
    is_plane = not any(len(each.positions) for each in probes)
    x, y = grid(region, imager.wavelength / 4, _SURVEY_POINTS // (1 if is_plane else 10))
    return x, y, imager.draw(x, y)


def focused(
    data: Dataset, cube: Measurement, field: RecoveredField, region: Region
) -> tuple[Measurement, tuple[FloatArray, FloatArray, FloatArray]]:
    """Return the field or its conjugate, whichever focuses in the region, and its image there."""
    is_known = np.isfinite(field.deviations)
    typical = np.median(field.deviations[is_known]) if is_known.any() else 0.0
    noise = (
        typical
        * np.sqrt(2 * field.values.size)
        / (np.linalg.norm(np.nan_to_num(field.values)) + 1e-300)
    )
    choices = []
    for table in (field.values, field.values.conj()):
        choice = Measurement(
            cube.k, cube.sources, cube.receivers, table, noise=min(noise, 1.0), calibrated=False
        )
        choices.append((choice, first_look(data, _migration(data.medium, [choice]), region)))
    return max(choices, key=lambda choice: choice[1][2].max())


def _retrieved(data: Dataset, cube: Measurement, region: Region | None) -> Measurement:
    field = recover(cube)
    if field.phases == "free":
        raise InputError(
            f"The cube at k = {cube.k:g} gives each receiver's field only up to a phase of its "
            "own, because the receivers are not among the sources run backwards. "
            "locate and reconstruct can still use it."
        )
    box = below_the_interface(region or field_of_view(Dataset(data.medium, [cube])), data.medium)
    return focused(data, cube, field, box)[0]


def below_the_interface(region: Region, medium: Medium) -> Region:
    """Return the part of a region that can hold obstacles."""
    x0, x1, y0, y1 = checked_region(region, medium)
    return x0, x1, y0, y1 if medium.is_uniform else min(y1, 0.0)
