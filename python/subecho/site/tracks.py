"""Where a line's traces lie in plan."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import ArrayLike
from scipy.interpolate import make_interp_spline

from ..io import load_recording
from ..io.files import reading
from ..io.recordings import places
from ..io.recordings.options import RecordingOptions
from ..model.arrays import Array, ComplexArray, FloatArray
from ..model.errors import InputError
from ..model.probes import Points
from ..model.recording import Recording
from . import fixes
from .site_file import Line

_STRETCH = 30  # In deviations of a fix. The mean over so long a stretch gives a steady heading.
_MOST_CORNERS = 200
_STRAY = 0.1  # The share by which a wheel and the fixes may differ in the length of a line.


class Track(NamedTuple):
    """The corners of a line: its own rising x, east + i north, and the elevation or NaN."""

    x: FloatArray
    places: ComplexArray
    elevations: FloatArray

    def at(self, x: ArrayLike) -> ComplexArray:
        """Return the places at some x."""
        return np.interp(np.asarray(x, float), self.x, self.places)

    def headings(self, x: FloatArray) -> ComplexArray:
        """Return the unit vectors along which it runs there."""
        steps = np.diff(self.places)[np.searchsorted(self.x[1:-1], x)]
        return np.exp(1j * np.angle(steps))

    def even(self, count: int) -> FloatArray:
        """Return so many x from end to end."""
        return np.linspace(self.x[0], self.x[-1], count)

    @property
    def shape(self) -> shapely.LineString:
        """The same for Shapely."""
        return shapely.LineString(np.c_[self.places.real, self.places.imag])


def read_line(line: Line, crs: str | None, notes: list[str]) -> tuple[Recording, Track]:
    """Return the recording of a line and its track, and add to the `notes` on it."""
    options = RecordingOptions(**line.reading)
    rows = np.zeros((0, 4))
    if line.start is None and options.places is None:
        recording, rows = _by_satellite(line, crs, notes)
    else:
        recording = _scan(line.file, **line.reading)
    x = (recording.sources.xy + recording.receivers.xy)[:, 0] / 2
    if not np.ptp(x):
        raise InputError("All its traces lie at one place. Give the option step.")
    if line.start is not None:
        ends = np.array([x.min(), x.max()])
        along = (line.length or ends.sum()) - ends if line.is_return else ends
        return recording, Track(ends, line.start + line.direction * along, np.full(2, np.nan))
    if options.places is not None:
        points = places.points_in(options.places, options)
        return recording, _smoothed(x, np.c_[x, points, np.full(len(x), np.nan)][:, :4])
    traces, points = rows[:, 0], rows[:, 1:]
    track = _smoothed(x, np.c_[np.interp(traces, np.arange(len(x)), x), points])
    if abs((length := abs(np.diff(track.places)).sum()) / np.ptp(x) - 1) > _STRAY:
        notes.append(
            f"It is {np.ptp(x):.3g} m long, but {length:.3g} m by its satellite fixes, so its "
            f"place is doubtful. {fixes.CURE}"
        )
    return recording, track


def _scan(file: Path, **options: Any) -> Recording:
    if (recording := load_recording(file, **options)).samples.ndim != 2:
        raise InputError("It is the capture of an array, not a line. Leave it out of the site.")
    return recording


def _by_satellite(line: Line, crs: str | None, notes: list[str]) -> tuple[Recording, FloatArray]:
    """Return a recording, and rows of trace, east, north and elevation.

    A wheel spaces the traces better than fixes do, so these do that only where there was none.
    """
    if not (log := fixes.log_of(line.file)):
        with reading(line.file):
            raise InputError(f"It has no satellite fixes (DZG, cor or GPS) beside it. {fixes.CURE}")
    rows, lost = fixes.read_fixes(log)
    rows[:, 1:3] = fixes.converted(rows[:, 1:3], fixes.WGS84, crs or fixes.utm_zone(rows))
    try:
        recording = _scan(line.file, **line.reading)
    except InputError:  # Any other fault than a missing step comes up again.
        if RecordingOptions(**line.reading).placers:
            raise
        along = places.chainage(rows[:, 1:3] - rows[0, 1:3])
        even = _scan(line.file, **line.reading, step=along[-1] / np.ptp(rows[:, 0]))
        x = make_interp_spline(rows[:, 0], along, 1)(np.arange(len(even.sources)))
        shifts = np.c_[x - x[0] - (even.sources.xy + even.receivers.xy)[:, 0] / 2, 0 * x]
        ends = (
            Points(each.xy + shifts, width=each.width) for each in (even.sources, even.receivers)
        )
        recording = Recording(
            even.samples, even.interval, *ends, start=even.start, medium=even.medium
        )
    return recording, _covering(rows, lost, len(recording.sources), log, notes)


def _covering(rows: FloatArray, lost: int, count: int, log: Path, notes: list[str]) -> FloatArray:
    """Return the fixes within a line of so many traces, if they cover enough of it."""
    rows = rows[rows[:, 0] < count]
    longest = int(np.diff(np.r_[0, rows[:, 0], count]).max())
    if len(rows) < 2 or max(rows[0, 0], count - rows[-1, 0]) > count / 2:
        raise InputError(
            f"The satellite fixes were lost: {log.name} has none for {longest} of its {count} "
            f"traces. {fixes.CURE}"
        )
    if lost or longest > 4 * np.median(np.diff(rows[:, 0])) + count / 20:
        notes.append(
            f"Satellite fixes were lost: {log.name} has {lost} that are not valid, and up to "
            f"{longest} traces on end have none. The line is taken as straight there. If it was "
            f"not: {fixes.CURE}"
        )
    return rows


def _smoothed(x: FloatArray, rows: Array) -> Track:
    """Return the track through rows of x, east, north and elevation, without their jitter."""
    rows = rows[np.unique(rows[:, 0], return_index=True)[1]]
    if len(rows) < 2:
        raise InputError(f"The antenna did not move between its satellite fixes. {fixes.CURE}")
    stretch = max(_STRETCH * places.jitter_of(rows[:, 1:3]), np.ptp(x) / _MOST_CORNERS)
    count = int(np.clip(np.ptp(x) / stretch, 2, len(rows)))
    means = np.array([each.mean(axis=0) for each in np.array_split(rows, count)])
    corners = np.r_[x.min(), means[1:-1, 0], x.max()]
    plan = make_interp_spline(means[:, 0], means[:, 1] + 1j * means[:, 2], 1)(corners)
    known = rows[np.isfinite(rows[:, 3])]
    along = np.unique(np.r_[corners, np.linspace(x.min(), x.max(), min(len(rows), _MOST_CORNERS))])
    # The ground may rise and fall along a straight stretch.
    along = along[np.r_[True, np.diff(along) > 1e-6 * np.ptp(x)]] if len(known) else corners
    heights = np.interp(along, *known[:, [0, 3]].T) if len(known) else along * np.nan
    return Track(along, np.interp(along, corners, plan), heights)


def spacings(tracks: list[Track], names: list[str], closest: float) -> FloatArray:
    """Return how far each line lies from the next, and refuse two that are nowhere `closest` apart.

    A line that only crosses another is far from it for most of its length.
    """
    shapes, gaps = np.array([track.shape for track in tracks]), np.zeros(len(tracks))
    for index, shape in enumerate(shapes if len(tracks) > 1 else []):
        points = shapely.line_interpolate_point(shape, np.linspace(0, 1, 5), normalized=True)
        distances = shapely.distance(points[:, None], shapes)
        distances[:, index] = np.inf
        twin = int(distances.max(axis=0).argmin())
        if distances[:, twin].max() < closest and shapes[twin].length < shape.length * 1.25:
            raise InputError(
                f"The lines {names[index]} and {names[twin]} overlap wholly, so each would confirm "
                "the other's clutter. Mend their start, direction or spacing, which are in metres. "
                "If one repeats the other, leave it out."
            )
        gaps[index] = np.median(distances, axis=0).min()
    return gaps
