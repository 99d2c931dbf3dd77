"""Radar scans that invite a wrong answer under a good status, or a search without end."""

from functools import cache

import numpy as np
import pytest

import subecho as se
from field_lines import line, needs_lines
from scans import changed, circle, noise_of, table
from subecho.inverse.budget import budget

SOIL, INTERVAL, X = se.Medium.dielectric(6, 0.003), 0.125e-9, 0.04 * np.arange(31)
PIPE = circle(0.6, -0.25, 0.05)


def antennas(x=X, height=0.02):
    ends = [se.Points(np.c_[x + side, 0 * x + height]) for side in (-0.03, 0.03)]
    return dict(zip(("sources", "receivers"), ends, strict=True))


@cache
def scan(*obstacles, noise=0.05, samples=128, medium=SOIL):
    """A line at 500 MHz, with noise of a share of the strongest echo."""
    phase = (np.pi * (500e6 * INTERVAL * np.arange(samples) - 1.5)) ** 2
    parts = *antennas().values(), (1 - 2 * phase) * np.exp(-phase), INTERVAL
    clean = se.record(se.Scene(medium, obstacles), *parts, tol=1e-3)
    return changed(clean, clean.samples + noise_of(clean.samples, noise))


def with_work(data, **options):
    """Return the result, and the count of work that it took."""
    work = []
    result = se.reconstruct(data, progress=lambda *_: work.append(budget().work), **options)
    return result, max(work)


def assert_covered(result, truth):
    """The status is good, and three deviations reach each true x, top and radius."""
    found, deviations = table(result)
    assert result.converged and len(found) == len(truth)
    assert (abs(found - truth) < 3 * deviations).all()


@pytest.mark.parametrize("stated", [5.2, 7])
def test_a_wrong_permittivity_is_fitted_and_the_deviations_cover_it(stated):
    true = scan(circle(0.6, -0.8, 0.05), noise=0.1, samples=208)
    result = se.reconstruct(changed(true, medium=se.Medium.dielectric(stated, 0.003)))
    assert_covered(result, [[0.6, -0.8, 0.05]])
    ratio, deviation = result.estimates()["ratio"]
    assert abs(ratio - SOIL.ratio.real) < 3 * deviation < 0.5
    assert any(note.startswith("Fitting the speed") for note in result.notes)


@pytest.mark.parametrize("stated", [0, 0.04])
def test_a_wrong_height_is_fitted_and_the_deviations_cover_it(stated):
    result = se.reconstruct(changed(scan(PIPE), **antennas(height=stated)))
    assert_covered(result, [[0.6, -0.25, 0.05]])
    change, deviation = result.estimates()["height_change"]
    assert abs(stated + change - 0.02) < 3 * deviation


def test_a_ground_that_is_held_gives_narrower_deviations():
    held, free = (se.reconstruct(scan(PIPE), fit=fit) for fit in ((), "auto"))
    assert (held.medium, held.estimates()) == (SOIL, {})
    assert held.estimates(0)["top"][1] < free.estimates(0)["top"][1]


def test_a_faint_clean_echo_is_found():
    clay = se.Medium.dielectric(12, 0.11)
    result = se.reconstruct(scan(circle(0.6, -0.6, 0.05), samples=224, medium=clay))
    assert result.status == "converged"
    assert table(result)[0][:, :2] == pytest.approx(np.array([[0.6, -0.6]]), abs=0.025)


def test_a_dense_row_of_bars_is_found():
    places = 0.05 + 0.15 * np.arange(8)
    result = se.reconstruct(scan(*(circle(x, -0.12, 0.012) for x in places), noise=0.1))
    assert_covered(result, [[x, -0.12, 0.012] for x in places])


def test_two_close_pipes_are_not_taken_for_one():
    pipes = [circle(x, -0.6, 0.03) for x in (0.53, 0.67)]
    result = se.reconstruct(scan(*pipes, noise=0.1, samples=176))
    assert result.status == ("ambiguous" if result.rivals else "converged")
    two = [each for each in (result, *result.rivals) if len(each.obstacles) == 2]
    places = sorted(each.curve.centre[0] for each in two[0].obstacles)
    assert places == pytest.approx([0.53, 0.67], abs=0.03)


def test_copies_of_traces_add_neither_obstacles_nor_much_work():
    rows = np.arange(len(X)).repeat(4)
    result, work = with_work(changed(scan(PIPE), scan(PIPE).samples[:, rows], **antennas(X[rows])))
    assert_covered(result, [[0.6, -0.25, 0.05]])
    assert work < 3 * with_work(scan(PIPE))[1]


def test_a_body_of_water_is_one_obstacle():
    water = se.Penetrable(material=se.Medium.dielectric(81, 0.02))
    result = se.reconstruct(scan(circle(0.6, -0.25, 0.05, water), samples=200))
    assert_covered(result, [[0.6, -0.25, 0.05]])
    assert result.obstacles[0].boundary.ratio.real == pytest.approx((81 / 6) ** 0.5, rel=0.1)


