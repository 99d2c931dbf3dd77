"""An antenna's beam and spreading, against sums of line sources."""

import numpy as np
import pytest
from scipy import integrate, special

import subecho as se
from antenna_scans import ANTENNA, INTERVAL, PROBES, SPECIMEN, WAVELET
from scans import circle
from subecho.forward.circles import Disc
from subecho.forward.multipoles.echoes import Echoes, Traces
from subecho.forward.scatter import scatter_traces
from subecho.model.antenna import spreading_factors
from subecho.model.probes import beamed

SOIL, BEAM, K = se.Medium(2 + 0.02j), 0.03 - 0.04j, 4.0
SCENE = se.Scene(SOIL, [circle(0.2, -0.7, 0.15)])
ENDS = np.array([[-0.4, 0.1], [0.9, 0.1]])


def gaussian_row():
    """Points and weights whose plane waves add up to the beam's."""
    shifts = np.linspace(-2, 2, 201)
    weights = np.exp(-(shifts**2) / (2 * BEAM)) / np.sqrt(2 * np.pi * BEAM) * 0.02
    return [se.Points(end + np.outer(shifts, [1, 0])) for end in ENDS], weights


def test_a_beam_is_a_gaussian_row_of_sources_in_both_solvers():
    (sources, receivers), weights = gaussian_row()
    true = weights @ se.scatter(SCENE, K, sources, receivers) @ weights
    source, receiver = (beamed(se.Points(end), BEAM) for end in ENDS)
    pair = np.zeros((1, 2), int)
    assert scatter_traces(SCENE, K, source, receiver, pair, 1e-9) == pytest.approx(true, rel=1e-7)
    discs = [Disc.of(SCENE.obstacles[0])]
    closed = Echoes(SOIL, discs, Traces(receiver, source, pair, (K,)), 1e-7).values
    assert closed.item() == pytest.approx(true, rel=1e-5)


def test_spreading_is_that_of_a_point_source_over_a_thin_rod():
    k, depths = 60 + 0.3j, np.array([1.0, 4.0])

    def ratio(depth):
        """A point source's echo is the integral of line sources' over the third wave number."""
        along = np.linspace(0, 0.999 * k.real, 20_001)
        echoes = special.hankel1(0, np.sqrt(k**2 - along**2) * depth) ** 2
        return abs(
            integrate.trapezoid(echoes * np.cos(np.pi / 2 * along / k.real) ** 2, along) / echoes[0]
        )

    ways = spreading_factors(se.Antenna(), se.Medium(1.5), np.zeros(1, complex), -1j * depths)
    assert (ways[1] / ways[0]) ** 2 == pytest.approx(ratio(4) / ratio(1), rel=0.01)


def test_a_recording_keeps_its_direct_wave_and_has_its_echoes_early():
    def echoes(antenna):
        scan = se.record(SPECIMEN, *PROBES, WAVELET, INTERVAL, antenna=antenna, tol=1e-4)
        return scan.samples - bare.samples

    bare = se.record(se.Scene(SPECIMEN.medium, []), *PROBES, WAVELET, INTERVAL, tol=1e-4)
    plain, early = echoes(None), echoes(se.Antenna(delay=3 * INTERVAL, spreading=0))
    assert abs(early[:-3] - plain[3:]).max() < 2e-3 * abs(plain).max()


@pytest.mark.parametrize(
    ("scene", "options", "cause"),
    [
        (se.Scene(se.Medium(1, speed_above=3e8), SPECIMEN.obstacles), {}, "over a ground"),
        (SPECIMEN, {"every_pair": True}, "one offset"),
    ],
)
def test_an_antenna_needs_a_ground_and_one_offset(scene, options, cause):
    with pytest.raises(se.InputError, match=cause):
        se.record(scene, *PROBES, WAVELET, INTERVAL, antenna=ANTENNA, **options)


def test_a_beam_must_not_amplify():
    with pytest.raises(se.InputError, match="real part"):
        se.Antenna(beam=-1e-4)
