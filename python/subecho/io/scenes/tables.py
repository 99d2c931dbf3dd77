"""What the tables of a scene file share. Each knows its keys, and builds its part of the model."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, TypeVar

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, model_validator

from ...model.arrays import FloatArray
from ...model.errors import InputError
from ...model.limits import MAX_CURVE_POINTS, require_count
from ..files import quoted, suggestion
from ..names import exceeds_a_turn
from ..schema import Reals, Whole, validated

Item = TypeVar("Item")
OneOrMore = Annotated[
    list[Item], BeforeValidator(lambda value: [value] if isinstance(value, Mapping) else value)
]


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
    if name in ("polarisation", "polarization"):
        return " Put it under [medium]. It holds for the whole scene."
    if name in ("layer", "layers", "thickness"):
        return " Each layer is a table [[medium.layers]] of a scene file."
    if name in ("inside", "inclusion", "inclusions"):
        return " What lies in an obstacle is a table [[obstacles.inside]] after it."
    return ""


def in_radians(key: str, angles: Any, alternative: str) -> Any:
    """Return angles, unless they seem to be degrees."""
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
