"""Study files sweep any setting, and their jobs depend on nothing else."""

from pathlib import Path

import pytest

import subecho as se
from subecho.batch.study import Study

OUT = Path("out")


def jobs_of(path, **overrides):
    return list(Study(Path(path), {}, overrides).jobs("s"))


def test_every_combination_is_a_job(study):
    jobs = jobs_of(
        study(
            """
            medium.ratio = [0.5, 0.7]
            "obstacles[0].center[1]" = { start = -3, stop = -3.2, count = 3 }
            surveys.k = [[1, 2]]
            reconstruct.boundary = ["soft", "hard"]
            """
        )
    )
    assert len({job.name for job in jobs}) == len(jobs) == 12
    job = jobs[9]
    assert job.scene["medium"] == {"ratio": 0.7}
    assert job.scene["obstacles"][0]["centre"] == [0, -3.1]
    assert job.scene["surveys"][0]["k"] == [1, 2]
    assert job.fit["boundary"] == se.Hard()
    assert job.name.startswith("s@medium.ratio=0.7_obstacles.0.centre.1=-3.1_")


def test_settings_go_only_to_the_swept_methods_and_kinds_that_take_them(study):
    path = study(
        'reconstruct.method = ["auto", "recursive"]\nreconstruct.boundary = ["soft", "impedance"]'
    )
    fits = [job.fit for job in jobs_of(path, admittance=2)]
    assert [fit.get("modes") for fit in fits] == [None, None, 3, 3]
    assert [fit["boundary"] for fit in fits] == 2 * [se.Soft(), se.Impedance(2)]


def test_job_is_what_simulate_and_reconstruct_give_by_hand(study, data_file, run):
    row = run(study("seed = [5, 7]")).rows()[1]
    data = se.load(data_file("alone.h5", seed=7))
    alone = se.reconstruct(data, method="recursive", start=[[0.1, -2.9]], modes=3)
    true = se.load_setup("scene.toml").scene.obstacles[0].curve
    assert (row["seed"], row["true_count"], row["misfit"]) == (7, 1, pytest.approx(alone.misfit))
    assert row["boundary_error"] == pytest.approx(true.distance_to(alone.obstacles[0].curve))


def test_longer_sweep_keeps_what_was_done_and_shorter_one_hides_the_rest(study, run):
    run(study("seed = [1, 2]"))
    longer = run(study("seed = { start = 0, stop = 2, count = 3 }"))
    assert (longer.computed, longer.kept) == (1, 2)
    assert [row["seed"] for row in run(study("seed = [2]")).rows()] == [2]
    assert len(list(OUT.glob("*.json"))) == 3


def test_impossible_case_fails_alone(study, run):
    summary = run(study("obstacles.centre = [[0, -3], [0, -0.1]]"))
    assert (summary.computed, summary.failed) == (1, 1)
    assert "crosses the interface" in summary.rows()[1]["reason"]


def test_study_builds_on_an_example_or_a_scene_file(data_file):
    Path("a.toml").write_text("noise = 0.5\n[sweep]\nexample = [4, 6]")
    assert [(len(job.scene["obstacles"]), job.scene["noise"]) for job in jobs_of("a.toml")] == [
        (1, 0.5),
        (3, 0.5),
    ]
    Path("sub").mkdir()
    Path("sub/b.toml").write_text('scene = "../scene.toml"\n[reconstruct]\ncount = 2\nrho = 0.7')
    (job,) = jobs_of("sub/b.toml", count=1, method="recursive")
    assert (job.name, job.scene["noise"], job.fit["count"], job.fit["rho"]) == ("s", 0.1, 1, 0.7)


def test_study_sweeps_the_method_on_a_data_file(data_file, run_data):
    data_file("scan.h5")
    Path("a.toml").write_text('data = "scan.h5"\nsweep.reconstruct.start_radius = [0.3, 0.6]')
    low, high = run_data("a.toml").rows()
    assert low["misfit"] != high["misfit"]
    assert low["boundary_error"] is None


