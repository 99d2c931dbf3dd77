"""The variables in an HDF5, NumPy or MATLAB file, and which of them belong together.

Each group that holds values is a record. It takes what it lacks from the groups round it.
"""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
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
from ..names import MAIN_ROLES, VALUE_ROLES, Item
from . import quantities

Place: TypeAlias = tuple[str, ...]

MAX_VARIABLES = 2**17
MAX_DEPTH = 16
_NUMBERED = re.compile(r"(.*?)_?([0-9]+)")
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


class Contents(NamedTuple):
    """The variables of a file, and the index from which its format counts."""

    variables: list[Variable]
    index_base: int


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


def _unnumbered(place: Place) -> Place | None:
    """Return where a variable such as k_2 or values{2} would be if 2 were a group."""
    *group, leaf = place
    if leaf.isdecimal() and group:
        return *group[:-1], leaf, group[-1]
    numbered = _NUMBERED.fullmatch(leaf)
    return (*group, numbered[2], numbered[1]) if numbered else None


def _known(
    variables: Iterable[tuple[Place, Variable]],
    usual: Mapping[str, str],
    chosen: Mapping[str, str],
    present: set[str],
) -> Iterator[_Known]:
    """Yield those variables whose places, whole or in their last names, show a role."""
    for place, variable in variables:
        spellings = dict.fromkeys("/".join(place[start:]) for start in (0, -2, -1))
        for known, spelling in product(({}, usual), spellings):
            label = names.label(spelling, known, chosen, present)
            # MATLAB has [] for what is absent.
            if label and (variable.shape != (0, 0) or label.role == "values"):
                unit = label.unit or variable.unit
                yield _Known(label.role, place[:-1], replace(variable, unit=unit))
                break


def _without_strays(known: list[_Known]) -> list[_Known]:
    """Drop a single number that is named like values, such as a power, beside real ones."""
    sized = [each for each in known if each.role in MAIN_ROLES and each.variable.size > 1]
    near = {each.group[:depth] for each in sized for depth in range(len(each.group) + 1)}
    return [
        each
        for each in known
        if not (each.role in VALUE_ROLES[1:] and each.variable.size == 1 and each.group in near)
    ]


def records(
    found: list[Variable], usual: Mapping[str, str], chosen: Mapping[str, str]
) -> dict[Place, dict[str, Variable]]:
    """Return, for each group that holds values, its variables by role."""
    present = {name for each in found for name in (each.name, each.place[-1])}
    main_roles = [role for role in MAIN_ROLES if chosen.get(role)] or MAIN_ROLES

    def holders(known: Iterable[_Known]) -> set[Place]:
        return {each.group for each in known if each.role in main_roles}

    known = _without_strays(list(_known(((x.place, x) for x in found), usual, chosen, present)))
    if not holders(known):
        # A number means a measurement only if values have it too: k2 may be the ground's.
        moved = [(_unnumbered(each.place) or each.place, each) for each in found]
        groups = holders(_known(moved, usual, chosen, present))
        placed = ((place if place[:-1] in groups else x.place, x) for place, x in moved)
        known = list(_known(placed, usual, chosen, present))
    names.require_chosen(chosen, {each.role for each in known}, [each.name for each in found])
    places = holders(known)
    scopes = {place[:depth] for place in places for depth in range(len(place) + 1)}
    members: dict[Place, dict[str, list[Variable]]] = defaultdict(lambda: defaultdict(list))
    for role, group, variable in known:
        while group and group not in scopes:
            group = group[:-1]
        members[group][role].append(variable)
    ordered = sorted(places, key=lambda place: names.natural_order("/".join(place)))
    return {place: names.with_twins(_record(place, members), chosen) for place in ordered}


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
