"""Whether the clock and the places of a recording can belong to one wave."""

from collections.abc import Iterator, Mapping

import numpy as np

from ...model.errors import InputError
from ...model.medium import SPEED_OF_LIGHT
from ...model.rays import slownesses
from ...model.recording import Recording, require_speed
from ..names import warn
from .options import RecordingOptions

_SLOWEST_WAVE = 300.0  # m/s, which is about that of sound in air.
_SAMPLES_A_WAVELENGTH = 4  # at the least, and a scan is longer than a wavelength.
_FEWEST_PLACES = 8  # Fewer may well be closer together than that.
_MOST_SPANS = 4  # From farther off, a scan sees everything from one direction.
_LEAST_TYPED = 0.5  # A smaller number was hardly meant as millimetres.
_CLOCK_CURE = (
    "time_unit (us for a rate in MHz, ns for one in GHz, ps for a radar's SEG-Y), the option "
    "interval, the option step or the option length_unit. Check the medium too"
)


def check(recording: Recording, doubtful: Mapping[str, str], options: RecordingOptions) -> None:
    """Refuse what no wave can have given, if a unit was assumed. If it was stated, warn."""
    origins = {**doubtful, **{name: f"the option {name}" for name in options.given()}}
    for name, fault in _faults(recording):
        origin = origins.get(name) or (origins.get("surface") if name == "height" else None)
        unit = "time_unit" if name == "interval" else "length_unit"
        cure = _CLOCK_CURE if name == "interval" else f"{name} in metres, or the option {unit}"
        message = f"By {origin or 'its file'}, {fault}. A unit seems wrong. Give the option {cure}."
        if origin and getattr(options, unit) is None:
            raise InputError(f"{message} If all is right, stating the {unit} makes this a warning.")
        warn(message)


def _faults(recording: Recording) -> Iterator[tuple[str, str]]:
    """Yield each option that cannot be right, and why."""
    sources, receivers, medium = recording.sources.xy, recording.receivers.xy, recording.medium
    if len(places := np.unique(receivers[:, 0])) < _FEWEST_PLACES:
        return
    speeds = (
        require_speed(medium) / slownesses(medium) if medium else [_SLOWEST_WAVE, SPEED_OF_LIGHT]
    )
    span, step, duration = np.ptp(places), np.median(np.diff(places)), np.ptp(recording.times)
    stride, reach = min(speeds) * recording.interval, max(speeds) * duration
    clock = f"samples are {recording.interval:.3g} s apart. A wave then travels"
    if _SAMPLES_A_WAVELENGTH * stride > span:
        yield "interval", f"{clock} {stride:.3g} m in each, and the probes span only {span:.3g} m"
    elif reach < step:
        yield "interval", f"{clock} {reach:.3g} m in a whole trace, and the step is {step:.3g} m"
    # A far probe is believed if the clock runs long enough to hear it.
    latest = max(abs(recording.times).max(), duration)
    widest = max(_MOST_SPANS * span, _LEAST_TYPED)
    farthest = max(widest, 2 * latest * require_speed(medium) if medium else 0)
    height, width = abs(receivers[:, 1]).min(), recording.receivers.width
    offset = abs(receivers[:, 0].mean() - sources[:, 0].mean())
    scale = f"The scan is {span:.3g} m long, and a wave travels {reach:.3g} m at most in a trace"
    if height > farthest:
        yield "height", f"the probes are {height:.3g} m from the ground. {scale}"
    if offset > min(farthest, max(2 * latest * max(speeds), _LEAST_TYPED)):
        yield "offset", f"source and receiver are {offset:.3g} m apart. {scale}"
    if width > widest:
        yield "width", f"a probe is {width:.3g} m wide, but the scan is only {span:.3g} m long"
