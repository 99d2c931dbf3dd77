"""Measurements from named arrays, as HDF5, NumPy and MATLAB files hold them."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress

import numpy as np

from ...model.arrays import IntArray
from ...model.data import Dataset, Measurement, checked_pairs
from ...model.errors import InputError
from ...model.limits import require_memory
from ...model.medium import Medium
from .. import preparation
from ..containers.opened import Opened
from ..containers.variable import Variable
from ..files import IF_RECORDING, listed, located, quoted
from ..names import (
    DATA_NAMES,
    GROUND_ROLES,
    MEDIUM_ROLES,
    STORED_NAMES,
    VALUE_ROLES,
    Item,
    bare,
    label,
    passed_over,
    warn,
)
from ..options import ReadOptions
from ..text.facts import number_in
from ..text.table import Rows
from . import conventions, media, quantities, rows
from .axes import Arrangement, arrangement
from .conventions import Items
from .variables import records

_MAX_ENTRIES = 2**24  # Of any variable but the values.
_NUMBERS = (*GROUND_ROLES, "k", "frequency", "noise", "time_sign", "layer_thickness")
_RESCALING = ("gain", "offset", "slope", "intercept", "multiplier", "factor", "bias")


def dataset(file: Opened, options: ReadOptions) -> Dataset:
    """Return the data in a file of named arrays."""
    found = file.found
    top = {each.name: each for each in found if each.name in ("format", "version")}
    is_ours = conventions.is_ours({name: each.read(_MAX_ENTRIES) for name, each in top.items()})
    groups = records(found, STORED_NAMES if is_ours else DATA_NAMES, options.names or {})
    if not groups and not is_ours:
        raise InputError(
            f"None of its variables, {listed([each.name for each in found])}, is named as the "
            "values. Say which is with the option names (values=NAME, or real=NAME and imag=NAME). "
            + IF_RECORDING
        )
    written = {each.place[:2] for each in found if each.place[0] == "measurements" != each.name}
    if is_ours and len(written) > len(groups):
        raise InputError("One of its measurements has no values, so the file is damaged.")
    _require_room(groups.values())
    common = _common(list(groups.values()), ("k", "frequency", "noise"))
    if not is_ours:
        _tell_of_unused(found, list(groups.values()))
    grounds = set()
    measurements: list[Measurement] = []
    conventions.require_one_frequency(map(_small_items, groups.values()), options)
    for index, (place, record) in enumerate(groups.items()):
        with located("/".join(place)):
            items = conventions.with_units(_small_items(record), options)
            if place and place[-1].isdecimal():
                items |= _share(items, common, index, len(groups))
            settled = conventions.settled(options, items)
            grounds.add(ground := media.medium(items, settled))
            base = file.index_base if settled.index_base is None else settled.index_base
            measurements += _measurements(record, items, options, ground, base)
    if not groups:
        items = {each.name: each.read(_MAX_ENTRIES) for each in found if each.name in MEDIUM_ROLES}
        grounds.add(media.medium(items, options))
    if len({each["k"].unit or "1/m" for each in groups.values() if "k" in each}) > 1:
        raise InputError("Its wave numbers differ in their unit. Convert them to one.")
    if len(grounds) > 1:
        raise InputError("Its measurements differ in their medium. Give the option medium.")
    texts = [each.read(_MAX_ENTRIES) for each in found if is_ours and each.name == "preparation"]
    prepared = preparation.parsed("".join(map(str, texts[0].data.flat))) if texts else None
    return Dataset(grounds.pop(), measurements, preparation=prepared)


def _require_room(groups: Iterable[Mapping[str, Variable]]) -> None:
    """Refuse values that do not fit in memory together. One that is too large alone says so."""
    values = [record[role] for record in groups for role in record.keys() & VALUE_ROLES]
    if len(values) > 1:
        max(values, key=lambda each: each.size).require_size()
        size = 8 * sum(each.size for each in values)
        require_memory(size, f"its {len(values):,} arrays of values", "Split the data.")


def _small_items(record: Mapping[str, Variable]) -> dict[str, Item]:
    unread = (*VALUE_ROLES, "format", "version", "rows")
    items = {role: each.read(_MAX_ENTRIES) for role, each in record.items() if role not in unread}
    # A list of numbers that is called "angles" declares no unit.
    if "angle_unit" in items and items["angle_unit"].data.dtype.kind != "U":
        del items["angle_unit"]
    for role in items.keys() & _NUMBERS:
        if items[role].data.dtype.kind == "U" and items[role].data.size == 1:
            with suppress(InputError):  # It is refused if it is needed.
                name, unit, text = items[role]
                items[role] = number_in(name, text.item(), unit, role)
    source = items.get("source")
    if source and source.data.dtype.kind == "U" and bare(source.name).endswith("incidence"):
        items["incidence"] = items.pop("source")
    return items


def _tell_of_unused(found: list[Variable], groups: list[dict[str, Variable]]) -> None:
    """Log what has no role, and warn if it may rescale a variable that has one."""
    used = {each.place for record in groups for each in record.values()}
    doubtful = [x.name for x in found if x.place[:-1] in used and bare(x.place[-1]) in _RESCALING]
    unused = (x.name for x in found if used.isdisjoint((x.place, x.place[:-1])))
    passed_over([name for name in unused if not bare(name).endswith(("unit", "units"))])
    if doubtful:
        warn(f"{listed(doubtful)} is not applied. Only scale_factor and add_offset are.")


def _common(groups: list[dict[str, Variable]], roles: tuple[str, ...]) -> tuple[str, ...]:
    """Return those roles for which all records have the same variable."""
    return tuple(role for role in roles if len({group.get(role) for group in groups}) == 1)


def _share(items: Items, roles: tuple[str, ...], index: int, count: int) -> dict[str, Item]:
    """Return entry `index` of those lists that have one entry for each of `count` measurements."""
    return {
        role: items[role]._replace(data=items[role].data.ravel()[index : index + 1])
        for role in roles
        if role in items and items[role].data.size == count
    }


def _measurements(
    record: Mapping[str, Variable], items: Items, given: ReadOptions, ground: Medium, base: int
) -> Iterator[Measurement]:
    def with_values() -> Items:
        own = {role: record[role].read(count) for role in roles}
        whole = conventions.with_units({**items, **own}, given)
        quantities.require_as_declared(whole, roles[0], given)
        return whole

    options = conventions.settled(given, items)
    roles = quantities.value_roles({role: each.name for role, each in record.items()}, options)
    main = record[roles[0]]
    for role in roles:
        record[role].require_size()
    k = conventions.wavenumbers(items, options, ground)
    sources = conventions.coordinates("source", items, options)
    receivers = conventions.coordinates("receiver", items, options)
    count = main.size
    is_listed = 1 < count == max(main.shape) == len(sources) == len(receivers)
    if is_listed and not items.keys() & {"pairs", "traces"}:
        yield from _listed(count, with_values(), options, ground)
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
    traces = None
    if "traces" in items:
        traces = conventions.reals(items["traces"]) - base
        arranged = Arrangement(list(range(sum(n != 1 for n in main.shape))), [1, count])
        k = np.array([conventions.single(Item("k", None, k))])
    else:
        is_standard = quantities.has_standard_name(main.name)
        axes = given.axes or _axes(main, options.axes)
        arranged = arrangement(main.name, main.shape, sizes, axes, is_standard)
    values = quantities.measured(with_values(), roles, options)
    probes = (
        conventions.probes("source", sources, items, options),
        conventions.probes("receiver", receivers, items, options),
    )
    for index, (wavenumber, part) in enumerate(zip(k, arranged.apply(values), strict=True)):
        own = _share(items, ("noise", "calibrated"), index, len(k))
        trust = conventions.trust({**items, **own}, options)
        trust["quantity"] = quantities.stated_quantity(main.name, options)
        measurement = Measurement(wavenumber, *probes, part, pairs=pairs, traces=traces, **trust)
        yield conventions.without_slips(measurement, options, ground)


def _axes(values: Variable, declared: str | None) -> str | None:
    """Return the order of the axes that the file declares, or that their own names show."""
    labels = [label(name, DATA_NAMES, {}) for name in values.axes]
    try:
        named = ReadOptions(axes=",".join(x.role.split("_")[0] if x else "?" for x in labels)).axes
    except InputError:
        return declared
    if declared not in (None, named):
        raise InputError(
            f"The axes of {quoted(values.name)} are named {named}, but stated as {declared}. "
            "Give the option axes."
        )
    return named


def _listed(count: int, items: Items, options: ReadOptions, ground: Medium) -> list[Measurement]:
    """Return the measurements in arrays that are the columns of a table."""
    columns, facts = {}, {}
    for role, item in items.items():
        probe = role.removesuffix("_points")
        if probe in ("source", "source2", "receiver") and item.data.shape in (
            (count, 2),
            (2, count),
        ):
            parts = item.data.T if len(item.data) == count else item.data
            for axis, data in zip("xy", parts, strict=True):
                columns[f"{probe}_{axis}"] = item._replace(data=data)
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
