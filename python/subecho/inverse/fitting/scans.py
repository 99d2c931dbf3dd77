"""The spectra of a scan, made ready for fitting as one section."""

from dataclasses import replace
from functools import lru_cache

import numpy as np
from scipy import ndimage

from ...forward.traces import unperturbed_spectrum
from ...model.antenna import Antenna
from ...model.arrays import ComplexArray, FloatArray, IntArray, Region
from ...model.data import Dataset, Measurement
from ...model.errors import InputError
from ...model.medium import Medium
from ...model.preparation import Preparation
from ...model.probes import Points
from ...model.rays import height_after, slownesses
from ...model.recording import require_speed
from ...model.strata import down_to, wavelength
from ...signals.band import band_taper
from ...signals.layout import Layout, first_arrivals, shared_part, whole_traces
from ...signals.window import depth_of, kept_weights
from ..imaging.traces import TraceFocus
from .antennas import calibrated_pulse
from .pulse import Pulse
from .sections import Sampling, Section

# A probe sends into the ground another pulse than along it or back from it, but by a smooth factor.
# With more freedom, a fit hides a false start of the pulse in the times that are muted.
_FILTER_DEGREE = 2
# In durations: how long before and after its peak a pulse may sound, if clipping hides its shape.
_BEFORE, _AFTER = 1.5, 2.0
_WHOLLY_KEPT = 0.95
# Where the waves of the first arrival cancel to this share, they tell little of the pulse.
_NULL = 1e-3
_NOISE_SLACK = 1.1
# Cleaner scans are fitted as if they had this noise. Their pulse is not known any better.
_LEAST_NOISE = 0.01
# Nor is the first arrival steady to less than this share, so fainter echoes mean nothing.
_FAINTEST = 1e-5
_DEEPEST = 1e-3  # Of the echoes' size. A time that is quieter weighs no more for it.
# The power of the clutter's spectrum that is divided out. At its edges the pulse is known least.
_WHITENING = 0.5
_MUCH_QUIETER = 1.5


def is_scan(data: Dataset) -> bool:
    """Return whether the data are the spectra of a recording, or other lists of traces."""
    return bool(data.preparation) or any(each.traces is not None for each in data.measurements)


def tabulated(data: Dataset, is_forced: bool = False) -> Dataset:
    """Return lists of traces as tables, if they pair most of their receivers with most sources."""

    def table(m: Measurement) -> Measurement:
        if m.traces is None:
            return m
        values = np.full((len(m.receivers), len(m.sources)), np.nan, m.values.dtype)
        values[*m.traces.T] = m.values
        return replace(m, values=values, traces=None)

    def is_full(m: Measurement) -> bool:
        listed = m.traces is None or len(np.unique(m.traces, axis=0)) == len(m.traces)
        return listed and 2 * m.values.size > len(m.receivers) * len(m.sources)

    if (
        data.preparation
        or not is_scan(data)
        or not (is_forced or all(map(is_full, data.measurements)))
    ):
        return data
    return Dataset(data.medium, list(map(table, data.measurements)))


def section_of(data: Dataset, antenna: Antenna | None = None) -> Section:
    """Return the traces that were measured at every frequency, with a pulse to be fitted."""
    medium, preparation = data.medium, data.preparation
    order = np.argsort([each.k for each in data.measurements], kind="stable")
    last, spectra = whole_traces([data.measurements[i] for i in order])
    band, layout = np.array([data.measurements[i].k for i in order]), Layout.of(last)
    if preparation:
        sampling = _sampling(preparation, medium, layout, band)
        least = _DEEPEST * _size(sampling, spectra)
        faintest = _FAINTEST * np.sqrt(np.mean(np.square(preparation.first_arrival)))
        white_noise = max(preparation.noise, least, faintest)
        if preparation.clutter_by_time:
            sampling = _weighted(sampling, preparation, medium, layout, band, white_noise)
        pulse = _timed_pulse(preparation, medium, last, band, order, antenna)
    else:
        ones = np.ones(spectra.shape)
        sampling = Sampling(np.eye(len(band), dtype=complex), ones, ones, None)
        is_known = all(each.calibrated for each in data.measurements)
        pulse = Pulse(np.ones(len(band), complex), None if is_known else sampling.synthesis)
    values = sampling.samples(spectra)
    if not np.isfinite(pulse.guess).all() or not pulse.guess.any():
        raise InputError("The first arrival is empty. Check the medium, and the probes' heights.")
    size = _size(sampling, spectra) or 1.0
    levels = [each.noise for each in data.measurements]
    if preparation:
        noise = white_noise / size
        ceiling = _NOISE_SLACK * max(preparation.noise_ceiling / size, noise)
    elif None in levels:
        noise, ceiling = _LEAST_NOISE, 1.0
    else:
        powers = (abs(spectra) ** 2).sum(axis=0) + 1e-300
        noise = np.sqrt(np.average(np.array(levels, float)[order] ** 2, weights=powers))
        ceiling = None
    return Section(
        last,
        values,
        sampling.is_kept / size,
        max(noise, _LEAST_NOISE),
        ceiling and max(ceiling, _LEAST_NOISE),
        "known" if pulse.basis is None else "one",
        band=tuple(band.tolist()),
        sampling=sampling,
        pulse=pulse,
        spread=np.maximum(sampling.gain, _LEAST_NOISE / max(noise, _LEAST_NOISE)),
    )


