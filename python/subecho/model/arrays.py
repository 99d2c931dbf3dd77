"""Array types, and the checks that turn whatever users pass into them."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .errors import InputError
from .limits import require_memory

FloatArray: TypeAlias = NDArray[np.float64]
ComplexArray: TypeAlias = NDArray[Any]
"""Of complex doubles. NumPy's stubs lose that type in arithmetic, so it is not spelt out."""
IntArray: TypeAlias = NDArray[np.int64]
BoolArray: TypeAlias = NDArray[np.bool_]
Array: TypeAlias = NDArray[Any]
Region: TypeAlias = tuple[float, float, float, float]
Progress: TypeAlias = Callable[[str, float], None]
"""Called with the name of the current stage and the fraction of the whole call that is done."""

# Squares and fourth powers of lengths and wave numbers must stay within the range of doubles.
LARGEST_MAGNITUDE = 1e50


def frozen(array: Array) -> Array:
    """Return a read-only view, leaving the flags of `array` as they are."""
    view = array.view()
    view.flags.writeable = False
    return view


def numbers(name: str, value: ArrayLike) -> Array:
    """Return `value` as C-ordered doubles, real or complex, with masked entries as NaN.

    Nothing is copied if `value` is such an array already.
    """
    declared = getattr(value, "shape", None)
    is_ready = isinstance(value, np.ndarray) and value.dtype.char in "dD" and value.flags.carray
    if isinstance(declared, tuple) and not is_ready:
        is_complex = getattr(getattr(value, "dtype", None), "kind", "") == "c"
        size = (16 if is_complex else 8) * np.prod(declared, dtype=float)
        require_memory(size, name, "Pass a part of it.")
    try:
        array = np.asanyarray(value)
        if array.dtype == object and all(item is not None for item in array.flat):
            array = np.array(array.tolist())
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be numbers in rows of equal length ({error}).") from None
    if array.dtype.kind not in "iufc":
        raise InputError(f"{name} must be numbers, not {_describe(value, array)}.")
    kind = np.complex128 if array.dtype.kind == "c" else np.float64
    if isinstance(array, np.ma.MaskedArray):
        array = np.ma.filled(array.astype(kind), np.nan)
    return np.require(array, kind, ["C_CONTIGUOUS", "ALIGNED", "ENSUREARRAY"])


def _describe(value: object, array: Array) -> str:
    return repr(value)[:40] if array.ndim == 0 else f"an array of type {array.dtype}"


def finite_reals(name: str, value: ArrayLike) -> FloatArray:
    """Return a read-only copy of `value`, which must be real and finite."""
    array = numbers(name, value)
    if array.dtype.kind == "c":
        raise InputError(f"{name} must be real, not complex.")
    _require_finite(name, array)
    return frozen(array.copy())


def _require_finite(name: str, array: Array) -> None:
    bad = ~(np.abs(array) <= LARGEST_MAGNITUDE)
    if bad.any():
        index = np.argwhere(bad)[0].tolist()
        raise InputError(
            f"{name} must be finite (and under {LARGEST_MAGNITUDE:g}), "
            f"but {name + str(index) if index else 'it'} is {array[tuple(index)]}."
        )


def real_number(name: str, value: Any) -> float:
    """Return `value` as a finite float."""
    if type(value) in (float, int) and abs(value) <= LARGEST_MAGNITUDE:
        return float(value)  # The usual case, which NumPy would make far slower.
    return float(_single(name, finite_reals(name, value)))


def complex_number(name: str, value: Any) -> complex:
    """Return `value` as a finite number, which is a float unless it has an imaginary part."""
    array = numbers(name, value)
    _require_finite(name, array)
    number = complex(_single(name, array))
    return number if number.imag else number.real


def _single(name: str, array: Array) -> Any:
    if array.size != 1:
        raise InputError(f"{name} must be one number, not an array of shape {array.shape}.")
    return array.item()


def positive(name: str, value: Any) -> float:
    """Return `value` as a float above zero."""
    number = real_number(name, value)
    if number < 1 / LARGEST_MAGNITUDE:
        raise InputError(f"{name} must be positive, not {number:g}.")
    return number


def non_negative(name: str, value: Any) -> float:
    """Return `value` as a float that is zero or more."""
    number = real_number(name, value)
    if number < 0:
        raise InputError(f"{name} must be zero or positive, not {number:g}.")
    return number


def whole_number(name: str, value: Any, least: int = 1) -> int:
    """Return `value` as an int that is at least `least`."""
    exact = isinstance(value, int | np.integer) and not isinstance(value, bool)
    number = value if exact else real_number(name, value)
    if number != int(number) or number < least:
        raise InputError(f"{name} must be a whole number, {least} or more, not {value}.")
    return int(number)


def points(name: str, value: ArrayLike) -> FloatArray:
    """Return `value` as an `(n, 2)` array. One point may be given as `(x, y)`."""
    array = finite_reals(name, value)
    if array.shape in ((2,), (0,)):
        array = array.reshape(-1, 2)
    if array.ndim != 2 or array.shape[1] != 2:
        hint = " Transpose it." if array.ndim == 2 and len(array) == 2 else ""
        raise InputError(f"{name} must have shape (n, 2), a row a point, not {array.shape}.{hint}")
    return array


def region(value: ArrayLike) -> Region:
    """Return `value` as `(x0, x1, y0, y1)`, with x0 < x1 and y0 < y1."""
    edges = finite_reals("region", value)
    if edges.shape != (4,):
        raise InputError(f"region must be four numbers (x0, x1, y0, y1), not shape {edges.shape}.")
    x0, x1, y0, y1 = edges.tolist()
    if not (x0 < x1 and y0 < y1):
        raise InputError(
            f"region is (x0, x1, y0, y1) and needs x0 < x1 and y0 < y1, not {(x0, x1, y0, y1)}."
        )
    return x0, x1, y0, y1


def require_type(name: str, value: object, kind: Any, description: str) -> None:
    """Refuse a `value` that is not an instance of `kind`."""
    if not isinstance(value, kind):
        raise InputError(f"{name} must be {description}, not {type(value).__name__}.")


def sequence_of(name: str, values: Any, kind: type) -> tuple[Any, ...]:
    """Return `values` as a tuple of instances of `kind`. A single instance stands for itself."""
    if isinstance(values, kind):
        return (values,)
    try:
        items = tuple(values)
    except TypeError:
        raise InputError(f"{name} must be a list of {kind.__name__}.") from None
    for index, item in enumerate(items):
        require_type(f"{name}[{index}]", item, kind, f"of type {kind.__name__}")
    return items


def as_complex(xy: FloatArray) -> ComplexArray:
    """Return `(n, 2)` points as the numbers x + iy."""
    return np.array(xy, float, order="C").view(complex)[..., 0]


def as_xy(z: ComplexArray) -> FloatArray:
    """Return the numbers x + iy as `(n, 2)` points."""
    return np.array(z, complex, order="C")[..., None].view(float)


def assign(instance: object, **checked: object) -> None:
    """Store checked values in a frozen dataclass, from its `__post_init__`."""
    for name, value in checked.items():
        object.__setattr__(instance, name, value)
