"""What holds for the whole program: messages, exit statuses, outputs and imports."""

import contextlib
import os
import signal
import subprocess
import sys
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import subecho as se
from subecho import _core
from subecho.forward.threads import serial_blas

FIT = "reconstruct data.h5 -o r.json"


def test_version_shows_the_instruction_set_and_obeys_threads(subecho):
    lines = subecho("--threads 3 --version").out.splitlines()
    assert lines[:2] == [f"subecho {se.__version__}", f"instruction set: {_core.instruction_set()}"]
    assert lines[2].startswith("threads: 3" if _core.has_openmp() else "threads: 1")


@pytest.mark.skipif(not _core.has_openmp(), reason="It was built without OpenMP.")
def test_threads_after_the_command(subecho, monkeypatch):
    def count(data, **_):
        raise se.InputError(f"{_core.thread_count()} threads")

    monkeypatch.setattr(se, "locate", count)
    assert "5 threads" in subecho("locate data.h5 --threads 5").err


def test_blas_is_held_to_one_thread_from_any_python_thread():
    @serial_blas
    def counts():
        return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}

    with ThreadPoolExecutor(1) as pool, threadpool_limits(2, "blas"):
        assert pool.submit(counts).result() == counts() == {1}
        with threadpool_limits(1, "blas"):
            assert counts.__wrapped__() == {1}


def test_import_and_help_load_no_slow_library():
    script = """
import sys, threadpoolctl, subecho, subecho.io
slow = {"typer", "rich", "matplotlib", "h5py", "pydantic", "scipy.io"}
assert not slow & set(sys.modules)
with threadpoolctl.threadpool_limits(1):
    assert subecho._core.thread_count() == 1
from subecho.cli import app
app(["--help"], standalone_mode=False)
assert not {"rich", "matplotlib", "h5py", "loky", "subecho.inverse"} & set(sys.modules)
"""
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    assert "reconstruct" in run.stdout


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("info dta.h5", "Did you mean 'data.h5'"),
        ("locate scene.toml", "scene file, not data"),
        ("simulate data.h5 -o b.h5", "It is data, not a scene file"),
        (f"{FIT} --truth data.h5", "It is data, not a scene file"),
        (f"{FIT} --modes 3", "--modes is for the method recursive"),
        ("locate data.h5 --region 1 -1 -2 -1", "x0 < x1"),
        ("locate data.h5 --angle-unit grads", "option --angle-unit must be one of"),
        ("locate data.h5 --names values", "KEY=VALUE"),
        ("locate data.h5 --medium wet", "--medium: ratio: It must be a number"),
        (f"{FIT} --method best", "--method"),
        (f"{FIT} --boundary wet", "soft, hard, impedance, penetrable, auto"),
        (f"{FIT} --inside-ratio 2", "--inside-ratio is for the boundary penetrable"),
        (f"{FIT} --start 1", "two numbers"),
        (f"{FIT} --start 0 nan", "finite"),
        ("convert data.h5 -o b.h5 --intensity-pairs 0", "--intensity-pairs: step must be a whole"),
        ("plot data.h5 -o a.png --field 2", "--field has no meaning"),
        ("plot scene.toml -o a.png --field 2 --source 9", "from 0 to 8"),
        ("demo 8", "no example 8"),
        ("demo 1 -o data.h5", "it is a file"),
        ("batch data.h5 -o out --shard 1", "I/N"),
        ("batch data.h5 -o out --mpi --workers 2", "Leave out --workers"),
    ],
)
def test_bad_input_gets_one_message_and_status_2(subecho, line, message):
    run = subecho(line)
    (error,) = (line for line in run.err.splitlines() if not line.startswith("["))
    assert error.startswith("Error: ") and message in error
    assert (run.status, run.out) == (2, "")


@pytest.mark.parametrize("line", ["convert data.h5", "locate data.h5 --region 1 2", "dmeo"])
def test_bad_usage_gets_status_2(subecho, line):
    assert subecho(line).status == 2


def test_help_shows_arguments_plainly(subecho):
    text = subecho("batch --help").out
    assert text.startswith("Usage: subecho batch [OPTIONS] INPUT...\n")
    assert "  INPUT...  Data files" in text


