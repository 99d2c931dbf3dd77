"""The attributes by which HDF5 and netCDF say that numbers are scaled, or are not there."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ...model.arrays import Array
from ...model.errors import InputError
from ..files import quoted
from ..names import bare, vocabulary, warn
from .variable import as_complex

_MEANINGS = vocabulary(
    {
        "fill": "fillvalue fill missingvalue missing nodata nodatavalue badvalue",
        "bound": "validmin validmax validrange",
        "scale": "scalefactor scalingfactor scale",
        "offset": "addoffset",
        "unsigned": "unsigned",
    }
)


def meanings(names: Iterable[str]) -> dict[str, str]:
    """Return what each of the attributes of a dataset does to its numbers, if anything."""
    plain = {name: bare(str(name)) for name in names}
    is_scaled = "scale" in map(_MEANINGS.get, plain.values()) and "addoffset" not in plain.values()
    known = _MEANINGS | ({"offset": "offset"} if is_scaled else {})
    return {name: known[word] for name, word in plain.items() if word in known}


@np.errstate(all="ignore")  # What overflows is refused later, as infinite.
def unpacked(name: str, stored: Array, attributes: Mapping[str, Any]) -> Array:
    """Return `stored * scale + offset`, with NaN where `stored` is filled in or out of range."""
    stored, meant = as_complex(name, stored), meanings(attributes)
    if not attributes or stored.dtype.kind not in "iufc":
        return stored
    is_unsigned = "true" in str(attributes.get("_Unsigned")).lower()
    kind = np.dtype(stored.dtype.str.replace("i", "u")) if is_unsigned else stored.dtype
    values, factors = stored.view(kind).astype(np.result_type(kind, float)), dict[str, Any]()
    for key, meaning in ((x, y) for x, y in meant.items() if y != "unsigned"):
        numbers, fault = as_complex(name, np.ravel(attributes[key])), ""
        is_real = numbers.dtype.kind == "f"
        try:
            numbers = numbers if numbers.dtype.kind in "iufc" else numbers.astype(float)
        except (TypeError, ValueError):
            numbers = np.zeros(0)
        if not numbers.size or meaning in factors:
            fault = "must be a number, and be stated once"
        elif meaning in ("scale", "offset"):
            factors[meaning] = numbers.item()
            if bare(key) == "offset":
                warn(f"The offset of {quoted(name)} is added after its scale, as add_offset is.")
        elif meaning == "bound" and is_real and kind.kind in "iu" and "scale" in meant.values():
            fault = "may hold before or after scaling. It must be of the type of the stored numbers"
        else:
            if is_unsigned or kind.kind in "fc":  # A mark is compared as it would be stored.
                numbers = numbers.astype(stored.dtype).view(kind)
            is_absent = np.isin(values, numbers) | np.isin(values.real, numbers[numbers != 0])
            if meaning == "bound":
                is_absent = (values.real < numbers[0].real) & (bare(key) != "validmax")
                is_absent |= (values.real > numbers[-1].real) & (bare(key) != "validmin")
            values[is_absent] = np.nan
        if fault:
            raise InputError(f"{quoted(f'{name}/{key}')} {fault}.")
    return values * factors.get("scale", 1) + factors.get("offset", 0) if factors else values
