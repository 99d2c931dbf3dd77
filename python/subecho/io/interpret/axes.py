"""Which axis of a stored array of values is which."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from itertools import permutations

from ...model.arrays import Array
from ...model.errors import InputError
from ..containers.variable import Variable
from ..files import quoted
from ..names import DATA_NAMES, label
from ..options import ReadOptions
from .quantities import has_standard_name


def stated_axes(values: Variable, declared: str | None) -> str | None:
    """Return the order of the axes that their own names show, or that the file declares."""
    named, labels = None, [label(name, DATA_NAMES, {}) for name in values.axes]
    with suppress(InputError):
        named = ReadOptions(axes=",".join(x.role.split("_")[0] if x else "?" for x in labels)).axes
    if named and declared not in (None, named):
        fault = f"are named {named}, but stated as {declared}"
        raise InputError(f"The axes of {quoted(values.name)} {fault}. Give the option axes.")
    return named or declared


def arranging(
    values: Variable, sizes: Mapping[str, int], axes: str | None
) -> Callable[[Array], Array]:
    """Return what turns the values into `[frequency, receiver, ...]`, by the `sizes` of those."""
    columns = [["pair"]] if "pair" in sizes else [["source"], ["source", "source"]]
    forms = [["frequency", "receiver", *column] for column in columns]
    # With a single source, only the number of axes tells a cube from a matrix.
    forms.sort(key=lambda form: len(form) - (sizes["frequency"] == 1) != len(values.shape))
    lengths = [length for length in values.shape if length != 1]
    stated = axes and tuple(axis for axis in axes.split(",") if sizes.get(axis) != 1)
    subject = f"{quoted(values.name)} has shape {values.shape}"
    for form in forms:
        ours = tuple(axis for axis in form if sizes[axis] != 1)
        orders = (order for order in dict.fromkeys(permutations(ours)) if stated in (None, order))
        if fits := [order for order in orders if [sizes[axis] for axis in order] == lengths]:
            break
    else:
        counts = ", ".join(f"{axis} {size}" for axis, size in sizes.items())
        cure = "Check the option axes." if axes else "If it holds pairs, store them as 'pairs'."
        raise InputError(f"{subject}, but the lengths of the axes are: {counts}. {cure}")
    if len(fits) > 1 and not has_standard_name(values.name):  # With it, our order settles a tie.
        choices = ", or ".join(f"the option axes={','.join(order)}" for order in fits[:6])
        raise InputError(f"{subject}, which does not show which axis is which. Give {choices}.")
    order = sorted(range(len(ours)), key=lambda axis: ours.index(fits[0][axis]))
    return lambda array: array.squeeze().transpose(order).reshape([sizes[axis] for axis in form])
