"""From the spectra of a recording to its migrated section, its ground and its targets."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from scipy import ndimage
from scipy.interpolate import make_interp_spline

from ....model.arrays import Array, ComplexArray, FloatArray, Region
from ....model.data import Dataset
from ....model.errors import InputError
from ....model.medium import Medium
from ....model.rays import height_after, vertical_time
from ....model.recording import Recording, require_speed
from ....model.results import Image
from ....model.strata import wavelength
from ....signals.spectra import spectra
from ....signals.window import hidden_ground
from .dips import Focused
from .echoes import Echoes, echoes_of
from .foci import foci_of
from .kirchhoff import kirchhoff
from .speeds import SpeedScan, scan_speeds, speed_note, trial_ratios, with_ratio
from .stolt import Stolt
from .targets import targets_among

_USUAL_SOIL = Medium.dielectric(9)
_LONGEST_RADAR_INTERVAL = 1e-8  # s
# A target may focus at these factors on the ground's ratio. A thick pipe needs a lower one.
_LATITUDE = 0.82, 0.91, 1.1
_FEWEST_IN_A_LINE = 16
_WIDEST_STEP, _WIDEST_RELIEF = 0.5, 2.0  # In wavelengths below, and above.
_EARLIEST = 0.6  # In durations after the first arrival. What comes sooner is a part of it.


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ScanImage(Image):
    """The image of a recording, with what its figure and its table need.

    Attributes:
        focused: The migrated section on its own grid, which resolves it however long the line.
        times: When each target echoes in the trace over it, in seconds from time zero.
        speeds: The scan of speeds, if there was one.
    """

    echoes: Echoes
    focused: Focused
    times: FloatArray
    speeds: SpeedScan | None


class Targets(NamedTuple):
    """The tops of the compact bodies, as x + iy, and the ground in which they were focused."""

    places: ComplexArray
    medium: Medium

    def within(self, other: Medium) -> ComplexArray:
        """Return the places from which they would echo at the same times in another ground."""
        times = -np.sign(self.places.imag) * vertical_time(self.medium, 0, self.places.imag)
        return self.places.real + 1j * np.array([height_after(other, each) for each in times])


def targets_of(data: Dataset, region: Region | None, *, fits_speed: bool) -> Targets:
    """Return those of a scan. Traces that cannot be migrated have none."""
    echoes = echoes_of(data) if data.preparation else None
    if not echoes or (top := top_of(echoes, data.medium, region)) is None:
        return Targets(np.zeros(0, complex), data.medium)
    fields = Migration(data, echoes, region, top).fields(fits_speed and top == 0)
    return Targets(fields["targets"] @ [1, 1j], fields["medium"])


def spectra_for_any_speed(recording: Recording, region: Region | None, **options: Any) -> Dataset:
    """Return spectra that hear a region at every trial speed. A radar's need no medium."""
    medium = recording.medium
    if medium is None and recording.interval <= _LONGEST_RADAR_INTERVAL:
        medium = _USUAL_SOIL
        parts = recording.samples, recording.interval, recording.sources, recording.receivers
        recording = Recording(*parts, start=recording.start, medium=medium)
    if region and medium and region[2] < 0:
        x0, x1, bottom, top = region
        fastest, slowest = trial_ratios(medium)[[0, -1]] / medium.ratio.real
        floor = min(medium.levels, default=0)  # Only what lies under the layers changes.
        region = x0, x1, min(bottom, floor + (bottom - floor) * slowest), top
        region = *region[:3], max(top, floor + (top - floor) * fastest)
    return spectra(recording, region=region, **options)


def top_of(echoes: Echoes, medium: Medium, region: Region | None) -> float | None:
    """Return the height from which the echoes are migrated down, or None if they cannot be."""
    heights = np.imag(echoes.layout)
    lowest = float(heights.min())
    if np.ptp(heights) > _WIDEST_RELIEF * 2 * np.pi / echoes.carrier:
        return None
    if medium.is_uniform:
        return lowest if region is None or region[3] <= heights.max() else None
    return None if lowest < 0 else lowest if region and region[2] >= 0 else 0.0