def test_missing_mpi_is_bad_input(subecho, monkeypatch):
    monkeypatch.setitem(sys.modules, "mpi4py", None)
    run = subecho("batch data.h5 -o out --mpi")
    assert run.status == 2 and "Install mpi4py" in run.err


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("reconstruct data.h5 -o absent/r.json", "does not exist"),
        ("reconstruct data.h5 -o r.txt", "suffix"),
        (f"{FIT} --plot r.bmp", "suffix"),
        (f"{FIT} --plot a.png --plot-fit ./a.png", "Two outputs"),
        ("reconstruct data.h5 -o link.json", "would replace the input"),
        ("convert data.h5 -o data.h5", "would replace the input"),
        ("simulate outlined.toml -o ring.csv", "would replace the input"),
        ("reconstruct data.h5 --truth outlined.toml -o ring.csv", "would replace the input"),
        ("convert data.h5 --medium outlined.toml -o ring.csv", "would replace the input"),
        ("reconstruct data.h5 --medium outlined.toml -o a.json --table ring.csv", "the input"),
        ("locate data.h5 --plot .", "folder"),
    ],
)
def test_bad_output_is_refused_before_the_work(subecho, monkeypatch, line, message):
    (os.symlink if os.name == "posix" else os.link)("data.h5", "link.json")
    Path("ring.csv").write_text("x,y\n1,0\n0,1\n-1,0\n0,-1\n")
    Path("outlined.toml").write_text('[medium]\nratio = 1\n[[obstacles]]\nfile = "ring.csv"')
    before = {file: file.read_bytes() for file in Path().iterdir()}
    for name in "load", "simulate":
        monkeypatch.setattr(se, name, None)
    run = subecho(line)
    assert run.status == 2 and message in run.err
    assert {file: file.read_bytes() for file in Path().iterdir()} == before


def test_message_of_a_reader_names_the_flag(subecho):
    Path("scan.csv").write_text(
        "# ratio = 1\nk,source_angle,receiver_angle,intensity\n1,270,90,1\n"
    )
    assert "option --angle-unit degrees" in subecho("info scan.csv").err


@pytest.mark.filterwarnings("default")
def test_warning_is_one_plain_line(subecho, monkeypatch):
    def load(path):
        warnings.warn("It is rough.", se.AccuracyWarning, stacklevel=1)
        return se.Dataset(se.Medium(1), [])

    monkeypatch.setattr("subecho.io.load", load)
    assert subecho("info data.h5").err == "Warning: It is rough.\n"


def test_title_cannot_steer_the_terminal(subecho):
    Path("odd.toml").write_text('title = "a\\u001b[2Jb"\n[medium]\nratio = 1')
    assert subecho("info odd.toml").out.startswith("a\\x1b[2Jb\n")


@pytest.mark.usefixtures("ctrl_c")
def test_ctrl_c_that_python_swallows_comes_again(subecho, monkeypatch):
    class Interrupted:
        def __del__(self):
            raise KeyboardInterrupt

    def load(path):
        Interrupted()
        time.sleep(60)

    monkeypatch.setattr("subecho.io.load", load)
    started = time.monotonic()
    assert subecho("info data.h5") == (130, "", "")
    assert time.monotonic() < started + 60  # It has not sat out the wait.


@pytest.mark.usefixtures("ctrl_c")
def test_terminal_gets_a_bar_and_ctrl_c_ends_it_quietly(tmp_path):
    screen, terminal = pytest.importorskip("pty").openpty()
    command = [sys.executable, "-m", "subecho", "demo", "6", "-o", tmp_path]
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "100"}
    with subprocess.Popen(command, stderr=terminal, env=environment) as process:
        os.close(terminal)
        shown = b""
        while b"Simulating" not in shown:
            shown += os.read(screen, 4096)
        process.send_signal(signal.SIGINT)
        with contextlib.suppress(OSError):  # The program has closed the terminal.
            while chunk := os.read(screen, 4096):
                shown += chunk
    os.close(screen)
    assert process.returncode == 130
    assert b"\x1b[" in shown and b"Traceback" not in shown
    assert not list(tmp_path.iterdir())
