"""Depths and materials under a real antenna: calibrated, with a known depth, and with neither."""

import json

import numpy as np
import pytest

import subecho as se
from antenna_scans import ANTENNA, DECK, SPECIMEN, calibrated, scanned
from field_lines import SHARED, covered_bars, line, needs_lines
from scans import changed, circle, table

TOPS = [-0.06, -0.085]


def tops_of(result):
    assert result.converged, result.notes
    values, deviations = table(result)
    return values[:, 1], deviations[:, 1]


def test_calibration_finds_the_antenna_though_the_line_starts_elsewhere():
    off = se.Scene(SPECIMEN.medium, [circle(0.3, -0.05, 0.008)])
    for found in calibrated(), se.calibrate(scanned(SPECIMEN), off):
        assert found.offset == pytest.approx(ANTENNA.offset, abs=0.004)
        assert found.beam == pytest.approx(ANTENNA.beam, rel=0.25)
        assert found.delay == pytest.approx(ANTENNA.delay, abs=4e-11)


def test_a_calibration_serves_another_ground_clock_and_gain(tmp_path):
    calibrated().save(tmp_path / "antenna.json")
    antenna = se.load_antenna(tmp_path / "antenna.json")
    assert antenna == calibrated()
    scan = scanned(DECK, 6)
    scan = changed(scan, 300 * scan.samples, start=7e-9)
    result = se.reconstruct(scan, antenna=antenna)
    assert tops_of(result)[0] == pytest.approx(TOPS, abs=0.003)
    assert result.medium.ratio.real**2 == pytest.approx(7.5, rel=0.08)
    assert result.materials == ("metal", "metal")
    result.save(tmp_path / "result.json")
    stored = se.load_result(tmp_path / "result.json")
    assert (stored.antenna, stored.materials) == (result.antenna, result.materials)


def test_an_image_takes_time_zero_from_the_antenna():
    plain, timed = (se.locate(scanned(DECK), antenna=each).targets for each in (None, calibrated()))
    errors = [abs(np.sort(each[:, 1])[::-1] - TOPS).max() for each in (plain, timed)]
    assert errors[1] < 0.006 < errors[0]


@pytest.mark.slow
def test_without_a_calibration_the_deviations_cover_and_one_depth_narrows_them():
    free = se.reconstruct(scanned(DECK, 6))
    tops, deviations = tops_of(free)
    assert (abs(tops - TOPS) < 2 * deviations).all()
    assert free.materials == ("unknown", "unknown") and "not calibrated" in " ".join(free.notes)
    tops, narrower = tops_of(se.reconstruct(scanned(DECK, 6), depths=[(0.16, 0.06)]))
    assert tops == pytest.approx(TOPS, abs=0.002) and (narrower < deviations).all()


@pytest.mark.parametrize(
    ("depths", "cause"),
    [
        ([(0.17, 0.6)], "depth of 0.6 at x = 0.17: the nearest lies 0.0"),
        ([(2, 0.06)], "none was found near"),
        ([(0.17, 0.06), (0.39, 0.062)], "depth of 0.062 at x = 0.39"),
    ],
)
def test_a_depth_that_no_obstacle_can_meet_is_named(depths, cause):
    result = se.reconstruct(scanned(DECK, 6), depths=depths, boundary="soft", shape="circle")
    assert result.status == "failed" and cause in " ".join(result.notes)


def test_water_and_a_void_are_named_beside_metal():
    water, void = (se.Penetrable(material=se.Medium.dielectric(each)) for each in (81, 1))
    bodies = [circle(0.1, -0.06, 0.008), circle(0.28, -0.05, 0.008, water)]
    scene = se.Scene(DECK.medium, [*bodies, circle(0.45, -0.06, 0.012, void)])
    result = se.reconstruct(scanned(scene), antenna=calibrated())
    assert result.materials == ("metal", "water", "void")
    assert 3 < result.estimates(1)["ratio"][0] < 4


def test_what_does_not_suit_is_refused_with_the_cause(tmp_path):
    scan, antenna = scanned(DECK), calibrated()
    slow = changed(scan, interval=4 * scan.interval)
    ringing = changed(scan, scan.samples - 0.9 * np.roll(scan.samples, 14, axis=0))
    for other, cause in (slow, "calibrated from .* GHz.*interval"), (ringing, "direct wave"):
        with pytest.raises(se.InputError, match=cause):
            se.reconstruct(other, antenna=antenna)
    with pytest.raises(se.InputError, match="misfit stays"):
        se.calibrate(scan, se.Scene(DECK.medium, [circle(0.28, -0.12, 0.008)]))
    with pytest.raises(se.InputError, match="positive"):
        se.reconstruct(scan, depths=[(0.17, -0.06)])
    antenna.save(path := tmp_path / "antenna.json")
    with pytest.raises(se.InputError, match="an antenna, not a result"):
        se.load_result(path)
    path.write_text(json.dumps(json.loads(path.read_text()) | {"version": 2}))
    with pytest.raises(se.InputError, match="version"):
        se.load_antenna(path)


def specimen(name):
    scan, bars = covered_bars(name)
    permittivity, _, cover, radius = np.load(SHARED / "antenna" / f"{name}.npz")["truth"]
    return scan, se.Scene(scan.medium, [circle(x, -cover, radius) for x in bars]), permittivity


@needs_lines
@pytest.mark.parametrize("names", [("cover36", "cover56"), ("cover56", "cover36")])
@pytest.mark.slow
def test_covers_under_a_shielded_antenna_in_three_dimensions(names):
    known, (scan, scene, permittivity) = map(specimen, names)
    scan, top = changed(scan, medium=se.Medium.dielectric(6.2)), scene.obstacles[0].curve.bounds[3]
    result = se.reconstruct(scan, antenna=se.calibrate(*known[:2]))
    assert tops_of(result)[0] == pytest.approx([top] * 3, abs=0.003)
    assert result.medium.ratio.real**2 == pytest.approx(permittivity, rel=0.12)
    tops, deviations = tops_of(se.reconstruct(scan))
    assert len(tops) == 3 and (abs(tops - top) < 2 * deviations).all()


@needs_lines
@pytest.mark.slow
def test_steel_and_water_in_limestone():
    medium = se.Medium.dielectric(6)
    scan = line("400MHz-Limestone_2_rev.dzt", marks=1, offset=0.16, medium=medium)
    result = se.reconstruct(scan, region=(10.5, 18, -2.9, -0.9))
    assert result.materials == ("metal", "water") * 3
    assert tops_of(result)[0] == pytest.approx(-np.repeat([2.4, 1.7, 1.2], 2), rel=0.1)
