"""The tables of a scene file. Each knows its keys, and builds its part of the model."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, ClassVar, TypeVar

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, model_validator

from ...model import arrays
from ...model.arrays import FloatArray
from ...model.boundary import KINDS, PARAMETERS, Boundary, Penetrable
from ...model.curves.curve import Curve
from ...model.data import Quantity
from ...model.errors import InputError
from ...model.limits import MAX_CURVE_POINTS, require_count
from ...model.medium import SPEED_OF_LIGHT, Medium
from ...model.probes import Directions, Points, Probes
from ...model.scene import Obstacle
from ...model.survey import Survey
from ..files import located, quoted, suggestion
from ..names import exceeds_a_turn
from ..schema import (
    Complex,
    Kind,
    PointList,
    Real,
    Reals,
    Whole,
    lowered,
    validated,
    with_parameters,
)

Item = TypeVar("Item")
OneOrMore = Annotated[
    list[Item], BeforeValidator(lambda value: [value] if isinstance(value, Mapping) else value)
]

_WATER_DENSITY = 1000.0


class Table(BaseModel):
    """A table whose keys may come in any letter case, and under their natural synonyms."""

    model_config = ConfigDict(frozen=True, defer_build=True)
    synonyms: ClassVar[dict[str, str]] = {}

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, table: Any) -> Any:
        if not isinstance(table, Mapping):
            return table
        known, renamed = list(cls.model_fields), {}
        for key, value in table.items():
            name = str(key).strip().lower().replace("-", "_").replace(" ", "_")
            name = ({"center": "centre"} | cls.synonyms).get(name, name)
            if name not in known:
                raise InputError(
                    f"Unknown key {quoted(key)}.{suggestion(name, known)} "
                    f"The keys here are {', '.join(known)}.{_misplaced(name)}"
                )
            if name in renamed:
                raise InputError(f"The key {name} is given twice, once as {key!r}. Keep one.")
            renamed[name] = value
        return renamed

    def given(self, *keys: str) -> dict[str, Any]:
        """Return those of `keys` that the file sets, with their values."""
        return {key: getattr(self, key) for key in keys if getattr(self, key) is not None}

    def one_of(self, *keys: str) -> str:
        """Return which of `keys` the file sets, which must be exactly one."""
        found = list(self.given(*keys))
        if len(found) != 1:
            excess = f", not {' and '.join(found)}" if found else ""
            raise InputError(f"Give one of the keys {', '.join(keys)}{excess}.")
        return found[0]

    def refuse(self, reason: str, *keys: str) -> None:
        """Refuse keys that would have no effect, since their author expects one."""
        for key in self.given(*keys):
            raise InputError(f"The key {key} does not go with {reason}. Remove one of them.")


def _misplaced(name: str) -> str:
    if name in ("version", "title", "noise", "seed", "region", "start"):
        return f" Put {name} at the top of the file, above the first [table]."
    return ""


def _in_radians(key: str, angles: Any, alternative: str) -> Any:
    if exceeds_a_turn(angles):
        raise InputError(
            f"{key} is in radians, but reaches {np.abs(angles).max():g}, which is more than a full "
            f"turn. For degrees use the key {alternative}."
        )
    return angles


class Range(Table):
    """Evenly spaced numbers, or points along a line."""

    synonyms = {"from": "start", "to": "stop", "end": "stop", "n": "count", "num": "count"}

    start: Reals
    stop: Reals
    count: Whole
    endpoint: bool = True

    def build(self) -> FloatArray:
        require_count(self.count, MAX_CURVE_POINTS, "steps a range", "Ask for fewer.")
        if self.start.shape != self.stop.shape or self.start.shape not in ((), (2,)):
            raise InputError("start and stop must be two numbers, or two points [x, y].")
        return np.linspace(self.start, self.stop, self.count, endpoint=self.endpoint)


ranged = BeforeValidator(
    lambda value: validated(Range, value).build() if isinstance(value, Mapping) else value
)


class Material(Table):
    """The keys that describe matter, in the ground or inside an obstacle."""

    ratio: Complex | None = None
    density_ratio: Real | None = None
    permittivity: Complex | None = None
    conductivity: Real | None = None
    speed: Real | None = None
    density: Real | None = None
    attenuation: Real | None = None


_BY_RATIO = ("ratio", "density_ratio")
_ELECTRIC = ("permittivity", "conductivity")
_ACOUSTIC = ("speed", "density", "attenuation")


class MediumTable(Material):
    conduction: Real | None = None
    permittivity_above: Real | None = None
    speed_above: Real | None = None
    density_above: Real | None = None

    def build(self) -> Medium:
        if self.ratio is not None:
            if self.speed is not None:
                raise InputError(
                    "speed is the ground's, which ratio sets already. For the speed above the "
                    "interface, use the key speed_above."
                )
            return Medium(**self._allow(*_BY_RATIO, "conduction", "speed_above"))
        if self.permittivity is not None:
            return Medium.dielectric(**self._allow(*_ELECTRIC, "permittivity_above"))
        if self.speed is not None and self.density is not None:
            return Medium.acoustic(**self._allow(*_ACOUSTIC, "speed_above", "density_above"))
        raise InputError("Give the ground's ratio, or its permittivity, or its speed and density.")

    def _allow(self, *keys: str) -> dict[str, Any]:
        self.refuse(keys[0], *(key for key in type(self).model_fields if key not in keys))
        return self.given(*keys)


@with_parameters("field")
class ObstacleTable(Material):
    synonyms = {"corners": "polygon", "outline": "file", "xy": "points"}

    shape: Annotated[str, lowered] | None = None
    points: PointList | None = None
    polygon: PointList | None = None
    file: str | None = None
    smoothing: Real | None = None
    centre: PointList | None = None
    scale: Real | None = None
    radius: Real | None = None
    rotation: Real | None = None
    rotation_degrees: Real | None = None
    boundary: Kind = "soft"

    def outline_file(self, folder: Path) -> Path | None:
        """Return the file that holds the outline, if one does. Windows' separators are taken."""
        return None if self.file is None else folder / self.file.replace("\\", "/")

    def build(self, ground: MediumTable, folder: Path) -> list[Obstacle]:
        boundary = self._boundary(ground)
        return [Obstacle(curve, boundary) for curve in self._curves(folder)]

    def _curves(self, folder: Path) -> list[Curve]:
        self.one_of("shape", "points", "polygon", "file")
        if self.radius is not None and (self.shape != "circle" or self.scale is not None):
            raise InputError('radius goes with shape = "circle", in place of scale. Give scale.')
        if self.centre is not None and len(self.centre) != 1:
            raise InputError("centre must be one point [x, y].")
        centre = np.zeros((1, 2)) if self.centre is None else self.centre
        scale = next(iter(self.given("scale", "radius").values()), 1.0)
        scale, rotation = arrays.positive("scale or radius", scale), self._rotation()
        if self.shape is not None:
            self.refuse("a named shape", "smoothing")
            return [Curve.named(self.shape, centre, scale=scale, rotation=rotation)]
        if self.polygon is not None and self.smoothing is None:
            raise InputError(
                "A polygon needs smoothing, the length over which corners are rounded."
            )
        if file := self.outline_file(folder):
            from ..results.outlines import read_points

            rings = read_points(file)
        else:
            rings = list(self.given("points", "polygon").values())
        turn = scale * np.exp(1j * rotation)
        rings = [arrays.as_xy(turn * arrays.as_complex(ring)) + centre for ring in rings]
        if self.smoothing is None:
            return [Curve(ring) for ring in rings]
        return [Curve.polygon(ring, self.smoothing) for ring in rings]

    def _rotation(self) -> float:
        if self.rotation_degrees is None:
            return _in_radians("rotation", self.rotation or 0.0, "rotation_degrees")
        self.refuse("rotation_degrees", "rotation")
        return math.radians(self.rotation_degrees)

    def _boundary(self, ground: MediumTable) -> Boundary:
        kind = KINDS[self.boundary]
        own = [*Material.model_fields] if kind is Penetrable else [p.field for p in kind.parameters]
        keys = [*Material.model_fields, *(each.field for _, each in PARAMETERS)]
        reason = f'boundary = "{self.boundary}"'
        self.refuse(reason, *(key for key in keys if key not in own))
        boundary = self._penetrable(ground) if kind is Penetrable else kind(**self.given(*own))
        if not boundary.is_complete:
            raise InputError(f"{reason} needs the key {own[0]}.")
        return boundary

    def _penetrable(self, ground: MediumTable) -> Penetrable:
        key = self.one_of("ratio", "permittivity", "speed")
        keys = next(keys for keys in (_BY_RATIO, _ELECTRIC, _ACOUSTIC) if key in keys)
        self.refuse(key, *(other for other in Material.model_fields if other not in keys))
        if key == "ratio":
            return Penetrable(**self.given(*keys))
        # A material is described as the ground is, against what lies above the interface.
        speed_above = ground.build().speed_above
        if key == "permittivity":
            if ground.density is not None:
                raise InputError("The medium is acoustic, so give speed and density here too.")
            above = (
                ground.permittivity_above or (SPEED_OF_LIGHT / (speed_above or SPEED_OF_LIGHT)) ** 2
            )
            return Penetrable(
                material=Medium.dielectric(**self.given(*keys), permittivity_above=above)
            )
        if ground.density is None or self.density is None or speed_above is None:
            raise InputError("Give both speed and density, here and for the medium.")
        material = Medium.acoustic(
            **self.given(*keys),
            speed_above=speed_above,
            density_above=ground.density_above or _WATER_DENSITY,
        )
        return Penetrable(material=material)


