"""From a recording to obstacles, with no count and no start."""

import numpy as np
import pytest

import subecho as se
from scans import PIPE, SHARED, SOIL, changed, circle, clean, needs_shared, noise_of, noisy, table
from subecho.inverse.fitting.ground import Ground
from subecho.inverse.fitting.objective import Fit
from subecho.inverse.fitting.scans import section_of, with_trusted_pulse
from subecho.inverse.shapes.circle import Circle
from subecho.inverse.shapes.materials import Material

QUICK = {"boundary": "soft", "shape": "circle", "fit": ()}


def assert_found(result, truth, within, truth_error=0):
    found, deviations = table(result)
    assert found == pytest.approx(np.array(truth), abs=within)
    assert (abs(found - truth) < 3 * deviations + truth_error).all()


@pytest.mark.parametrize("is_trusted", [True, False])
def test_slope_is_that_of_the_cost(is_trusted):
    section = section_of(noisy(clean()).spectra())
    section = with_trusted_pulse(section) if is_trusted else section
    ground = Ground(SOIL, 6.0).freeing(["speed"])
    body = Circle(np.array([1.11 - 0.71j, 0.115, 0]), 0.115, Material(se.Soft()))
    direction = np.array([1, -0.5, 0.7, 2])

    def cost(step):
        moved = ground.moved(step * direction[3:])
        return Fit(moved, [section], [body.moved(step * direction[:3])]).cost

    slope = Fit(ground, [section], [body]).equations().descent @ direction
    assert (cost(-1e-5) - cost(1e-5)) / 4e-5 == pytest.approx(slope, rel=0.03)


def test_count_places_sizes_and_kinds_are_found():
    bodies = circle(0.6, -0.5, 0.1), circle(1.7, -0.7, 0.15, se.Penetrable(0.5))
    result = se.reconstruct(noisy(clean(bodies)))
    assert result.status == "converged"
    assert result.estimates()["ratio"][0] == pytest.approx(2, abs=0.03)
    assert_found(result, [[0.6, -0.5, 0.1], [1.7, -0.7, 0.15]], 0.015)
    assert [each.boundary.kind for each in result.obstacles] == ["soft", "penetrable"]


def test_voids_alone_do_not_pass_for_metal_under_a_fitted_pulse():
    void, medium = se.Penetrable(0.33), se.Medium(3, speed_above=1)
    bodies = circle(1.0, -0.5, 0.107, void), circle(1.3, -0.51, 0.053, void)
    result = se.reconstruct(noisy(clean(bodies, medium=medium)), shape="circle", fit=())
    assert_found(result, [[1.0, -0.5, 0.107], [1.3, -0.51, 0.053]], 0.015)
    assert [each.boundary.kind for each in result.obstacles] == ["penetrable"] * 2


def test_hard_body_is_not_called_an_impedance():
    result = se.reconstruct(noisy(clean((circle(1.1, -0.6, 0.12, se.Hard()),))), shape="circle")
    assert [each.boundary for each in result.obstacles] == [se.Hard()]


def test_units_do_not_matter():
    scan = noisy(clean())
    ends = {name: se.Points(1e-3 * getattr(scan, name).xy) for name in ("sources", "receivers")}
    other = changed(
        scan,
        3e4 * scan.samples,
        interval=scan.interval * 1e-3 / 1500,
        medium=se.Medium(2, speed_above=1500),
        **ends,
    )
    first, second = (table(se.reconstruct(each, **QUICK)) for each in (scan, other))
    assert 1e3 * second == pytest.approx(first, rel=0.02)


def test_an_outline_is_freed_only_if_the_data_ask():
    box = se.Obstacle(
        se.Curve.polygon([[0.85, -0.5], [1.45, -0.5], [1.45, -0.7], [0.85, -0.7]], 0.03)
    )
    [flat], [round_] = (
        se.reconstruct(noisy(clean((each,))), boundary="soft", fit=()).obstacles
        for each in (box, PIPE)
    )
    left, right, _, top = flat.curve.bounds
    assert [left, right, top] == pytest.approx([0.85, 1.45, -0.5], abs=0.05)
    assert round_.curve.area == pytest.approx(
        np.pi * np.ptp(round_.curve.bounds[:2]) ** 2 / 4, 0.01
    )


