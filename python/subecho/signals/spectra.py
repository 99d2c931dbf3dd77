"""From a recording to the spectra of its echoes."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..model import arrays
from ..model.arrays import BoolArray, ComplexArray, FloatArray, IntArray, Region
from ..model.data import Dataset, Measurement
from ..model.errors import InputError
from ..model.limits import require_memory
from ..model.medium import Medium
from ..model.preparation import Preparation
from ..model.probes import Points
from ..model.recording import Recording, require_speed, trace_indices
from ..model.units import in_units
from . import health
from .band import band_of, hiss
from .first_arrival import FirstArrival, find_first_arrival
from .layout import Layout, SharedPart, first_arrivals
from .waveforms import Pulse, Transform, fade, quiet_level
from .window import Span, echo_lags, require_reach, spans_of, untrusted_lags, weights

# A model's spectra repeat in time. With this many windows to a period, late echoes miss the next.
_PERIOD = 1.5
_SAME_OFFSET = 0.02  # wavelengths
_FEWEST_FOR_A_MEAN = 4
_WIDEST_STEP = 5.0  # wavelengths
# In durations of the pulse: how far an arrival reaches to each side of its peak.
_REACH = 1.5
_ARRIVAL_GATE = 2.2  # A shorter gate cuts the pulse, and a longer one lets in shallow echoes.
_FEWEST_FREQUENCIES = 3


class _Traces(NamedTuple):
    """The traces that are in use, as spectra `[trace, frequency]` of the whole recording."""

    indices: IntArray
    layout: Layout
    spectra: ComplexArray
    is_clipped: BoolArray
    transform: Transform
    pulse: Pulse
    tolerance: float


def spectra(
    recording: Recording,
    *,
    band: ArrayLike | None = None,
    window: ArrayLike | None = None,
    region: ArrayLike | None = None,
) -> Dataset:
    """Return `Recording.spectra`. A region leaves out the times and traces that cannot hear it."""
    medium = recording.medium
    if medium is None:
        raise InputError(
            "The recording has no medium, so its times cannot become depths. Give the option "
            "medium, such as Medium.dielectric(6) for soil or Medium.acoustic(2730, 1190)."
        )
    box = None if region is None else arrays.region(region)
    chosen_band = None if band is None else _checked_band(band, recording)
    chosen_window = None if window is None else _checked_window(window, recording)
    require_memory(160 * recording.samples.size, "the spectra of this recording", "Split it.")

    notes: list[str] = []
    traces = _usable_traces(recording, medium, box, notes)
    transform, pulse = traces.transform, traces.pulse
    groups = traces.layout.offset_groups(traces.tolerance)
    arrival = find_first_arrival(
        traces.spectra,
        traces.is_clipped,
        transform,
        pulse,
        traces.layout,
        groups,
        medium,
        recording.start,
    )
    probes = recording.receivers, recording.sources
    if arrival.has_stand_off and arrival.shifts.any():
        traces, probes = _followed(recording, traces, arrival, notes)
    elif not arrival.has_stand_off and recording.samples.ndim == 2:
        traces = _steadied(traces, arrival, notes)
    layout, times = traces.layout, recording.times
    departure = recording.start + arrival.departure
    arrivals = first_arrivals(layout, medium, departure, arrival.has_stand_off)

    has_means = np.median(np.bincount(groups)[groups]) >= _FEWEST_FOR_A_MEAN
    k = 2 * np.pi * transform.frequencies / require_speed(medium)
    shared = SharedPart(layout, traces.tolerance, k, arrival.has_stand_off).of(traces.spectra)
    echoes = traces.spectra - shared if has_means else traces.spectra
    notes.append(
        "What all traces of one offset share was removed, so flat echoes are not seen."
        if has_means
        else "Too few traces share an offset to remove their mean, so the first arrival is muted."
    )

    taper = 0.5 / pulse.frequency
    lags = _trusted_lags(traces, arrival, arrivals - times[0], shared if has_means else None)
    span = chosen_window or (times[0], times[-1])
    if box:
        wanted = echo_lags(layout, medium, arrival.has_stand_off, box)
        require_reach(wanted, span[1] - arrivals.min(), medium, box)
        if not chosen_window:
            margin = _REACH * pulse.duration + taper
            lags = [(max(a, wanted[0] - margin), min(b, wanted[1] + margin)) for a, b in lags]
            lags = [(a, b) for a, b in lags if b - a > 2 * taper]
    kept = weights(times, arrivals, span, lags, taper)
    is_used = kept.any(axis=0)
    if not (kept == 1).any():
        raise InputError(
            "No time is left in which to look: the first arrival is at "
            f"{in_units('s', arrivals.min())}, and all after it is outside the window or the "
            "region, or lost in a flat echo. Widen them."
        )
    span = max(span[0], arrivals.min() + lags[0][0]), min(span[1], arrivals.max() + lags[-1][1])
    kept = weights(times, arrivals, span, lags, taper)
    windowed = transform.forward(kept * transform.backward(echoes))
    first, is_clipped = _typical_arrival(traces, arrival, arrivals - times[0])

    power, length = (abs(windowed) ** 2).mean(axis=0), (kept**2).sum(axis=1).mean()
    white = hiss(power, transform.frequencies, pulse)
    low, high = chosen_band or band_of(
        power, abs(transform.forward(first)) ** 2, white, transform.frequencies, pulse
    )
    period = _PERIOD * (span[1] - span[0])
    count = max(math.ceil((high - low) * period) + 1, _FEWEST_FREQUENCIES)
    frequencies = np.linspace(low, high, count)
    integral = recording.interval * np.exp(2j * np.pi * np.outer(times, frequencies))
    values = transform.backward(windowed)[:, is_used] @ integral[is_used]

    # The noise in each sample, if it is white, and as the quiet parts of the band show it.
    passed = (transform.frequencies >= low) & (transform.frequencies <= high)
    quiet = quiet_level(transform.envelopes(windowed, passed)[kept == 1])
    levels = np.sqrt(white / length), quiet / np.sqrt(2 * max(passed.mean(), 1e-9))
    in_spectra = np.sqrt(recording.interval / (frequencies[1] - frequencies[0]) / 2)
    noise = levels[0] * recording.interval * np.sqrt(length * len(values))
    notes.append(
        f"The window is {in_units('s', *span)}"
        + (", less the times of strong flat echoes" if len(lags) > 1 else "")
        + f", and the band is {in_units('Hz', low, high)}, at {count} frequencies."
    )
    reference = layout.taken(arrival.traces[len(arrival.traces) // 2])
    preparation = Preparation(
        window=(float(span[0]), float(span[1])),
        lags=tuple((float(first), float(last)) for first, last in lags),
        taper=float(taper),
        duration=float(pulse.duration),
        departure=departure,
        has_stand_off=bool(arrival.has_stand_off),
        offset_tolerance=float(traces.tolerance * has_means),
        first_arrival=tuple((each.real, each.imag) for each in (first @ integral).tolist()),
        reference=(
            float(reference.offsets),
            float(reference.sources.imag),
            float(reference.receivers.imag),
        ),
        is_clipped=is_clipped,
        noise=float(levels[0] * in_spectra),
        noise_ceiling=float(max(levels) * in_spectra),
        notes=tuple(notes),
    )
    measurements = [
        _measurement(recording, probes, traces.indices, medium.wavenumber(frequency), column, noise)
        for frequency, column in zip(frequencies, values.T, strict=True)
    ]
    return Dataset(medium, measurements, preparation=preparation)


def _checked_pair(name: str, value: ArrayLike, unit: str) -> Span:
    pair = arrays.finite_reals(name, value)
    if pair.shape != (2,) or not pair[0] < pair[1]:
        raise InputError(f"{name} must be two rising numbers in {unit}, not {pair.tolist()}.")
    return float(pair[0]), float(pair[1])


def _checked_band(band: ArrayLike, recording: Recording) -> Span:
    low, high = _checked_pair("band", band, "hertz")
    lowest, highest = 0.5 / np.ptp(recording.times), 0.5 / recording.interval
    if low <= 0 or high < lowest or high > highest:
        raise InputError(
            f"band is {in_units('Hz', low, high)}, but the recording holds "
            f"{in_units('Hz', lowest, highest)}. Give it in hertz, and above zero."
        )
    return low, high


def _checked_window(window: ArrayLike, recording: Recording) -> Span:
    first, last = _checked_pair("window", window, "seconds")
    start, end = recording.times[[0, -1]]
    if last <= start or first >= end:
        raise InputError(
            f"window is {in_units('s', first, last)}, but the recording runs from "
            f"{in_units('s', start, end)}. Give it in seconds, on that clock."
        )
    return max(first, start), min(last, end)


def _usable_traces(
    recording: Recording, medium: Medium, region: Region | None, notes: list[str]
) -> _Traces:
    """Return the traces that work, about their zero level."""
    samples, ends = (
        recording.samples.reshape(len(recording.samples), -1).T,
        trace_indices(recording),
    )
    layout = Layout(
        recording.receivers.positions[ends[:, 0]], recording.sources.positions[ends[:, 1]]
    )
    transform = Transform(samples.shape[1], recording.interval)
    used = np.flatnonzero(health.require_signal(samples))
    zero = np.median(samples[used], axis=1, keepdims=True)
    whole = transform.forward(samples[used] - zero)
    pulse = transform.pulse_of(whole)
    above = require_speed(medium) / pulse.frequency
    _require_plausible_time(layout.taken(used), above / medium.ratio.real, pulse)

    tolerance = _SAME_OFFSET * above / max(medium.ratio.real, 1)
    groups = layout.taken(used).offset_groups(tolerance)
    is_kept = health.healthy_traces(samples[used], groups, ends[used])
    is_lost = np.array(~np.isnan(samples).all(axis=1))
    is_lost[used[is_kept]] = False
    if is_lost.any():
        notes.append(_loss_note(is_lost, ends, used[is_kept], recording.samples.ndim == 3))
    if abs(np.median(zero)) > 0.01 * np.ptp(samples[used]):
        notes.append(f"The zero level, {np.median(zero):.4g}, was removed.")
    if region:
        is_kept &= _near(layout.taken(used), region, above / medium.ratio.real)
    used = used[is_kept]
    is_clipped = health.clipped_samples(samples[used])
    if is_clipped.any():
        notes.append(f"{is_clipped.sum():,} samples are clipped, and only their times are used.")
    return _Traces(
        used, layout.taken(used), whole[is_kept], is_clipped, transform, pulse, tolerance
    )


def _require_plausible_time(layout: Layout, wavelength: float, pulse: Pulse) -> None:
    """Refuse a pulse whose wavelength is absurd for the scan, which is how a wrong unit shows."""
    places = np.unique(np.concatenate(layout))
    if len(np.unique(layout.midpoints)) == 1 and len(places) <= 2:
        raise InputError(
            "All traces were measured at one place, so no obstacle can be located. Give the "
            "option step, the distance from one trace to the next."
        )
    step, extent = np.median(abs(np.diff(places))), abs(places - places[0]).max()
    if step > _WIDEST_STEP * wavelength or extent < wavelength / 2:
        raise InputError(
            f"The pulse is at {in_units('Hz', pulse.frequency)}, so its wavelength in the ground "
            f"is {wavelength:.3g}, but the probes are {step:.3g} apart and cover {extent:.3g}. "
            "Check the units: times are in seconds, and lengths in the unit of the wave speed."
        )


def _near(layout: Layout, region: Region, wavelength: float) -> BoolArray:
    """Return which traces pass over the region, or within its depth of it."""
    x0, x1, y0, _ = region
    left, right = np.sort(np.real(layout), axis=0)
    reach = abs(y0) + wavelength + np.ptp(layout.offsets)
    is_near = (right > x0 - reach) & (left < x1 + reach)
    if is_near.sum() < min(len(is_near), _FEWEST_FOR_A_MEAN):
        raise InputError(
            f"The recording does not reach the region, from x = {x0:g} to {x1:g}: its probes run "
            f"from {left.min():.4g} to {right.max():.4g}. Check the region, its unit and the step."
        )
    return is_near


def _loss_note(is_lost: BoolArray, ends: IntArray, used: IntArray, is_array: bool) -> str:
    def listed(indices: IntArray) -> str:
        return ", ".join(map(str, indices[:12])) + (", ..." if len(indices) > 12 else "")

    which = [listed(np.flatnonzero(is_lost))]
    if is_array:
        dead = [np.setdiff1d(probes[is_lost], probes[used]) for probes in ends.T]
        roles = zip(("receivers", "sources"), dead, strict=True)
        which = [f"all of the {role} {listed(each)}" for role, each in roles if len(each)]
    return f"Left out as dead or wild: {is_lost.sum()} of {len(is_lost)} traces" + (
        f" ({'; '.join(which)}, counted from 0)." if which else "."
    )


def _steadied(traces: _Traces, arrival: FirstArrival, notes: list[str]) -> _Traces:
    """Take out the drift of an antenna that is dragged on the ground, in time and in coupling."""
    along = traces.layout.midpoints
    shifts, sizes = (arrival.at(along, each) for each in (arrival.shifts, arrival.sizes))
    drifts = [f"by {in_units('s', np.ptp(shifts))}"] if shifts.any() else []
    drifts += [f"from {sizes.min():.0%} to {sizes.max():.0%} in size"] if np.ptp(sizes) else []
    if not drifts:
        return traces
    notes.append(f"The first arrival drifts {' and '.join(drifts)}, which was taken out.")
    steady = traces.spectra * traces.transform.delays(-shifts) / sizes[:, None]
    return traces._replace(spectra=steady)


def _followed(
    recording: Recording, traces: _Traces, arrival: FirstArrival, notes: list[str]
) -> tuple[_Traces, tuple[Points, Points]]:
    """Give the probes the heights that the surface echo shows."""
    assert recording.medium is not None
    probes, layout = (recording.receivers, recording.sources), traces.layout
    reference, is_array = layout.taken(arrival.traces), recording.samples.ndim == 3
    shifts = arrival.at(layout.midpoints, arrival.shifts)
    slant = np.mean(reference.first_path(True) / (reference.sources + reference.receivers).imag)
    to_height = require_speed(recording.medium) * slant / 2
    line = np.polynomial.Polynomial.fit(reference.midpoints, to_height * arrival.shifts, 1)
    moved = []
    for each in probes:
        rises = np.zeros(len(each))
        if is_array:  # It is rigid, so it can only tilt.
            rises = line(each.xy[:, 0])
        else:
            rises[traces.indices] = to_height * shifts
        moved.append(Points(each.xy + np.outer(rises, [0, 1]), width=each.width))
    wander = np.ptp(to_height * arrival.shifts - line(reference.midpoints))
    notes.append(
        "The probes' heights follow the surface echo: they tilt by "
        f"{np.degrees(np.arctan(line.deriv()(0))):.2g} degrees"
        + ("." if is_array else f", and wander by {wander:.2g}.")
    )
    ends = trace_indices(recording)[traces.indices]
    layout = Layout(moved[0].positions[ends[:, 0]], moved[1].positions[ends[:, 1]])
    return traces._replace(layout=layout), (moved[0], moved[1])


def _trusted_lags(
    traces: _Traces, arrival: FirstArrival, arrivals: FloatArray, shared: ComplexArray | None
) -> list[Span]:
    """Return the spans after the first arrival in which echoes can be told from flat ones."""
    transform, duration, near = traces.transform, traces.pulse.duration, arrival.traces
    taper = 0.5 / traces.pulse.frequency
    earliest = arrivals[near].min()
    lags = transform.times - earliest
    if shared is None:
        return [(2 * _REACH * duration, lags[-1])]
    aligned = transform.pulse_filter(traces.pulse) * transform.delays(earliest - arrivals[near])
    flat, rest = (
        transform.envelopes(each, aligned)
        for each in (shared[near], traces.spectra[near] - shared[near])
    )
    moves = np.round((arrivals[near] - earliest) / transform.interval).astype(int)
    clipped = np.mean(
        [np.roll(row, -n) for row, n in zip(traces.is_clipped[near], moves, strict=True)], axis=0
    )
    drift = 0.0 if arrival.has_stand_off else arrival.drift(traces.pulse)
    is_kept = ~untrusted_lags(lags, flat, rest, clipped, duration, drift) & (
        lags > -_REACH * duration
    )
    # A fade lies before the trusted times. Within them, it would cost shallow echoes their apexes.
    return [(first - taper, last) for first, last in spans_of(is_kept, lags, 2 * duration)]


def _typical_arrival(
    traces: _Traces, arrival: FirstArrival, arrivals: FloatArray
) -> tuple[FloatArray, bool]:
    """Return the first arrival alone, as in the middle trace, and whether it is clipped."""
    transform, duration, near = traces.transform, traces.pulse.duration, arrival.traces
    times, middle = transform.times, arrivals[near[len(near) // 2]]
    aligned = transform.backward(traces.spectra[near] * transform.delays(middle - arrivals[near]))
    reach = _ARRIVAL_GATE * duration
    is_clipped = traces.is_clipped[near] & (abs(times - arrivals[near, None]) < duration)
    # The median leaves out the echoes of obstacles, each of which is in a few traces only.
    return np.median(aligned, axis=0) * fade(times - middle, -reach, reach, duration), bool(
        is_clipped.any()
    )


def _measurement(
    recording: Recording,
    probes: tuple[Points, Points],
    used: IntArray,
    k: float,
    values: ComplexArray,
    noise: float,
) -> Measurement:
    """Return one frequency: a table for an array, and a list of traces for a scan."""
    receivers, sources = probes
    level = min(noise / max(float(np.linalg.norm(values)), 1e-300), 1.0)
    if recording.samples.ndim == 2:
        traces = trace_indices(recording)[used]
        return Measurement(
            k, sources, receivers, values, traces=traces, noise=level, calibrated=False
        )
    table = np.full(recording.samples.shape[1:], np.nan, complex)
    table.flat[used] = values
    return Measurement(k, sources, receivers, table, noise=level, calibrated=False)