def test_noise_alone_is_refused_or_holds_nothing():
    hiss = np.random.default_rng(0).standard_normal((128, len(X)))
    try:
        assert not se.reconstruct(changed(scan(PIPE), hiss)).obstacles
    except se.InputError as error:
        assert "pulse" in str(error) or "first arrival" in str(error)


def assert_unexplained(result, place, within):
    ((x, y),) = result.unexplained
    assert (x, y) == pytest.approx(place, abs=within)
    assert f"No obstacle explains the target at ({x:.4g}, {y:.3g})." in result.notes


def test_a_target_beyond_the_count_is_listed_and_named():
    data = scan(circle(0.3, -0.2, 0.05), circle(0.9, -0.3, 0.03))
    result = se.reconstruct(data, count=1, boundary="soft", shape="circle", fit=())
    assert table(result)[0][:, 0] == pytest.approx([0.3], abs=0.02)
    assert result.status != "converged"
    assert_unexplained(result, (0.9, -0.3), 0.04)


def test_a_target_that_no_obstacle_explains_fails_an_empty_result():
    unseen = se.Penetrable(1)  # A body of the ground itself has no echo.
    result = se.reconstruct(scan(PIPE), boundary=unseen, shape="circle", fit=())
    assert (result.status, len(result.obstacles)) == ("failed", 0)
    assert_unexplained(result, (0.6, -0.25), 0.04)


@needs_lines
@pytest.mark.slow
def test_a_line_over_a_plain_target_is_not_cleared():
    data = line("grid/FILE____020.DZT", offset=0.16).spectra(window=(10.5e-9, 22e-9))
    result = se.reconstruct(data, region=(4.8, 5.9, -0.6, -0.12))
    places = [*(each.curve.centre[0] for each in result.obstacles), *result.unexplained[:, 0]]
    assert any(5.1 < x < 5.6 for x in places)
    assert result.obstacles or result.status == "failed"


@needs_lines
@pytest.mark.slow
def test_drift_is_not_fitted_as_metal():
    whole = line("frenke/LINE00.DT1", medium=se.Medium.dielectric(9))
    result = se.reconstruct(whole, region=(0, 3.5, -3, 0))
    assert not result.obstacles or not result.converged


def line_over(medium, obstacles, step, traces, *, height, interval, samples, noise):
    """Its antennas are 2.4 steps apart, and a period of its pulse has 20 samples."""
    x = step * np.arange(traces)
    probes = [se.Points(np.c_[x + side * step, 0 * x + height]) for side in (-1.2, 1.2)]
    phase = (np.pi * (np.arange(samples) / 20 - 1.5)) ** 2
    parts = *probes, (1 - 2 * phase) * np.exp(-phase), interval
    return se.record(se.Scene(medium, obstacles), *parts, noise=noise, seed=0, tol=1e-3)


@pytest.mark.slow
def test_a_row_whose_echoes_pass_for_clutter_is_not_cleared():
    places, tops = 0.306 + 0.143 * np.arange(7), [102, 103, 95, 99, 109, 98, 95]
    bars = [circle(x, -top / 1e3, 0.014) for x, top in zip(places, tops, strict=True)]
    timing = {"height": 0.011, "interval": 9.4e-11, "samples": 160, "noise": 0.02}
    result = se.reconstruct(line_over(se.Medium.dielectric(5, 0.01), bars, 0.042, 36, **timing))
    assert table(result)[0][:, 0] == pytest.approx(places, abs=0.02)


@pytest.mark.slow
def test_the_ends_of_such_a_row_do_not_pass_for_two_obstacles():
    places, tops = 0.0803 + 0.0338 * np.arange(8), [224, 258, 260, 233, 253, 277, 265, 268]
    bars = [circle(x, -top / 1e4, 0.0027) for x, top in zip(places, tops, strict=True)]
    timing = {"height": 0.0031, "interval": 2.57e-11, "samples": 160, "noise": 0.07}
    result = se.reconstruct(line_over(se.Medium.dielectric(7.3, 0.032), bars, 0.0095, 42, **timing))
    assert table(result)[0][:, 0] == pytest.approx(places, abs=0.005)


def test_a_ghost_that_two_close_pipes_make_up_for_is_dropped():
    pipes = [circle(0.2224, -0.1481, 0.0097), circle(0.268, -0.1493, 0.0097)]
    timing = {"height": 0.0041, "interval": 3.43e-11, "samples": 240, "noise": 0.08}
    result = se.reconstruct(
        line_over(se.Medium.dielectric(8.36, 0.01), pipes, 0.01186, 40, **timing)
    )
    assert table(result)[0][:, 0] == pytest.approx([0.2224, 0.268], abs=0.002)
