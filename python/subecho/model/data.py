"""Measured or simulated values, with what is needed to explain them."""

import os
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, TypeAlias, cast, get_args

import numpy as np
from numpy.typing import ArrayLike

from . import arrays
from .arrays import Array, IntArray
from .errors import InputError
from .limits import MAX_VALUES, require_count
from .medium import Medium
from .preparation import Preparation
from .probes import Points, Probes, questioned, require_probes

Quantity: TypeAlias = Literal["field", "intensity", "total_intensity"]

_SCAN_BLOCK = 2**18  # Values tested at once, so that the test of a cube needs no second cube.


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Measurement:
    """What was measured at one wave number.

    Attributes:
        k: The wave number above the interface.
        sources: `Directions` or `Points`.
        receivers: `Directions` or `Points`.
        values: `[receiver, source]` for one source at a time; `[receiver, pair]` with `pairs`; or
            `[receiver, source, source]` for every pair, which is called the cube; or `[trace]`
            with `traces`. NaN, or a masked entry, is "not measured". A C-ordered array of doubles
            is viewed, not copied.
        pairs: `(n, 2)` indices, from 0, of the sources that were switched on together.
        traces: `(n, 2)` indices, from 0, of the receiver and the source of each value. It is for
            fields between `Points` of which few combinations were measured, as in a scan.
        quantity: "field" or "intensity", of the scattered wave; or "total_intensity", of that and
            the wave without obstacles together, at `Points`. By default complex values are
            fields, and real ones intensities.
        noise: The norm of the noise over that of the values, or None if it is unknown.
        calibrated: False if the values carry an unknown gain, which the fit must find.
    """

    k: float
    sources: Probes
    receivers: Probes
    values: Array
    pairs: IntArray | None
    traces: IntArray | None
    quantity: Quantity
    noise: float | None
    calibrated: bool

    def __init__(
        self,
        k: float,
        sources: Probes,
        receivers: Probes,
        values: ArrayLike,
        *,
        pairs: ArrayLike | None = None,
        traces: ArrayLike | None = None,
        quantity: Quantity | None = None,
        noise: float | None = None,
        calibrated: bool = True,
    ) -> None:
        require_probes("sources", sources)
        require_probes("receivers", receivers)
        sources, receivers = questioned(sources, receivers, stacklevel=2)
        arrays.require_type("calibrated", calibrated, bool | np.bool_, "True or False")
        declared = np.prod(getattr(values, "shape", None) or (), dtype=float)
        require_count(declared, MAX_VALUES, "values in one measurement", "Use fewer probes.")
        array = arrays.numbers("values", values)
        is_complex = array.dtype.kind == "c"
        quantity = checked_quantity(quantity or ("field" if is_complex else "intensity"), receivers)
        if quantity != "field" and is_complex:
            raise InputError("Intensities must be real. For a field f, pass abs(f)**2.")
        arrays.assign(
            self,
            k=arrays.positive("k", k),
            sources=sources,
            receivers=receivers,
            values=arrays.frozen(np.asarray(array, complex if quantity == "field" else float)),
            pairs=None if pairs is None else checked_pairs(pairs, len(sources)),
            traces=None if traces is None else _checked_traces(traces, receivers, sources),
            quantity=quantity,
            noise=None if noise is None else arrays.non_negative("noise", noise),
            calibrated=bool(calibrated),
        )
        self._require_shape()
        self._require_no_infinity()
        if self.noise is not None and self.noise > 1:
            warnings.warn(
                f"noise is {self.noise:g}, so it is stronger than the signal, and nearly any fit "
                f"will pass. For {self.noise:g}%, give {self.noise / 100:g}.",
                stacklevel=2,
            )

    @property
    def is_cube(self) -> bool:
        """Whether every pair of sources was measured."""
        return self.values.ndim == 3

    def _require_shape(self) -> None:
        receivers, sources, shape = len(self.receivers), len(self.sources), self.values.shape
        allowed: dict[tuple[int, ...], str]
        if self.traces is not None:
            if self.pairs is not None or self.quantity != "field":
                raise InputError("A list of traces holds fields, of one source at a time.")
            allowed = {(len(self.traces),): "[trace]"}
        elif self.pairs is None:
            allowed = {
                (receivers, sources): "[receiver, source]",
                (receivers, sources, sources): "[receiver, source, source]",
            }
        else:
            allowed = {(receivers, len(self.pairs)): "[receiver, pair]"}
        if shape not in allowed:
            choices = " or ".join(f"{size} for {axes}" for size, axes in allowed.items())
            hint = " The axes seem to be swapped: transpose it." if shape[::-1] in allowed else ""
            raise InputError(f"values has shape {shape}, but the probes need {choices}.{hint}")

    def _require_no_infinity(self) -> None:
        flat = self.values.reshape(-1)
        for start in range(0, flat.size, _SCAN_BLOCK):
            infinite = np.isinf(flat[start : start + _SCAN_BLOCK])
            if infinite.any():
                index = np.unravel_index(start + infinite.argmax(), self.values.shape)
                raise InputError(
                    f"values{[int(i) for i in index]} is infinite. "
                    "Use NaN for what was not measured."
                )

    def __repr__(self) -> str:
        return f"<Measurement of {self.quantity} at k = {self.k:g}, shape {self.values.shape}>"


