"""A study whose jobs take a few hundredths of a second, and ways to run it."""

import json
from concurrent.futures import ThreadPoolExecutor

import pytest

import subecho as se

SCENE = """
noise = 0.1
start = [[0.1, -2.9]]

[medium]
ratio = 0.5

[[obstacles]]
shape = "ellipse"
centre = [0, -3]
scale = 0.45

[[surveys]]
name = "shape"
k = 1.5
directions = 16
"""
FIT = '[reconstruct]\nmethod = "recursive"\nmodes = 3\n'


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def study_text():
    return lambda sweep: f"{SCENE}\n{FIT}\n[sweep]\n{sweep}\n"


@pytest.fixture
def study(tmp_path, study_text):
    """Write a study with the given lines in its sweep, and return its path."""

    def write(sweep, name="study.toml"):
        (tmp_path / name).write_text(study_text(sweep))
        return tmp_path / name

    return write


@pytest.fixture
def data_file(tmp_path):
    """Write data with the given seed of the noise, and return their path."""
    (tmp_path / "scene.toml").write_text(SCENE)
    setup = se.load_setup(tmp_path / "scene.toml")

    def write(name, seed=0):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        se.simulate(setup.scene, setup.surveys, noise=0.1, seed=seed).save(path)
        return path

    return write


@pytest.fixture
def run():
    """Run a batch into "out" on a thread, which spares the start of a process."""

    def run(inputs, folder="out", **settings):
        with ThreadPoolExecutor(1) as executor:
            return se.run_batch(inputs, folder, executor=executor, **settings)

    return run


@pytest.fixture
def run_data(run):
    quick = {"method": "recursive", "start": [[0.1, -2.9]], "modes": 3}
    return lambda inputs, **settings: run(inputs, **quick | settings)


@pytest.fixture(scope="session")
def results():
    """Return the content of each result file in a folder, under its name."""
    return lambda folder: {
        file.stem: json.loads(file.read_text()) for file in folder.glob("*.json")
    }
