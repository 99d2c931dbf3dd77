"""The numbers by which files, reports and figures know obstacles that lie inside others."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple, TypeAlias

from ...model.curves.curve import Curve
from ...model.results import Result
from ...model.scene import Obstacle, holds

Indices: TypeAlias = tuple[int, ...]
"""`(i, j)` stands for `obstacles[i].inside[j]`, as in `Result.estimates`."""


class Row(NamedTuple):
    """An obstacle in a flat table, and the number of the row that holds it, if any does."""

    indices: Indices
    obstacle: Obstacle
    host: int | None


class Nest(NamedTuple):
    """An outline, and those that lie directly inside it."""

    curve: Curve
    inside: list["Nest"]


def nested(curves: Sequence[Curve]) -> list[Nest]:
    """Return the outermost curves in their order, each with those that it holds."""
    nests: dict[int, Nest] = {}
    for index, curve in sorted(enumerate(curves), key=lambda each: each[1].area):
        held = [i for i in sorted(nests) if holds(curve, nests[i].curve, 0.0)]
        nests[index] = Nest(curve, [nests.pop(i) for i in held])
    return [nests[index] for index in sorted(nests)]


def walk(obstacles: Sequence[Obstacle], host: Indices = ()) -> Iterator[tuple[Indices, Obstacle]]:
    """Yield each obstacle, followed by all that is inside it, as `components_of` does."""
    for index, obstacle in enumerate(obstacles):
        yield (*host, index), obstacle
        yield from walk(obstacle.inside, (*host, index))


def label(indices: Indices) -> str:
    """Return the name of an obstacle in print: 2.0 is the first inside obstacle 2."""
    return ".".join(map(str, indices))


def has_band(result: Result, indices: Indices) -> bool:
    """Return whether a result knows the uncertainty along one of its outlines."""
    doubts = result.doubts
    for index in indices:
        if index >= len(doubts):
            return False
        band, doubts = doubts[index].band, doubts[index].inside
    return len(band) > 0


def rows(obstacles: Sequence[Obstacle]) -> list[Row]:
    """Return the inclusions after all the obstacles, which so keep their numbers."""
    ordered = sorted(walk(obstacles), key=lambda each: len(each[0]))
    numbers = {indices: number for number, (indices, _) in enumerate(ordered)}
    return [Row(indices, obstacle, numbers.get(indices[:-1])) for indices, obstacle in ordered]
