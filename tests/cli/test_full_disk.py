"""A full disk leaves old outputs whole, and gives one message."""

import sys
from pathlib import Path

import pytest
from matplotlib.figure import Figure

import subecho as se
from subecho.cli.outputs import save_figure

resource = pytest.importorskip("resource")


@pytest.mark.parametrize("suffix", [".png", ".pdf", ".svg", ".jpg", ".tif"])
def test_a_figure_that_does_not_fit_replaces_nothing(suffix, tmp_path):
    (figure := Figure((1, 1))).add_subplot().set_axis_off()
    save_figure(figure, path := tmp_path / f"a{suffix}")
    old, limits = path.read_bytes(), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (len(old) - 50, limits[1]))
    try:
        with pytest.raises(se.InputError, match="Nothing was replaced"):
            save_figure(figure, path)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert (path.read_bytes(), [*tmp_path.iterdir()]) == (old, [path])


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="No device stands for a full disk.")
def test_a_report_that_does_not_fit_does_not_stop_the_work(subecho, monkeypatch):
    with Path("/dev/full").open("w") as full, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", full)
        status, _, message = subecho("convert data.h5 -o new.csv")
    assert (status, message) == (
        2,
        "Error: Cannot write to standard output: No space left on device.\n",
    )
    assert se.load("new.csv").measurements
