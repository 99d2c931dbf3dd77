"""Site files, satellite files, and where they put the lines."""

from functools import reduce
from operator import xor
from pathlib import Path

import numpy as np
import pyproj
import pytest

import subecho as se
from instrument_files import dt1, dzt_line, mala
from program import status_of
from subecho.site import extra
from subecho.site.site_file import Line, load_site_file
from subecho.site.tracks import read_line

GRID = '[[grids]]\nfiles = "line*"\nstart = [1, 2]\ndirection = [0, 3]\nspacing = 0.5\n'
SAMPLES = np.random.default_rng(0).integers(-99, 99, (16, 101))
ZONE, CORNER = "EPSG:32719", 345_678.9 + 6_300_000.1j  # In the south and the west.


def tracks(text, numbers=(1, 2, 10)):
    for number in numbers:
        mala(Path(f"line{number}.rd3"), SAMPLES, START_POSITION=0)
    Path("site.toml").write_text(text)
    return {x.name: read_line(x, None, [])[1] for x in load_site_file("site.toml").lines}


def test_grid_goes_to_the_left_in_natural_order_without_its_headers():
    found = tracks(GRID)
    assert list(found) == ["line1.rd3", "line2.rd3", "line10.rd3"]
    assert [x.at(1) for x in found.values()] == pytest.approx([1 + 3j, 0.5 + 3j, 3j])
    assert "skip after 'line2.rd3'" in load_site_file("site.toml").notes[0]


@pytest.mark.parametrize(("more", "back"), [("", 6j), ("length = 5.5", 6.5j)])
def test_every_other_line_of_a_zigzag_runs_back(more, back):
    found = tracks(f"{GRID}zigzag = true\n{more}")
    assert [x.at(1) for x in found.values()] == pytest.approx([1 + 3j, 0.5 + back, 3j])


def test_table_of_places_gives_a_bent_track_with_elevations():
    arc = CORNER + 10 * np.exp(1j * np.linspace(0, 0.5, 101))
    rows = np.c_[arc.real, arc.imag, np.linspace(300, 301, 101)]
    np.savetxt("line1.txt", rows, header="east north elevation", comments="")
    (track,) = tracks('[[lines]]\nfile = "line1.rd3"\nplaces = "{stem}.txt"').values()
    assert abs(track.at([0, 2.5, 5]) - arc[::50]).max() < 0.01
    assert np.interp(2.5, track.x, track.elevations) == pytest.approx(300.5, abs=0.01)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("line*", "Line*.dzt", r"matches no file.*letter case.*'line1.rad'"),
        ("0.5", "0", "overlap wholly. Give the distance"),
        ("[0, 3]", "[0, 0]", "no direction"),
        ("[1, 2]", "[1]", r"grids\[0\].start: It must be two numbers"),
        ("[1, 2]", "[1, nan]", r"grids\[0\].start: "),
        ("spacing", "spaceing", "Did you mean 'spacing'"),
        ("[[grids]]", "[reading]\nofset = 1\n[[grids]]", "Did you mean 'offset'"),
        ("[[grids]]", "[reading]\nstep = 0\n[[grids]]", r"The \[reading\] key step must not"),
        ("[[grids]]", "crs = 4326\n[[grids]]", "not a map grid in metres"),
        ("[[grids]]", "version = 99\n[[grids]]", "Upgrade"),
        (GRID, "title = 'a'", "names no line"),
        (GRID, "[[lines]]\nfile = 'line1.rd3'", "no satellite fixes.*start and direction"),
    ],
)
def test_faulty_site_file_gets_the_cause_and_the_cure(old, new, message):
    with pytest.raises(se.InputError, match=message):
        tracks(GRID.replace(old, new))


