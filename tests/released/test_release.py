"""What worked with release 1.0.0 still works.

`manual/` has the code of its pages. It wrote `files/`, by `batch study.toml notes.csv -o batch` and
`convert`; the folder's name was then taken out of the paths. Its data, result and scene files are
in `tests/io/data`, and `tests/io/test_manual.py` runs the pages whose blocks are fragments.
"""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import subecho as se
from manual import FRAGMENTS, PAGES, blocks, run_page
from program import rough_figures, status_of, thread_for_workers  # noqa: F401
from released import interface
from subecho.batch.summary import read_rows
from subecho.io.formats import identify

HERE = Path(__file__).parent
RELEASED = json.loads((HERE / "interface.json").read_text())


def is_run_today(page):
    """Whether one page of the present manual has all the blocks of this one, in their order."""

    def holds(present):
        remaining = (block[0] for block in blocks(present))
        return all(block[0] in remaining for block in blocks(page))

    return any(map(holds, PAGES))


@pytest.mark.usefixtures("rough_figures", "thread_for_workers")
@pytest.mark.parametrize(
    "page",
    [page for page in sorted((HERE / "manual").iterdir()) if page.name not in FRAGMENTS],
    ids=lambda page: page.name,
)
def test_released_page_runs(page, tmp_path, monkeypatch):
    if is_run_today(page):
        pytest.skip("The present manual runs the same blocks.")
    monkeypatch.chdir(tmp_path)
    run_page(page)


def test_names_and_signatures_stay():
    today = interface.names()
    for name in [name for name in RELEASED if not name.startswith("command ")]:
        then, now = RELEASED[name], today[name]
        positional = [each for each in then if not each.startswith("*")]
        assert now[: len(positional)] == positional, name
        if name == "reconstruct":  # None is still soft for all data that 1.0.0 took.
            then = [each.replace("boundary=Soft()", "boundary=None") for each in then]
        assert set(then) <= set(now), name
        assert all("=" in each for each in set(now) - set(then)), name


def test_flags_stay():
    today = {f"command {name}": flags for name, flags in interface.flags().items()}
    for name in [name for name in RELEASED if name.startswith("command ")]:
        assert set(RELEASED[name]) <= set(today[name]), name


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("study.toml", "study"),
        ("outlines.csv", "outlines"),
        ("batch/study@seed=1.json", "result"),
        ("batch/summary.csv", "summary"),
    ],
)
def test_files_are_known_and_described(name, content):
    assert identify(HERE / "files" / name) == content
    assert status_of(["info", HERE / "files" / name]) == 0


def test_a_result_and_its_outlines_open_whole():
    path = HERE / "files/batch/study@seed=1.json"
    result, content = se.load_result(path), json.loads(path.read_text())
    [outline], [entry] = se.load_outlines(HERE / "files/outlines.csv"), content["obstacles"]
    assert (result.status, result.misfit) == ("converged", content["misfit"])
    assert (len(result.history), len(result.start)) == (len(content["history"]), 1)
    for curve in outline, result.obstacles[0].curve:
        np.testing.assert_allclose(curve.points(256), entry["outline"], atol=1e-12)


@pytest.mark.usefixtures("thread_for_workers")
def test_a_batch_goes_on_in_its_old_folder(tmp_path):
    copy = shutil.copytree(HERE / "files", tmp_path / "files")
    summary = se.run_batch(copy / "study.toml", copy / "batch")
    assert summary.kept == (se.__version__ == "1.0.0")  # A new version redoes every job.
    rows = summary.rows()
    expected = {"notes": "failed", "study@seed=1": "done"}
    for each in rows, read_rows(HERE / "files/batch/summary.csv"):
        assert {row["name"]: row["status"] for row in each} == expected
