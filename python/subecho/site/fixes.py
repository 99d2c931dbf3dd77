"""Satellite fixes beside a line: GSSI's DZG, MALA's cor, and the GPS of Sensors & Software."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ..io.files import quoted, reading
from ..io.recordings.instruments.sides import beside
from ..model.arrays import FloatArray
from ..model.errors import InputError

WGS84 = "EPSG:4326"
CURE = "Place the line in the site file instead, by start and direction or by places."

_LOST = np.nan, np.nan, np.nan
# GSSI counts its traces from 0, and the others from 1.
_TRACE = re.compile(r"\$GSSIS,(\d+)|Trace\s*#\s*(\d+)", re.IGNORECASE)
_GGA = re.compile(r"\$\w\wGGA,[^*]*(\*[0-9A-Fa-f]{2})?")
_NUMBER = r"[\s,;]+(-?\d+(?:[.,]\d+)?)"
_COR = re.compile(
    rf"\s*(\d+)[\s,;]+\S+[\s,;]+\S+{_NUMBER}[\s,;]+([NS]){_NUMBER}[\s,;]+([EW])(?:{_NUMBER})?",
    re.IGNORECASE,
)


def log_of(file: Path) -> Path | None:
    """Return the file of fixes beside a line, if there is one."""
    return next(iter(beside(file, ".dzg", ".cor", ".gps")), None) if file.is_file() else None


def read_fixes(log: Path) -> tuple[FloatArray, int]:
    """Return rows of trace, longitude, latitude and elevation; and how many fixes were lost."""
    with reading(log):
        # A serial line leaves stray bytes, which spoil only their own sentence.
        lines = log.read_bytes().replace(b"\0", b"").decode("ascii", "ignore").splitlines()
        found = _rows(lines) if log.suffix.lower() == ".cor" else _sentences(lines)
        rows = np.reshape(list(found), (-1, 4))
        # A receiver without a fix may write zeros.
        is_good = (abs(rows[:, 1:3]) <= [180, 90]).all(axis=1) & rows[:, 1:3].any(axis=1)
        good = rows[is_good][np.unique(rows[is_good, 0], return_index=True)[1]]
        if len(np.unique(good[:, 1:3], axis=0)) < 2:
            raise InputError(
                f"The satellite fixes were lost: of {len(rows)}, fewer than two are valid and "
                f"differ. {CURE}"
            )
    return good, int((~is_good).sum())


def _rows(lines: list[str]) -> Iterator[tuple[float, ...]]:
    for line in lines:
        if found := _COR.match(line):
            north, east, up = (float((found[i] or "nan").replace(",", ".")) for i in (2, 4, 6))
            east = -abs(east) if found[5] in "Ww" else east
            yield int(found[1]) - 1, east, -abs(north) if found[3] in "Ss" else north, up
        elif line.strip()[:1].isdigit():
            yield 0, *_LOST


def _sentences(lines: list[str]) -> Iterator[tuple[float, ...]]:
    import pynmea2

    trace = None
    for line in lines:
        if mark := _TRACE.search(line):
            trace = int(mark[1]) if mark[1] else int(mark[2]) - 1
        if (sentence := _GGA.search(line)) and trace is not None:
            try:
                fix = pynmea2.parse(sentence[0].strip())
                is_valid = fix.is_valid and fix.lat and fix.lon and fix.lat_dir and fix.lon_dir
                up = fix.altitude if isinstance(fix.altitude, float) else np.nan
                yield trace, *((fix.longitude, fix.latitude, up) if is_valid else _LOST)
            except (ValueError, TypeError):
                yield trace, *_LOST
            trace = None  # A later sentence has lost its own mark.


def checked_crs(name: str | int) -> str:
    """Return the name of a map grid whose axes are east and north, in metres."""
    import pyproj

    cure = 'Give a map grid in metres, such as "EPSG:32632" for zone 32 north of UTM.'
    try:
        crs = pyproj.CRS(name)
    except pyproj.exceptions.CRSError:
        raise InputError(f"crs: {quoted(name)} is not known. {cure}") from None
    if not crs.is_projected or crs.axis_info[0].unit_conversion_factor != 1:
        raise InputError(f"crs: {crs.name} is not a map grid in metres. {cure}")
    return crs.to_string()


def utm_zone(fixes: FloatArray) -> str:
    """Return the map grid for a site that states none."""
    _, longitude, latitude, _ = fixes[len(fixes) // 2]
    return f"EPSG:{(32601 if latitude >= 0 else 32701) + int((longitude + 180) // 6) % 60}"


def converted(points: FloatArray, source: str, target: str) -> FloatArray:
    """Return rows of east and north, or of longitude and latitude, in another system."""
    import pyproj

    result = np.c_[pyproj.Transformer.from_crs(source, target, always_xy=True).transform(*points.T)]
    if not np.isfinite(result).all():
        raise InputError(
            f"The places cannot be taken from {source} to {target}. Check the key crs."
        )
    return result
