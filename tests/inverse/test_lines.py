"""Long lines, which are fitted in pieces."""

import numpy as np
import pytest

import subecho as se
from scans import DEPARTURE, INTERVAL, SOIL, circle, clean, noisy, table
from subecho.inverse.search import tuning
from subecho.inverse.search.pieces import Piece, cut, seam


def test_a_short_line_stays_whole():
    assert cut(noisy(clean()).spectra(), None) == []


@pytest.mark.parametrize("places", [[], [0.999, 1.001], [0.7, 1.0, 1.25], [0.0], [0.8, 0.81, 5]])
def test_a_seam_keeps_clear_of_obstacles(places):
    x = seam(Piece(0, 1, 0.5), places)
    assert abs(x - 1) <= 0.5 / 3 + 1e-12
    assert all(abs(x - each) > 0.12 for each in places)


@pytest.mark.slow
def test_pieces_share_a_fitted_ground_and_keep_a_bar_on_their_edge(monkeypatch):
    monkeypatch.setattr(tuning, "FEWEST_TRACES", 16)
    monkeypatch.setattr(tuning, "PIECE", 1.0)
    x, places = np.linspace(0, 12, 97), [2, 5, 10]
    phase = np.pi * (np.arange(0, 6.5, INTERVAL) - DEPARTURE)
    wavelet = (1 - 2 * phase**2) * np.exp(-(phase**2))
    ends = [se.Points(np.c_[x + side, 0 * x + 0.03]) for side in (-0.1, 0.1)]
    scene = se.Scene(SOIL, [circle(each, -0.5, 0.1) for each in places])
    scan = noisy(se.record(scene, *ends, wavelet, INTERVAL, tol=1e-3), 0.03)
    data = se.Recording(
        scan.samples, INTERVAL, *ends, medium=se.Medium(1.9, speed_above=1)
    ).spectra()
    edges = [each.right for each in cut(data, None)]
    assert len(edges) == 4
    assert {2, 10} & set(edges)

    stages = []
    result = se.reconstruct(data, fit=["speed"], progress=lambda *call: stages.append(call[0]))
    values, deviations = table(result)
    assert result.converged
    # Only the caller's thread reports, and any of the later pieces may fall to it.
    named = {each.partition(":")[0] for each in stages}
    assert "Piece 1 of 4" in named and named & {f"Piece {n} of 4" for n in (2, 3, 4)}
    np.testing.assert_allclose(values[:, :2], [(each, -0.5) for each in places], atol=0.02)
    assert (abs(values[:, 1] + 0.5) < 3 * deviations[:, 1]).all()
    assert result.estimates()["ratio"][0] == pytest.approx(2, abs=0.03)
