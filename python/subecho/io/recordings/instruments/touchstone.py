"""A network analyser's sweeps: a Touchstone file for each position, read by scikit-rf."""

import io
import re
from importlib import import_module
from pathlib import Path

import numpy as np

from ....model.arrays import ComplexArray, FloatArray
from ....model.errors import InputError
from ....model.limits import require_memory
from ...containers.opened import Opened
from ...files import located, quoted
from ...text.encoding import read_text
from ..options import RecordingOptions
from ..stated import Stated
from . import numbered

_SUFFIX = re.compile(r"\.[sghyz]([1-9][0-9]{0,3})p", re.IGNORECASE)
_PORTS = re.compile(r"^\s*\[number of ports\]\s*([0-9]{1,9})", re.IGNORECASE | re.MULTILINE)
_PARAMETER = re.compile(r"s?([0-9])([0-9])|s?([0-9]{1,4})[ ,_]([0-9]{1,4})", re.IGNORECASE)
_OPTIONS = ("ghz mhz khz hz", "s y z g h", "ma db ri")  # The first of each is the default.
_SAME_FREQUENCY = 1e-7


def files_at(path: Path) -> list[Path]:
    """Return the Touchstone files in a folder, or the path itself if it is one."""
    try:
        found = sorted(path.iterdir()) if path.is_dir() else [path]
        return [each for each in found if _is_touchstone(each)]
    except OSError:  # The reader of other files says why.
        return []


def _is_touchstone(path: Path) -> bool:
    is_new = path.suffix.lower() == ".ts"
    if not (is_new or _SUFFIX.fullmatch(path.suffix)) or path.name.startswith("."):
        return False
    return path.is_file() and (not is_new or b"[VERSION]" in Opened(path, []).start(4096).upper())


def read(path: Path, options: RecordingOptions) -> tuple[FloatArray, Stated]:
    """Return the frequencies, and what is stated. Its samples are spectra, in exp(+i w t)."""
    line = numbered.in_line(files_at(path))
    frequencies, first = _sweep(line.files[0], options, path.is_dir())
    ports = first.shape[1]
    chosen = (options.names or {}).get("samples")
    if ports > 2 and not chosen and len(line.files) == 1:
        remarks = {"step": f"Its {ports} ports are read as the elements of an array."}
        return frequencies, Stated(samples=first, interval=None, remarks=remarks)
    receiver, source = _parameter(ports, chosen)
    count = line.slots[-1] + 1
    require_memory(16 * len(frequencies) * count, "these sweeps", "Split the folder.")
    values = np.full((len(frequencies), count), np.nan, complex)
    for slot, file in zip(line.slots, line.files, strict=True):
        own, matrix = _sweep(file, options, True) if slot else (frequencies, first)
        if matrix.shape != first.shape or not np.allclose(own, frequencies, _SAME_FREQUENCY, 0):
            raise InputError(
                f"{file.name} and {line.files[0].name} differ in their frequencies or ports. "
                "Keep only the sweeps of one scan in the folder."
            )
        values[:, slot] = matrix[:, receiver, source]
    hint = "S21 is read. For another parameter, give the option names (values=S11)."
    return frequencies, Stated(
        samples=values,
        interval=None,
        midpoints=line.x,
        offset=0.0 if receiver == source else None,
        remarks={"step": "Touchstone files hold no positions."},
        notes=[*line.notes, hint] if ports > 1 and not chosen else line.notes,
    )


def _parameter(ports: int, chosen: str | None) -> tuple[int, int]:
    """Return the index of the port that listens, and of the one that sends."""
    found = _PARAMETER.fullmatch(chosen or {1: "S11", 2: "S21"}.get(ports, ""))
    numbers = [int(each) for each in found.groups() if each] if found else [0]
    if not 1 <= min(numbers) <= max(numbers) <= ports:
        asked = f", and no parameter {quoted(chosen)}" if chosen else ""
        raise InputError(
            f"Its ports are numbered from 1 to {ports}{asked}. Choose a parameter with the option "
            f"names (values=S{ports},1)."
        )
    return numbers[0] - 1, numbers[1] - 1


def _sweep(
    path: Path, options: RecordingOptions, is_member: bool
) -> tuple[FloatArray, ComplexArray]:
    """Return hertz, and the scattering matrix at each."""
    try:  # Not skrf.Network, which would first try to unpickle the file.
        parser = import_module("skrf.io.touchstone").Touchstone
    except ImportError as error:
        cure = 'Run pip install scikit-rf, or install subecho with its extra "instruments".'
        raise InputError(f"Touchstone files are read with scikit-rf ({error}). {cure}") from None
    with located(path.name if is_member else ""):
        text = _plain(read_text(path, options.encoding))
        stream = io.StringIO(text.replace(",", ".") if options.decimal == "," else text)
        stream.name = path.name
        try:
            for found in filter(None, [_SUFFIX.fullmatch(path.suffix), *_PORTS.finditer(text)]):
                if int(found[1]) ** 2 > len(text):
                    raise ValueError(f"it is too short for {found[1]} ports")
            frequencies, matrix = (sweep := parser(stream)).get_sparameter_arrays()
            if not len(frequencies) or sweep.frequency_nb not in (None, len(frequencies)):
                raise ValueError(f"it holds {len(frequencies):,} frequencies")
        except Exception as error:  # The parser documents none of those that it raises.
            cure = "See if it is truncated, or needs the option decimal."
            raise InputError(f"It cannot be read as Touchstone ({error}). {cure}") from None
        is_finite = np.isfinite(matrix).all() and np.isfinite(frequencies).all()
        if not is_finite or frequencies[0] < 0 or (np.diff(frequencies) <= 0).any():
            raise InputError("Its numbers must be finite, and its frequencies must rise. Mend it.")
    return frequencies, matrix


def _plain(text: str) -> str:
    """Return a file without those freedoms of the specification that scikit-rf misreads."""
    text = re.sub(
        r"(?s)\[begin information\].*?\[end information\]", "", re.sub("!.*", "", text).lower()
    )
    if re.search(r"\[matrix format\]\s*(lower|upper)", text):  # A triangle has only one order.
        text = re.sub(r"\[two-port data order\].*", "", text)
        text = text.replace("[matrix format]", "[two-port data order] 12_21\n[matrix format]")

    def in_order(line: re.Match[str]) -> str:
        words, ohms = line[1].split(), re.findall(r"(?<![a-z])\d[-+.\de]*", line[1]) or ["50"]
        if odd := [x for x in words if x.isalpha() and x not in " ".join([*_OPTIONS, "r"]).split()]:
            raise InputError(f"Its option line has {quoted(odd[0])}, which Touchstone does not.")
        chosen = ([x for x in words if x in each.split()] or each.split() for each in _OPTIONS)
        return " ".join(["#", *(each[0] for each in chosen), "r", *ohms])

    return re.sub(r"(?m)^[ \t]*#(.*)", in_order, text.replace("]", "] "), count=1)
