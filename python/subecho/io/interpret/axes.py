"""Which axis of a stored array is which."""

from collections.abc import Mapping
from itertools import permutations
from typing import NamedTuple

from ...model.arrays import Array
from ...model.errors import InputError
from ..files import quoted


class Arrangement(NamedTuple):
    """How a stored array becomes `[frequency, receiver, ...]`.

    Attributes:
        order: The stored axes in our order, counting only those whose length is not 1.
        shape: The shape that results.
    """

    order: list[int]
    shape: list[int]

    def apply(self, values: Array) -> Array:
        return values.squeeze().transpose(self.order).reshape(self.shape)


def arrangement(
    name: str, shape: tuple[int, ...], sizes: Mapping[str, int], axes: str | None, is_standard: bool
) -> Arrangement:
    """Return the one arrangement that fits.

    Args:
        name: The array's name, for messages.
        shape: Its shape.
        sizes: The length of the axes "frequency", "receiver", "source", and "pair" if it has pairs.
        axes: The order that the user or the file gives, if any.
        is_standard: Whether the array has our name for values, so that our order settles a tie.
    """
    columns = [["pair"]] if "pair" in sizes else [["source"], ["source", "source"]]
    forms = [["frequency", "receiver", *column] for column in columns]
    # With a single source, only the number of axes tells a cube from a matrix.
    forms.sort(key=lambda form: len(form) - (sizes["frequency"] == 1) != len(shape))
    lengths = [length for length in shape if length != 1]
    for form in forms:
        ours = tuple(axis for axis in form if sizes[axis] != 1)
        fits = [
            order
            for order in dict.fromkeys(permutations(ours))
            if [sizes[axis] for axis in order] == lengths
        ]
        if axes is not None:
            stated = tuple(axis for axis in axes.split(",") if sizes.get(axis) != 1)
            fits = [order for order in fits if order == stated]
        if len(fits) > 1 and not is_standard:
            choices = ", or ".join(f"the option axes={','.join(order)}" for order in fits[:6])
            raise InputError(
                f"{quoted(name)} has shape {shape}, which does not show which axis is which. "
                f"Give {choices}."
            )
        if fits:
            order = sorted(range(len(ours)), key=lambda axis: ours.index(fits[0][axis]))
            return Arrangement(order, [sizes[axis] for axis in form])
    counts = ", ".join(f"{axis} {size}" for axis, size in sizes.items())
    cure = (
        "Check the option axes." if axes else "If it holds pairs of sources, store them as 'pairs'."
    )
    raise InputError(
        f"{quoted(name)} has shape {shape}, but the lengths of the axes are: {counts}. {cure}"
    )