def without_weights(data: Dataset) -> Dataset:
    """Return spectra whose clutter is taken to be the same at all times and frequencies."""
    if not data.preparation:
        return data
    level = replace(data.preparation, clutter_by_time=(), clutter_by_frequency=())
    return replace(data, preparation=level)


def with_clutter_of(section: Section, residual: ComplexArray) -> Section:
    """Return the section with more weight on the times at which a fit leaves little.

    In a short line, the echoes themselves have passed for clutter. Nor is it clutter that a fit
    misses a share of them.
    """
    sampling = section.sampling
    sizes = abs(np.array([residual, section.values - residual])) * section.weights / sampling.gain
    usual = np.full(sizes.shape[2], np.inf)
    for time in np.flatnonzero(section.weights.any(axis=0)):
        left, echoes = np.median(sizes[:, section.weights[:, time] > 0, time], axis=1) ** 2
        usual[time] = np.sqrt(max(left - echoes, 0) / np.log(4))
    gain = np.maximum(sampling.gain, 1 / np.maximum(ndimage.maximum_filter1d(usual, 3), 1))
    gain = np.maximum.accumulate(gain * sampling.is_kept, axis=1).clip(sampling.gain)
    if (gain < _MUCH_QUIETER * sampling.gain).all():
        return section
    return replace(
        section,
        values=section.values * gain / sampling.gain,
        sampling=replace(sampling, gain=gain),
        spread=np.maximum(section.spread, gain),
    )


def with_trusted_pulse(section: Section) -> Section:
    """Return the section with its pulse just as the first arrival gives it."""
    return replace(section, gain="known", pulse=replace(section.pulse, basis=None))


def sample_times(preparation: Preparation, medium: Medium, band: FloatArray) -> FloatArray:
    """Return as many times as the band has independent samples in the window."""
    period = 2 * np.pi / (require_speed(medium) * (band[1] - band[0]))
    return np.arange(preparation.window[0], preparation.window[1], period / len(band))


def _sampling(
    preparation: Preparation, medium: Medium, layout: Layout, band: FloatArray
) -> Sampling:
    times = sample_times(preparation, medium, band)
    is_kept = kept_weights(preparation, layout, medium, times) > _WHOLLY_KEPT
    if not is_kept.any():
        raise InputError("The window is too short for the band. Widen one of them.")
    synthesis = np.exp(-1j * require_speed(medium) * np.outer(band, times)) / np.sqrt(len(band))
    shared = shared_part(preparation, layout, band)
    return Sampling(synthesis, is_kept.astype(float), np.ones(is_kept.shape), shared)


def _size(sampling: Sampling, spectra: ComplexArray) -> float:
    """Return the level of white noise that would give samples as large as these spectra do."""
    return float(
        np.linalg.norm(sampling.samples(spectra)) / np.linalg.norm(sampling.weights) / 2**0.5
    )


def _weighted(
    sampling: Sampling,
    preparation: Preparation,
    medium: Medium,
    layout: Layout,
    band: FloatArray,
    white_noise: float,
) -> Sampling:
    """Return a sampling under which the clutter is level, wherever it is louder than the noise."""
    times, step = sample_times(preparation, medium, band), band[1] - band[0]
    taper = band_taper(band, band[0] - step, band[-1] + step)
    arrivals = first_arrivals(layout, medium, preparation.departure, preparation.has_stand_off)
    # In whole durations, so that few traces differ in their weights.
    delays = preparation.duration * np.round((arrivals - arrivals.min()) / preparation.duration)
    lags = times - arrivals.min() - delays[:, None]
    clutter = np.interp(lags, *np.transpose(preparation.clutter_by_time))
    envelope = white_noise * require_speed(medium) * step / np.pi * np.linalg.norm(taper)
    gain = np.minimum(envelope * np.sqrt(np.log(4)) / clutter, 1)  # The median of the noise.
    # Clutter fades with time. What swells again is the echo of a body that fills the line.
    gain = np.maximum.accumulate(gain * sampling.is_kept, axis=1).clip(gain.min())
    share = 1 - np.average(gain**2, weights=sampling.is_kept)
    taper /= np.array(preparation.clutter_by_frequency) ** (_WHITENING * share)
    gain /= gain[sampling.is_kept > 0].max()
    # Sharp edges of the band would spread the loud early times over the quiet late ones.
    synthesis = sampling.synthesis * taper[:, None] / np.sqrt(np.mean(taper**2))
    return replace(sampling, synthesis=synthesis, gain=gain)


