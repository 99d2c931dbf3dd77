"""Measurements from a table with one row a value, in any order."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from ...model.arrays import Array, BoolArray, FloatArray, IntArray
from ...model.data import Measurement
from ...model.errors import InputError
from ...model.limits import MAX_VALUES, require_count, require_memory
from ...model.medium import Medium
from ..files import quoted
from ..names import VALUE_ROLES, natural_order
from ..options import ReadOptions
from ..text.numerals import MISSING
from ..text.table import Rows, require_filled
from . import conventions, quantities
from .conventions import Items

_ROUND_THEM = "Each distinct angle or position is a probe: round those that are meant to agree."


class _Planned(NamedTuple):
    """A measurement whose array, of `size` bytes with its gaps, is not yet made."""

    size: int
    build: Callable[[], tuple[Measurement, bool]]


def measurements(
    rows: Rows, facts: Items, options: ReadOptions, ground: Medium
) -> Iterator[tuple[Measurement, bool]]:
    """Yield each measurement, and whether its rows came in order and without gaps.

    Args:
        rows: The table.
        facts: What holds for all rows that do not say otherwise.
        options: The user's options.
        ground: The medium.
    """
    if not len(rows.lines):
        return
    if options.k is None and options.frequency is None:
        require_filled(rows, *[role for role in ("k", "frequency") if role in rows.columns][:1])
    items = {**facts, **rows.columns}
    for role in {"k", "frequency"} & facts.keys() - rows.columns.keys():
        if not rows.columns.keys() & {"k", "frequency"} and not (options.k or options.frequency):
            items[role] = facts[role]._replace(data=np.array([conventions.single(facts[role])]))
    units = conventions.settled(
        options, {role: items[role] for role in items.keys() - {"quantity"}}
    )
    k = np.broadcast_to(conventions.wavenumbers(items, units, ground), rows.lines.shape)
    keys = [rows.columns[role].data for role in ("measurement", "quantity") if role in rows.columns]
    # Rows that only list a source stay with the pairs that they belong to.
    is_paired = _has(rows, "source2")
    if is_paired.any():
        is_paired |= ~_has(rows, "receiver") & ~_has(rows, "trace")
    group, _ = ranked([*keys[:1], k, *keys[1:], is_paired])
    order = np.argsort(group, kind="stable")
    plans = []
    for members in np.split(order, np.cumsum(np.bincount(group))[:-1]):
        part = _without_empty_columns(_select(rows, members))
        plans.append(_planned(k[members[0]], part, facts, options, ground))
    sizes = [each.size for each in plans]
    require_memory(sum(sizes) + max(sizes), "the table with its gaps", _ROUND_THEM)
    yield from (each.build() for each in plans)


def ranked(columns: list[Array]) -> tuple[IntArray, IntArray]:
    """Return the rank of each row among the distinct ones, and a row that has each rank."""
    from pandas import factorize

    ranks = np.zeros(len(columns[0]), np.int64)
    for column in columns:
        codes, distinct = factorize(column if column.dtype == object else column.real, sort=True)
        if column.dtype == object:
            words = [word.strip().lower() for word in distinct]
            order = {word: i for i, word in enumerate(sorted(set(words), key=natural_order))}
            codes = np.array([order[word] for word in words], np.int64)[codes]
        ranks = factorize(ranks * (len(distinct) + 1) + codes, sort=True)[0]
    examples = np.zeros(ranks.max(initial=-1) + 1, np.int64)
    examples[ranks] = np.arange(len(ranks))
    return ranks, examples


def _select(rows: Rows, chosen: IntArray) -> Rows:
    is_run = len(chosen) and chosen[-1] - chosen[0] + 1 == len(chosen)
    index = slice(chosen[0], chosen[-1] + 1) if is_run else chosen
    columns = {role: item._replace(data=item.data[index]) for role, item in rows.columns.items()}
    return Rows(columns, rows.lines[index])


def _filled(data: Array) -> BoolArray:
    if data.dtype != object:
        return ~np.isnan(data)
    empty = [word for word in set(data.tolist()) if word.strip().lower() in MISSING]
    return ~np.isin(data, empty) if empty else np.ones(len(data), bool)


def _roles_of(rows: Rows, probe: str) -> list[str]:
    return [role for role in rows.columns if role.partition("_")[0] == probe]


def _has(rows: Rows, probe: str) -> BoolArray:
    """Return which rows say anything of "source", "source2" or "receiver"."""
    has = np.zeros(len(rows.lines), bool)
    for role in _roles_of(rows, probe):
        has |= _filled(rows.columns[role].data)
    return has


def _without_empty_columns(rows: Rows) -> Rows:
    """Drop the columns that serve other measurements, but keep values that are all missing."""
    filled = {role for role, item in rows.columns.items() if _filled(item.data).any()}
    if filled.isdisjoint(VALUE_ROLES):
        filled.update(VALUE_ROLES)
    if not filled.isdisjoint(("real", "imag")):
        filled.update(("real", "imag"))
    return Rows({role: item for role, item in rows.columns.items() if role in filled}, rows.lines)


def _keys(rows: Rows, probe: str, facts: Items, options: ReadOptions) -> tuple[Array, FloatArray]:
    """Return each row's index of a probe, or zeros if there is none, and its coordinates."""
    roles = _roles_of(rows, probe)
    index = rows.columns[probe].data if probe in roles else np.zeros(len(rows.lines))
    require_filled(rows, *(role for role in roles if rows.columns[role].data.dtype != object))
    is_bare = roles == [probe] and options.angle_unit is None and rows.columns[probe].unit is None
    if is_bare and (index.dtype == object or (index == np.round(index)).all()):
        raise InputError(
            f"The column {quoted(rows.columns[probe].name)} seems to number the {probe}s, and "
            "none says where they are. Say which does with the option names "
            f"({probe}_angle=NAME), or if it holds angles give the option angle_unit=degrees."
        )
    return index, conventions.coordinates(probe, {**facts, **rows.columns}, options)


