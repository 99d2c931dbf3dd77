"""Every command takes a recording."""

import csv
import math
import re
import shutil
from pathlib import Path

import numpy as np
import pytest

import subecho as se
from manual import ROOT, blocks
from program import status_of
from subecho.cli import estimates
from subecho.cli.wording import in_terms_of_flags
from subecho.model.results import Doubt

SCANS = ROOT.parent / "shared" / "scans"
SCAN = """
title = "One pipe"
noise = 0.05
region = [0.1, 0.5, -0.3, -0.1]
medium = { permittivity = 6 }
obstacles = { shape = "circle", centre = [0.3, -0.2], radius = 0.05 }
scan = { step = 0.05, traces = 25, offset = 0.06, height = 0.02, frequency = 400e6 }
"""
REGION = "--region 0.1 0.5 -0.3 -0.1"
QUICK = f"{REGION} --boundary soft --shape circle --fit none"


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    folder = tmp_path_factory.mktemp("scan")
    (folder / "scan.toml").write_text(SCAN)
    assert status_of(["simulate", folder / "scan.toml", "-o", folder / "scan.h5"]) == 0
    return folder


@pytest.fixture(autouse=True)
def scan_files(recorded, tmp_path):
    shutil.copytree(recorded, tmp_path, dirs_exist_ok=True)


def first_row(text):
    """Return x, the depth and the diameter from a table of obstacles."""
    return [float(x) for x in re.findall(r"(\S+) \+- ", re.search(r"^ +0 .*", text, re.M)[0])]


@pytest.mark.usefixtures("rough_figures")
def test_reconstruct_prints_writes_and_draws(subecho):
    run = subecho(f"reconstruct scan.h5 {QUICK} -o r.json --table r.csv --plot a.png")
    assert run.status == 0, run.err
    assert first_row(run.out) == pytest.approx([300, 150, 100], abs=15)
    assert "soft (metal)" in run.out and "Note: The window is" in run.out
    assert "bounding box" not in run.out and re.search(r"Time zero.* [\d.]+ ns", run.out)
    [row] = csv.DictReader(Path("r.csv").read_text(encoding="utf-8-sig").splitlines())
    assert float(row["depth"]) == pytest.approx(0.15, abs=0.01)
    assert first_row(subecho("info r.json").out) == first_row(run.out)
    for flag in "--data", "--over":
        assert subecho(f"plot r.json {flag} scan.h5 --band 2e8 7e8 -o a.png").status == 0
    assert "JSON file in its place" in subecho("info r.csv").err


@pytest.mark.usefixtures("rough_figures")
def test_demo_prints_the_truth_under_what_it_found(subecho, monkeypatch):
    monkeypatch.setattr("subecho.io.scenes.scene_file.SCAN_EXAMPLE", Path("scan.toml"))
    run = subecho("demo scan -o new")
    assert run.status == 0 and Path("new/scan.png").is_file()
    assert first_row(run.out)[:2] == pytest.approx([300, 150], abs=10)
    assert re.search(r"truth .*\n +0 +300 +150 +100 ", run.out)


def test_convert_keeps_a_recording_unless_spectra_are_asked_for(subecho):
    assert subecho("convert scan.h5 --width 0.01 -o scan.mat").status == 0
    assert "25 faces 0.01 wide" in subecho("info scan.mat").out
    assert subecho("convert scan.h5 --spectra -o all.csv").status == 0
    assert subecho("convert scan.h5 --band 3e8 6e8 -o some.h5").status == 0
    text = subecho("info some.h5").out
    assert "from 300 to 600 MHz" in text and text.count("a list of 25 traces") == 1


def test_locate_focuses_a_recording(subecho):
    target = subecho(f"locate scan.h5 {REGION} --shape 20 40").out.splitlines()[1].split()
    assert [float(x) for x in target[1:3]] == pytest.approx([300, 150], abs=30)
    peak = subecho(f"locate scan.h5 {REGION} --migrate").out.splitlines()[1].split()
    assert [float(x) for x in peak[1:3]] == pytest.approx([0.3, -0.15], abs=0.03)


def test_locate_lists_every_strong_peak_of_a_scan(subecho, monkeypatch):
    heights = np.r_[np.linspace(1, 0.6, 14), 0.4]
    row = se.Image(np.arange(2), np.arange(2), np.ones((2, 2)), np.ones((15, 2)), heights)
    monkeypatch.setattr(se, "locate", lambda *_, **__: row)
    assert re.findall(r"^ +(\d+) ", subecho("locate scan.h5").out, re.M)[-1] == "14"


