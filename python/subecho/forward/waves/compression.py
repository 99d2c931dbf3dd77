"""A few plane waves that stand for many.

Over a small scene a plane wave is a smooth function of its direction, so it can be interpolated
between Chebyshev directions. The solver then works with those, however many probes there are.
"""

import math
from typing import NamedTuple

import numpy as np

from ... import _core
from ...model.arrays import Array, ComplexArray
from ...model.medium import Medium
from ...model.probes import Probes, Role
from .. import kernels
from .background import Background, PlaneWaves, background
from .readings import Readings

# Interpolating back to all the probes costs a product too, so a small saving is none.
_WORTHWHILE = 0.65
# The bound is for the worst point and direction, where little of a measurement comes from.
_OVERESTIMATE = 5.0
_FEWEST_PROBES = 24
# Logarithms of the Bernstein ellipses on which the error bound is tried.
_ELLIPSES = np.geomspace(0.05, 3.0, 28)


class ProbeFields(NamedTuple):
    """The fields of some probes, as `[basis field] @ mixing * factors`."""

    basis: Background | PlaneWaves
    mixing: Array | None
    factors: ComplexArray

    def read(self, readings: Readings) -> ComplexArray:
        """Return `[row, basis field]`."""
        if isinstance(waves := self.basis, PlaneWaves):
            return readings.of(lambda _, functionals: waves.read(functionals))
        return waves.read(readings)

    def expand(self, values: ComplexArray) -> ComplexArray:
        """Turn `[basis field, column]` into `[probe, column]`."""
        if self.mixing is None:
            return values * self.factors[:, None]
        if np.iscomplexobj(self.mixing):
            return kernels.multiply(self.mixing * self.factors[:, None], values)
        mixed = np.empty((len(self.factors), values.shape[1]), complex)
        _core.mix_columns(values.T, self.mixing, self.factors, mixed.T)
        return mixed


def probe_fields(
    medium: Medium,
    k: float,
    probes: Probes,
    role: Role,
    near: ComplexArray,
    tol: float,
    share: float = _WORTHWHILE,
) -> ProbeFields:
    """Return the probes' fields round the points `near`, in fewer if `share` of them is enough."""
    fields = background(medium, k, probes, role, near, tol)
    is_source = role == "sources"
    factors = np.ones(len(probes), complex) if is_source else fields.receiver_factors
    is_under_all = near.imag.max() < min(medium.levels, default=math.inf)
    if fields.plane_waves and is_under_all and len(probes) >= _FEWEST_PROBES:
        few = _interpolated(fields.plane_waves, factors, k * medium.ratio_at(k), near, tol, share)
        if few:
            return few
    return ProbeFields(fields, None, factors)


def _interpolated(
    waves: PlaneWaves,
    factors: ComplexArray,
    k: complex,
    near: ComplexArray,
    tol: float,
    share: float,
) -> ProbeFields | None:
    x0, x1, y0, y1 = _core.bounding_box(near)
    centre = complex(x0 + x1, y0 + y1) / 2
    # Angles from straight down. They are complex for waves that decay.
    turned = (1j * waves.kx - waves.ky) / k
    angles = np.arctan2(turned.imag, turned.real) - 1j * np.log(abs(turned))
    first, last = angles[angles.real.argmin()], angles[angles.real.argmax()]
    middle, half = (first + last) / 2, (last - first) / 2
    if abs(half) < 1e-6:
        return None
    position = (angles - middle) / half
    # How far the angles stray from the segment, as the logarithm of an ellipse.
    stray = math.acosh(max(1, (abs(position - 1) + abs(position + 1)).max() / 2))
    size = abs(k) * abs(near - centre).max()
    ellipse = stray + _ELLIPSES
    height = abs(half.real) * np.sinh(ellipse) + abs(half.imag) * np.cosh(ellipse)
    growth = size * np.sinh(np.minimum(height + abs(middle.imag), 50))
    # A small hard body feels only how the wave varies across it, which is that much less.
    allowed = _OVERESTIMATE * tol * min(size, 1) ** 2
    count = math.ceil(((growth - math.log(allowed)) / _ELLIPSES).min())
    # Off the segment, interpolation amplifies rounding errors: for sources, then for receivers.
    if count > share * len(angles) or 2 * count * stray > math.log(tol / 1e-15):
        return None

    turns = np.pi * (np.arange(count) + 0.5) / count
    gaps = (position if stray > 1e-6 else position.real)[:, None] - np.cos(turns)
    gaps[gaps == 0] = 1e-100
    mixing = (-1.0) ** np.arange(count) * np.sin(turns) / gaps
    offset = centre - waves.origin
    at_centre = waves.amplitude * np.exp(1j * (waves.kx * offset.real + waves.ky * offset.imag))
    chosen = middle + half * np.cos(turns)
    basis = PlaneWaves(k * np.sin(chosen), -k * np.cos(chosen), np.ones(count, complex), centre)
    return ProbeFields(basis, mixing, factors * at_centre / mixing.sum(axis=1))
