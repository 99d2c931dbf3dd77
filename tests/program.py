"""The program, run in this process, and fixtures that spare it what other tests check."""

import signal
from concurrent.futures import ThreadPoolExecutor
from functools import cache

import pytest
import typer.main
from threadpoolctl import ThreadpoolController

from subecho import cli

_pools = cache(ThreadpoolController)
_built_once = cache(typer.main.get_command)


def status_of(arguments):
    """Run a command, and undo any limit that it sets on threads."""
    with (
        pytest.MonkeyPatch.context() as patch,
        _pools().limit(limits=None),
        pytest.raises(SystemExit) as end,
    ):
        patch.setattr(typer.main, "get_command", _built_once)
        cli.main([str(each) for each in arguments])
    return end.value.code


@pytest.fixture
def rough_figures(monkeypatch):
    """Figures are still drawn and written, but not laid out, which takes most of their time."""
    from matplotlib.figure import Figure

    def save(figure, path, **options):
        figure.set_layout_engine(None)
        savefig(figure, path, **options | {"dpi": 20, "bbox_inches": None})

    savefig = Figure.savefig
    monkeypatch.setattr(Figure, "savefig", save)


@pytest.fixture
def thread_for_workers(monkeypatch):
    """A batch runs on a thread, which spares the start of processes."""
    monkeypatch.setattr("subecho.batch.run.LocalPool", lambda *_: ThreadPoolExecutor(1))


@pytest.fixture
def ctrl_c():
    """Ctrl-C works here and in children, even if a shell ran the tests in the background."""
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, usual)
