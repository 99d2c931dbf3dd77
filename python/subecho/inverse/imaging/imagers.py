"""The imaging function that suits some data, and a first look with it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...model import arrays
from ...model.arrays import FloatArray, Region
from ...model.data import Dataset, Measurement
from ...model.errors import InputError
from ...model.medium import Medium
from ...model.strata import surface_of, wavelength
from .indicators import cube_image, field_image, hologram, pairs_image
from .phase_retrieval import RecoveredField, holds_the_phase
from .region import grid

_SURVEY_POINTS = 250_000  # of the wide first look, for plane waves; others get a tenth


class Imager(NamedTuple):
    """An imaging function of grid lines x and y, and the shortest wavelength in it."""

    draw: Callable[[FloatArray, FloatArray], FloatArray]
    wavelength: float


def usable(data: Dataset) -> Dataset:
    """Return the data without empty measurements, and refuse it if nothing is left."""
    arrays.require_type("data", data, Dataset, "a Dataset, such as subecho.load(path) returns")
    kept = [m for m in data.measurements if any(not np.isnan(row).all() for row in m.values)]
    if not kept:
        raise InputError("The data hold no measured value: every measurement is empty or all NaN.")
    return data if len(kept) == len(data.measurements) else Dataset(data.medium, kept)


def with_phase(data: Dataset) -> list[Measurement]:
    """Return the intensities from which a field can be recovered, the highest wave number first."""
    return sorted(filter(holds_the_phase, data.measurements), key=lambda each: -each.k)


def fields_in(data: Dataset) -> list[Measurement]:
    """Return the measured fields, and those that total intensities hold as holograms."""
    return [
        each if each.quantity == "field" else hologram(data.medium, each)
        for each in data.measurements
        if each.quantity != "intensity"
    ]


def direct_imager(data: Dataset) -> Imager:
    """Return the imaging function of `locate`."""
    medium = data.medium
    intensities = [each for each in data.measurements if each.quantity == "intensity"]
    if cubes := [each for each in intensities if each.is_cube]:
        cube = max(cubes, key=lambda each: each.k)
        return Imager(lambda x, y: cube_image(medium, cube, x, y), wavelength(medium, cube.k))
    if fields := fields_in(data):
        return migration(medium, fields)
    if pairs := [each for each in intensities if each.pairs is not None]:
        shortest = min(wavelength(medium, each.k) for each in pairs)
        return Imager(
            lambda x, y: np.sum([pairs_image(medium, m, x, y) for m in pairs], 0), shortest
        )
    raise InputError(
        "Intensities from one source at a time give no image. It needs fields, or the intensities "
        "of pairs of sources. reconstruct can still fit a shape to these data."
    )


def migration(medium: Medium, fields: list[Measurement]) -> Imager:
    """Return the imaging function of `migrate`."""

    def draw(x: FloatArray, y: FloatArray) -> FloatArray:
        return np.sqrt(sum(field_image(medium, m, x, y) ** 2 for m in fields) / len(fields))

    return Imager(draw, min(wavelength(medium, each.k) for each in fields))


def first_look(
    data: Dataset, imager: Imager, region: Region
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Return x, y and an image of a region that may be wide, on as fine a grid as is affordable."""
    probes = (each for m in data.measurements for each in (m.sources, m.receivers))
    is_plane = not (surface_of(data.medium) or any(len(each.positions) for each in probes))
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
        choices.append((choice, first_look(data, migration(data.medium, [choice]), region)))
    return max(choices, key=lambda choice: choice[1][2].max())


def searched_part(region: Region, medium: Medium) -> Region:
    """Return the part of a region under the ground, or all of it if none is."""
    x0, x1, y0, y1 = region
    return x0, x1, y0, y1 if medium.is_uniform or y0 >= 0 else min(y1, 0.0)
