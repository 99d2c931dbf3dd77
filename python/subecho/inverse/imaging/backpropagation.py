"""Sums over two probes of a table times their fields: the last step of every image."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from ... import _core
from ...forward import kernels
from ...forward.background import LineSources, PlaneWaves, transmitted
from ...model import arrays
from ...model.arrays import Array, ComplexArray, FloatArray
from ...model.medium import Medium
from ...model.probes import Directions, Probes, Role

_FIELD_TOLERANCE = 1e-8
_VALUES_AT_ONCE = 2**21
# Rounding gives a wave at the critical angle a decay of about the root of the rounding error.
_NO_DECAY = 1e-6
# A gap between angles of more than this many usual steps is outside the aperture.
_WIDEST_STEP = 4.0
_MOST_FREQUENCY_CELLS = 2**21


class Backpropagator(NamedTuple):
    """Probes as a means of focusing: their conjugate fields in the ground."""

    medium: Medium
    k: float
    probes: Probes
    role: Role

    def plane_waves(self) -> PlaneWaves | None:
        """Return the probes' waves, if they are plane and none decays."""
        if not isinstance(self.probes, Directions):
            return None
        waves = transmitted(self.medium, self.k, self.probes, self.role)
        return waves if abs(waves.ky.imag).max() < _NO_DECAY * self.k else None

    def fields(self, points: ComplexArray) -> ComplexArray:
        """Return the probes' fields `[point, probe]` by the formula for the ground.

        Above the interface a plane wave runs on, without growing. A point's field ends there.
        """
        medium, k = self.medium, self.k
        is_above = (points.imag > 0) & (not medium.is_uniform)
        if isinstance(self.probes, Directions):
            waves = transmitted(medium, k, self.probes, self.role)
            fields = waves.read(kernels.functionals(np.where(is_above, points.real, points)))
            if is_above.any():
                onward = waves._replace(kx=0 * waves.kx, ky=waves.ky.conj(), amplitude=waves.kx**0)
                fields[is_above] *= onward.read(kernels.functionals(points[is_above]))
            return fields
        if not medium.is_uniform:  # A grid line on the interface may run through the probes.
            points = points.real + 1j * np.minimum(points.imag, -0.25 / abs(k * medium.ratio_at(k)))
        positions = arrays.as_complex(self.probes.xy)
        sources = LineSources(
            medium, k, positions, kernels.extent(positions, points), _FIELD_TOLERANCE
        )
        fields = sources.read(kernels.functionals(points))
        fields[is_above] = 0
        return np.nan_to_num(fields, posinf=0, neginf=0, copy=False)


def aperture_weights(probes: Probes) -> FloatArray:
    """Return each probe's share of the aperture: its step in angle, or for points 1/n."""
    count = len(probes)
    if not isinstance(probes, Directions):
        return np.full(count, 1 / count)
    angles, which, repeats = np.unique(
        probes.angles % (2 * np.pi), return_inverse=True, return_counts=True
    )
    if len(angles) == 1:
        return np.full(count, 1 / count)
    after = np.diff(angles, append=angles[0] + 2 * np.pi)
    inner = np.delete(after, after.argmax())
    usual = np.quantile(inner, 0.75)
    is_edge = after > _WIDEST_STEP * usual
    is_edge[after.argmax()] = True
    after[is_edge] = np.nan
    steps = np.array([after, np.roll(after, 1)])
    is_alone = np.isnan(steps).all(axis=0)
    steps[:, is_alone] = usual
    return (np.nanmean(steps, axis=0) / repeats)[which]


def focus_pairs(
    backpropagator: Backpropagator, table: FloatArray, x: FloatArray, y: FloatArray
) -> FloatArray:
    """Return the real part of `conj(field_l) * table[l, i] * field_i`, summed, as `[iy, ix]`."""
    if waves := backpropagator.plane_waves():
        # The terms (l, i) and (i, l) are conjugate waves. The one that runs upward stands for both.
        order = np.argsort(waves.ky.real)
        first, second = (order[index] for index in _upper_triangle(len(order)))
        frequencies = waves.ky.real + 1j * waves.kx.real
        amplitude = waves.amplitude.conj()[first] * waves.amplitude[second]
        both = table + table.T - np.diag(np.diag(table))
        terms = frequencies[second] - frequencies[first], amplitude * both[first, second]
        if (fast := _fourier_sum(*terms, x, y)) is not None:
            return np.ascontiguousarray(fast.real)
    image = np.empty(len(y) * len(x))
    for part, points in _batches(x, y, len(table)):
        fields = backpropagator.fields(points)
        image[part] = _core.bilinear_forms(fields.conj(), table + 0j, fields).real
    return image.reshape(len(y), len(x))