class Circle(Table):
    """Points evenly spaced all round a circle, anticlockwise from its rightmost one."""

    radius: Real
    count: Whole
    centre: PointList = np.zeros((1, 2))

    def build(self) -> FloatArray:
        require_count(self.count, MAX_CURVE_POINTS, "points a circle", "Ask for fewer.")
        if len(self.centre) != 1:
            raise InputError("centre must be one point [x, y].")
        turns = np.exp(2j * np.pi * np.linspace(0, 1, self.count, endpoint=False))
        return self.centre + arrays.as_xy(arrays.positive("radius", self.radius) * turns)


class ProbesTable(Table):
    synonyms = {"radians": "angles", "directions": "angles", "line": "points", "xy": "points"}

    angles: Annotated[Reals, ranged] | None = None
    degrees: Annotated[Reals, ranged] | None = None
    points: Annotated[PointList, ranged] | None = None
    circle: Circle | None = None

    def build(self) -> Probes:
        key = self.one_of("angles", "degrees", "points", "circle")
        if key == "angles":
            return Directions(_in_radians("angles", self.angles, "degrees"))
        if key == "degrees":
            return Directions(np.radians(getattr(self, key))).vouched_for()
        return Points(self.circle.build() if self.circle else getattr(self, key))


def _tabled(probes: Any) -> Any:
    """Return a bare list as a table: of points if it has rows, and otherwise of radians."""
    if not isinstance(probes, list):
        return probes
    return {"points" if probes and isinstance(probes[0], list) else "angles": probes}


