"""The variables in an HDF5, NumPy or MATLAB file, and which of them belong together.

Each group that holds values is a record. It takes what it lacks from the groups round it.
"""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple, TypeAlias

import numpy as np

from ...model import arrays
from ...model.arrays import Array
from ...model.errors import InputError
from ...model.limits import require_count, require_memory
from .. import names
from ..files import listed, quoted
from ..names import VALUE_ROLES, Item
from . import quantities

Place: TypeAlias = tuple[str, ...]

MAX_VARIABLES = 2**17
MAX_DEPTH = 16
_NUMBERED = re.compile(r"(.*?)_?([0-9]+)")
_MAIN_ROLES = tuple(role for role in VALUE_ROLES if role != "phase")
# The stored array, and the complex doubles that it may have to become.
_BYTES_PER_ENTRY = 32


@dataclass(frozen=True)
class Variable:
    """An array in a file, which is not read until it is needed.

    Attributes:
        place: The groups that hold it, then its own name.
        shape: The shape that the file declares.
        fetch: Reads it, as numbers or as text.
        unit: The unit that the file gives beside it.
    """

    place: Place
    shape: tuple[int, ...]
    fetch: Callable[[], Array]
    unit: str | None = None

    @property
    def name(self) -> str:
        return "/".join(self.place)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def require_size(self, limit: int) -> None:
        """Refuse a declared shape that is past `limit` entries, or past the memory."""
        count = min(self.size, 10**100)
        what = f"{quoted(self.name)} of shape {self.shape}"
        cure = f"It would take {8e-9 * count:,.1f} GB or more. Split the data, or mend the file."
        require_count(count, limit, f"entries for {what}", cure)
        require_memory(_BYTES_PER_ENTRY * count, what, "Split the data.")

    def read(self, limit: int) -> Item:
        self.require_size(limit)
        data = self.fetch()
        if data.dtype.kind in "SO":
            words = [
                w.decode(errors="replace") if isinstance(w, bytes) else str(w) for w in data.flat
            ]
            data = np.array(words, str).reshape(data.shape)
        if data.dtype.names and len(data.dtype.names) == 2:
            data = _complex(self.name, data)
        if data.dtype.kind != "U":
            data = arrays.numbers(quoted(self.name), data * 1.0 if data.dtype == bool else data)
        return Item(self.name, self.unit, data)


def _complex(name: str, data: Array) -> Array:
    """Return the numbers in an array of real and imaginary parts, as MATLAB stores them."""
    parts = {field.lower()[:1]: data[field] for field in data.dtype.names or ()}
    if set(parts) != {"r", "i"} or any(part.shape != data.shape for part in parts.values()):
        return data
    real, imaginary = (arrays.numbers(quoted(name), parts[part]) for part in "ri")
    return quantities.joined(real, imaginary.real)


class _Known(NamedTuple):
    """A variable whose role is known."""

    role: str
    group: Place
    variable: Variable
    is_numbered: bool


def _known(variable: Variable, chosen: Mapping[str, str], present: set[str]) -> _Known | None:
    """Return the role of a variable, and its group. values{2} and k_2 are both in the group 2."""
    *group, leaf = variable.place
    readings = [(group, leaf)]
    if leaf.isdecimal() and group:
        readings = [([*group[:-1], leaf], group[-1])]
    elif numbered := _NUMBERED.fullmatch(leaf):
        readings.append(([*group, numbered[2]], numbered[1]))
    for known, (index, (group, leaf)) in product(({}, names.DATA_NAMES), enumerate(readings)):
        for spelling in dict.fromkeys("/".join([*group, leaf][start:]) for start in (0, -2, -1)):
            label = names.label(spelling, known, chosen, present)
            # MATLAB has [] for what is absent.
            if label and (variable.shape != (0, 0) or label.role == "values"):
                variable = replace(variable, unit=label.unit or variable.unit)
                return _Known(label.role, tuple(group), variable, is_numbered=index > 0)
    return None


def _without_strays(known: list[_Known]) -> list[_Known]:
    """Drop a single number that is named like values, such as a power, beside real ones."""
    sized = [each for each in known if each.role in _MAIN_ROLES and each.variable.size > 1]
    near = {each.group[:depth] for each in sized for depth in range(len(each.group) + 1)}
    return [
        each
        for each in known
        if not (each.role in VALUE_ROLES[1:] and each.variable.size == 1 and each.group in near)
    ]


def records(found: list[Variable], chosen: Mapping[str, str]) -> dict[Place, dict[str, Variable]]:
    """Return, for each group that holds values, its variables by role."""
    present = {name for each in found for name in (each.name, each.place[-1])}
    known = [entry for each in found if (entry := _known(each, chosen, present))]
    names.require_chosen(chosen, {each.role for each in known}, [each.name for each in found])
    known = _without_strays(known)
    main_roles = [role for role in _MAIN_ROLES if chosen.get(role)] or _MAIN_ROLES
    holders = [each for each in known if each.role in main_roles]
    # Beside plain values, values2 is more likely a copy than a second measurement.
    places = {each.group for each in holders if not each.is_numbered}
    places = places or {each.group for each in holders}
    scopes = {place[:depth] for place in places for depth in range(len(place) + 1)}
    members: dict[Place, dict[str, list[Variable]]] = defaultdict(lambda: defaultdict(list))
    for role, group, variable, is_numbered in known:
        if group in scopes or not is_numbered:
            while group and group not in scopes:
                group = group[:-1]
            members[group][role].append(variable)
    ordered = sorted(places, key=lambda place: names.natural_order("/".join(place)))
    return {place: _record(place, members) for place in ordered}


def _record(
    place: Place, members: Mapping[Place, dict[str, list[Variable]]]
) -> dict[str, Variable]:
    visible: dict[str, list[Variable]] = {}
    for depth in range(len(place)):
        outer = members[place[:depth]].items()
        visible |= {role: each for role, each in outer if role not in VALUE_ROLES}
    visible |= members[place]
    for role, candidates in visible.items():
        if len(candidates) > 1 and role not in ("format", "version"):
            raise InputError(
                f"Each of {listed([each.name for each in candidates])} may be the {role}. "
                f"Choose with the option names ({role}=NAME)."
            )
    return {role: candidates[0] for role, candidates in visible.items()}