def _distinct(keys: list[tuple[Array, FloatArray]]) -> tuple[IntArray, FloatArray]:
    """Return the probe of each row, and the probes: by their indices, or else by their places."""
    if len({(index.dtype == object, places.ndim) for index, places in keys}) > 1:
        raise InputError("The two sources of a pair must be described by the same columns.")
    index, places = (np.concatenate(part) for part in zip(*keys, strict=True))
    ranks, examples = ranked([index, *np.atleast_2d(places.T)])
    return ranks, places[examples]


def _planned(k: float, rows: Rows, facts: Items, options: ReadOptions, ground: Medium) -> _Planned:
    items = {**facts, **rows.columns}
    given, options = options, conventions.settled(options, items)
    names = {role: item.name for role, item in rows.columns.items()}
    roles = quantities.value_roles(names, options)
    quantities.require_as_declared(items, roles[0], given)
    values = quantities.measured(items, roles, options)
    _require_no_infinity(values, rows.lines)
    if "trace" in names:
        return _Planned(0, partial(_traces, k, rows, values, facts, options, ground))
    # A row with neither a receiver nor a value lists a source that no pair uses.
    is_value = _has(rows, "receiver") | ~np.isnan(values)
    valued = _select(rows, np.flatnonzero(is_value))
    values = values[is_value]
    receiver, receivers = _distinct([_keys(valued, "receiver", facts, options)])
    keys = [_keys(rows, "source", facts, options)]
    if _roles_of(rows, "source2"):
        keys.append(_keys(valued, "source2", facts, options))
        if ("source" in names) != ("source2" in names):
            keys = [(np.zeros(len(places)), places) for _, places in keys]
    ranks, sources = _distinct(keys)
    column, second = ranks[: len(is_value)][is_value], ranks[len(is_value) :]
    pairs, shape = None, [len(receivers), len(sources)]
    if len(keys) == 2:
        numbered = [valued.columns["pair"].data] if "pair" in names else []
        first = column
        column, examples = ranked([*numbered, first * len(sources) + second])
        if not numbered and len(examples) == len(sources) ** 2:
            shape.append(len(sources))
        else:
            pairs, shape[1] = np.stack([first, second], axis=1)[examples], len(examples)
    cells = receiver * math.prod(shape[1:]) + column
    lines = valued.lines
    require_count(math.prod(shape), MAX_VALUES, "values in one measurement", _ROUND_THEM)

    def build() -> tuple[Measurement, bool]:
        measurement = Measurement(
            k,
            conventions.probes("source", sources, items, options),
            conventions.probes("receiver", receivers, items, options),
            _scattered(values, cells, shape, lines),
            pairs=pairs,
            quantity=quantities.stated_quantity(names[roles[0]], options),
            **conventions.trust(items, options),
        )
        is_in_order = np.array_equal(cells, np.arange(len(cells)))
        return conventions.without_slips(measurement, options, ground), is_in_order

    return _Planned(values.itemsize * math.prod(shape), build)


def _traces(
    k: float, rows: Rows, values: Array, facts: Items, options: ReadOptions, ground: Medium
) -> tuple[Measurement, bool]:
    """Return a list of traces. A row with a negative number only lists a probe that none uses."""
    items = {**facts, **rows.columns}
    require_filled(rows, "trace")
    numbers = rows.columns["trace"].data
    order = np.argsort(numbers, kind="stable")[(numbers < 0).sum() :]
    probes, indices = {}, np.full((len(numbers), 2), -1)
    for column, probe in enumerate(("receiver", "source")):
        named = np.flatnonzero(_has(rows, probe))
        indices[named, column], places = _distinct(
            [_keys(_select(rows, named), probe, facts, options)]
        )
        probes[probe] = conventions.probes(probe, places, items, options)
    measurement = Measurement(
        k,
        probes["source"],
        probes["receiver"],
        values[order],
        traces=indices[order],
        **conventions.trust(items, options),
    )
    is_in_order = np.array_equal(numbers[numbers >= 0], np.arange(len(order)))
    return conventions.without_slips(measurement, options, ground), is_in_order


def _require_no_infinity(values: Array, lines: IntArray) -> None:
    if (infinite := np.isinf(values)).any():
        raise InputError(
            f"The value on line {lines[infinite.argmax()]} is infinite. "
            "Leave the cell empty if it was not measured."
        )


def _scattered(values: Array, cells: IntArray, shape: list[int], lines: IntArray) -> Array:
    """Return an array with `values` in its `cells`, and NaN in the others."""
    if (counts := np.bincount(cells)).max(initial=0) > 1:
        first, second = lines[cells == counts.argmax()][:2]
        raise InputError(
            f"Lines {first} and {second} have the same wave number, source and receiver. If a "
            "column tells them apart, give it a role with the option names (measurement=NAME for "
            "repeated runs, source2_angle=NAME for pairs). Otherwise remove one."
        )
    array = np.full(shape, np.nan, values.dtype)
    array.reshape(-1)[cells] = values
    return array
