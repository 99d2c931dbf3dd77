"""A plain array among the variables of an HDF5, MATLAB or NumPy file."""

from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ...model.arrays import Array
from ...model.errors import InputError
from .. import names
from ..containers.opened import Opened
from ..containers.variable import Place, Variable
from ..files import listed, quoted
from ..interpret.variables import only, with_roles
from . import plain
from .options import NAMES, RecordingOptions
from .stated import Stated

_LISTS = ("times", "x", "source", "receiver")
_AXES = names.vocabulary({"time": "time times t sample samples twt twtt"})
_AXES |= names.vocabulary({"trace": "trace traces x position distance"})
_ELEMENTS = {name: role for name, role in names.DATA_NAMES.items() if role in _LISTS}


def read(file: Opened, options: RecordingOptions) -> Stated:
    """Return what the variables state."""
    chosen = options.names or {}
    variables = [each for each in file.variables.values() if each.size and each.name]
    variables += _stacks(variables)
    candidates: dict[str, list[Variable]] = defaultdict(list)
    for role, _, each in with_roles(((each.place, each) for each in variables), NAMES, chosen):
        candidates[role].append(each)
    for role, group in candidates.items():
        candidates[role] = [each for each in group if each.name == chosen.get(role)] or group
    names.require_chosen(chosen, candidates, [each.name for each in variables])
    found = {"samples": (samples := _samples(variables, candidates))}
    for role, _, each in with_roles(((each.place, each) for each in variables), _ELEMENTS, {}):
        candidates[role].append(each)
    has_ground = candidates.keys() & {"ratio", "permittivity"}
    unread = {"samples", *options.overridden, *(() if has_ground else names.STACK_ROLES)}
    for role in candidates.keys() - unread:
        # A list of another length is about something else, such as the pulse that was sent.
        is_free = role not in _LISTS or role in chosen
        if fitting := [each for each in candidates[role] if is_free or each.size in samples.shape]:
            found[role] = only(role, _nearest(fitting, samples.place))
    axes = [(_AXES | _ELEMENTS).get(names.bare(name), "?") for name in samples.axes]
    with suppress(InputError):
        options = replace(options, axes=options.axes or ",".join(axes))
    items = {role: each.read() for role, each in found.items()}
    return plain.stated(names.with_twins(items, chosen), options)


def _stacks(variables: list[Variable]) -> list[Variable]:
    """Return each cell array of like arrays as one array, with the cells along its last axis."""
    cells: dict[Place, dict[int, Variable]] = defaultdict(dict)
    for each in variables:
        if len(each.place) > 1 and each.place[-1].isdecimal() and each.size > 1:
            cells[each.place[:-1]][int(each.place[-1])] = each
    return [_stack(place, members) for place, members in cells.items()]


def _stack(place: Place, cells: Mapping[int, Variable]) -> Variable:
    def fetch() -> Array:
        is_whole = min(cells) <= 1 and max(cells) - min(cells) == len(cells) - 1
        if not is_whole or len({each.shape for each in cells.values()}) > 1:
            raise InputError(
                f"The cells of {quoted('/'.join(place))} differ in shape, or some are empty. "
                "Fill what was not measured with NaN."
            )
        return np.stack([cells[number].read().data.squeeze() for number in sorted(cells)], axis=-1)

    return Variable(place, (*(n for n in cells[min(cells)].shape if n != 1), len(cells)), fetch)


def _samples(variables: list[Variable], candidates: Mapping[str, list[Variable]]) -> Variable:
    """Return the array that is named as the samples, or else the only one that could be."""
    named = [each for each in candidates.get("samples", []) if each.size > 1]
    taken = {each.place for group in candidates.values() for each in group}
    taken |= {each.place for each in variables if each.place[-1].isdecimal() and each.place[:-1]}
    free = [each for each in variables if each.place not in taken and each.size > 1]
    if not named and not free:
        found = listed([each.name for each in variables])
        raise InputError(f"None of its variables, {found}, is an array [time, trace]. Store one.")
    return only("samples", named or [each for each in free if each.size not in each.shape] or free)


def _nearest(candidates: list[Variable], place: Place) -> list[Variable]:
    """Return the candidates in the group of `place`, or else in the nearest group round it."""
    outward = (place[:depth] for depth in reversed(range(len(place) + 1)))
    near = ([each for each in candidates if each.place[:-1] == group] for group in outward)
    return next(filter(None, near), candidates)
