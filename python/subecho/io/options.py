"""What a user can say about a data file that does not say it itself."""

# ruff: noqa: RUF009 (`_option` makes a field, not a shared default)

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from ..model import arrays
from ..model.errors import InputError
from ..model.medium import Medium
from .files import quoted, suggestion
from .names import (
    ANGLE_UNITS,
    DATA_NAMES,
    FREQUENCY_UNITS,
    LENGTH_UNITS,
    ROLES,
    bare,
    twins,
    unit_of,
)

AXES = ("frequency", "receiver", "source", "pair")
_PROBES = ("source", "receiver")
_AXIS_SYNONYMS = {"k": "frequency", "source2": "source", "pairs": "pair"}


def _option(meaning: str, *choices: object) -> Any:
    return field(default=None, metadata={"help": meaning, "choices": choices})


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """The options of `load`. None leaves the matter to the file.

    Each field's metadata holds its "help" and its "choices", for the command line to mirror.
    """

    names: Mapping[str, str] | None = _option("The name that has each role.")
    medium: Medium | None = _option("The medium, in place of the file's.")
    k: float | None = _option("The wave number, in place of the file's.")
    frequency: float | None = _option("The frequency, in place of the file's.")
    quantity: str | None = _option(
        "What the values are.", "field", "intensity", "amplitude", "decibels"
    )
    angle_unit: str | None = _option("The unit of directions.", *ANGLE_UNITS)
    phase_unit: str | None = _option("The unit of phases.", *ANGLE_UNITS)
    frequency_unit: str | None = _option("The unit of frequencies.", *FREQUENCY_UNITS)
    length_unit: str | None = _option("The unit of positions, which become metres.", *LENGTH_UNITS)
    time_sign: int | None = _option("The sign s of the file's time dependence exp(s i w t).", -1, 1)
    y_axis: str | None = _option("Where the vertical coordinate of positions points.", "up", "down")
    incidence: str | None = _option(
        "Whether a source's angle is where its wave goes to, or comes from.", "to", "from"
    )
    axes: str | None = _option("The order of the axes of the values, such as source,receiver.")
    index_base: int | None = _option("The index of the first source in a list of pairs.", 0, 1)
    noise: float | None = _option("The relative noise level, as 0.04, in place of the file's.")
    calibrated: bool | None = _option("Whether the gain is known.", False, True)
    decimal: str | None = _option("The decimal mark of a text file.", ".", ",")
    encoding: str | None = _option("The encoding of a text file.")

    def __post_init__(self) -> None:
        for option in fields(self):
            value, choices = getattr(self, option.name), option.metadata["choices"]
            if value is not None and choices:
                arrays.assign(self, **{option.name: _chosen(option.name, value, choices)})
            elif value is not None:
                arrays.assign(self, **{option.name: _CHECKS[option.name](option.name, value)})
        if self.k is not None and self.frequency is not None:
            raise InputError("Give the option k or the option frequency, not both.")

    def given(self) -> dict[str, Any]:
        """Return the options that are set."""
        return {name: value for name, value in vars(self).items() if value is not None}


def _chosen(name: str, value: Any, choices: tuple[Any, ...]) -> Any:
    spellings = [value]
    if isinstance(value, str):
        word = value.strip().lower()
        spellings = [word, unit_of(word), DATA_NAMES.get(word)]
    for choice in choices:
        if np.ndim(value) == 0 and choice in spellings:
            return choice
    listed = ", ".join(map(repr, choices))
    raise InputError(f"The option {name} must be one of {listed}, not {quoted(value)}.")


def _names(name: str, value: Any) -> dict[str, str]:
    arrays.require_type(name, value, Mapping, "a dict from roles to names")
    names = {}
    for key, wanted in value.items():
        role = DATA_NAMES.get(bare(str(key)))
        if role is None:
            raise InputError(
                f"The option names has no role {quoted(key)}.{suggestion(str(key), ROLES)} "
                "The role comes first, and the file's name for it second."
            )
        names[role] = "" if wanted is None else str(wanted)
    for role, first in twins(names).items():
        if not (role.startswith(_PROBES) and first.startswith(_PROBES)):
            raise InputError(
                f"The option names takes {quoted(names[role])} for both the {first} and the "
                f"{role}. Only sources and receivers can share a name."
            )
    return names


def _axes(name: str, value: Any) -> str:
    arrays.require_type(name, value, str | list | tuple, "text such as 'source,receiver'")
    words = value.replace(",", " ").split() if isinstance(value, str) else value
    roles = [DATA_NAMES.get(bare(str(word)), "") for word in words]
    roles = [_AXIS_SYNONYMS.get(role, role) for role in roles]
    if not roles or not set(roles) <= set(AXES):
        raise InputError(f"The option axes lists some of {', '.join(AXES)}, not {quoted(value)}.")
    return ",".join(roles)


def _typed(kind: type, description: str) -> Any:
    def check(name: str, value: Any) -> Any:
        arrays.require_type(name, value, kind, description)
        return value

    return check


_CHECKS: dict[str, Any] = {
    "names": _names,
    "medium": _typed(Medium, "a Medium"),
    "k": arrays.positive,
    "frequency": arrays.positive,
    "axes": _axes,
    "noise": arrays.non_negative,
    "encoding": _typed(str, "a name such as 'cp1252'"),
}
