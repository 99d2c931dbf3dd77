"""All that goes to standard error: progress, warnings, and the one message for bad input."""

import io
import logging
import math
import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from enum import IntEnum
from typing import Any, NoReturn, TextIO

from ..model.errors import InputError
from .wording import in_terms_of_flags

_REPEAT_DELAY = 0.05  # seconds
_LONGEST_SILENCE = 1.4  # seconds, after which a log repeats its stage
_READERS = logging.getLogger("subecho.io")


class Status(IntEnum):
    """The exit statuses besides 0."""

    BAD_INPUT = 2
    UNEXPLAINED = 3
    INTERRUPTED = 128 + signal.SIGINT
    TERMINATED = 128 + signal.SIGTERM


def tell(line: str) -> None:
    """Write a line to standard error."""
    print(printable(line), file=sys.stderr, flush=True)


def note(message: str) -> None:
    """Say what was done or assumed."""
    tell(f"Note: {in_terms_of_flags(message)}")


def printable(text: str) -> str:
    """Return text from a file without the control characters that a terminal would obey."""
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in text)


class _PatientStream:
    """A standard stream that keeps a failure for later, so that the work and its files go on."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        self.failure: OSError | None = None

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        try:
            self._stream.write(text)
            self._stream.flush()
        except BrokenPipeError:  # Nobody is reading, which ends a command as usual.
            raise
        except OSError as error:
            self.failure = error
            # What is left in its buffer would fail again when Python exits.
            os.dup2(os.open(os.devnull, os.O_WRONLY), self._stream.fileno())
        return len(text)

    def flush(self) -> None:
        """Do nothing, since each write was flushed."""


@contextmanager
def plain_messages() -> Iterator[None]:
    """Show warnings and foreseen errors as sentences, with no traceback."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # Names that the locale cannot spell.
    report = _PatientStream(sys.stdout)
    with redirect_stdout(report), redirect_stderr(_PatientStream(sys.stderr)):
        try:
            with warnings.catch_warnings(), _signals_as_exceptions(), _notes_of_readers():
                warnings.showwarning = _show_warning
                yield
        except InputError as error:
            _refuse(in_terms_of_flags(str(error)))
        except MemoryError:
            _refuse("There is not enough memory. Use fewer data, or a machine with more.")
        except KeyboardInterrupt:
            sys.exit(Status.INTERRUPTED.value)
        except SystemExit as end:
            if report.failure and end.code in (0, None, Status.UNEXPLAINED):
                _refuse(f"Cannot write to standard output: {report.failure.strerror}.")
            raise


class _Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        note(record.getMessage())


@contextmanager
def _notes_of_readers() -> Iterator[None]:
    level = _READERS.level
    _READERS.addHandler(handler := _Notes())
    try:
        yield
    finally:
        _READERS.removeHandler(handler)
        _READERS.setLevel(level)


def show_what_is_unused() -> None:
    """Have the readers also name what they pass over, until the command ends."""
    _READERS.setLevel(logging.INFO)


@contextmanager
def _signals_as_exceptions() -> Iterator[None]:
    """See that Ctrl-C and a scheduler's SIGTERM unwind the stack, so that files are tidied."""

    def repeat_if_swallowed(event: Any) -> None:
        # Python drops what is raised in a finaliser, or in a callback from C as threadpoolctl's.
        sign = {KeyboardInterrupt: signal.SIGINT, SystemExit: signal.SIGTERM}.get(event.exc_type)
        if sign is None:
            usual_hook(event)
        else:
            threading.Timer(_REPEAT_DELAY, _signal_main_thread, (sign,)).start()

    usual_hook, sys.unraisablehook = sys.unraisablehook, repeat_if_swallowed
    usual_handler = signal.signal(signal.SIGTERM, lambda *_: sys.exit(Status.TERMINATED.value))
    try:
        yield
    finally:
        sys.unraisablehook = usual_hook
        signal.signal(signal.SIGTERM, usual_handler)


def _signal_main_thread(sign: signal.Signals) -> None:
    # On POSIX, only the thread that gets a signal wakes from its wait.
    if hasattr(signal, "pthread_kill"):
        signal.pthread_kill(threading.main_thread().ident or 0, sign)
    else:
        signal.raise_signal(sign)


def _refuse(message: str) -> NoReturn:
    tell(f"Error: {message}")
    sys.exit(Status.BAD_INPUT.value)


def _show_warning(message: Warning | str, *where: Any, **more: Any) -> None:
    tell(f"Warning: {in_terms_of_flags(str(message))}")


@contextmanager
def progress(task: str = "", pause: float = 0.0) -> Iterator[Callable[[str, float], None]]:
    """Yield a progress callback: a bar on a terminal, and otherwise a line for each stage.

    Stages within `pause` seconds of the last line get none, but for the end.
    """
    prefix = f"{task}: " if task else ""
    if not sys.stderr.isatty():
        last, said = None, -math.inf

        def log(stage: str, fraction: float) -> None:
            nonlocal last, said
            wait = _LONGEST_SILENCE if stage == last else pause * (fraction < 1)
            if time.monotonic() >= said + wait:
                tell(f"[{fraction:4.0%}] {prefix}{stage}")
                last, said = stage, time.monotonic()

        yield log
        return

    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn
    from rich.table import Column

    rest_of_line = Column(no_wrap=True, ratio=1)
    with Progress(
        BarColumn(24),
        TaskProgressColumn(),
        TimeElapsedColumn(),
        TextColumn("{task.description}", markup=False, table_column=rest_of_line),
        console=Console(stderr=True),
        transient=True,
        expand=True,
        redirect_stdout=False,
    ) as bar:
        row = bar.add_task(task, total=1)
        yield lambda stage, fraction: bar.update(
            row, description=printable(prefix + stage), completed=fraction
        )
