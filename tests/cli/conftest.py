"""The program, run in this process, and a small scene for it."""

from pathlib import Path
from typing import NamedTuple

import pytest
from threadpoolctl import threadpool_limits

from subecho import cli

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


@pytest.fixture
def subecho(tmp_path, monkeypatch, capsys):
    """Run a command line in a folder that holds scene.toml and data.h5."""

    def run(line):
        capsys.readouterr()
        with threadpool_limits(), pytest.raises(SystemExit) as end:
            cli.main(line.split() if isinstance(line, str) else line)
        return Outcome(end.value.code, *capsys.readouterr())

    monkeypatch.chdir(tmp_path)
    Path("scene.toml").write_text(SCENE)
    assert run("simulate scene.toml -o data.h5").status == 0
    return run