def logged(kind, lost=()):
    """A line of 5 m to the north-east, which only its fixes place."""
    traces, text = np.arange(0, 101, 10), ""
    places = CORNER + (0.03 + 0.04j) * traces
    to_degrees = pyproj.Transformer.from_crs(ZONE, 4326, always_xy=True)
    for trace, west, south in zip(
        traces, *np.abs(to_degrees.transform(places.real, places.imag)), strict=True
    ):
        up, is_valid = 500 + trace / 100, trace not in lost
        if kind == "cor":
            degrees = f"{south * is_valid:.11f}\tS\t{west * is_valid:.11f}\tW"
            text += f"{trace + 1}\t2020-01-01\t10:00:00\t{degrees}\t{up}\tM\t0.8\r\n"
            continue
        degrees = (
            f"{south // 1:02.0f}{south % 1 * 60:011.8f},S,{west // 1:03.0f}{west % 1 * 60:011.8f},W"
        )
        body = f"GNGGA,100000,{degrees},{4 * is_valid},12,0.8,{up},M,0,M,,"
        text += f"$GSSIS,{trace},-1" if kind == "DZG" else f"Trace #{trace + 1} at position 0"
        text += f"\r\n${body}*{reduce(xor, body.encode()):02X}\r\n\r\n"
    Path(f"a.{kind}").write_text(text, newline="")
    if kind == "DZG":
        (file := Path("a.DZT")).write_bytes(dzt_line(SAMPLES))
    elif kind == "GPS":
        file = dt1(
            Path("a.DT1"),
            SAMPLES,
            x=0.05 * np.arange(101),
            POSITION_UNITS="m",
            STARTING_POSITION=0,
            FINAL_POSITION=5,
            STEP_SIZE_USED=0.05,
        )
    else:
        file = mala(Path("a.rd3"), SAMPLES, DISTANCE_FLAG=0, TIME_FLAG=1, DISTANCE_INTERVAL=0)
    return Line(file.name, file, {"offset": 0.1})


@pytest.mark.parametrize("kind", ["DZG", "cor", "GPS"])
@pytest.mark.parametrize("lost", [(), (0, 40, 50)])
def test_satellite_files_place_a_line_to_a_millimetre(kind, lost):
    recording, track = read_line(logged(kind, lost), None, notes := [])
    assert recording.sources.xy[-1, 0] == pytest.approx(4.95, abs=1e-3)
    assert abs(track.at([0, 5]) - CORNER - [0, 3 + 4j]).max() < 1e-3
    assert track.elevations[-1] == pytest.approx(501)
    assert ["3 that are not valid" in note for note in notes] == [True] * bool(lost)


@pytest.mark.parametrize("kind", ["DZG", "cor", "GPS"])
@pytest.mark.parametrize("lost", [range(101), range(30, 101)])
def test_line_that_lost_its_fixes_is_refused(kind, lost):
    with pytest.raises(se.InputError, match=r"fixes were lost.*by start and direction"):
        read_line(logged(kind, lost), ZONE, [])


def test_sentence_with_a_wrong_checksum_is_a_lost_fix():
    line, log = logged("DZG"), Path("a.DZG")
    log.write_bytes(log.read_bytes().replace(b",S,", b",N,", 1))
    assert abs(read_line(line, ZONE, notes := [])[1].at(0) - CORNER) < 1e-3
    assert "1 that are not valid" in notes[0]


def test_new_site_file_is_a_draft_and_is_never_replaced(capsys):
    for name in "X A", "X B", "Y 1", "Y 2":
        dt1(Path(f"{name}.DT1"))
    logged("cor")
    assert status_of(["site", "--new", "."]) == 0
    text = (path := Path("site.toml")).read_text()
    assert "is a draft" in load_site_file(path).notes[0]
    starts = {x.name: x.start for x in load_site_file(path).lines}
    assert starts == {"X A.DT1": 0, "X B.DT1": 0.5j, "Y 1.DT1": 0, "Y 2.DT1": 0.5, "a.rd3": None}
    assert status_of(["site", "--new", "."]) == 2
    assert "exists already" in capsys.readouterr().err
    assert path.read_text() == text


def test_missing_extra_is_named(monkeypatch):
    monkeypatch.setattr(extra, "find_spec", lambda name: name != "ezdxf")
    with pytest.raises(se.InputError, match=r'pip install ezdxf.*extra "site"'):
        se.map_site("site.toml", "out")
