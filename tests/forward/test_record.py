"""Recordings against exact circles, synthesised by a plain FFT."""

import numpy as np
import pytest

import subecho as se
from reference import circles
from truth import error

# In units where the wave above has speed 1, and the pulse a period of 1.
INTERVAL, COUNT = 0.08, 150
PHASE = np.pi * (INTERVAL * np.arange(COUNT) - 1.6)
GAUSSIAN = np.exp(-(PHASE**2))
RICKER = (1 - 2 * PHASE**2) * GAUSSIAN
CENTRE, RADIUS = 0.1 - 0.7j, 0.2
CIRCLE = se.Curve.named("circle", (CENTRE.real, CENTRE.imag), scale=RADIUS)
SOIL = se.Medium(1.5, speed_above=1)


def points(z, **options):
    return se.Points(np.c_[np.real(z), np.imag(z)], **options)


def exact(medium, boundary, sources, receivers, wavelet, period=2 * COUNT, efolds=14):
    """Return `[plain or echo, time, trace]`. Complex frequencies damp what would wrap round."""
    damping = efolds / period
    fading = np.exp(-damping * np.arange(period))
    spectrum = np.fft.rfft(wavelet * fading[:COUNT], period)
    values = np.zeros((2, len(spectrum), len(sources)), complex)
    for i in np.flatnonzero(abs(spectrum) > 1e-8 * abs(spectrum).max()):
        k = (2 * np.pi * i / period + 1j * damping) / INTERVAL
        below = np.sqrt(medium.ratio**2 + 1j * medium.conduction / k) * k, medium.density_ratio
        filling = boundary.kind
        if filling == "penetrable":
            filling = below[0] * boundary.ratio, below[1] * boundary.density_ratio
        body = CENTRE, [(RADIUS, filling)]
        fields = circles.solve([(k, 1), below], [0], [body], sources, receivers, 8)
        values[:, i] = np.diagonal(fields, axis1=1, axis2=2).conj() * spectrum[i]
    return (np.fft.irfft(values, period, axis=1) / fading[:, None])[:, :COUNT]


@pytest.fixture(autouse=True)
def straight_contour(monkeypatch):
    """With a complex frequency, the real axis is clear of the branch points."""

    def contour(ks, width, gap, digits):
        step = ks.imag.min() / 4
        half = np.arange(step / 2, np.hypot(abs(ks).max(), 2 * digits / gap), step)
        return np.r_[-half, half] + 0j, step

    monkeypatch.setattr(circles, "contour", contour)


CASES = {
    "lossy soil": (se.Medium(2, conduction=1, speed_above=1), se.Soft(), 0.3, 0.4, RICKER),
    "ringing void": (SOIL, se.Penetrable(3, 0.02), 0.3, 0.4, RICKER),
    "stand-off": (se.Medium(0.6, 1.9, speed_above=1), se.Hard(), 2.5, 0, RICKER),
    "pulse with a mean": (SOIL, se.Soft(), 0.3, 0, GAUSSIAN),
}


@pytest.mark.parametrize("case", CASES)
def test_circles(case):
    medium, boundary, height, offset, wavelet = CASES[case]
    sources = np.array([-0.5, 0.2]) + 1j * height
    plain, echo = exact(medium, boundary, sources, sources + offset, wavelet)
    arguments = points(sources), points(sources + offset), wavelet, INTERVAL
    empty = se.record(se.Scene(medium, []), *arguments, tol=1e-5)
    scan = se.record(se.Scene(medium, [se.Obstacle(CIRCLE, boundary)]), *arguments, tol=1e-5)
    assert error(empty.samples, plain) < 3e-5
    assert error(scan.samples - empty.samples, echo) < 3e-5
    assert (scan.medium, scan.interval, scan.start) == (medium, INTERVAL, 0)


def test_late_echoes_do_not_wrap_round():
    deep = se.Scene(SOIL, [se.Obstacle(se.Curve.named("circle", (0, -6), scale=RADIUS))])
    arguments = points([0.1j]), points([0.3 + 0.1j]), RICKER, INTERVAL
    empty = se.record(se.Scene(SOIL, []), *arguments, tol=1e-4).samples
    assert error(se.record(deep, *arguments, tol=1e-4).samples, empty) < 1e-5


def test_every_pair_and_noise():
    scene = se.Scene(SOIL, [se.Obstacle(CIRCLE)])
    sources, receivers = points([0, 0.4], width=0.2), points([-0.3, 0, 0.5], width=0.2)
    fractions = []

    def run(scene, **options):
        options |= {"every_pair": True, "tol": 1e-3}
        return se.record(scene, sources, receivers, RICKER, INTERVAL, **options).samples

    cube = run(scene, progress=lambda _, done: fractions.append(done))
    assert fractions == sorted(fractions)
    assert fractions[-1] == 1
    some = se.record(scene, sources, receivers.taken([2, 0]), RICKER, INTERVAL, tol=1e-3)
    assert error(some.samples, cube[:, [2, 0], [0, 1]]) < 1e-3
    noisy, echo = run(scene, noise=0.1, seed=1), abs(cube - run(se.Scene(SOIL, []))).max()
    assert (noisy - cube).std() == pytest.approx(0.1 * echo, rel=0.1)
    assert np.array_equal(noisy, run(scene, noise=0.1, seed=1))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"scene": se.Scene(se.Medium(1.5), [])}, "speed_above"),
        ({"receivers": points([1j, 2j])}, "every_pair=True"),
        ({"receivers": se.Directions([1])}, "Points"),
        ({"sources": points([CENTRE])}, "inside obstacle"),
        ({"wavelet": RICKER[::4]}, "undersampled"),
        ({"wavelet": 0 * RICKER}, "zero throughout"),
        ({"wavelet": [RICKER]}, "flat list"),
        ({"interval": INTERVAL / 1e3}, "in seconds"),
        ({"interval": INTERVAL * 1e6}, "in seconds"),
    ],
)
def test_bad_input(change, message):
    arguments = {
        "scene": se.Scene(SOIL, [se.Obstacle(CIRCLE)]),
        "sources": points([0.1j]),
        "receivers": points([0.3 + 0.1j]),
        "wavelet": RICKER,
        "interval": INTERVAL,
    }
    with pytest.raises(se.InputError, match=message):
        se.record(**arguments | change)


@pytest.mark.parametrize(
    ("medium", "boundary"),
    [
        (se.Medium(1, speed_above=1), se.Impedance(0.5 + 0.3j)),
        (
            se.Medium(1.3 + 0.1j, 2, speed_above=1),
            se.Penetrable(material=se.Medium(2, conduction=9)),
        ),
    ],
)
def test_complex_frequencies_change_nothing(monkeypatch, medium, boundary):
    scene = se.Scene(medium, [se.Obstacle(CIRCLE, boundary)])
    faces = points([0, 0.1 - 0.45j], width=0.1)
    # So few samples that the band reaches to half their rate.
    arguments = scene, faces, faces, RICKER[:120:2], 2 * INTERVAL
    found = se.record(*arguments, tol=1e-4).samples
    monkeypatch.setattr("subecho.forward.pulses.record._steepest_path", lambda _: 0)
    assert error(found, se.record(*arguments, tol=1e-4).samples) < 1e-3
