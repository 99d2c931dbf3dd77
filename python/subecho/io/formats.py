"""Which format a file has: by its content for reading, and by its suffix for writing."""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from pathlib import Path
from typing import Literal, TypeAlias

from ..model.data import Dataset
from ..model.errors import InputError
from ..model.recording import Recording
from .containers import detection
from .files import IF_RECORDING, PathLike, as_path, reading
from .options import ReadOptions
from .output import atomic, check_output
from .text.encoding import read_text

Content: TypeAlias = Literal[
    "data",
    "recording",
    "scene",
    "study",
    "result",
    "outlines",
    "obstacles",
    "targets",
    "summary",
    "antenna",
]

RECORDING_SUFFIXES = tuple(detection.WRITERS)
DATA_SUFFIXES = (*RECORDING_SUFFIXES, ".csv")
RESULT_SUFFIXES = (".json", ".csv")
SUMMARY_NAME = "summary.csv"
DATA_FORMAT, FAILURE_FORMAT = "subecho data", "subecho failure"
RECORDING_FORMAT = "subecho recording"
ANTENNA_FORMAT, ANTENNA_VERSION = "subecho antenna", 1
DATA_VERSION, RECORDING_VERSION, RESULT_VERSION = 3, 1, 3
SCENE_VERSION, SUMMARY_VERSION, TARGETS_VERSION = 3, 3, 1
NESTED_VERSION = 2
"""That of a table of outlines or of obstacles, if some lie inside others."""
NAMED_VERSION = 3
"""That of a table of obstacles that has a site's word for each material."""
VERSION_COLUMNS: dict[Content, str] = {
    "outlines": "outlines_version",
    "obstacles": "obstacles_version",
    "targets": "targets_version",
    "summary": "summary_version",
}
"""The column that marks each of our plain tables, and holds the version of its format."""

# What each content is called, and what to do with it.
_CONTENTS: dict[Content, tuple[str, str]] = {
    "data": ("data", "Give it to locate or reconstruct, or to load in Python."),
    "recording": ("a recording", "Give it to load_recording in Python, whose spectra are data."),
    "scene": ("a scene file", "Make data from it with simulate."),
    "study": ("a study", "Run it with batch."),
    "result": ("a result", "Give it to info or plot, or to load_result in Python."),
    "outlines": ("a table of outlines", "Name it in a scene file, by the key file of an obstacle."),
    "obstacles": ("a table of obstacles", "Give the result's JSON file in its place."),
    "targets": ("a table of targets", "Give the recording in its place."),
    "summary": ("the summary of a batch", "Give it to info or plot."),
    "antenna": ("an antenna", "Give it as the option antenna, or to load_antenna in Python."),
}
_SCENE_MARK = re.compile(r"^\s*(\[\s*medium\s*\]|medium\s*=\s*\{)", re.MULTILINE | re.IGNORECASE)


def _structured(file: Path, text: str) -> Literal["scene", "result", "antenna"] | None:
    """Return what a text is, unless it is a table."""
    start, suffix = text[:65536], file.suffix.lower()
    if suffix == ".json" or start.lstrip().startswith("{"):
        return "antenna" if f'"{ANTENNA_FORMAT}"' in start else "result"
    if suffix == ".toml" or (suffix != ".csv" and _SCENE_MARK.search(start)):
        return "scene"
    return None


def _lists_targets(file: Path) -> bool:
    """Return whether a file is our table of targets, whose column of times suggests a recording."""
    if not file.is_file():
        return False
    with file.open("rb") as stream:
        return VERSION_COLUMNS["targets"].encode() in stream.readline(1024)


def _evident(file: Path, is_told_data: bool = False) -> Content | None:
    """Return what a file holds, unless it is a table that subecho did not write."""
    from .recordings.readers import kind_of

    if kind_of(file, "data" if is_told_data else None) == "recording":
        return "targets" if _lists_targets(file) else "recording"
    if detection.kind_of(file):
        return "data"
    text = read_text(file)
    if (content := _structured(file, text)) == "scene":
        from .scenes.scene_file import is_study

        return "study" if is_study(file) else "scene"
    first_line = text[:65536].partition("\n")[0]
    marks: dict[Content, str] = {"data": DATA_FORMAT, **VERSION_COLUMNS}
    return content or next((kind for kind, mark in marks.items() if mark in first_line), None)


def identify(path: PathLike) -> Content:
    """Return what a file holds. Reading it may still show that it is faulty."""
    from .results.outlines import holds_outlines

    with reading(path) as file:
        return _evident(file) or ("outlines" if holds_outlines(read_text(file)) else "data")


@contextmanager
def expecting(path: PathLike, *contents: Content, is_told_data: bool = False) -> Iterator[None]:
    """If reading fails because the file holds something else, say that, and not the symptom.

    With `is_told_data`, a stray sampling rate does not make a recording of it.
    """
    try:
        yield
    except InputError:
        found = None
        with suppress(InputError), reading(path) as file:
            found = _evident(file, is_told_data)
        if found is None or found in contents:
            raise
        (name, use), wanted = _CONTENTS[found], _CONTENTS[contents[0]][0]
        name = "JSON, as results are" if found == "result" else name  # Any JSON is taken for one.
        raise InputError(f"{as_path(path)}: It is {name}, not {wanted}. {use}") from None


def read(path: PathLike, options: ReadOptions) -> Dataset:
    """Return the data in a file of any format."""
    from .interpret import records
    from .tables import csv_read

    with reading(path) as file:
        if detection.kind_of(file) == "npy":
            raise InputError(
                "It is one NumPy array, without its probes. Save them together with numpy.savez. "
                + IF_RECORDING
            )
        with detection.opened(file) as contents:
            if contents:
                return records.dataset(contents.variables, options, contents.index_base)
        text = read_text(file, options.encoding)
        if _structured(file, text):
            raise InputError("It is not a table of data.")
        return csv_read.read(text, file.name, options)


def save(measured: Dataset | Recording, path: PathLike) -> None:
    """Write in the format that the suffix names: .h5, .npz or .mat, or for data .csv."""
    from . import stored
    from .tables import csv_write

    is_data = isinstance(measured, Dataset)
    file = check_output(path, suffixes=DATA_SUFFIXES if is_data else RECORDING_SUFFIXES)
    writer = detection.WRITERS.get(file.suffix.lower())
    with atomic(file) as temporary:
        if writer:
            container = import_module(f".containers.{writer}", __package__)
            container.write(stored.of(measured), temporary)
        elif isinstance(measured, Dataset):
            csv_write.write(measured, temporary)
