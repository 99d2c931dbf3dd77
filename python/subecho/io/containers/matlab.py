"""MATLAB files of version 5, which is what `save -v6` and `save -v7` write."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ...model.limits import require_count, require_memory
from ..files import decoding
from .variable import MAX_DEPTH, MAX_VARIABLES, Place, Variable, as_text, unreadable


def variables(path: Path) -> list[Variable]:
    """Return the arrays in a file, with those in its cells and structures."""
    from scipy.io import matlab

    require_memory(3 * path.stat().st_size, "this MATLAB file", "Save it with -v7.3.")
    found: list[Variable] = []
    with path.open("rb") as stream, decoding("MATLAB"):
        # One at a time, since SciPy calls every string and table "None", and would keep the last.
        for name, part in matlab.varmats_from_mat(stream):
            with np.errstate(invalid="ignore"):
                value = matlab.loadmat(part).get(name)  # What has no name is MATLAB's own.
            is_object = isinstance(value, matlab.MatlabOpaque) and name == "None"
            found += _members(value, (as_text(value.item()[0]) if is_object else name,))
    return found


def _members(value: Any, place: Place) -> Iterator[Variable]:
    if type(value) is not np.ndarray:
        yield unreadable(place, "a sparse matrix, a string or another MATLAB object")
    elif not value.dtype.hasobject:
        is_blank = value.dtype.kind == "U" and not value.size
        yield Variable(place, (0, 0) if is_blank else value.shape, lambda: value)
    elif len(place) < MAX_DEPTH:
        require_count(value.size, MAX_VARIABLES, "cells or structures", "Split the file.")
        fields = value.dtype.names
        for number, element in enumerate(value.ravel("F"), 1):
            own = place if fields and value.size == 1 else (*place, str(number))
            for field in fields or [None]:
                yield from _members(*(element[field], (*own, field)) if field else (element, own))
