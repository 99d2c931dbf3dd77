"""Measurements from named arrays, as HDF5, NumPy and MATLAB files hold them.

Each group that holds values is a record. It takes what it lacks from the groups round it.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import islice
from typing import TypeAlias

import numpy as np

from ...model import arrays
from ...model.arrays import Array, IntArray
from ...model.data import Dataset, Measurement, checked_pairs
from ...model.errors import InputError
from ...model.limits import MAX_VALUES, require_count, require_memory
from ...model.medium import Medium
from .. import names
from ..files import listed, located, quoted
from ..names import VALUE_ROLES, Item
from ..options import ReadOptions
from ..text.table import Rows
from . import conventions, quantities, rows
from .axes import arrangement
from .conventions import Items

Place: TypeAlias = tuple[str, ...]

MAX_VARIABLES = 2**17
MAX_DEPTH = 16
_MAX_ENTRIES = 2**24  # Of any variable but the values.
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

    def require_size(self, limit: int) -> None:
        """Refuse a declared shape that is past `limit` entries, or past the memory."""
        count = min(math.prod(self.shape), 10**100)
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


def dataset(variables: Iterable[Variable], options: ReadOptions, index_base: int) -> Dataset:
    """Return the data in a file whose format counts from `index_base`."""
    found = list(islice(variables, MAX_VARIABLES + 1))
    require_count(len(found), MAX_VARIABLES, "or more variables", "Split the file.")
    top = {each.name: each for each in found if each.name in ("format", "version")}
    is_ours = conventions.is_ours({name: each.read(_MAX_ENTRIES) for name, each in top.items()})
    records = _records(found, options)
    if not records and not is_ours:
        raise InputError(
            f"None of its variables, {listed([each.name for each in found])}, is named as the "
            "values. Say which is with the option names (values=NAME, or real=NAME and imag=NAME)."
        )
    media = set()
    measurements: list[Measurement] = []
    for place, record in records.items():
        with located("/".join(place)):
            items = _small_items(record)
            settled = conventions.settled(options, items)
            media.add(ground := conventions.medium(items, settled))
            base = index_base if options.index_base is None else options.index_base
            measurements += _measurements(record, items, settled, ground, base)
    if not records:
        items = {
            each.name: each.read(_MAX_ENTRIES)
            for each in found
            if each.name in conventions.MEDIUM_ROLES
        }
        media.add(conventions.medium(items, options))
    if len(media) > 1:
        raise InputError("Its measurements differ in their medium. Give the option medium.")
    return Dataset(media.pop(), measurements)


def _labelled(variable: Variable, chosen: Mapping[str, str]) -> tuple[str, Place, Variable] | None:
    """Return the role of a variable, the group that it belongs to, and it with its unit."""
    place = variable.place
    # Each element of a cell array, values{2}, goes with those of the same number.
    if len(place) > 1 and place[-1].isdecimal():
        place = (*place[:-2], place[-1], place[-2])
    spellings = "/".join(place), "/".join(place[-2:]), place[-1]
    for known in {}, names.DATA_NAMES:
        for spelling in spellings:
            label = names.label(spelling, known, chosen)
            # MATLAB has [] for what is absent.
            if label and (variable.shape != (0, 0) or label.role == "values"):
                unit = label.unit or variable.unit
                return (
                    label.role,
                    place[:-1],
                    Variable(variable.place, variable.shape, variable.fetch, unit),
                )
    return None


def _records(found: list[Variable], options: ReadOptions) -> dict[Place, dict[str, Variable]]:
    """Return, for each group that holds values, its variables by role."""
    chosen = options.names or {}
    labelled = [entry for each in found if (entry := _labelled(each, chosen))]
    names.require_chosen(chosen, {role for role, _, _ in labelled}, [each.name for each in found])
    value_roles = [role for role in VALUE_ROLES[:-1] if chosen.get(role)] or VALUE_ROLES[:-1]
    places = {group for role, group, _ in labelled if role in value_roles}
    scopes = {place[:depth] for place in places for depth in range(len(place) + 1)}
    members: dict[Place, dict[str, list[Variable]]] = defaultdict(lambda: defaultdict(list))
    for role, group, variable in labelled:
        while group and group not in scopes:
            group = group[:-1]
        members[group][role].append(variable)
    records = {}
    for place in sorted(places, key=lambda place: names.natural_order("/".join(place))):
        visible: dict[str, list[Variable]] = {}
        for depth in range(len(place) + 1):
            inherited = members[place[:depth]].items()
            is_own = depth == len(place)
            visible |= {role: each for role, each in inherited if is_own or role not in VALUE_ROLES}
        records[place] = {role: _only(role, each) for role, each in visible.items()}
    return records


def _only(role: str, candidates: list[Variable]) -> Variable:
    if len(candidates) > 1 and role not in ("format", "version"):
        raise InputError(
            f"Each of {listed([each.name for each in candidates])} may be the {role}. "
            f"Choose with the option names ({role}=NAME)."
        )
    return candidates[0]


def _small_items(record: Mapping[str, Variable]) -> dict[str, Item]:
    unread = (*VALUE_ROLES, "format", "version", "rows")
    items = {role: each.read(_MAX_ENTRIES) for role, each in record.items() if role not in unread}
    # A list of numbers that is called "angles" declares no unit.
    if "angle_unit" in items and items["angle_unit"].data.dtype.kind != "U":
        del items["angle_unit"]
    return items


def _measurements(
    record: Mapping[str, Variable], items: Items, options: ReadOptions, ground: Medium, base: int
) -> Iterator[Measurement]:
    roles = quantities.value_roles({role: each.name for role, each in record.items()}, options)
    main = record[roles[0]]
    for role in roles:
        record[role].require_size(MAX_VALUES)
    k = conventions.wavenumbers(items, options, ground)
    sources = conventions.coordinates("source", items, options)
    receivers = conventions.coordinates("receiver", items, options)
    count = math.prod(main.shape)
    if 1 < count == max(main.shape) == len(sources) == len(receivers) and "pairs" not in items:
        yield from _listed(
            count, {role: record[role].read(count) for role in roles} | dict(items), options, ground
        )
        return
    sizes = {"frequency": len(k), "receiver": len(receivers), "source": len(sources)}
    pairs = None
    if "pairs" in items:
        pairs = _pairs(items["pairs"], len(sources), base)
        sizes["pair"] = len(pairs)
    elif any(role.startswith("source2") for role in items):
        second = conventions.coordinates("source2", items, options)
        if second.shape != sources.shape:
            raise InputError("The first and the second sources of the pairs differ in number.")
        pairs = np.arange(2 * len(sources)).reshape(2, -1).T
        sources, sizes["pair"] = np.concatenate([sources, second]), len(pairs)
    is_standard = quantities.has_standard_name(main.name)
    arranged = arrangement(main.name, main.shape, sizes, options.axes, is_standard)
    values = quantities.measured({role: record[role].read(count) for role in roles}, roles, options)
    probes = conventions.probes(sources), conventions.probes(receivers)
    for index, (wavenumber, part) in enumerate(zip(k, arranged.apply(values), strict=True)):
        own = {
            role: item._replace(data=item.data.ravel()[index : index + 1])
            for role, item in items.items()
            if role in ("noise", "calibrated") and item.data.size == len(k)
        }
        trust = conventions.trust({**items, **own}, options)
        measurement = Measurement(wavenumber, *probes, part, pairs=pairs, **trust)
        yield conventions.without_slips(measurement, options, ground)


def _listed(count: int, items: Items, options: ReadOptions, ground: Medium) -> list[Measurement]:
    """Return the measurements in arrays that are the columns of a table."""
    columns, facts = {}, {}
    for role, item in items.items():
        if role.endswith("_points") and item.data.shape == (count, 2):
            for axis, data in zip("xy", item.data.T, strict=True):
                columns[role.replace("points", axis)] = item._replace(data=data)
        elif item.data.size == count:
            kind = object if item.data.dtype.kind == "U" else None
            columns[role] = item._replace(data=np.asarray(item.data, kind).ravel())
        else:
            facts[role] = item
    table = Rows(columns, np.arange(1, count + 1))
    return [measurement for measurement, _ in rows.measurements(table, facts, options, ground)]


def _pairs(item: Item, sources: int, base: int) -> IntArray:
    pairs = conventions.reals(item)
    pairs = pairs.T if pairs.ndim == 2 and len(pairs) == 2 != pairs.shape[1] else pairs
    if pairs.size and (pairs.min() == base - 1 == 0 or pairs.max() == sources + base == sources):
        raise InputError(
            f"{quoted(item.name)} runs from {pairs.min():g} to {pairs.max():g} for {sources} "
            f"sources, but this format counts from {base}. Give the option index_base={1 - base}."
        )
    return checked_pairs(pairs - base, sources)