def focus_both_sides(
    receivers: Backpropagator,
    table: ComplexArray,
    sources: Backpropagator,
    x: FloatArray,
    y: FloatArray,
) -> FloatArray:
    """Return the size of `conj(field_r) * table[r, s] * conj(field_s)`, summed, as `[iy, ix]`.

    The fields are scaled to one norm at each point, so loss and spreading favour no place.
    """
    if isinstance(receivers.probes, Directions) and isinstance(sources.probes, Directions):
        (left, a), (right, b) = _travelling(receivers), _travelling(sources)
        frequencies, strengths = left[:, None] + right, a[:, None] * table.conj() * b
        if (fast := _fourier_sum(frequencies.ravel(), strengths.ravel(), x, y)) is not None:
            return abs(fast)
    image = np.empty(len(y) * len(x))
    for part, points in _batches(x, y, sum(table.shape)):
        left, right = receivers.fields(points), sources.fields(points)
        norms = np.linalg.norm(left, axis=1) * np.linalg.norm(right, axis=1)
        image[part] = abs(_core.bilinear_forms(left, table.conj(), right)) / (norms + 1e-300)
    return image.reshape(len(y), len(x))


def _travelling(backpropagator: Backpropagator) -> tuple[ComplexArray, ComplexArray]:
    """Return the waves' frequencies without their decay, and amplitudes of norm one."""
    assert isinstance(backpropagator.probes, Directions)
    waves = transmitted(
        backpropagator.medium, backpropagator.k, backpropagator.probes, backpropagator.role
    )
    travels = abs(waves.ky.imag) < abs(waves.ky.real) + _NO_DECAY * backpropagator.k
    amplitude = waves.amplitude * travels
    return waves.ky.real + 1j * waves.kx.real, amplitude / (np.linalg.norm(amplitude) + 1e-300)


def _batches(x: FloatArray, y: FloatArray, probes: int) -> list[tuple[slice, ComplexArray]]:
    points = (x + 1j * y[:, None]).ravel()
    size = max(256, _VALUES_AT_ONCE // probes)
    return [(slice(i, i + size), points[i : i + size]) for i in range(0, len(points), size)]


def _upper_triangle(size: int) -> tuple[Array, ...]:
    return np.nonzero(~np.tri(size, k=-1, dtype=bool))


def _fourier_sum(
    frequencies: ComplexArray, strengths: ComplexArray, x: FloatArray, y: FloatArray
) -> ComplexArray | None:
    """Return the sum of `strength * exp(i (Re f * y + Im f * x))`, or None for too wide a grid.

    The terms are spread onto even frequencies, and those are summed by two small products. The
    image has far fewer frequencies than pixels, so this beats a non-uniform FFT of its own size.
    """
    (rows, row_cells), (columns, column_cells) = (
        _frequency_axis(frequencies.real, y),
        _frequency_axis(frequencies.imag, x),
    )
    if (
        max(len(rows), len(y)) * max(len(columns), len(x))
        > _MOST_FREQUENCY_CELLS + 4 * x.size * y.size
    ):
        return None
    centre = complex(y[0] + y[-1], x[0] + x[-1]) / 2
    shift = PlaneWaves(
        np.array([centre.real + 0j]), np.array([centre.imag + 0j]), np.ones(1, complex)
    )
    grid = kernels.zeros(len(rows), len(columns))
    phases = shift.read(kernels.functionals(frequencies))[:, 0]
    _core.spread(row_cells + 1j * column_cells, strengths * phases, grid)
    along_x = kernels.multiply(grid, _synthesis(columns, x).T)
    return kernels.multiply(_synthesis(rows, y), along_x)


def _frequency_axis(frequencies: FloatArray, line: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return even frequencies, twice as dense as `line` needs, and where the given ones fall."""
    step = np.pi / (line[-1] - line[0])
    margin = _core.WINDOW_WIDTH / 2 + 1
    first = frequencies.min() - margin * step
    cells = (frequencies - first) / step
    count = min(math.ceil(cells.max() + margin) + 1, _MOST_FREQUENCY_CELLS * 8)
    return first + step * np.arange(count), cells


def _synthesis(frequencies: FloatArray, line: FloatArray) -> ComplexArray:
    """Return the waves `[point, frequency]` along a line, divided by the window's transform."""
    offsets = line - (line[0] + line[-1]) / 2
    cells, weights = _window_rule()
    window = np.cos(np.outer(offsets * (frequencies[1] - frequencies[0]), cells)) @ weights
    waves = PlaneWaves(frequencies + 0j, 0j * frequencies, np.ones(len(frequencies), complex))
    return waves.read(kernels.functionals(offsets + 0j, values=1 / window))


@cache
def _window_rule() -> tuple[FloatArray, FloatArray]:
    """Return nodes and weights that integrate an even function against the window."""
    u, weights = (part[24:] for part in np.polynomial.legendre.leggauss(48))
    window = np.exp(_core.WINDOW_SHARPNESS * (np.sqrt(1 - u * u) - 1))
    return u * _core.WINDOW_WIDTH / 2, _core.WINDOW_WIDTH * weights * window
