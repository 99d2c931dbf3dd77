"""IDS's radar files: records of one length, each with a tag. Those tagged R are the traces."""

import math
from pathlib import Path

import numpy as np

from ....model.errors import InputError
from ...containers.opened import Opened
from ...files import quoted
from ..options import RecordingOptions
from ..stated import Stated
from . import binary, survey

SUFFIXES = (".dt",)

_TAG = 4  # bytes
_SHORTEST_RECORD, _MOST_IN_HEADER = 256, 1024
# Fields start from the end of their record's tag. A real number is text of this many bytes.
_REAL = 16
_COUNTS = {"acquired": ("i4", 4), "traces": ("i4", 12), "samples": ("i4", 16)}
_COUNTS |= {"has_wheel": ("i4", 32), "zero_level": ("i4", 40)}
_SPEED, _WINDOW, _STEP = 60, 92, 140
_CHOSEN = {"source": ("i4", 4), "receiver": ("i4", 12)}
_ANTENNA = 53  # bytes: x, y, an angle and a frequency
_MARKED, _INVALID = (b"R\x08", b"R\x09"), b"R\x01\x06"


def claims(file: Opened) -> bool:
    """Whether it begins with V and the three bytes of a version."""
    tag = file.start(_TAG)
    return tag[:1] == b"V" and tag[2:] == b"\0\0" and 0 < tag[1] < 9


def read(file: Opened, options: RecordingOptions) -> Stated:
    """Return what the file states."""
    binary.chosen_channel(1, options)
    size = int.from_bytes(binary.block(file.path, _TAG, 2), "little")
    if size < _SHORTEST_RECORD or size % 2:
        raise InputError(f"Its records are {size} bytes long, so it is damaged. Copy it again.")
    start, header = _header(file.path, size)
    main = header["H"]
    counts = binary.unpacked(main, _COUNTS)
    points = counts["samples"]
    if not 0 < points <= (size - _TAG) // 2:
        raise InputError(f"It is damaged: {points:,} samples a trace do not fit {size:,} bytes.")
    count = binary.trace_count(file.path, start, points, size, max(counts["traces"], 0))
    record = [("tag", f"S{_TAG}"), ("samples", "<i2", ((size - _TAG) // 2,))]
    traces = np.fromfile(file.path, np.dtype(record), offset=start)
    tags = traces["tag"]
    if (is_odd := tags.astype("S1") != b"R").any():
        raise InputError(f"The record of trace {is_odd.argmax() + 1:,} has another tag than R.")
    samples = np.array(traces["samples"][:, :points].T, float, order="C") - counts["zero_level"]
    samples[:, tags == _INVALID] = np.nan

    window = None if options.interval else _real(main, _WINDOW)
    step = None if options.placers else _real(main, _STEP)
    remark = "Its traces were not triggered by distance."
    if is_thinned := counts["acquired"] != counts["traces"]:
        remark = f"It keeps {counts['traces']:,} of the {counts['acquired']:,} traces that it took."
    is_placed = counts["has_wheel"] and not is_thinned
    first = (step and _real(header.get("FX", b""), 0)) or 0.0
    return Stated(
        samples=samples,
        interval=window / points if window and window > 0 else None,
        midpoints=first + step * np.arange(count) if step and is_placed else None,
        marks=np.flatnonzero(np.isin(tags.astype("S2"), _MARKED)).tolist(),
        offset=_offset(header) if options.offset is None else None,
        height=0.0,
        medium=None if options.medium else survey.ground(_real(main, _SPEED) or 0.0),
        remarks={"step": remark, "offset": "Its header does not place the antennas."},
    )


def _header(path: Path, size: int) -> tuple[int, dict[str, bytes]]:
    """Return the byte at which the traces start, and the content of each record before it."""
    records: dict[str, bytes] = {}
    for start in range(0, size * _MOST_IN_HEADER, size):
        record = binary.block(path, start, size)
        if record.startswith(b"R"):
            if "H" in records:
                return start, records
            break
        # A tag's letters may be followed by a number, as in AC1.
        name = "".join(chr(byte) for byte in record[:_TAG] if ord("A") <= byte <= ord("Z"))
        records.setdefault("H" if record.startswith(b"H") else name, record[_TAG:])
    raise InputError("It has no record H before a trace, unlike the IDS files that are read.")


def _real(record: bytes, at: int) -> float | None:
    """Return the number in a field of text, or None if that is blank or absent."""
    if not (text := record[at : at + _REAL].strip(b" \0").decode("latin-1")):
        return None
    try:
        number = float(text.replace(",", "."))
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise InputError(f"Its header has {quoted(text)} for a number. Copy it again.")
    return number


def _offset(header: dict[str, bytes]) -> float | None:
    """Return the distance between the antennas of this channel."""
    if "ATR" in header:
        antennas = [header["ATR"], header["ATR"][_ANTENNA:]]
    elif header.keys() >= {"AC", "ATX", "ARX"}:  # These list every antenna of an array.
        numbers = binary.unpacked(header["AC"], _CHOSEN).values()
        antennas = [
            header[tag][_ANTENNA * (number - 1) :] if number > 0 else b""
            for tag, number in zip(("ATX", "ARX"), numbers, strict=True)
        ]
    else:
        return None
    xy = [x for each in antennas for at in (0, _REAL) if (x := _real(each, at)) is not None]
    # Antennas that nobody described are both at the origin.
    return math.dist(xy[:2], xy[2:]) or None if len(xy) == 4 else None
