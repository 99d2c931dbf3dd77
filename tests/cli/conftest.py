"""The program, run in this process, and a small scene for it."""

import shutil
from typing import NamedTuple

import pytest

from program import ctrl_c, rough_figures, status_of, thread_for_workers  # noqa: F401

SCENE = """
title = "Two $pipes_"
noise = 0.05

[medium]
ratio = 0.5

[[obstacles]]
shape = "circle"
centre = [-2, -3]
radius = 0.4

[[obstacles]]
shape = "circle"
centre = [2, -2]
radius = 0.5

[[surveys]]
k = [1.5, 3]
sources.degrees = { start = 242, stop = 298, count = 9 }
receivers.degrees = { start = 62, stop = 118, count = 20 }
quantity = "field"
"""


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture(scope="session")
def inputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    (folder / "scene.toml").write_text(SCENE)
    assert status_of(["simulate", folder / "scene.toml", "-o", folder / "data.h5"]) == 0
    return folder


@pytest.fixture
def subecho(inputs, tmp_path, monkeypatch, capsys):
    """Run a command line in a folder that holds scene.toml and data.h5."""

    def run(line):
        capsys.readouterr()
        status = status_of(line.split() if isinstance(line, str) else line)
        return Outcome(status, *capsys.readouterr())

    shutil.copytree(inputs, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return run
