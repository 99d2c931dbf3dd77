"""GSSI's radar files: a header of 1,024 bytes for each channel, and then their traces in turn."""

import math
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from ....model.arrays import FloatArray
from ....model.errors import InputError
from ....model.medium import Medium
from ...containers.opened import Opened
from ..options import RecordingOptions
from ..stated import Stated
from . import binary, dzt_gain, sides

SUFFIXES, WAYPOINTS = (".dzt",), ".dzx"
LOGS = (".dzg", WAYPOINTS)

_BLOCK, _FIXED_PART = 1024, 128
_FIELDS = {"data": ("u2", 2), "samples": ("u2", 4), "bits": ("u2", 6), "channels": ("u2", 52)}
_FIELDS |= {"traces_a_metre": ("f4", 14), "start_ns": ("f4", 22), "range_ns": ("f4", 26)}
_FIELDS |= {"gain_at": ("u2", 40), "gain_size": ("u2", 42), "permittivity": ("f4", 54)}
_FIELDS |= {"history_at": ("u2", 48), "history_size": ("u2", 50), "antenna": ("S14", 98)}
_BITS = (8, 16, 32)
_MOST_CHANNELS = 8
_MARKS = 2  # A trace begins with its number and the operator's mark, in place of samples.


def claims(file: Opened) -> bool:
    """Whether the suffix or the header is GSSI's. The format has no signature that all write."""
    is_long = file.path.stat().st_size >= _BLOCK
    return file.path.suffix.lower() in SUFFIXES or (is_long and _is_sound(_header(file.path, 0)))


def read(file: Opened, options: RecordingOptions) -> Stated:
    """Return what the file states of one channel."""
    first = _header(file.path, 0)
    if not _is_sound(first):
        raise InputError(
            f"Its header gives {first['channels']} channels, {first['samples']} samples a trace "
            f"and {first['bits']} bits a sample, as no DZT file that is read has."
        )
    headers = [_header(file.path, each) for each in range(first["channels"])]
    antennas = [each["antenna"].partition(b"\0")[0].decode("latin-1").strip() for each in headers]
    channel = binary.chosen_channel(len(headers), options, antennas)
    # A small number counts blocks. A large one is from before headers could be long.
    start = _BLOCK * (first["data"] if first["data"] < _BLOCK else len(headers))
    header, notes = headers[channel], list[str]()
    samples = _samples(file.path, start, first, channel, notes)
    waypoints = _waypoints(file.path, samples.shape[1], is_needed=options.marks is not None)
    marks = waypoints or _marked(samples[_MARKS - 1])
    own = binary.block(file.path, channel * _BLOCK, _BLOCK)
    history = _part(own, header, "history")
    # Newer systems point past the block, at a table of their own, so their gain comes out empty.
    notes += dzt_gain.undo(samples, _part(own, header, "gain"), history)
    samples[:_MARKS] = samples[_MARKS]
    span, density, permittivity = (
        header[name] if 0 < header[name] < math.inf else None
        for name in ("range_ns", "traces_a_metre", "permittivity")
    )
    antenna = f" ({antennas[channel]!r})" if antennas[channel] else ""
    return Stated(
        samples=samples,
        interval=span and 1e-9 * span / len(samples),
        delay=1e-9 * header["start_ns"] if math.isfinite(header["start_ns"]) else 0.0,
        step=density and 1 / density,
        marks=marks,
        height=0.0,
        medium=Medium.dielectric(permittivity) if permittivity and permittivity >= 1 else None,
        remarks={
            "step": "Its traces were triggered by time, not by distance.",
            "offset": f"DZT does not hold the offset of the antenna{antenna}: see its data sheet.",
        },
        notes=notes,
        unused=[
            *(["its processing history, but for any gain"] if any(history) else []),
            *sides.unread(file.path, *(log for log in LOGS if log != WAYPOINTS or not waypoints)),
        ],
    )


def _header(path: Path, channel: int) -> dict[str, Any]:
    return binary.unpacked(binary.block(path, channel * _BLOCK, _BLOCK), _FIELDS)


def _is_sound(header: dict[str, Any]) -> bool:
    has_channels = 1 <= header["channels"] <= min(_MOST_CHANNELS, header["data"])
    return has_channels and header["bits"] in _BITS and header["samples"] > _MARKS


def _part(content: bytes, header: dict[str, Any], name: str) -> bytes:
    """Return a part of the header that has no fixed place."""
    start = header[f"{name}_at"]
    return content[start : start + header[f"{name}_size"]] if start >= _FIXED_PART else b""


def _samples(
    path: Path, start: int, header: dict[str, Any], channel: int, notes: list[str]
) -> FloatArray:
    shape, width = (header["channels"], header["samples"]), header["bits"] // 8
    count = binary.trace_count(path, start, math.prod(shape), math.prod(shape) * width)
    stored = np.fromfile(path, f"<i{width}", offset=start).reshape(count, *shape)[:, channel]
    signed = np.array(stored.T, float, order="C")
    if width == 4:
        return signed
    # Shorter samples count up from the foot of their range, but some programs export them signed.
    # Read in the wrong way, all that is quiet lies at the ends of the range.
    half = 2 ** (header["bits"] - 1)
    if abs(signed[_MARKS:]).mean() < half / 3:
        notes.append("Its samples are read as signed numbers, which is not GSSI's own way.")
        return signed
    return signed - np.where(signed < 0, -half, half)


def _marked(codes: FloatArray) -> list[int]:
    """Return the traces whose code is not the usual one. Processing may leave samples there."""
    values, counts = np.unique(codes, return_counts=True)
    if 2 * counts.max() <= len(codes):
        return []
    return np.flatnonzero(codes != values[counts.argmax()]).tolist()


def _waypoints(path: Path, count: int, is_needed: bool) -> list[int]:
    """Return the marked traces that newer systems list in a DZX file beside the samples."""
    for side in sides.beside(path, WAYPOINTS):
        try:
            points = ElementTree.parse(side).iterfind(".//{*}WayPt[{*}mark]")
            traces = [int(point.findtext("{*}scan", "")) for point in points]
            return [trace for trace in traces if 0 <= trace < count]
        except (ElementTree.ParseError, LookupError, OSError, ValueError) as error:
            if is_needed:
                raise InputError(
                    f"The marks in {side.name} cannot be read ({error}). Copy it again, or move "
                    "it away to use those of the traces."
                ) from None
    return []
