"""Synthetic recordings: what an instrument would hear in time."""

import cmath
import math
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ...model import arrays
from ...model.antenna import Antenna, effective_probes, require_on_a_ground
from ...model.arrays import ComplexArray, FloatArray, IntArray, Progress
from ...model.errors import InputError
from ...model.limits import MAX_VALUES, require_count, require_memory
from ...model.probes import Points
from ...model.recording import Recording, require_speed
from ...model.scene import Scene, components_of, surroundings, top_of
from ...model.strata import DampedMedium, matters
from .. import kernels
from ..scatter import scattered
from ..solver import resolution
from ..solver.solution import check_problem, warn_if_short
from ..threads import serial_blas
from ..traces import unperturbed_traces
from . import arrivals
from .antennas import advanced, spread_echoes
from .synthesis import Synthesis
from .wavelet import Wavelet

# The pulse's band, for the checks, ends where its spectrum has fallen to this share of the peak.
_BAND_EDGE = 0.01
# Past these, thousands of frequencies would each take seconds.
_MOST_WAVELENGTHS_ROUND = 1000
_MOST_WAVELENGTHS_ACROSS = 20_000
# A wrong unit is the only likely cause of a first arrival so many recordings late, or of a scene
# that a wave crosses in this share of a sample.
_LATEST_ARRIVAL = 30
_QUICKEST_CROSSING = 0.01
_BYTES_A_SAMPLE = 72
_UNITS = "Check that interval is in seconds, and the lengths in the unit of the medium's speed."


@serial_blas
def record(
    scene: Scene,
    sources: Points,
    receivers: Points,
    wavelet: ArrayLike,
    interval: float,
    *,
    every_pair: bool = False,
    antenna: Antenna | None = None,
    noise: float = 0.0,
    seed: int | None = None,
    tol: float = 1e-6,
    progress: Progress | None = None,
) -> Recording:
    """Return the total field in time, with the direct wave and the surface echo.

    At each frequency, the spectrum is that of the wavelet times `green` + `scatter`. Late echoes do
    not wrap round. Where a source and a receiver coincide, the direct wave is left out; for a point
    on an interface, so is the infinite part of its reflection.

    Args:
        scene: The obstacles, and a medium that has a `speed_above`.
        sources: `Points`.
        receivers: `Points`. Trace i goes from `sources[i]` to `receivers[i]`.
        wavelet: The strength of the sources at each sample, from time zero. A trace has as many
            samples. A pulse that is cut off at either end has a wide band, and takes far longer.
        interval: The seconds from one sample to the next.
        every_pair: Record each source at each receiver, as `[time, receiver, source]`.
        antenna: The echoes are then those of its offset, beam, delay and spreading. The direct
            wave stays that of the probes, and the wavelet stands for its pulse.
        noise: The standard deviation of white noise, over the largest echo of the obstacles and of
            a rough surface in the recording. Over a level, empty ground there is thus none.
        seed: The same seed gives the same noise. None draws a new one.
        tol: The error to aim for in the obstacles' echoes, and in the rest, each relative to its
            own largest value at any time.
        progress: Called with the name of a stage and the fraction that is done.
    """
    arrays.require_type("scene", scene, Scene, "a Scene")
    interval, medium = arrays.positive("interval", interval), scene.medium
    step = require_speed(medium) * interval  # How far the wave above goes in one sample.
    pulse, tol = Wavelet(wavelet), resolution.checked_tolerance(tol)
    noise = arrays.non_negative("noise", noise)
    rng = np.random.default_rng(None if seed is None else arrays.whole_number("seed", seed, 0))
    traces = _traces(sources, receivers, len(pulse.samples), every_pair)
    k = pulse.highest(_BAND_EDGE) / step
    for each in k, k * _BAND_EDGE:  # Loss may depend on the frequency.
        check_problem(scene, each, sources=sources, receivers=receivers)
    ends = sources.positions[traces[:, 1]], receivers.positions[traces[:, 0]]
    plain_span = arrivals.unperturbed_span(medium, k, *ends)
    echo_span = arrivals.echo_span(scene, k, *ends) if not scene.is_bare else plain_span
    _require_sensible(scene, k, ends, echo_span, step, len(pulse.samples))

    if antenna is not None:
        arrays.require_type("antenna", antenna, Antenna, "an Antenna")
        tops = np.array([top_of(each).imag for each in scene.obstacles])
        require_on_a_ground(scene.ground, np.array(ends), tops)
        if antenna.offset is None:
            antenna = replace(antenna, offset=float(abs(np.subtract(*ends).real).mean()))

    def plain(frequency: complex, tol: float) -> tuple[ComplexArray, float]:
        damped = DampedMedium.of(medium, frequency / abs(frequency))
        return unperturbed_traces(damped, abs(frequency) / step, sources, receivers, traces, tol), 0

    def echoing(frequency: complex, tol: float) -> tuple[ComplexArray, float]:
        damped = replace(scene, medium=DampedMedium.of(medium, frequency / abs(frequency)))
        if antenna:
            probes = effective_probes(antenna, receivers, sources, traces)
            return spread_echoes(damped, abs(frequency) / step, antenna, probes, traces, tol)
        return scattered(damped, abs(frequency) / step, sources, receivers, tol, traces)

    def report(done: float) -> None:
        if progress:
            progress("Recording", min(done, 1))

    # A bare ground without layers does not ring, so real frequencies serve for it.
    delays, slope = plain_span.mean(axis=0) / step, _steepest_path(scene)
    samples, error = Synthesis(plain, pulse, delays, tol, slope * bool(medium.layers)).run()
    if not scene.is_bare:
        delays = echo_span.mean(axis=0) / step
        sent = Wavelet(advanced(pulse.samples, antenna.delay / interval)) if antenna else pulse
        echoes, error = Synthesis(echoing, sent, delays, tol, slope).run(report)
        samples += echoes
        if noise:
            samples += noise * abs(echoes).max() * rng.standard_normal(samples.shape)
    warn_if_short(error, tol)
    report(1)
    if every_pair:
        samples = samples.reshape(-1, len(receivers), len(sources))
    return Recording(samples, interval, sources, receivers, medium=medium)


