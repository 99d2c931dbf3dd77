"""Where to look when the user does not say, and on how fine a grid."""

import math

import numpy as np

from ...forward.waves.background import background
from ...model.arrays import FloatArray, Region
from ...model.data import Dataset, Measurement
from ...model.medium import Medium
from ...model.probes import Role
from ...model.strata import wavelength

# With few directions nothing limits the view, so it is held to these many wavelengths each way.
_NARROWEST, _WIDEST = 1.0, 60.0
# Tables of intensities see a place only through their lowest frequencies.
_WITHOUT_AN_IMAGE = 1.5
_BRIGHT = 0.3


def field_of_view(data: Dataset, imaged: Measurement | None = None, periods: float = 1) -> Region:
    """Return the region that the survey can see without mistaking one place for another.

    Args:
        data: The survey.
        imaged: The pairs that give an image. By default they are those of the highest cube.
        periods: How many of that image's to take in, if the caller can tell its aliases apart.
    """
    medium = data.medium
    cubes = (each for each in data.measurements if each.is_cube)
    imaged = imaged or max(cubes, key=lambda each: each.k, default=None)
    guide = imaged or min(data.measurements, key=lambda each: each.k)
    length, cover = wavelength(medium, guide.k), min(medium.levels, default=0)
    points = np.concatenate([guide.sources.positions, guide.receivers.positions])
    if not len(points):
        reach = unambiguous(medium, guide) * periods
        reach = min(max(reach, _NARROWEST * length), _WIDEST * length)
        if not imaged:
            several = max(each.k for each in data.measurements) > 2 * guide.k
            reach = min(reach, (_WITHOUT_AN_IMAGE if several else 8) * length)
        return (
            (-reach, reach, -reach, reach)
            if medium.is_uniform
            else (-reach, reach, cover - 1.5 * reach, 0)
        )

    x0, x1, y0, y1 = points.real.min(), points.real.max(), points.imag.min(), points.imag.max()
    centre, size = complex(x0 + x1, y0 + y1) / 2, max(x1 - x0, y1 - y0, 2 * length)
    clearance = abs(points - centre).min()
    if medium.is_uniform and clearance > size / 4:  # The probes stand round the scene.
        reach = min(clearance / 2, _WIDEST * length)
        return centre.real - reach, centre.real + reach, centre.imag - reach, centre.imag + reach
    reach = min(0.6 * size, _WIDEST * length)
    top = min(y0, y1 - length / 4) if medium.is_uniform and y1 - y0 < size / 4 else y1
    top = top if medium.is_uniform else 0.0
    return centre.real - reach, centre.real + reach, min(y0, top + cover) - 1.5 * reach, top


def unambiguous(medium: Medium, measurement: Measurement) -> float:
    """Return half the period with which the more finely sampled directions repeat an image.

    It is zero if there are no directions.
    """
    periods = [0.0]
    role: Role
    for role in ("sources", "receivers"):
        probes = getattr(measurement, role)
        waves = background(medium, measurement.k, probes, role).plane_waves
        if waves and len(probes) > 2:
            steps = np.diff(np.unique(waves.kx.real))
            if len(steps):  # In a full circle each horizontal wave number comes twice.
                periods.append(2 * np.pi / np.quantile(steps, 0.9))
    both_needed = measurement.is_cube and len(periods) == 3
    return (periods[1] if both_needed else max(periods)) / 2


def grid(region: Region, spacing: float, most: int) -> tuple[FloatArray, FloatArray]:
    """Return grid lines about `spacing` apart, or wider if that would make over `most` points."""
    x0, x1, y0, y1 = region
    spacing = max(spacing, math.sqrt((x1 - x0) * (y1 - y0) / most))
    nx, ny = (
        min(max(math.ceil(side / spacing) + 1, 16), most // 16) for side in (x1 - x0, y1 - y0)
    )
    return np.linspace(x0, x1, nx), np.linspace(y0, y1, ny)


def bright_part(x: FloatArray, y: FloatArray, values: FloatArray, margin: float) -> Region:
    """Return the part of a grid that holds all that is bright in an image, and a margin."""
    rows, columns = np.nonzero(values >= _BRIGHT * values.max())
    if not len(rows):
        return x[0], x[-1], y[0], y[-1]
    return (
        max(x[0], x[columns].min() - margin),
        min(x[-1], x[columns].max() + margin),
        max(y[0], y[rows].min() - margin),
        min(y[-1], y[rows].max() + margin),
    )
