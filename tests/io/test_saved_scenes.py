"""Scenes that are saved, drawn at random, and only simulated."""

import numpy as np
import pytest
import shapely

import subecho as se

RANDOM = """
seed = {seed}
noise = 0.02
medium.ratio = 1.45
random = {{ count = [1, 3], radius = [0.3, 0.6], region = [-3, 3, -4, 0], boundary = "hard" }}
surveys = {{ k = 1, sources.degrees = [250, 290], receivers.degrees = [60, 120] }}
"""


def drawn(folder, seed, text=RANDOM):
    (folder / "random.toml").write_text(text.format(seed=seed))
    return se.load_setup(folder / "random.toml").scene


def circle(x, y, radius):
    return se.Curve.named("circle", (x, y), scale=radius)


@pytest.mark.parametrize("polarisation", ["TM", "TE"])
def test_a_saved_scene_scatters_as_before(tmp_path, polarisation):
    ground = se.Medium.dielectric(4, 0.002, polarisation=polarisation)
    ground = ground.covered_by(se.Medium.dielectric(2, polarisation=polarisation), 0.6)
    inside = [se.Obstacle(circle(0, -2, 0.3), se.Penetrable(0.8 + 0.01j))]
    obstacles = [
        se.Obstacle(
            circle(0, -2, 0.5), se.Penetrable(material=se.Medium.dielectric(3, 1e-3)), inside
        ),
        se.Obstacle(se.Curve.named("kite", (2, -2), scale=0.4), se.Impedance(1 + 0.5j)),
        se.Obstacle(circle(-2, -2, 0.3), se.Hard()),
    ]
    x = np.linspace(-3, 3, 61)
    scene = se.Scene(ground, obstacles, se.Surface(x, 0.1 * np.exp(-4 * x**2)))
    scene.save(tmp_path / "scene.toml")
    back = se.load_setup(tmp_path / "scene.toml").scene
    assert back.medium == ground
    probes = se.Directions([4.0, 5.0]), se.Directions([1.0, 2.0])
    before, after = (se.scatter(each, 1.0, *probes, tol=1e-3) for each in (scene, back))
    np.testing.assert_allclose(after, before, rtol=1e-9)


def test_a_scene_with_an_unknown_constant_is_not_saved(tmp_path):
    scene = se.Scene(se.Medium(2), [se.Obstacle(circle(0, -2, 0.5), se.Penetrable())])
    with pytest.raises(se.InputError, match="no constant"):
        scene.save(tmp_path / "scene.toml")
    assert not list(tmp_path.iterdir())


def test_random_obstacles_follow_the_seed_and_keep_their_bounds(tmp_path):
    scenes = [drawn(tmp_path, seed) for seed in range(12)]
    assert {len(each.obstacles) for each in scenes} == {1, 2, 3}
    for obstacle in (each for scene in scenes for each in scene.obstacles):
        assert obstacle.boundary == se.Hard()
        assert shapely.box(-3, -4, 3, -0.15).contains(obstacle.curve.geometry)
    again = drawn(tmp_path, 5).obstacles[0].curve
    np.testing.assert_array_equal(again.samples, scenes[5].obstacles[0].curve.samples)


def test_random_obstacles_that_cannot_fit_are_refused(tmp_path):
    with pytest.raises(se.InputError, match="Widen region"):
        drawn(tmp_path, 0, RANDOM.replace("[0.3, 0.6]", "5"))


def test_a_study_that_only_simulates_leaves_data_and_labels(tmp_path):
    study, out = tmp_path / "set.toml", tmp_path / "out"
    study.write_text("simulate_only = true\nsweep.seed = [1, 2]" + RANDOM.format(seed=0))
    out.mkdir()
    (out / "set@seed=1.npz").write_text("mine")
    se.run_batch([study], out, workers=1)
    assert [each.read_text() for each in out.glob("*.old")] == ["mine"]
    for seed in (1, 2):
        scene, labels = drawn(tmp_path, seed), se.load_result(out / f"set@seed={seed}.json")
        assert labels.method == "truth"
        centres = [[each.curve.centre for each in x.obstacles] for x in (labels, scene)]
        np.testing.assert_allclose(*centres)
        setup = se.load_setup(tmp_path / "random.toml")
        expected = se.simulate(scene, setup.surveys, noise=0.02, seed=seed)
        stored = se.load(out / f"set@seed={seed}.npz")
        np.testing.assert_allclose(stored.measurements[0].values, expected.measurements[0].values)