def _steepest_path(scene: Scene) -> float:
    """Return a slope of complex frequencies at which all wave numbers keep a positive real part."""
    medium, components, wavenumbers = scene.medium, components_of(scene.obstacles), []
    for k in (
        1 / arrays.LARGEST_MAGNITUDE,
        arrays.LARGEST_MAGNITUDE,
    ):  # Loss changes one way between.
        insides = (
            each.boundary.interior(surroundings(scene.ground, k, components, index))
            for index, each in enumerate(components)
        )
        wavenumbers += [each.k for each in (*matters(medium, k), *insides) if each]
    return max(0, math.tan((math.pi / 2 - max(map(cmath.phase, wavenumbers))) / 4))


def _traces(sources: Points, receivers: Points, samples: int, every_pair: bool) -> IntArray:
    """Return the (receiver, source) of each trace, if there is room for them."""
    for role, probes in ("sources", sources), ("receivers", receivers):
        arrays.require_type(role, probes, Points, "Points(xy)")
        if not len(probes):
            raise InputError(f"There are no {role}. A recording needs at least one trace.")
    if not every_pair and len(sources) != len(receivers):
        raise InputError(
            f"There are {len(sources)} sources and {len(receivers)} receivers, but trace i goes "
            "from sources[i] to receivers[i]. Give as many of each, or every_pair=True."
        )
    count, cure = len(sources) * (len(receivers) if every_pair else 1), "Record fewer at a time."
    require_count(count * samples, MAX_VALUES, "samples in one recording", cure)
    require_memory(_BYTES_A_SAMPLE * count * samples, f"{count:,} traces", cure)
    if every_pair:
        return np.indices((len(receivers), len(sources))).reshape(2, -1).T
    return np.arange(count).repeat(2).reshape(-1, 2)


def _require_sensible(
    scene: Scene,
    k: float,
    ends: tuple[ComplexArray, ComplexArray],
    span: FloatArray,
    step: float,
    samples: int,
) -> None:
    """Refuse a scene that is out of all proportion to the pulse, as a wrong unit makes it."""
    shortest = 2 * np.pi / max(abs(each.k) for each in matters(scene.medium, k))
    outlines = [each.curve.vertices for each in components_of(scene.obstacles)]
    size = kernels.extent(*ends, *outlines)
    perimeter = sum(abs(np.diff(outline)).sum() for outline in outlines)
    for length, most, what in (
        (perimeter, _MOST_WAVELENGTHS_ROUND, "round the obstacles"),
        (size, _MOST_WAVELENGTHS_ACROSS, "across the scene"),
    ):
        require_count(length / shortest, most, f"of the pulse's wavelengths {what}", _UNITS)
    first, last = span[0].min() / step, span[1].max() / step
    if first > _LATEST_ARRIVAL * samples:
        raise InputError(
            f"The first echo arrives after {first:,.0f} samples, and the wavelet has {samples:,}. "
            + _UNITS
        )
    if 0 < last < _QUICKEST_CROSSING:
        raise InputError(f"All echoes arrive within {last:.1g} of one sample. {_UNITS}")
