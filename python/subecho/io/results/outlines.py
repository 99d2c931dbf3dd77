"""Outlines of obstacles as a CSV table, with one row a point."""

from collections.abc import Sequence

import numpy as np

from ...model.arrays import FloatArray
from ...model.curves.curve import Curve
from ...model.errors import InputError
from ...model.scene import Obstacle
from .. import names
from ..files import VERSION, PathLike, located, quoted, reading, require_version
from ..formats import NESTED_VERSION, VERSION_COLUMNS
from ..output import write_table
from ..text.encoding import read_text
from ..text.numerals import Numerals, is_number
from ..text.table import Rows, Table, require_filled
from . import nesting

_FEWEST_POINTS = 256
_VERSION_COLUMN = VERSION_COLUMNS["outlines"]
_HEADER = ("obstacle", "point", "x", "y", _VERSION_COLUMN)
_NAMES = names.vocabulary(
    {
        "obstacle": "obstacle obstacleindex obstacleid curve outline object body shape name label",
        "point": "point pointindex vertex node",
        "x": "x",
        "y": "y height",
        "depth": "depth",
    }
)


def points_of(curve: Curve) -> FloatArray:
    """Return 256 or more points, and enough for `Curve` to give the curve back."""
    enough = max(_FEWEST_POINTS, len(curve.modes))
    return curve.points(len(curve.samples) if len(curve.samples) >= _FEWEST_POINTS else enough)


def write(obstacles: Sequence[Obstacle], path: PathLike) -> None:
    """Write the outlines of some obstacles, and of all that is inside them."""
    is_nested = any(each.inside for each in obstacles)
    rows = (
        (number, point, x, y, *((row.host, NESTED_VERSION) if is_nested else (VERSION,)))
        for number, row in enumerate(nesting.rows(obstacles))
        for point, (x, y) in enumerate(points_of(row.obstacle.curve).tolist())
    )
    write_table(path, (*_HEADER[:-1], "host", _VERSION_COLUMN) if is_nested else _HEADER, rows)


def read(path: PathLike) -> list[Curve]:
    """Return the curves through the points in a file."""
    curves = []
    for index, points in enumerate(read_points(path)):
        with located(f"{path}: outline {index}"):
            curves.append(Curve(points))
    return curves


def _label(name: str) -> names.Label | None:
    return names.label(name, _NAMES, {})


def _labels(header: list[str]) -> dict[int, names.Label] | None:
    """Return the meaning of the columns, or None if they are not those of outlines."""
    if header == ["1", "2"]:
        header = ["x", "y"]
    labels = {i: label for i, name in enumerate(header) if (label := _label(name))}
    roles = [label.role for label in labels.values() if label.role in ("x", "y", "depth")]
    return labels if sorted(roles) in (["x", "y"], ["depth", "x"]) else None


def _is_header_alone(text: str) -> bool:
    return text.strip() == ",".join(_HEADER)


def holds_outlines(text: str) -> bool:
    """Whether `text` is a table of outlines, and not one of data."""
    if _is_header_alone(text):
        return True
    header = Table.find(text, _label).layout.header
    roles = {label.role for name in header if (label := names.label(name, names.DATA_NAMES, {}))}
    return _labels(header) is not None and roles.isdisjoint(names.VALUE_ROLES)


def read_points(path: PathLike) -> list[FloatArray]:
    """Return the `(n, 2)` points of each outline in a file."""
    with reading(path) as file:
        text = read_text(file)
        if _is_header_alone(text):
            return []
        table = Table.find(text, _label)
        _require_known_version(table)
        labels = _labels(table.layout.header)
        if labels is None:
            raise InputError(
                "Outlines need a header that names the column x and one of y and depth, but "
                f"the columns are {quoted(table.layout.header)}. Add or mend the header."
            )
        return _rings(table.read(labels, words=["obstacle"]))


def _require_known_version(table: Table) -> None:
    header = table.layout.header
    if _VERSION_COLUMN in header:
        labels = {header.index(_VERSION_COLUMN): names.Label("version", None)}
        # Rows that a user added may leave it empty.
        versions = [VERSION, *table.read(labels).columns["version"].data.real]
        require_version(np.nanmax(versions).item(), NESTED_VERSION)


def _rings(rows: Rows) -> list[FloatArray]:
    columns = rows.columns
    require_filled(rows, *(role for role in columns if role != "obstacle"))
    x, y = columns["x"], columns.get("y") or columns["depth"]
    if x.unit and y.unit and x.unit != y.unit:
        raise InputError(f"The columns {x.name!r} and {y.name!r} must be in the same unit.")
    xy = np.stack([x.data, y.data if "y" in columns else -y.data], axis=1)
    order = columns["point"].data if "point" in columns else rows.lines
    owners = columns["obstacle"].data if "obstacle" in columns else [""] * len(xy)
    members: dict[str, list[int]] = {}
    owner = ""
    for row, cell in enumerate(owners):
        # A name may stand on its first row alone, as merged cells are saved.
        owner = owner if cell.strip() in ("", "nan") else names.folded(cell)
        members.setdefault(owner, []).append(row)
    keys = list(members)
    if all(map(is_number, keys)):
        keys.sort(key=lambda key: Numerals(is_stated=True).parse(key).real)
    rings = [xy[sorted(members[key], key=order.__getitem__)] for key in keys]
    return [part for ring in rings for part in _closed_parts(ring)]


def _closed_parts(points: FloatArray) -> list[FloatArray]:
    """Cut a list of points wherever an outline closes by repeating its first one."""
    parts = []
    while len(points):
        repeats = np.flatnonzero((points[3:] == points[0]).all(axis=1))
        end = repeats[0] + 4 if len(repeats) else len(points)
        parts.append(points[:end])
        points = points[end:]
    return parts