def test_changed_outline_file_redoes_the_job(study, run):
    path = study("seed = [0]")
    path.write_text(path.read_text().replace('shape = "ellipse"', 'file = "ring.csv"'))
    Path("ring.csv").write_text("x,y\n1,0\n0,1\n-1,0\n0,-1\n")
    assert [run(path).computed, run(path).computed] == [1, 0]
    Path("ring.csv").write_text("x,y\n1,0\n0,1.2\n-1,0\n0,-1.2\n")
    assert run(path).computed == 1


def test_names_are_safe_distinct_and_short(study):
    titles = ["../a", "./a", "a", "x" * 300, "x" * 301]
    names = [job.name for job in jobs_of(study(f"title = {titles}"))]
    assert len(set(names)) == 5
    assert all("/" not in name and len(name) < 130 for name in names)


@pytest.mark.parametrize(
    ("sweep", "message"),
    [
        ("nois = [0.1]", "Did you mean 'noise'"),
        ("noise = 0.1", "list of values or a range"),
        ("noise = []", "list of values or a range"),
        ("seed = [1, 1.0]", "given twice"),
        ("seed = [1, -1]", "whole number"),
        ("obstacles.3.scale = [1]", "no entry 3 in a list of 1"),
        ("noise.level = [1]", "has no part 'level'"),
        ('reconstruct.method = ["auto", "best"]', "reconstruct: method"),
        ("example = [8]", "no example 8"),
        ('data = ["a.h5"]', "does not go with data"),
        ("surveys = [[]]", "no survey"),
        ("seed = {start=1, stop=4e6, count=4e3}\nnoise = {start=0, stop=1, count=4e3}", "limit"),
    ],
)
def test_faulty_study_is_refused_before_any_job_runs(study, run, sweep, message):
    with pytest.raises(se.InputError, match=rf"study\.toml: .*{message}"):
        run(study(sweep))
    assert not OUT.exists()


def test_option_for_reading_is_refused_where_nothing_is_read(study, run):
    with pytest.raises(se.InputError, match="option noise is for reading"):
        run(study("seed = [0]"), noise=0.3)


def test_newer_version_and_double_setting_are_refused(study):
    with pytest.raises(se.InputError, match="It sweeps rho"):
        jobs_of(study("reconstruct.rho = [0.5]"), rho=0.7)
    Path("a.toml").write_text("version = 4\nexample = 4")
    with pytest.raises(se.InputError, match="Upgrade subecho"):
        jobs_of("a.toml")


PIPES = """
[medium]
ratio = 0.5
layers = [{ thickness = 1, ratio = 0.8 }]

[[obstacles]]
shape = "circle"
centre = [0, -3]
radius = 0.5
boundary = "penetrable"
ratio = 1.5
inside = [{ shape = "circle", radius = 0.3 }]

[[obstacles]]
shape = "circle"
centre = [3, -3]

[[surveys]]
name = "shape"
k = 1.5
directions = 8

[reconstruct]
shape = "pipe"
fit = ["thickness"]

[sweep]
medium.layer.0.thickness = [0.5]
medium.polarization = ["TM", "TE"]
obstacles.inside.radius = [0.2]
"""


def test_layers_polarisation_and_inclusions_are_swept_and_scored(run, monkeypatch):
    calls = []

    def hosts_alone(data, **settings):
        calls.append((data.medium.levels, data.medium.polarisation, settings["fit"]))
        places = [((0, -3), 0.5), ((3, -3), 1)]
        found = [se.Obstacle(se.Curve.named("circle", at, scale=size)) for at, size in places]
        return se.Result(found, 0.1, True, medium=data.medium, method=settings["shape"])

    monkeypatch.setattr("subecho.batch.work.reconstruct", hosts_alone)
    Path("pipes.toml").write_text(PIPES)
    row, _ = run("pipes.toml").rows()
    assert calls == [((0, -0.5), each, ("thickness",)) for each in ("TM", "TE")]
    assert [row[x] for x in ("count", "true_count", "inclusions", "true_inclusions")] == [
        2,
        2,
        0,
        1,
    ]
    assert row["boundary_error"] == pytest.approx(0.3 / 3, abs=1e-3)
