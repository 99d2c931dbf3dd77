"""Result files: JSON with the outlines that were found, and how far to trust them."""

import dataclasses
import json
import math
import sys
from collections.abc import Mapping, Sequence
from typing import Annotated, Any

import numpy as np
from pydantic import BaseModel, BeforeValidator

from ...model import arrays
from ...model.boundary import KINDS, Boundary
from ...model.curves.curve import Curve
from ...model.errors import InputError
from ...model.medium import Layer, Medium
from ...model.results import Doubt, Result, Status, Step
from ...model.scene import Obstacle, Scene, unchecked_obstacle
from ...model.surface import Surface
from .. import antenna_file, schema
from ..files import PathLike, located, reading
from ..formats import FAILURE_FORMAT, RESULT_SUFFIXES, RESULT_VERSION
from ..output import atomic, check_output
from ..schema import Complex, Kind, PointList, Real, Reals, Whole, validated, with_parameters
from ..stored import ground_entries, layer_entries
from . import outlines
from .nesting import Indices
from .packed import PackedCurve, PackedPosterior, curve_entry, posterior_entry

_FORMAT = "subecho result"

# JSON has no NaN or infinity, so a figure that could not be found is null.
_Figure = Annotated[float, BeforeValidator(lambda value: math.nan if value is None else value)]
_Deviation = Annotated[float, BeforeValidator(lambda value: math.inf if value is None else value)]
# Among estimates null is a deviation that is not known, so this stands for one without bounds.
_UNBOUNDED = sys.float_info.max
_Estimates = dict[str, tuple[float, float]]
_ATTRIBUTES = ("status", "misfit", "converged", "method", "noise", "notes", "ranking", "medium")


def _content(result: Result) -> dict[str, Any]:
    """Return the content of a result file, in the types that JSON has."""
    return _plain(
        {
            "format": _FORMAT,
            "version": RESULT_VERSION,
            **{name: getattr(result, name) for name in _ATTRIBUTES},
            "estimates": _bounded(result.estimates()),
            "surface": _surface_entry(result.surface, uncertainty=result.surface_deviations),
            "antenna": result.antenna and antenna_file.entries(result.antenna),
            "materials": result.materials,
            "region": result.region,
            "unexplained": result.unexplained,
            "obstacles": _entries(result, result.obstacles, result.doubts, ()),
            "known": list(map(_bare_entry, result.known)),
            "rivals": [
                {
                    "medium": each.medium,
                    "surface": _surface_entry(each.surface),
                    "obstacles": list(map(_bare_entry, each.obstacles)),
                }
                for each in result.rivals
            ],
            "start": [outlines.points_of(curve) for curve in result.start],
            **_history_entries(result.history),
            "posterior": result.posterior and posterior_entry(result.posterior),
        }
    )


def _surface_entry(surface: Surface | None, **more: Any) -> dict[str, Any] | None:
    return {"x": surface.x, "heights": surface.heights, **more} if surface else None


def _bare_entry(obstacle: Obstacle) -> dict[str, Any]:
    """Return an obstacle that has no deviations, by just the points that define its curve."""
    return {
        "boundary": _boundary_entry(obstacle.boundary),
        "outline": arrays.as_xy(obstacle.curve.samples),
        "inside": list(map(_bare_entry, obstacle.inside)),
    }


def _history_entries(history: Sequence[Step]) -> dict[str, Any]:
    """Return the steps, and the trial obstacles that they name by number, each of them once."""
    trials: list[dict[str, Any]] = []
    numbers: dict[tuple[Any, ...], int] = {}

    def number(obstacle: Obstacle) -> int:
        curve, inside = curve_entry(obstacle.curve), list(map(number, obstacle.inside))
        key = (*curve.values(), obstacle.boundary, *inside)
        if key not in numbers:
            numbers[key] = len(trials)
            entry = {"boundary": _boundary_entry(obstacle.boundary), **curve}
            trials.append(entry | {"inside": inside} if inside else entry)
        return numbers[key]

    steps = [vars(step) | {"obstacles": list(map(number, step.obstacles))} for step in history]
    return {"history": steps, "trials": trials}


