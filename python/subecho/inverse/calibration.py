"""The public call that finds an antenna, from a scan of a known scene."""

from dataclasses import replace

import numpy as np
from scipy import optimize

from ..forward.threads import serial_blas
from ..model import arrays
from ..model.antenna import Antenna, Pulses, effective_probes, require_on_a_ground
from ..model.arrays import ComplexArray, FloatArray, Region
from ..model.data import Dataset
from ..model.errors import InputError
from ..model.recording import Recording, require_speed
from ..model.scene import Scene, top_of
from ..model.strata import wavelength
from ..signals.layout import Layout, whole_traces
from ..signals.spectra import spectra
from .fitting.antennas import usual_antenna
from .fitting.ground import ANTENNA, Ground
from .fitting.local_misfit import prediction_of
from .fitting.objective import Fit
from .fitting.pulse import Pulse
from .fitting.scans import section_of, without_weights
from .shapes.outline import Held

_FILTER_DEGREE = 5  # A known scene leaves the pulse nothing to hide, so it may be this free.
_SHIFTS = np.linspace(-1, 1, 17)  # In wavelengths: how far the scene's x may be from the line's.
_LAGS = np.linspace(-1, 1, 401)  # In periods.
_WORST_MISFIT = 0.5


@serial_blas
def calibrate(scan: Recording | Dataset, scene: Scene) -> Antenna:
    """Return the antenna that made a radar's scan of a known scene.

    Args:
        scan: A line with one offset, across one or more bars or pipes. Or its spectra.
        scene: What is truly there: the ground with its permittivity, and the obstacles. Their x
            may all be off by up to a wavelength in the ground.
    """
    arrays.require_type("scan", scan, Recording | Dataset, "a Recording")
    arrays.require_type("scene", scene, Scene, "a Scene")
    if not scene.obstacles or not all(each.boundary.is_complete for each in scene.obstacles):
        raise InputError("To calibrate, the scene needs an obstacle, and the material of each.")
    medium, speed = scene.medium, require_speed(scene.medium)
    if isinstance(scan, Recording):
        parts = scan.samples, scan.interval, scan.sources, scan.receivers
        scan = spectra(Recording(*parts, start=scan.start, medium=medium))
    data = replace(scan, medium=medium)
    _require_a_line(data, np.array([top_of(each).imag for each in scene.obstacles]))
    assert data.preparation
    section = section_of(without_weights(data))
    band, guess = np.array(section.band), section.pulse.guess
    k, length = float(band.mean()), wavelength(medium, float(band.mean()))
    start = usual_antenna(float(section.layout.offsets.mean()), k, speed)
    ground = Ground(medium, k, antenna=start).freeing(set(ANTENNA) - {"delay", "spreading"})
    smooth = np.polynomial.legendre.legvander(np.linspace(-1, 1, len(band)), _FILTER_DEGREE)
    direct = np.array(data.preparation.first_arrival) @ [1, 1j]
    basis = section.pulse.basis if data.preparation.is_clipped else direct[:, None] * smooth
    section = replace(section, pulse=Pulse(guess, basis, horizon=section.pulse.horizon))
    bodies = list(map(Held.of, scene.obstacles))

    def fitted(changes: FloatArray) -> Fit:
        moved = [each.translated(length * changes[-1]) for each in bodies]
        return Fit(ground.moved(changes[:-1]), [section], moved)

    def residuals(changes: FloatArray, size: float) -> FloatArray:
        fit = fitted(changes)
        left = prediction_of(fit).residual.ravel().view(float) * section.independent**0.5 / size
        return np.r_[left, fit.ground.surprises]

    starts = np.outer(_SHIFTS, np.eye(len(ground.free) + 1)[-1])
    changes = min(starts, key=lambda each: fitted(each).misfit)
    for _ in range(2):  # All that is left counts as noise, and the first pass shows how much.
        size = float(np.linalg.norm(prediction_of(fitted(changes)).residual)) + 1e-300
        changes = optimize.least_squares(
            residuals,
            changes + 0.01,
            bounds=(np.r_[ground.floors, -np.inf], np.inf),
            diff_step=1e-2,
            ftol=1e-4,
            args=(size,),
        ).x
    fit = fitted(changes)
    if not fit.misfit < _WORST_MISFIT:
        raise InputError(
            f"No antenna explains the scan by this scene: the misfit stays at {fit.misfit:.0%}. "
            "Check the obstacles' x and depths, the permittivity, and the step of the traces."
        )
    assert fit.ground.fitted_antenna
    clock = np.exp(1j * speed * band * data.preparation.departure)
    sent = prediction_of(fit).pulse.gains * np.exp(-1j * speed * band * start.delay)
    lead = _lead(band, sent, guess)
    frequencies, sent = speed * band / (2 * np.pi), sent * np.exp(1j * band * lead)
    pulses = Pulses(*(tuple(a.tolist()) for a in (frequencies, direct / clock, sent / clock)))
    return replace(fit.ground.fitted_antenna, delay=lead / speed, pulses=pulses)


def _lead(band: FloatArray, pulse: ComplexArray, other: ComplexArray) -> float:
    """Return how far the envelope of a pulse is ahead of another's, as a length above."""
    leads = _LAGS * 2 * np.pi / band.mean()
    return float(leads[abs(np.exp(1j * np.outer(leads, band)) @ (pulse * other.conj())).argmax()])


def require_suited(antenna: Antenna, data: Dataset, region: Region | None) -> None:
    """Refuse an antenna that cannot have made these data."""
    arrays.require_type("antenna", antenna, Antenna, "what calibrate or load_antenna returns")
    _require_a_line(data, np.array(region[2] if region else -1.0))
    section_of(data, antenna)


def as_from_dipoles(antenna: Antenna, data: Dataset) -> Dataset:
    """Return spectra for an image: at the effective offset, of a pulse that peaks at time zero."""
    require_suited(antenna, data, None)
    assert data.preparation
    section, speed = section_of(data, antenna), require_speed(data.medium)
    band = np.array(section.band)
    pulse = section.pulse.guess * np.exp(-1j * speed * band * data.preparation.departure)
    phases = speed * band * antenna.delay - (np.angle(pulse) if antenna.pulses else 0)
    receivers, sources = effective_probes(replace(antenna, beam=0), *section.probes, section.traces)
    measurements = [
        replace(m, sources=sources, receivers=receivers, values=m.values * np.exp(1j * phase))
        for m, phase in zip(sorted(data.measurements, key=lambda m: m.k), phases, strict=True)
    ]
    return replace(data, measurements=measurements)


def _require_a_line(data: Dataset, tops: FloatArray) -> None:
    if not data.preparation:
        raise InputError("An antenna is timed by its direct wave, so it needs a recording.")
    layout = Layout.of(whole_traces(data.measurements)[0])
    require_on_a_ground(data.medium, np.array(layout), tops)
