"""Surfaces in scene and study files."""

import numpy as np
import pytest

import subecho as se
from subecho.batch.study import Study

POINTS = se.Surface([-1, 0, 0.5, 1], [0, 0.2, -0.1, 0])
SURVEY = "[[surveys]]\nname = 'shape'\n"


def scene_file(folder, table):
    (folder / "profile.csv").write_text("x;depth\n-1000;0\n0;-200,0\n500;100\n1000;0\n")
    (path := folder / "scene.toml").write_text(f"[medium]\nratio = 2\n[surface]\n{table}\n{SURVEY}")
    return path


@pytest.mark.parametrize(
    "table",
    [
        "points = [[-1, 0], [0, 0.2], [0.5, -0.1], [1, 0]]",
        "x = [-1, 0, 0.5, 1]\nheights = [0, 0.2, -0.1, 0]",
        "file = 'profile.csv'\nscale = 0.001",
    ],
)
def test_all_forms_give_the_same_surface(tmp_path, table):
    assert se.load_setup(scene_file(tmp_path, table)).scene.surface == POINTS


def test_bumps_are_gaussians(tmp_path):
    setup = se.load_setup(scene_file(tmp_path, "bumps = [{ x = 1, height = 0.2, width = 0.5 }]"))
    assert setup.scene.surface.height(1.33) == pytest.approx(0.2 * np.exp(-(0.66**2)), abs=1e-9)


def test_a_surface_that_does_not_end_level_is_refused_with_its_place(tmp_path):
    with pytest.raises(se.InputError, match=r"surface: The surface does not end level"):
        se.load_setup(scene_file(tmp_path, "points = [[0, 0], [1, 0.2]]"))


def test_a_study_sweeps_a_surface_and_knows_its_profile(tmp_path):
    scene_file(tmp_path, "file = 'profile.csv'")
    (study := tmp_path / "study.toml").write_text(
        "scene = 'scene.toml'\n[reconstruct]\nfit = 'surface'\n[sweep]\nsurface.scale = [1, 2]"
    )
    jobs = list(Study(study, {}, {}).jobs("study", check=True))
    assert [job.scene["surface"]["scale"] for job in jobs] == [1, 2]
    assert jobs[0].files == [tmp_path / "profile.csv"]