def _entries(
    result: Result, obstacles: Sequence[Obstacle], doubts: Sequence[Doubt], host: Indices
) -> list[dict[str, Any]]:
    """Return the entries of the result's obstacles, or of those inside one of them."""
    entries = []
    for index, obstacle in enumerate(obstacles):
        doubt = doubts[index] if index < len(doubts) else None
        entry: dict[str, Any] = {
            "boundary": _boundary_entry(obstacle.boundary),
            "estimates": _bounded(result.estimates((*host, index))),
            "outline": outlines.points_of(obstacle.curve),
        }
        entry |= {"uncertainty": doubt.band} if doubt else {}
        inside = _entries(result, obstacle.inside, doubt.inside if doubt else (), (*host, index))
        entries.append(entry | {"inside": inside})
    return entries


def _bounded(estimates: _Estimates, old: float = math.inf, new: float = _UNBOUNDED) -> _Estimates:
    return {name: (value, new if x >= old else x) for name, (value, x) in estimates.items()}


def _unbounded(estimates: _Estimates) -> _Estimates:
    return _bounded(estimates, _UNBOUNDED, math.inf)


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
        layers = {"layers": list(map(layer_entries, value.layers))} if value.layers else {}
        return _plain(ground_entries(value) | layers)
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    return _plain(vars(value)) if dataclasses.is_dataclass(value) else value


def save(result: Result, path: PathLike, **extra: Any) -> None:
    """Write a result as JSON with any `extra` keys, or its outlines if the suffix is .csv."""
    if check_output(path, suffixes=RESULT_SUFFIXES).suffix.lower() == ".csv":
        outlines.write(result.obstacles, path)
        return
    content = _content(result)
    content |= {key: _plain(value) for key, value in extra.items() if key not in content}
    # One key a line, so that the head of the file can be read by eye.
    lines = (
        f"  {json.dumps(key)}: {json.dumps(value, default=str)}" for key, value in content.items()
    )
    with atomic(path) as temporary:
        temporary.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="ascii")


class _Material(BaseModel):
    ratio: Complex = 1.0
    density_ratio: Real = 1.0
    conduction: Real = 0.0

    def material(self, **shared: Any) -> Medium:
        return Medium(self.ratio, self.density_ratio, conduction=self.conduction, **shared)


class _Layer(_Material):
    thickness: Real


class _Medium(_Material):
    speed: Real | None = None
    polarisation: str = "TM"
    layers: list[_Layer] = []

    def build(self) -> Medium:
        shared = {"speed_above": self.speed, "polarisation": self.polarisation}
        layers = [Layer(each.material(**shared), each.thickness) for each in self.layers]
        return self.material(**shared, layers=layers)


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
    inside: list["_Obstacle"] = []

    def build(self, place: str) -> Obstacle:
        with located(place):
            inside = _built("inside", self.inside)
            return Obstacle(Curve(self.outline), self.boundary.build(), inside)

    def doubt(self) -> Doubt:
        deviations = {name: pair[1] for name, pair in _unbounded(self.estimates).items()}
        return Doubt(np.array(self.uncertainty), deviations, _doubts(self.inside))


def _doubts(entries: Sequence[_Obstacle]) -> tuple[Doubt, ...]:
    """Return the doubts of some obstacles, or none if the file has no figures for them."""
    doubts = tuple(entry.doubt() for entry in entries)
    figures = [figure for doubt in doubts for figure in doubt.deviations.values()]
    has_doubts = all(len(doubt.band) for doubt in doubts) or not np.isnan(figures).all()
    return doubts if has_doubts else ()


class _Step(BaseModel):
    k: _Figure
    misfit: _Figure
    count: Whole
    obstacles: list[int] = []