def checked_quantity(quantity: object, receivers: Probes) -> Quantity:
    """Return `quantity` if it is one that the receivers can measure."""
    if not isinstance(quantity, str) or quantity not in get_args(Quantity):
        raise InputError(
            f"quantity must be 'field' or 'intensity', or 'total_intensity', not {quantity!r}."
        )
    if quantity == "total_intensity" and not isinstance(receivers, Points):
        raise InputError(
            "A total intensity needs receivers at Points. In a far-field direction only the "
            "scattered wave has a value: use quantity='intensity'."
        )
    return cast(Quantity, quantity)


def checked_pairs(pairs: ArrayLike, sources: int) -> IntArray:
    """Return `pairs` as `(n, 2)` indices of `sources` sources."""
    return _checked_indices("pairs", arrays.points("pairs", pairs), "sources", sources)


def _checked_traces(traces: ArrayLike, receivers: Probes, sources: Probes) -> IntArray:
    array = arrays.points("traces", traces)
    for column, role, probes in (0, "receivers", receivers), (1, "sources", sources):
        arrays.require_type(f"The {role} of a list of traces", probes, Points, "Points(xy)")
        _checked_indices(f"Column {column} of traces", array[:, column], role, len(probes))
    return arrays.frozen(array.astype(np.int64))


def _checked_indices(name: str, array: Array, role: str, count: int) -> IntArray:
    wrong = (array != np.round(array)) | (array < 0) | (array >= count)
    if wrong.any():
        raise InputError(
            f"{name} must hold indices of {role}, from 0 to {count - 1}, not {array[wrong][0]:g}."
        )
    return arrays.frozen(array.astype(np.int64))


class TotalField(Measurement):
    """A table of fields that also hold the direct wave, and the level ground's echo.

    Attributes:
        notes: What was done to the recording that it comes from.
    """

    notes: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Dataset:
    """Measurements of one scene, and the medium in which they were made.

    The spectra of a recording are kept in the order of rising wave numbers, like their preparation.
    """

    medium: Medium
    measurements: Sequence[Measurement]
    preparation: Preparation | None = field(default=None, kw_only=True, repr=False)

    def __post_init__(self) -> None:
        arrays.require_type("medium", self.medium, Medium, "a Medium")
        measurements = arrays.sequence_of("measurements", self.measurements, Measurement)
        arrays.assign(self, measurements=measurements)
        for measurement in measurements:
            require_probes("sources", measurement.sources, self.medium)
            require_probes("receivers", measurement.receivers, self.medium)
        if self.preparation:
            rising = tuple(sorted(measurements, key=lambda each: each.k))
            self.preparation.require_spectra([each.k for each in rising])
            arrays.assign(self, measurements=rising)

    @property
    def notes(self) -> tuple[str, ...]:
        """What was done to the recording, if the data are the spectra of one."""
        own = (each.notes for each in self.measurements if isinstance(each, TotalField))
        return self.preparation.notes if self.preparation else next(own, ())

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the data, in the format that the suffix names: .h5, .npz, .mat or .csv."""
        from ..io.formats import save  # A convenience, against the order of layers.

        save(self, path)