@pytest.mark.usefixtures("thread_for_workers")
def test_batch_takes_plain_arrays_with_flags_and_sweeps_scans(subecho):
    scan = se.load_recording("scan.h5")
    Path("lines").mkdir()
    np.save("lines/a.npy", scan.samples)
    reading = f"--interval {scan.interval} --step 0.05 --offset 0.06 --height 0.02"
    line = f"batch lines {reading} --medium permittivity=6 {QUICK} -o out"
    assert "1 computed" in subecho(line).out and "1 kept" in subecho(line).out
    Path("study.toml").write_text(
        'scene = "scan.toml"\nreconstruct.band = [2e8, 7e8]\nsweep.scan.height = [0.03]'
    )
    assert subecho(f"batch study.toml {QUICK} -o out").status == 0
    rows = se.Summary(Path("out/summary.csv"), 0, 0, 0).rows()
    assert [(row["count"], row["fit_status"]) for row in rows] == 2 * [(1, "converged")]
    assert rows[0]["boundary_error"] < 0.02 and "200 to 700 MHz" in rows[0]["notes"]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("reconstruct scan.h5 --fit speed,colour -o r.json", "--fit must be"),
        ("reconstruct scan.h5 --shape round -o r.json", "--shape must be"),
        ("reconstruct scan.h5 --band 9e8 2e8 -o r.json", "--band must be two rising"),
        ("reconstruct scan.h5 --window 4 12 -o r.json", "Give it in seconds"),
        ("reconstruct data.h5 --band 1 2 -o r.json", "--band is for a recording"),
        ("reconstruct scan.h5 -o r.csv --table r.csv", "Two outputs"),
        ("reconstruct bare.h5 -o r.json", "--medium, such as permittivity=6"),
        ("batch scene.toml --window 1 2 -o out", "has no [scan]"),
        ("batch scan.h5 --step 1 --k 2 -o out", "--k is not for recordings"),
        ("convert scan.h5 -o scan.csv", "add --spectra"),
        ("demo scam", "1 to 7, scan, rough or site"),
    ],
)
def test_bad_input_names_the_flag(subecho, line, message):
    scan = se.load_recording("scan.h5")
    se.Recording(scan.samples, scan.interval, scan.sources, scan.receivers).save("bare.h5")
    run = subecho(line)
    assert run.status == 2 and message in run.err


PLAIN = "--offset 0.06 --height 0.02 --medium permittivity=6"
CLOCK = "--interval 1.5625e-10"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("cut.h5", "truncated.*copy it again"),
        (f"plain.npy {PLAIN} {CLOCK}", "Give the option --step"),
        (f"plain.npy {PLAIN} --step 0.05 --interval 1.5625e-7", "unit.*--time-unit"),
        (f"plain.npy {PLAIN} --step 0.05 --interval 1.5625e-13", "unit.*--time-unit"),
        (f"plain.npy {PLAIN} --step 0.05 --interval 0.15625 --time-unit us", "Check the units"),
        ("scan.h5 --height 20", "20 m from the ground.*--length-unit"),
        ("scan.h5 --region 0 0.6 -5 -4", "does not reach the region.*depth of about"),
        ("scan.h5 --region 10 11 -0.3 -0.1", "does not reach the region.*probes run from"),
        (f"alike.npy {PLAIN} {CLOCK} --step 0.05", "alike.*right array"),
    ],
)
@pytest.mark.filterwarnings("default:.*A unit seems wrong")
def test_a_bad_scan_gets_its_cause_and_its_cure(subecho, arguments, message):
    samples = se.load_recording("scan.h5").samples
    np.save("plain.npy", samples)
    np.save("alike.npy", np.full(samples.shape, 7))
    Path("cut.h5").write_bytes(Path("scan.h5").read_bytes()[:-999])
    run = subecho(f"reconstruct {arguments} -o r.json")
    assert run.status == 2 and re.search(message, run.err), run.err
    assert not Path("r.json").exists()


def test_settings_in_a_note_become_flags():
    note = "Give fit=() or shape='free', not a start."
    assert in_terms_of_flags(note) == "Give --fit none or --shape free, not a start."


def test_undecided_size_and_fitted_ground_survive_the_file(subecho):
    hole = se.Obstacle(se.Curve.named("circle", (0.02, -0.007), scale=0.001))
    doubts = [Doubt(np.ones(8), {"x": 1e-4, "top": 2e-4, "radius": r}) for r in (5e-4, math.inf)]
    ground = {"ratio": (0.5, 0.005), "height_change": (2e-4, math.inf)}
    medium = se.Medium.acoustic(3000, 1000)
    se.Result(
        [hole, hole],
        0.1,
        True,
        medium=medium,
        method="auto",
        doubts=doubts,
        ground_estimates=ground,
    ).save("r.json")
    assert se.load_result("r.json").estimates() == ground
    text = subecho("info r.json").out
    assert re.search(r"20.00 \+- 0.10 +6.00 \+- 0.20 +undecided, under 4 ", text)
    assert "undecided   soft" in text and "mean radius" not in text
    assert re.search(r"speed 3000 \+- 30 m/s", text)


@pytest.mark.parametrize(
    ("value", "deviation", "text"),
    [
        (12.3456, 0.021, "12.346 +- 0.021"),
        (12.3456, 0.7, "12.3 +- 0.7"),
        (2147.0, 640.0, "2100 +- 600"),
        (-0.001, 0.5, "0.0 +- 0.5"),
        (12.3456, math.nan, "12.35"),
    ],
)
def test_digits_follow_the_deviation(value, deviation, text):
    assert estimates.with_deviation(value, deviation) == text


@pytest.mark.skipif(not SCANS.is_dir(), reason="The measured scans are absent.")
@pytest.mark.usefixtures("rough_figures")
def test_the_papers_image_peaks_on_the_first_hole_in_copper(subecho):
    *_, commands, script = (block["code"] for block in blocks(ROOT / "docs/scans.md"))
    _, command, name, *flags = commands.replace("\\\n", " ").splitlines()[0].split()
    assert subecho([command, SCANS / name, *flags]).status == 0
    exec(script, variables := {})
    assert variables["image"].peaks[0, 0] == pytest.approx(0.0147, abs=0.0005)