def _timed_pulse(
    preparation: Preparation,
    medium: Medium,
    last: Measurement,
    band: FloatArray,
    order: IntArray,
    antenna: Antenna | None,
) -> Pulse:
    """Return a short pulse that left when the first arrival says."""
    offset, source, receiver = preparation.reference
    ends = (
        Points([0, source], width=last.sources.width),
        Points([offset, receiver], width=last.receivers.width),
    )
    direct, wavenumbers = not preparation.has_stand_off, tuple(band.tolist())
    arrival = (np.array(preparation.first_arrival) @ [1, 1j])[order]

    speed = require_speed(medium)

    @lru_cache(maxsize=8)
    def remake(ground: Medium, rise: float) -> ComplexArray:
        probes = ends[0].raised(rise), ends[1].raised(rise)
        heard = down_to(ground, preparation.layers_heard)
        paths = unperturbed_spectrum(heard, wavenumbers, *probes, 1e-6, direct)
        return arrival * paths.conj() / (abs(paths) ** 2 + (_NULL * abs(paths).max()) ** 2 + 1e-300)

    horizon = speed * (
        preparation.window[1] - preparation.departure + _BEFORE * preparation.duration
    )
    if antenna and antenna.pulses:  # A clipped direct wave still times it, but gives it no size.
        clock, hertz = np.exp(1j * speed * band * preparation.departure), speed * band / (2 * np.pi)
        sent = clock * calibrated_pulse(antenna.pulses, hertz, arrival / clock)
        return Pulse(sent, sent[:, None] if preparation.is_clipped else None, band, None, horizon)
    guess = remake(medium, 0.0)
    shape = guess[:, None] / (abs(guess).max() + 1e-300)
    if not preparation.is_clipped:
        smooth = np.polynomial.legendre.legvander(np.linspace(-1, 1, len(band)), _FILTER_DEGREE)
        return Pulse(guess, shape * smooth, band, remake, horizon)
    step = 2 * np.pi / (speed * len(band) * (band[1] - band[0]))
    lags = np.arange(-_BEFORE * preparation.duration, _AFTER * preparation.duration, step)
    impulses = np.exp(1j * speed * np.outer(band, preparation.departure + lags[: len(band)]))
    return Pulse(guess, np.c_[shape, impulses], band, remake, horizon)


def focus_of(medium: Medium, section: Section, region: Region, fineness: float = 1.0) -> TraceFocus:
    """Return the means to focus a section, on a grid that suits the frequencies of its echoes."""
    band, m = np.array(section.band), section.measurement
    power = (abs(section.sampling.spectra(section.values)) ** 2).sum(axis=0) + 1e-300
    mean = np.average(band, weights=power)
    typical = mean + np.sqrt(np.average((band - mean) ** 2, weights=power))
    reach = np.inf
    if section.pulse.rates is not None:  # An echo from further off would come after the window.
        period = 2 * np.pi / (band[1] - band[0]) / slownesses(medium).min()
        window = period * section.values.shape[1] / len(band)
        reach = window / 2 + section.layout.first_path(True).max()
    return TraceFocus(
        medium,
        band,
        typical,
        m.receivers,
        m.sources,
        section.traces,
        region,
        reach,
        fineness,
        section.antenna,
    )


def view_of(data: Dataset, section: Section) -> Region:
    """Return the region under the probes, as deep as the last kept time can hear."""
    layout, band, medium = section.layout, section.band, data.medium
    x = np.real(layout)
    if data.preparation:
        arrivals = first_arrivals(
            layout, medium, data.preparation.departure, data.preparation.has_stand_off
        )
        latest = min(data.preparation.lags[-1][1], data.preparation.window[1] - arrivals.min())
        depth = depth_of(latest, medium)
    else:  # Echoes repeat with the step in frequency.
        depth = min(-height_after(medium, np.pi / np.diff(band).max(initial=1e-30)), np.ptp(x))
    top = min(np.imag(layout).min(), 0) if medium.is_uniform else 0.0
    return x.min(), x.max(), top - max(depth, wavelength(medium, section.k)), top