class _Trial(PackedCurve):
    boundary: _Boundary = _Boundary()
    inside: tuple[int, ...] = ()


def _history(steps: Sequence[_Step], entries: Sequence[_Trial]) -> tuple[Step, ...]:
    trials: list[Obstacle] = []

    def named(numbers: Sequence[int]) -> tuple[Obstacle, ...]:
        if not all(0 <= number < len(trials) for number in numbers):
            raise InputError("It names a trial that is not there. The file is damaged.")
        return tuple(trials[number] for number in numbers)

    for index, each in enumerate(entries):
        with located(f"trials[{index}]"):
            boundary = each.boundary.build()
            trials.append(unchecked_obstacle(each.curve(), boundary, named(each.inside)))
    with located("history"):
        return tuple(Step(s.k, s.misfit, s.count, named(s.obstacles)) for s in steps)


def _built(key: str, entries: Sequence[_Obstacle]) -> tuple[Obstacle, ...]:
    return tuple(each.build(f"{key}[{index}]") for index, each in enumerate(entries))


class _Surface(BaseModel):
    x: Reals
    heights: Reals
    uncertainty: list[_Deviation] = []

    def build(self) -> Surface:
        with located("surface"):
            if len(self.uncertainty) not in (0, self.heights.size):
                raise InputError("uncertainty must have one entry for each height, or none.")
            return Surface(self.x, self.heights)


class _Scene(BaseModel):
    medium: _Medium
    surface: _Surface | None = None
    obstacles: list[_Obstacle]

    def build(self, place: str) -> Scene:
        with located(place):
            surface = self.surface.build() if self.surface else None
            return Scene(self.medium.build(), _built("obstacles", self.obstacles), surface)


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
    trials: list[_Trial] = []
    unexplained: list[tuple[Real, Real]] = []
    known: list[_Obstacle] = []
    rivals: list[_Scene] = []
    antenna: antenna_file.StoredAntenna | None = None
    materials: list[str] = []
    surface: _Surface | None = None
    posterior: PackedPosterior | None = None


def read(path: PathLike) -> Result:
    """Return the result in a file."""
    with reading(path) as file:
        mapping = schema.read_json(file, RESULT_VERSION)
        if isinstance(mapping, dict) and mapping.get("format") == FAILURE_FORMAT:
            raise InputError("It records a job that failed. The batch's summary has the reason.")
        content = validated(_ResultFile, mapping)
        obstacles = _built("obstacles", content.obstacles)
        with located("posterior"):
            posterior = content.posterior.build() if content.posterior else None
        with located("antenna"):
            antenna = content.antenna.build() if content.antenna else None
        if len(content.materials) not in (0, len(obstacles)):
            raise InputError("materials must have one name for each obstacle, or none.")
        with located("medium"):
            medium = content.medium.build()
        # Sorted again, since tools that rewrite JSON may reorder keys.
        ranking = sorted(content.ranking.items(), key=lambda item: (math.isnan(item[1]), item[1]))
        return Result(
            obstacles,
            content.misfit,
            content.converged,
            status=content.status,
            region=None if content.region is None else arrays.region(content.region),
            medium=medium,
            method=content.method,
            noise=content.noise,
            notes=tuple(content.notes),
            start=tuple(Curve(outline) for outline in content.start),
            history=_history(content.history, content.trials),
            ranking=dict(ranking),
            doubts=_doubts(content.obstacles),
            ground_estimates=_unbounded(content.estimates),
            rivals=tuple(each.build(f"rivals[{i}]") for i, each in enumerate(content.rivals)),
            unexplained=np.reshape(content.unexplained, (-1, 2)),
            known=_built("known", content.known),
            antenna=antenna,
            materials=tuple(content.materials),
            surface=content.surface.build() if content.surface else None,
            surface_deviations=np.array(content.surface.uncertainty if content.surface else []),
            posterior=posterior,
        )
