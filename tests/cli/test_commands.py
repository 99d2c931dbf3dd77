"""Each command does its job."""

import json
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import subecho as se

FIT = "reconstruct data.h5 --method recursive --start -2.1 -3 --start 2 -1.9 --modes 3 --rho 0.5"
FRESNEL = Path(__file__).parents[3] / "shared" / "fresnel"


def is_png(name):
    return Path(name).read_bytes().startswith(b"\x89PNG")


def test_simulate_follows_the_seed_and_the_noise(subecho):
    def values(flags):
        assert subecho(f"simulate scene.toml -o again.npz {flags}").status == 0
        return se.load("again.npz").measurements[0].values

    first = se.load("data.h5").measurements[0].values
    np.testing.assert_array_equal(values(""), first)
    assert not np.array_equal(values("--seed 1"), first)
    clean = values("--noise 0")
    assert np.linalg.norm(first - clean) / np.linalg.norm(clean) == pytest.approx(0.05)


@pytest.mark.usefixtures("rough_figures")
def test_locate_prints_peaks_in_a_region_of_negative_numbers(subecho):
    run = subecho(
        "locate data.h5 --region -4 -0.5 -5 -1 --shape 40 40 --plot a.png --truth scene.toml"
    )
    header, strongest, *_ = run.out.splitlines()
    assert header.split()[:3] == ["peak", "x", "y"]
    assert float(strongest.split()[1]) == pytest.approx(-2, abs=0.3)
    assert run.status == 0 and is_png("a.png")


@pytest.mark.usefixtures("rough_figures")
def test_reconstruct_writes_prints_and_draws(subecho):
    run = subecho(f"{FIT} -o r.json --plot r.pdf --plot-fit fit.png --truth scene.toml")
    assert run.status == 0
    found = [obstacle.curve.centre for obstacle in se.load_result("r.json").obstacles]
    np.testing.assert_allclose(found, [[-2, -3], [2, -2]], atol=0.1)
    radii = [float(word) for word in re.findall(r"mean radius +(\S+)", run.out)]
    assert radii == pytest.approx([0.4, 0.5], abs=0.1)
    assert "Boundary error" in run.out and "bounding box" in run.out
    assert all(re.match(r"\[ *\d+%\] ", line) for line in run.err.splitlines())
    assert Path("r.pdf").read_bytes().startswith(b"%PDF") and is_png("fit.png")

    assert "Found 2 obstacles" in subecho("info r.json").out
    assert subecho("convert r.json -o outlines.csv").status == 0
    assert "Outline 1" in subecho("info outlines.csv").out
    for line in "r.json --truth scene.toml", "r.json --data data.h5", "outlines.csv":
        assert subecho(f"plot {line} -o again.svg").status == 0


def test_fit_that_explains_nothing_exits_with_3_and_is_still_written(subecho):
    run = subecho("reconstruct data.h5 --method recursive --start 0 -8 --modes 1 -o r.json")
    assert run.status == 3
    assert "not converged" in run.out and "Note: " in run.out
    assert json.loads(Path("r.json").read_text())["converged"] is False


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ("--boundary soft", {"method": "auto", "boundary": se.Soft()}),
        ("--shape Circle --fit speed,loss", {"shape": "circle", "fit": ("loss", "speed")}),
        ("--fit none", {"fit": ()}),
        ("--boundary auto --count 2", {"boundary": "auto", "count": 2}),
        ("--boundary Hard --start-radius 0.3", {"boundary": se.Hard(), "start_radius": 0.3}),
        ("--boundary impedance", {"boundary": se.Impedance()}),
        ("--boundary impedance --admittance 1-0.5i", {"boundary": se.Impedance(1 - 0.5j)}),
        ("--boundary penetrable --inside-density-ratio 2", {"boundary": se.Penetrable(None, 2)}),
        ("--boundary penetrable --inside-ratio 1.5", {"boundary": se.Penetrable(1.5)}),
        ("--region -1e-1 .1 -2 -1", {"region": (-0.1, 0.1, -2, -1)}),
        ("--method recursive --sobolev 1 --tau 2", {"sobolev": 1, "tau": 2}),
    ],
)
def test_flags_reach_the_fit(subecho, monkeypatch, flags, expected):
    calls = []
    result = se.Result([], 0.1, True, medium=se.Medium(1), method="auto")
    monkeypatch.setattr(se, "reconstruct", lambda data, **given: calls.append(given) or result)
    assert subecho(f"reconstruct data.h5 -o r.json {flags}").status == 0
    assert expected.items() <= calls[0].items()


def test_penetrable_obstacle_gets_its_permittivity_against_the_upper_medium(subecho):
    rod = se.Obstacle(se.Curve.named("circle", (0, -0.5), scale=0.015), se.Penetrable(0.5))
    se.Result([rod], 0.1, True, medium=se.Medium.dielectric(12), method="auto").save("r.json")
    assert subecho("info r.json").out.splitlines()[2:6] == [
        "Obstacle 0: penetrable, ratio 0.5, permittivity 3",
        "  centre        (0, -0.5)",
        "  bounding box  0.03 x 0.03: x from -0.015 to 0.015, y from -0.515 to -0.485",
        "  mean radius   0.015",
    ]