class Migration:
    """The sections of one recording, through any ground, from the height `top` down."""

    def __init__(self, data: Dataset, echoes: Echoes, region: Region | None, top: float) -> None:
        assert data.preparation is not None
        self._data, self._preparation, self.echoes = data, data.preparation, echoes
        self._region, self._top = region, top
        self._is_aloft = top > 0 and not data.medium.is_uniform
        self._stolt: Stolt | None = None
        self._at = cache(self._migrated)

    def _bottom(self, medium: Medium) -> float:
        if self._is_aloft:
            return 0.0
        down = self.echoes.times[-1] / 2 - np.imag(self.echoes.reference).mean()
        bottom = min(height_after(medium, down), self._top - self.echoes.duration)
        return float(bottom)

    def _migrated(self, ratio: float) -> tuple[Focused, Array]:
        """Return the section through a ground of this ratio, and its foci in the region."""
        echoes, medium = self.echoes, with_ratio(self._data.medium, ratio)
        heights, x = (self._bottom(medium), self._top), np.real(echoes.layout)
        x0, x1, y0, _ = self._region or (x.min(), x.max(), -np.inf, np.inf)
        if self._stolt:
            focused = self._stolt.focused(medium, heights)
        else:
            margin = 2 * wavelength(medium, echoes.carrier, heights)
            reach = np.ptp(heights) + margin
            ends = np.clip([x0 - margin, x1 + margin], x.min() - reach, x.max() + reach)
            focused = kirchhoff(echoes, medium, heights, ends)
        foci = foci_of(focused, echoes.holds(focused.times))
        first = echoes.reference.first_path(self._preparation.has_stand_off)
        is_kept = self._is_aloft | (foci["time"] > first + _EARLIEST * echoes.duration)
        is_kept &= (foci["x"] >= x0) & (foci["x"] <= x1)
        # Foci above the region stay for now, since their later echoes may lie in it.
        return focused, foci[is_kept & (foci["y"] >= y0 - focused.wavelength)]

    def sections(self, ratios: FloatArray) -> Iterator[tuple[Focused, Array]]:
        """Yield the section and its foci for each of some rising ratios. None is kept."""
        if self._is_line(ratios[0]):
            self._stolt = Stolt(self.echoes, ratios[0], ratios[-1])
        return map(self._migrated, ratios)

    def fields(self, fits_speed: bool) -> dict[str, Any]:
        """Return those fields of a `ScanImage` that do not depend on its grid."""
        echoes, stated = self.echoes, self._data.medium
        if fits_speed and (self._is_aloft or np.imag(echoes.layout).min() < 0):
            raise InputError(
                "The speed is that of the ground under y = 0, so the region must reach it, and "
                "the probes must lie on or above it. Change them, or leave out fit."
            )
        ratios = trial_ratios(stated) if fits_speed else np.array([stated.ratio.real])
        if self._is_line(ratios[0] if fits_speed else stated.ratio.real):
            self._stolt = Stolt(echoes, ratios[0] * min(_LATITUDE), ratios[-1] * max(_LATITUDE))
        found = (self._at(each)[1] for each in ratios)
        speeds = scan_speeds(ratios, found, float(echoes.reference.offsets)) if fits_speed else None
        ratio = (speeds and speeds.best) or stated.ratio.real
        focused, foci = self._at(ratio)
        if not self._is_aloft and self._top == 0:
            foci = np.concatenate([foci, *(self._at(ratio * each)[1] for each in _LATITUDE)])
        foci["y"] = np.interp(foci["time"], focused.times, focused.y)
        targets = targets_among(foci, echoes, focused.medium, focused.wavelength)
        if self._region:
            targets = targets[(targets["y"] >= self._region[2]) & (targets["y"] <= self._region[3])]

        outdated = hidden_ground(self._preparation, stated)
        notes = [note for note in self._data.notes if note not in outdated]
        notes += hidden_ground(self._preparation, focused.medium)
        return {
            "medium": focused.medium,
            "targets": np.c_[targets["x"], targets["y"]],
            "contrasts": targets["contrast"].copy(),
            "notes": (*notes, speed_note(speeds, stated)) if speeds else tuple(notes),
            "echoes": echoes,
            "focused": focused,
            "times": targets["time"] / require_speed(stated),
            "speeds": speeds,
        }

    def _is_line(self, ratio: float) -> bool:
        """Return whether the traces have one offset, and are close enough for Stolt's method."""
        layout = self.echoes.layout
        length = 2 * np.pi / self.echoes.carrier / (1 if self._is_aloft else max(ratio, 1))
        count, width = len(layout.offsets), max(length, *self.echoes.widths)
        is_dense = 0 < np.ptp(layout.midpoints) / count < _WIDEST_STEP * width
        return bool(
            is_dense and count >= _FEWEST_IN_A_LINE and np.ptp(layout.offsets) < length / 20
        )


def envelope_on(focused: Focused, x: FloatArray, y: FloatArray) -> FloatArray:
    """Return the envelope `[y, x]` on other grid lines, which is zero beyond the section."""
    power = abs(focused.images.sum(axis=0)).astype(float) ** 2
    columns = (x - focused.x[0]) / (focused.x[1] - focused.x[0])
    rows = np.interp(-y, -focused.y, np.arange(len(focused.y)), left=-1, right=-1)
    # A target must not fall between the lines of a coarse grid.
    sizes = [max(int(np.ptp(each) / len(each)), 1) for each in (rows, columns)]
    power = ndimage.maximum_filter(power, sizes)
    for axis, places in enumerate((rows, columns)):
        power = _resampled(power, places, axis)
    return np.sqrt(np.maximum(power, 0))


def _resampled(values: FloatArray, places: FloatArray, axis: int) -> FloatArray:
    """Return a cubic spline of the values along one axis, and zero beyond them."""
    count = values.shape[axis]
    return np.nan_to_num(
        make_interp_spline(np.arange(count), values, min(3, count - 1), axis=axis)(
            places, extrapolate=False
        )
    )
