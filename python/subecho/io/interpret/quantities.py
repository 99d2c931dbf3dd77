"""Fields and intensities, from parts, amplitudes, phases and decibels."""

from collections.abc import Mapping
from string import digits

import numpy as np

from ...model import arrays
from ...model.arrays import Array, ComplexArray, FloatArray
from ...model.data import Quantity
from ...model.errors import InputError
from ..files import quoted
from ..names import ANGLE_UNITS, Item, bare, exceeds_a_turn
from ..options import ReadOptions
from .conventions import Items, factor

_MAIN_ROLES = ("values", "real", "intensity", "amplitude", "decibels")
_TOTAL = "total_intensity"
_STANDARD_NAMES = ("values", "value")


def has_standard_name(name: str) -> bool:
    """Whether values bear our own name for them, and so follow our conventions."""
    return any(bare(part).rstrip(digits) in _STANDARD_NAMES for part in name.split("/"))


def value_roles(names: Mapping[str, str], options: ReadOptions) -> list[str]:
    """Return the role that holds the values, then that of its imaginary part or phase, if any.

    Args:
        names: The file's name for each role that it has.
        options: Their `names` and `quantity` choose between several candidates.
    """
    found = [role for role in _MAIN_ROLES if role in names]
    wished = {"field": "real", _TOTAL: "intensity"}.get(options.quantity or "", options.quantity)
    for preferred in (options.names or {}), [wished]:
        found = [role for role in found if role in preferred] or found
    if len(found) != 1:
        listed = " and ".join(quoted(names[role]) for role in found)
        raise InputError(
            f"{f'Each of {listed} may hold' if found else 'Nothing in it is named as'} the values. "
            "Say which does with the option names (values=NAME, or real=NAME and imag=NAME)."
        )
    main = found[0]
    if main == "real" and "imag" not in names:
        raise InputError(
            f"{quoted(names[main])} has no imaginary part beside it. "
            "Say which that is with the option names (imag=NAME)."
        )
    if main in ("real", "values") and "imag" in names:
        return [main, "imag"]
    return [main, "phase"] if "phase" in names else [main]


def stated_quantity(name: str, options: ReadOptions) -> Quantity | None:
    """Return the quantity of the values of this name, if their type does not tell it."""
    is_total = options.quantity == _TOTAL or bare(_TOTAL) in bare(name)
    return "total_intensity" if is_total else None


def measured(items: Items, roles: list[str], options: ReadOptions) -> Array:
    """Return complex fields or real intensities."""
    main = items[roles[0]]
    values = arrays.numbers(quoted(main.name), main.data)
    partner = items[roles[1]] if len(roles) > 1 else None
    if partner and partner.data.shape != values.shape:
        raise InputError(f"{quoted(main.name)} and {quoted(partner.name)} differ in shape.")
    if partner and roles[1] == "imag":
        values, partner = joined(_real(main), _real(partner)), None
    is_bare = roles[0] == "values" and not (options.quantity or main.unit == "db")
    if partner and is_bare and values.dtype.kind != "c":
        raise InputError(
            f"{quoted(main.name)} has a phase beside it, but may be an amplitude or an intensity. "
            "Give the option quantity=amplitude, or intensity or decibels."
        )
    quantity = _quantity(roles[0], main, values, options)
    if values.dtype.kind == "c" and quantity != "field":
        raise InputError(
            f"{quoted(main.name)} is complex, so it is not {quantity}. "
            "Give the option quantity=field."
        )
    if quantity == "amplitude" and (values < 0).any():
        raise InputError(
            f"{quoted(main.name)} has negative values, so it is not an amplitude. "
            "Give the option quantity=decibels, or intensity or field."
        )
    with np.errstate(all="ignore"):  # What overflows is refused later, as infinite.
        if quantity == "amplitude":
            values = values**2
        elif quantity == "decibels":
            values = 10 ** (values / 10)
        if partner and values.dtype.kind != "c":
            size = values if quantity == "field" else np.sqrt(np.maximum(values, 0))
            values = size * np.exp(1j * _phase(partner, options))
    if quantity == "field":
        values = values.astype(complex, copy=False)
    return values.conj() if options.time_sign == 1 else values


def _real(item: Item) -> FloatArray:
    values = arrays.numbers(quoted(item.name), item.data)
    if values.dtype.kind == "c":
        raise InputError(f"{quoted(item.name)} must be real, not complex.")
    return values


def joined(real: FloatArray, imaginary: FloatArray) -> ComplexArray:
    """Return complex numbers. Arithmetic would spread a NaN, and lose the sign of a zero."""
    values = real.astype(complex)
    values.imag = imaginary
    return values


def _quantity(role: str, item: Item, values: Array, options: ReadOptions) -> str:
    if item.unit == "db" and options.quantity in (None, "amplitude", "intensity", _TOTAL):
        return "decibels"
    if options.quantity in ("field", _TOTAL) and role in ("intensity", "amplitude", "decibels"):
        return role  # It is the form in which that quantity, or its size, is written.
    if options.quantity is not None:
        return options.quantity
    if values.dtype.kind == "c" and role in ("values", "real"):
        return "field"
    if role == "values" and not has_standard_name(item.name):
        raise InputError(
            f"{quoted(item.name)} is real, and its name does not say what it is. "
            "Give the option quantity=intensity, or amplitude or decibels."
        )
    # Noise makes some intensities negative, but never most.
    if role in ("values", "intensity") and (values < 0).sum() > 3 * (values >= 0).sum():
        raise InputError(
            f"{quoted(item.name)} is mostly negative, so it seems to be in decibels. "
            "Give the option quantity=decibels, or the option quantity=intensity."
        )
    return "intensity" if role == "values" else role


def _phase(item: Item, options: ReadOptions) -> FloatArray:
    phase = _real(item)
    scale = factor(item, options.phase_unit, ANGLE_UNITS, "phase_unit")
    if scale is None and exceeds_a_turn(phase):
        if options.angle_unit != "degrees":
            raise InputError(
                f"{quoted(item.name)} goes past a full turn, so it may be in degrees. "
                "Give the option phase_unit=degrees, or the option phase_unit=radians."
            )
        scale = ANGLE_UNITS["degrees"]
    return phase * (scale or 1)