def test_a_narrow_box_that_echoes_as_two_circles_do_is_not_called_two():
    corners = [[1.03, -0.4], [1.27, -0.4], [1.27, -0.52], [1.03, -0.52]]
    box = se.Obstacle(se.Curve.polygon(corners, 0.02))
    result = se.reconstruct(noisy(clean((box,))), boundary="soft", fit=())
    assert result.status == "ambiguous"
    assert {len(each.obstacles) for each in (result, *result.rivals)} == {1, 2}


def test_a_wrong_speed_is_noticed_and_fitted():
    scan = changed(noisy(clean(), 0.02), medium=se.Medium(2.25, speed_above=1))
    result = se.reconstruct(scan, boundary="soft", shape="circle")
    assert result.estimates()["ratio"][0] == pytest.approx(2, rel=0.03)
    assert_found(result, [[1.1, -0.6, 0.12]], 0.02)


@pytest.mark.parametrize("level", [0, 0.05])
def test_nothing_buried_gives_no_obstacles(level):
    scan = clean(())
    result = se.reconstruct(changed(scan, scan.samples + noise_of(clean().samples, level)))
    assert not result.obstacles and result.converged
    assert "No obstacle was found" in result.notes[-1]


def test_bodies_that_ring_past_the_window_do_not_wrap_round():
    bars = [(0.4, -0.5), (1.0, -1.3), (1.5, -0.8), (2.1, -1.1)]
    scan = noisy(clean(tuple(circle(*each, 0.15) for each in bars)), 0.01)
    section = with_trusted_pulse(section_of(scan.spectra(window=(0, 7.5))))
    truth = [Circle.circle(complex(x, top - 0.15), 0.15, Material(se.Soft())) for x, top in bars]
    (prediction,) = Fit(Ground(SOIL), [section], truth).predictions
    powers = (abs(prediction.weights * prediction.residual) ** 2).mean(axis=0) / 2
    assert powers[:4].max() < 2  # No echo has come by then, so only the noise is left.


def test_count_and_start_are_obeyed():
    scan = noisy(clean((circle(0.6, -0.5, 0.1), circle(1.7, -0.9, 0.06))))
    assert table(se.reconstruct(scan, count=1, **QUICK))[0][:, 0] == pytest.approx([0.6], abs=0.02)
    started = se.reconstruct(scan, start=[[0.6, -0.62], [1.7, -1]], **QUICK)
    assert_found(started, [[0.6, -0.5, 0.1], [1.7, -0.9, 0.06]], 0.02)


def test_spectra_from_a_file_give_the_same_result(tmp_path):
    data = noisy(clean()).spectra()
    data.save(tmp_path / "spectra.h5")
    first, second = (
        se.reconstruct(each, **QUICK) for each in (data, se.load(tmp_path / "spectra.h5"))
    )
    assert table(second) == pytest.approx(table(first), rel=1e-6)


@needs_shared
def test_gprmax_pipe():
    medium = se.Medium.dielectric(6, 0.005)
    scan = se.load_recording(SHARED / "pipe_merged.h5", surface=0.56, medium=medium)
    assert table(se.reconstruct(noisy(scan)))[0][0, :2] == pytest.approx([0.76, -0.22], abs=0.006)
    # The simulated pipe is a staircase of cells of 4 mm, so is known to half of one.
    assert_found(se.reconstruct(noisy(scan), fit=()), [[0.76, -0.22, 0.06]], 0.006, 0.002)


@needs_shared
@pytest.mark.slow
def test_holes_in_acrylic():
    medium = se.Medium.acoustic(2730, 1190, 0.32, speed_above=1480)
    file = SHARED / "LineScan2D_PinsPlexiAluSDH.mat"
    result = se.reconstruct(se.load_recording(file, height=0.0733, width=0.006, medium=medium))
    found, deviations = table(result)
    assert result.status == "approximate"
    assert np.diff(found[:, :2], axis=0) == pytest.approx(
        np.tile([0.02, -0.006], (3, 1)), abs=25e-5
    )
    assert (abs(found[:, 2] - 0.0008) < 2.5 * deviations[:, 2]).all()
