"""Result files: JSON with the outlines that were found, and how far to trust them."""

import dataclasses
import json
import math
import sys
from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import BaseModel, BeforeValidator

from ...model import arrays
from ...model.boundary import KINDS, Boundary
from ...model.curves.curve import Curve
from ...model.errors import InputError
from ...model.medium import Medium
from ...model.results import Doubt, Result, Status, Step
from ...model.scene import Obstacle
from ..files import PathLike, located, reading, require_version
from ..formats import FAILURE_FORMAT, RESULT_SUFFIXES, RESULT_VERSION
from ..output import atomic, check_output
from ..schema import Complex, Kind, PointList, Real, Reals, Whole, validated, with_parameters
from ..stored import medium_entries
from ..text.encoding import read_text
from . import outlines

_FORMAT = "subecho result"

# JSON has no NaN or infinity, so a figure that could not be found is null.
_Figure = Annotated[float, BeforeValidator(lambda value: math.nan if value is None else value)]
_Deviation = Annotated[float, BeforeValidator(lambda value: math.inf if value is None else value)]
# Among estimates null is a deviation that is not known, so this stands for one without bounds.
_UNBOUNDED = sys.float_info.max


def _content(result: Result) -> dict[str, Any]:
    """Return the content of a result file, in the types that JSON has."""
    obstacles = [
        {
            "boundary": _boundary_entry(obstacle.boundary),
            "estimates": _bounded(result.estimates(index)),
            "outline": outlines.points_of(obstacle.curve),
        }
        for index, obstacle in enumerate(result.obstacles)
    ]
    for entry, doubt in zip(obstacles, result.doubts, strict=False):
        entry["uncertainty"] = doubt.band
    return _plain(
        {
            "format": _FORMAT,
            "version": RESULT_VERSION,
            "status": result.status,
            "misfit": result.misfit,
            "converged": result.converged,
            "method": result.method,
            "noise": result.noise,
            "notes": result.notes,
            "ranking": result.ranking,
            "medium": result.medium,
            "estimates": _bounded(result.estimates()),
            "region": result.region,
            "obstacles": obstacles,
            "start": [outlines.points_of(curve) for curve in result.start],
            "history": result.history,
        }
    )


def _bounded(estimates: Mapping[str, tuple[float, float]]) -> dict[str, tuple[float, float]]:
    return {
        name: (value, _UNBOUNDED if deviation == math.inf else deviation)
        for name, (value, deviation) in estimates.items()
    }


def _unbounded(estimates: Mapping[str, tuple[float, float]]) -> dict[str, tuple[float, float]]:
    return {
        name: (value, math.inf if deviation >= _UNBOUNDED else deviation)
        for name, (value, deviation) in estimates.items()
    }


def _boundary_entry(boundary: Boundary) -> dict[str, Any]:
    return {"kind": boundary.kind} | vars(boundary)


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, complex):
        return _plain([value.real, value.imag])
    if isinstance(value, Medium):
        return _plain(medium_entries(value))
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    return _plain(vars(value)) if dataclasses.is_dataclass(value) else value


def save(result: Result, path: PathLike, **extra: Any) -> None:
    """Write a result as JSON with any `extra` keys, or its outlines if the suffix is .csv."""
    if check_output(path, suffixes=RESULT_SUFFIXES).suffix.lower() == ".csv":
        outlines.write([obstacle.curve for obstacle in result.obstacles], path)
        return
    content = _content(result)
    content |= {key: _plain(value) for key, value in extra.items() if key not in content}
    # One key a line, so that the head of the file can be read by eye.
    lines = (
        f"  {json.dumps(key)}: {json.dumps(value, default=str)}" for key, value in content.items()
    )
    with atomic(path) as temporary:
        temporary.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="ascii")


class _Version(BaseModel):
    version: Whole = 1


class _Medium(BaseModel):
    ratio: Complex = 1.0
    density_ratio: Real = 1.0
    conduction: Real = 0.0
    speed: Real | None = None

    def build(self) -> Medium:
        return Medium(
            self.ratio, self.density_ratio, conduction=self.conduction, speed_above=self.speed
        )


@with_parameters("field")
class _Boundary(BaseModel):
    kind: Kind = "soft"
    material: _Medium | None = None

    def build(self) -> Boundary:
        kind = KINDS[self.kind]
        stored = dict(self) | {"material": self.material and self.material.build()}
        keys = stored.keys() & vars(kind()).keys()
        return kind(**{key: stored[key] for key in keys if stored[key] is not None})


class _Obstacle(BaseModel):
    outline: PointList
    boundary: _Boundary = _Boundary()
    uncertainty: list[_Deviation] = []
    estimates: dict[str, tuple[_Figure, _Figure]] = {}

    def doubt(self) -> Doubt:
        deviations = {name: pair[1] for name, pair in _unbounded(self.estimates).items()}
        return Doubt(np.array(self.uncertainty), deviations)


class _Step(BaseModel):
    k: _Figure
    misfit: _Figure
    count: Whole


class _ResultFile(BaseModel):
    obstacles: list[_Obstacle]
    misfit: _Figure
    converged: bool
    status: Status = "converged"  # `Result` makes it "failed" if it has not converged.
    region: Reals | None = None
    method: str = "auto"
    noise: float | None = None
    notes: list[str] = []
    ranking: dict[str, _Figure] = {}
    medium: _Medium = _Medium()
    estimates: dict[str, tuple[_Figure, _Figure]] = {}
    start: list[PointList] = []
    history: list[_Step] = []


def read(path: PathLike) -> Result:
    """Return the result in a file."""
    with reading(path) as file:
        text = read_text(file)
        try:
            mapping = json.loads(text)
        except (ValueError, RecursionError) as error:
            raise InputError(f"It is truncated, or is not JSON ({error}).") from None
        if isinstance(mapping, dict):
            require_version(validated(_Version, mapping).version, RESULT_VERSION)
            if mapping.get("format") == FAILURE_FORMAT:
                raise InputError(
                    "It records a job that failed. The batch's summary has the reason."
                )
        content = validated(_ResultFile, mapping)
        obstacles = []
        for index, entry in enumerate(content.obstacles):
            with located(f"obstacles[{index}]"):
                obstacles.append(Obstacle(Curve(entry.outline), entry.boundary.build()))
        doubts = tuple(entry.doubt() for entry in content.obstacles)
        figures = [figure for doubt in doubts for figure in doubt.deviations.values()]
        has_doubts = all(len(doubt.band) for doubt in doubts) or not np.isnan(figures).all()
        # Sorted again, since tools that rewrite JSON may reorder keys.
        ranking = sorted(content.ranking.items(), key=lambda item: (math.isnan(item[1]), item[1]))
        return Result(
            tuple(obstacles),
            content.misfit,
            content.converged,
            status=content.status,
            region=None if content.region is None else arrays.region(content.region),
            medium=content.medium.build(),
            method=content.method,
            noise=content.noise,
            notes=tuple(content.notes),
            start=tuple(Curve(outline) for outline in content.start),
            history=tuple(Step(**dict(step)) for step in content.history),
            ranking=dict(ranking),
            doubts=doubts if has_doubts else (),
            ground_estimates=_unbounded(content.estimates),
        )