class SurveyTable(Table):
    synonyms = {"frequencies": "frequency", "wavenumber": "k", "wavenumbers": "k"}

    name: Annotated[str, lowered] | None = None
    directions: Whole | None = None
    k: Annotated[Reals, ranged] | None = None
    frequency: Annotated[Reals, ranged] | None = None
    sources: Annotated[ProbesTable, BeforeValidator(_tabled)] | None = None
    receivers: Annotated[ProbesTable, BeforeValidator(_tabled)] | None = None
    pairs: Annotated[Any, lowered] = None
    quantity: Annotated[Quantity, lowered] = "intensity"

    def build(self, medium: Medium) -> Survey:
        if self.name is None or self.frequency is not None:
            self.one_of("k", "frequency")
        k = self.k if self.frequency is None else medium.wavenumber(self.frequency)
        parts = self.given("pairs")
        for role, table in self.given("sources", "receivers").items():
            with located(role):
                parts[role] = table.build()
        if self.name is not None:
            named = Survey.named(self.name, medium, k, **self.given("directions"))
            parts = {key: getattr(named, key) for key in ("sources", "receivers", "pairs")} | parts
            k = named.k
        elif "sources" in parts and "receivers" in parts:
            self.refuse("sources and receivers", "directions")
        else:
            raise InputError('Give sources and receivers, or name = "imaging" or "shape".')
        return Survey(np.asarray(k), **parts, quantity=self.quantity)