def test_convert_keeps_the_values_or_drops_the_phase(subecho):
    assert subecho("convert data.h5 -o data.csv").status == 0
    assert subecho("convert data.csv -o pairs.mat --intensity-pairs 3").status == 0
    fields, pairs = (se.load(name).measurements[0].values for name in ("data.h5", "pairs.mat"))
    np.testing.assert_allclose(pairs, abs(fields[:, :-3] + fields[:, 3:]) ** 2)


@pytest.mark.parametrize(
    ("medium", "expected"),
    [
        ("1.4+0.1i", se.Medium(1.4 + 0.1j)),
        ("permittivity=9,conductivity=0.01", se.Medium.dielectric(9, 0.01)),
        ("scene.toml", se.Medium(0.5)),
    ],
)
def test_reader_flags_settle_a_foreign_file(subecho, medium, expected):
    Path("scan.csv").write_text("a;b;S21, raw\n45;30;1+2i\n60;30;3-1i\n")
    flags = "--angle-unit degrees --incidence from --time-sign +1 --k 2 --no-calibrated --noise 0.1"
    names = ["--names", "source_angle=a,receiver_angle=b", "--names", "values=S21, raw"]
    run = subecho([*f"convert scan.csv -o scan.h5 {flags} --medium {medium}".split(), *names])
    assert run.status == 0, run.err
    data = se.load("scan.h5")
    (scan,) = data.measurements
    assert (data.medium, scan.k, scan.noise, scan.calibrated) == (expected, 2, 0.1, False)
    np.testing.assert_allclose(np.degrees(scan.sources.angles), [225, 240])
    np.testing.assert_array_equal(scan.values, [[1 - 2j, 3 + 1j]])


def test_info_describes_scenes_and_data(subecho):
    scene, data = (subecho(f"info {name}").out for name in ("scene.toml", "data.h5"))
    assert "Two $pipes_" in scene and "Obstacle 1: soft" in scene
    assert "2 measurements at k = 1.5, 3" in data
    assert all("9 directions, from 242 to 298 degrees" in text for text in (scene, data))


@pytest.mark.parametrize("line", ["scene.toml", "data.h5", "scene.toml --field 2 --source 0"])
@pytest.mark.usefixtures("rough_figures")
def test_plot_draws(subecho, line):
    assert subecho(f"plot {line} -o figure.PNG").status == 0
    assert is_png("figure.PNG")


@pytest.mark.usefixtures("rough_figures", "thread_for_workers")
def test_study_is_described_run_in_shards_and_drawn(subecho):
    Path("study.toml").write_text(
        'scene = "scene.toml"\n[sweep]\nnoise = [0.1, 0.2]\nseed = [0, 1]'
    )
    assert subecho("info study.toml").out.startswith("A study of 4 jobs")
    run = subecho(
        FIT.replace("reconstruct data.h5", "batch study.toml -o out --shard 0/2 --workers 1")
    )
    assert run.status == 0
    assert run.err.count(": done\n") == 2
    assert "2 pending" in subecho("info out/summary.csv").out
    assert subecho("plot out -o errors.png").status == 0
    assert is_png("errors.png")


@pytest.mark.usefixtures("thread_for_workers")
def test_reason_of_a_failed_job_names_the_flag(subecho):
    Path("a.csv").write_text("# ratio = 1\nk,source_angle,receiver_angle,intensity\n1,270,90,1\n")
    run = subecho("batch a.csv -o out")
    assert run.status == 3 and "option --angle-unit degrees" in run.out


def test_demo_finds_the_small_circle(subecho):
    run = subecho("demo 1 -o new/folder")
    assert run.status == 0 and is_png("new/folder/example1.png")
    assert float(run.out.splitlines()[2].split()[-1]) < 0.1


@pytest.mark.usefixtures("rough_figures")
def test_demo_compares_the_two_methods(subecho, monkeypatch):
    setup = se.example(4)
    fewer = [
        se.Survey.named(name, setup.scene.medium, survey.k[:5], directions=48)
        for name, survey in zip(("imaging", "shape"), setup.surveys, strict=True)
    ]
    monkeypatch.setattr(se, "example", {4: replace(setup, surveys=fewer)}.get)
    run = subecho("demo 4")
    assert run.status == 0 and is_png("example4.png")
    published, automatic = re.findall(r"(\S+) \(\d\S+\)", run.out.splitlines()[-2])
    assert float(published) < 0.02 and float(automatic) < 0.02


@pytest.mark.skipif(not FRESNEL.is_dir(), reason="The measurements of Institut Fresnel are absent.")
def test_measured_bar_from_intensities(subecho):
    source = str(FRESNEL / "rectTM_cent.txt")
    assert subecho(["convert", source, "-o", "bar.h5", "--intensity-pairs", "3"]).status == 0
    run = subecho("reconstruct bar.h5 --method recursive --start 0 0 -o bar.json --plot bar.png")
    (box,) = re.findall(r"bounding box +(\S+) x (\S+):", run.out)
    assert [float(side) for side in box] == pytest.approx([0.0127, 0.0254], abs=0.003)
    assert run.status == 0 and is_png("bar.png")
