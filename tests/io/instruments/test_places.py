"""Traces that are placed by a table of coordinates."""

import numpy as np
import pytest

import scans
import subecho as se
from instrument_files import FOOT, dt1, dzt_line, segy

FRENKE = scans.SHARED.with_name("lines") / "frenke"
X = np.array([0, 0.5, 1.5, 2, 3])
ROWS = np.c_[500_000 + 0.6 * X, 4_100_000 - 0.8 * X, np.full(5, 88)]


def table(rows=ROWS, header="E,N,Z", mark=","):
    return "\n".join([header, *(mark.join(f"{cell:.7f}" for cell in row) for row in rows)])


@pytest.fixture
def placed(written):
    def midpoints(text, count=5, **options):
        line = written(dzt_line(np.zeros((16, count)), density=100), "a.dzt")
        scan = se.load_recording(line, places=written(text, "a.txt"), offset=0.1, **options)
        return (scan.sources.xy + scan.receivers.xy)[:, 0] / 2

    return midpoints


@pytest.mark.parametrize(
    ("text", "options", "unit"),
    [
        (table(), {}, 1),
        (table(header="", mark=" "), {}, 1),
        (table(ROWS[:, :2], ""), {"length_unit": "cm"}, 0.01),
        (table(header="x\ty\tz", mark="\t"), {}, 1),
        (table(header="East;North;Elevation", mark=";").replace(".", ","), {}, 1),
        (table(np.c_[1:6, ROWS[:, ::-1]], "Line 7\npoint,height,Northing,Easting"), {}, 1),
        (table(header="E (ft),N (ft),Z (m)"), {"length_unit": "cm"}, FOOT),
        (table(header="# units: feet\nE,N,Z"), {}, FOOT),
        (table().replace("88.0000000", "", 2), {}, 1),
    ],
    ids=range(9),
)
def test_x_is_the_distance_from_the_first_trace(text, options, unit, placed, caplog):
    np.testing.assert_allclose(placed(text, **options), unit * X, atol=1e-8)
    assert len(caplog.records) == 1


@pytest.mark.parametrize(("write", "offset"), [(dt1, 3 * FOOT), (segy, 0.3)])
def test_places_override_the_file_and_keep_its_offset(write, offset, written, tmp_path):
    path = write(tmp_path / f"a.{write.__name__}")
    scan = se.load_recording(path, places=str(written(table())))
    np.testing.assert_allclose(scan.sources.xy[:, 0], X - offset / 2, atol=1e-8)
    np.testing.assert_allclose(scan.receivers.xy[:, 0], X + offset / 2, atol=1e-8)


@pytest.mark.parametrize("turn", [1j, -1])
def test_a_bend_is_followed_and_named(turn, placed, caplog):
    path = np.cumsum([0, *[1] * 10, *[turn] * 10])
    np.testing.assert_allclose(placed(table(np.c_[path.real, path.imag], "E,N"), 21), range(21))
    assert "taken as straight" in caplog.text


def test_jitter_does_not_lengthen_the_line(placed):
    x = 0.02 * np.arange(500)
    fixes = np.outer(x, [0.6, 0.8]) + np.random.default_rng(0).normal(0, 0.01, (500, 2))
    assert np.hypot(*np.diff(fixes, axis=0).T).sum() > 1.2 * x[-1]
    np.testing.assert_allclose(placed(table(fixes, "E,N"), 500), x, atol=0.05)


@pytest.mark.parametrize(("rise", "is_named"), [(0.01, False), (0.9, True)])
def test_relief_is_named(rise, is_named, placed, caplog):
    np.testing.assert_allclose(placed(table(ROWS + np.outer(X / 3, [0, 0, rise]))), X, atol=1e-8)
    assert (f"elevations vary by {rise} m" in caplog.text) == is_named


def test_a_fix_that_is_held_is_named(placed, caplog):
    np.testing.assert_allclose(placed(table(ROWS[[0, 0, 2, 2, 4]])), X[[0, 0, 2, 2, 4]], atol=1e-8)
    assert "does not change at 2 of its traces" in caplog.text


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (table(ROWS[:4]), {}, r"a\.txt: It has 4 places.*5 traces.*a row for each"),
        (table(), {"marks": 1}, "option marks and the option places.*only one"),
        (table(), {"step": 1}, "option step and the option places.*only one"),
        (table(header="lon,lat,alt"), {}, "longitudes.*Project them"),
        (table(47.5 + np.outer(X, [1e-5, 0]), "x,y"), {}, "seem to be degrees"),
        (table(header="a,b,c"), {}, "columns are 'a', 'b', 'c'.*header"),
        (table(header="n,x,y"), {}, "one column each"),
        (table(np.c_[1:6, ROWS], ""), {}, "Add or mend the header"),
        (table(header="E (ns),N,Z"), {}, "unit of 'E"),
        (table().replace("500000.9000000", ""), {}, "Line 4, column 'E'"),
        (table(ROWS[[0] * 5]), {}, "all the same"),
        ("", {}, "empty"),
    ],
    ids=range(12),
)
def test_a_faulty_table(text, options, message, placed):
    with pytest.raises(se.InputError, match=message):
        placed(text, **options)


def test_what_is_no_table_or_no_line(tmp_path):
    path = dt1(tmp_path / "a.dt1")
    for places, message in (ROWS, "places must be the name of a file"), ("b.txt", "no such file"):
        with pytest.raises(se.InputError, match=message):
            se.load_recording(path, places=places)
    np.savez(tmp_path / "a.npz", samples=np.ones((16, 3, 3)), interval=1)
    with pytest.raises(se.InputError, match=r"an array.*option places.*Leave it out"):
        se.load_recording(tmp_path / "a.npz", places="b.txt")


@pytest.mark.skipif(not FRENKE.is_dir(), reason="The lines from the field are absent.")
def test_a_real_line(caplog):
    places = FRENKE / "LINE00_places.txt"
    scan = se.load_recording(FRENKE / "LINE00.DT1", places=places)
    steps = np.diff(np.loadtxt(places, skiprows=1)[:, :2], axis=0)
    np.testing.assert_allclose(np.diff(scan.sources.xy[:, 0]), np.hypot(*steps.T), atol=1e-4)
    assert "elevations vary by 0.8 m" in caplog.text
