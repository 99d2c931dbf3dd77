"""Tables, arranged for a search: stages of rising frequency, a region, and the image's peaks."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ...model import arrays
from ...model.arrays import ComplexArray, FloatArray, Region
from ...model.data import Dataset, Measurement, TotalField
from ...model.errors import InputError
from ...model.medium import Medium
from ...model.peaks import peaks_of
from ...model.strata import wavelength
from ..fitting.gains import Sharing, with_channels
from ..fitting.observations import Observation, observation_of
from ..imaging.imagers import (
    direct_imager,
    fields_in,
    first_look,
    focused,
    migration,
    searched_part,
    with_phase,
)
from ..imaging.phase_retrieval import RecoveredField, has_few_pairs, listed, recover
from ..imaging.region import bright_part, field_of_view
from ..imaging.sparse import without_aliases
from . import tuning


class Arrangement(NamedTuple):
    """The `peaks` are x + iy, the highest first. The first `bright_count` are likely obstacles."""

    stages: list[list[Observation]]
    region: Region
    seed_radius: float
    peaks: ComplexArray
    bright_count: int


def _direct(data: Dataset, replaced: Sequence[Measurement]) -> list[Observation]:
    """Return all that is fitted as it was measured. Cubes become lists of pairs."""
    flat = [_as_pairs(m) if m.is_cube else m for m in data.measurements if m not in replaced]
    return [each for m in flat if (each := observation_of(m, data.medium)).count]


def _as_pairs(cube: Measurement) -> Measurement:
    count = len(cube.sources)
    is_dear = count**2 > tuning.MOST_CUBE_PAIRS and not has_few_pairs(cube)
    return listed(cube, np.argwhere(np.eye(count)) if is_dear else None)


def arrange(
    data: Dataset, region: Region | None, margins: float = 1.0, is_rough: bool = False
) -> Arrangement:
    """Recover the fields behind the cubes, image them, and sort everything into stages.

    The default region is the image's bright part, with so many `margins`. Over a rough ground that
    image is mostly of the bumps, so it gives no peaks.
    """
    medium = data.medium
    phased = with_phase(data)
    # A field from few pairs is too rough to be fitted in their place, but it gives the image.
    cubes = [each for each in phased if each.is_cube and not has_few_pairs(each)]
    retrieved = [(each, recover(each)) for each in cubes or phased[:1]]
    imaged = retrieved[0][0] if retrieved and retrieved[0][1].phases != "free" else None
    view = region or field_of_view(data, imaged, tuning.PERIODS if imaged else 1)
    view = searched_part(view, medium)
    direct, recovered, image, length = _direct(data, cubes), [], None, 0.0
    fields = fields_in(Dataset(medium, [each.measurement for each in direct]))
    fields = [each for each in fields if not isinstance(each, TotalField)]
    for cube, field in retrieved if cubes or imaged else ():
        measurement, look = focused(data, cube, field, view)
        if np.isfinite(field.deviations).any() and np.nan_to_num(field.values).any():
            if cubes:
                recovered.append(_observe_recovered(measurement, field, medium))
            if image is None and field.phases == "free":
                image = first_look(data, direct_imager(data), view)
            image = image or without_aliases(medium, measurement, *look)
            length = length or wavelength(medium, cube.k)
    if not direct and not recovered:
        raise InputError("All the measured values are zero, so there is nothing to fit.")
    # A recovered field is so exact that it must come last, unless the tables begin above it.
    lowest = min((each.k for each in direct), default=np.inf)
    early = [each for each in recovered if each.k < lowest]
    late = [each for each in recovered if each.k >= lowest]
    stages = _stages(direct + early) + ([late] if late else [])

    longest = max(wavelength(medium, each.k) for each in data.measurements)
    narrowest = min(view[1] - view[0], view[3] - view[2])
    radius = tuning.SEED_RADIUS * min(longest, 2 * narrowest)
    peaks, bright = np.zeros(0, complex), 0
    if image or fields:
        length = length or wavelength(medium, max(m.k for m in fields))
        image = image or first_look(data, migration(medium, fields), view)
        radius = min(radius, tuning.IMAGE_RESOLUTION * length)
        peaks, bright = (peaks, 0) if is_rough else _peaks(*image, radius, length, medium)
        if region is None:
            margin = margins * max(np.multiply(tuning.REGION_MARGINS, [longest, length]))
            # The tables may see further than the cube.
            tables = Dataset(medium, [each.measurement for each in direct]) if direct else data
            views = view, searched_part(field_of_view(tables), medium)
            view = _widened(bright_part(*image, 0), margin, views)
    return Arrangement(stages, view, radius, peaks, bright)


def with_gains(stages: list[list[Observation]], sharing: Sharing) -> list[list[Observation]]:
    """Return the stages with a gain for each probe.

    Phase retrieval mixes the gains of sources and receivers, so its fields give only the image.
    """
    groups = [[each for each in group if not each.is_recovered] for group in stages]
    if not any(groups):
        raise InputError(
            "Gains cannot be fitted to a cube alone. Add a table of single sources or of listed "
            "pairs, which may be a part of the cube."
        )
    flat = iter(with_channels([each for group in groups for each in group], sharing))
    return [[next(flat) for _ in group] for group in groups if group]


def _widened(box: Region, margin: float, views: Sequence[Region]) -> Region:
    """Return a box with a margin, as far as any of the views reaches."""
    x0, _, y0, _ = np.min(views, axis=0)
    _, x1, _, y1 = np.max(views, axis=0)
    return (
        max(x0, box[0] - margin),
        min(x1, box[1] + margin),
        max(y0, box[2] - margin),
        min(y1, box[3] + margin),
    )


def _observe_recovered(
    measurement: Measurement, field: RecoveredField, medium: Medium
) -> Observation:
    values = np.nan_to_num(measurement.values)
    size = np.sqrt(np.mean(abs(values) ** 2) / 2)
    deviations = np.hypot(field.deviations, tuning.RECOVERED_ERROR_FLOOR * size)
    noise = float(np.median(deviations[np.isfinite(deviations)]) / size)
    # Reciprocity has made each value the copy of another.
    copies = 2 if field.phases == "reciprocal" and len(values) == len(values.T) else 1
    return Observation(
        measurement,
        values,
        noise / deviations / np.sqrt(copies),
        noise,
        ceiling=None,
        gain="one" if field.phases == "reciprocal" else "each receiver",
        is_recovered=True,
        copies=copies,
    )


def _stages(observations: Sequence[Observation]) -> list[list[Observation]]:
    stages: list[list[Observation]] = []
    for each in sorted(observations, key=lambda each: each.k):
        if not stages or each.k > (1 + tuning.STAGE_WIDTH) * stages[-1][0].k:
            stages.append([])
        stages[-1].append(each)
    return stages


def _peaks(
    x: FloatArray, y: FloatArray, image: FloatArray, radius: float, length: float, medium: Medium
) -> tuple[ComplexArray, int]:
    """Return the peaks of an image, blurred to one for each body, and how many are bright."""
    blur = max(radius, length / 2) / 2
    smooth = np.sqrt(
        ndimage.gaussian_filter(image**2, (blur / (y[1] - y[0]), blur / (x[1] - x[0])))
    )
    separation = max(tuning.SEED_SEPARATION * radius, tuning.IMAGE_RESOLUTION * length)
    places, heights = peaks_of(x, y, smooth, separation, buried=not medium.is_uniform)
    top = smooth.max()
    threshold = max(tuning.BRIGHT_PEAK * top, tuning.PEAK_CONTRAST * np.median(smooth))
    peaks = arrays.as_complex(places)[heights > tuning.FAINT_PEAK * top]
    return peaks, min(int((heights > threshold).sum()), tuning.MOST_OBSTACLES)


def mean_direction(medium: Medium, measurements: Sequence[Measurement], middle: complex) -> complex:
    """Return that of the waves, or zero if they come from all sides."""
    if not medium.is_uniform:
        return -1j
    sources = measurements[0].sources
    directions = np.r_[sources.bearings, np.exp(1j * np.angle(middle - sources.positions))]
    mean = complex(directions.mean())
    return mean / abs(mean) if abs(mean) > tuning.ONE_SIDED else 0
