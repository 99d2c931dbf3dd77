"""Focusing a list of traces, at a cost that grows with the traces and with what each can hear.

A probe's field depends only on its height and on the offset, so one table serves all of a height.
"""

import math
from collections.abc import Iterator

import numpy as np

from ... import _core
from ...forward.multipoles.line import Line
from ...forward.multipoles.table import field_table
from ...forward.multipoles.waves import UnsuitedError, band_of
from ...forward.waves.background import background
from ...model.antenna import Antenna, spreading_factors
from ...model.arrays import Array, ComplexArray, FloatArray, IntArray, Region
from ...model.limits import require_memory
from ...model.medium import Medium
from ...model.probes import Points, Probes, beamed
from ...model.rays import slownesses
from ...model.recording import require_speed
from ...model.strata import layer_at, wavelength
from ..budget import budget

EVERYWHERE = -math.inf, math.inf

_TOLERANCE = 1e-2
# Points to a wavelength: of the grid, which samples an envelope, and of the table of offsets.
_GRID, _TABLE = 4.0, 24.0
# A probe does not hear where its power is under this share of that below it.
_INAUDIBLE = 3e-3
# Nor does a point count as lit where it has under this share of the light of its row.
_DIM = 0.03


class TraceFocus:
    """What a point scatterer at each point of a grid would give in each trace.

    Args:
        band: The wave numbers above.
        typical: That among them for which the grid is made.
        traces: The receiver and the source of each trace.
        reach: The furthest offset from which an echo can come in time.
        fineness: A factor on the grid's points to a wavelength.
        antenna: That whose effective probes these are, for its delay and its spreading.

    Attributes:
        x: The grid lines, which cover the region.
        y: Those that lie in the ground, or above it if all the region does.
        wavelength: The shortest there, at the typical wave number.
        power: `[iy, ix, frequency]`, the sum of the squares of that echo.
    """

    def __init__(
        self,
        medium: Medium,
        band: FloatArray,
        typical: float,
        receivers: Probes,
        sources: Probes,
        traces: IntArray,
        region: Region,
        reach: float = math.inf,
        fineness: float = 1.0,
        antenna: Antenna | None = None,
    ) -> None:
        self.band, self.typical, self.medium, self._antenna = band, typical, medium, antenna
        x0, x1, y0, y1 = region
        self.wavelength = length = wavelength(medium, typical, (y0, y1))
        width = min(receivers.width, sources.width)
        spread = min(1, length / width) if width else 1  # The sine of a face's beam.
        rise = length / _GRID / fineness
        step = rise / spread
        self.x = x0 + step * np.arange(max(math.ceil((x1 - x0) / step), 3) + 1)
        self._is_aloft = y0 >= 0
        y1 = y1 if medium.is_uniform or self._is_aloft else min(y1, -rise / 2)
        self.y = y1 - rise * np.arange(max(math.ceil((y1 - y0) / rise), 3), -1, -1)
        self._stride = math.ceil(step * _TABLE / wavelength(medium, band[-1], (y0, y1)) * spread)
        self._spacing = step / self._stride

        ends = np.array([receivers.positions[traces[:, 0]], sources.positions[traces[:, 1]]])
        reach = min(reach, max(ends.real.max() - x0, self.x[-1] - ends.real.min()) + step)
        if spread < 1:
            path = (
                abs(ends.imag).max() - min(y0, 0) / slownesses(medium)[bool(medium.levels) :].min()
            )
            longest = 2 * np.pi / band[0] * path
            reach = min(reach, max(receivers.width, sources.width) + longest / width)
        self._half = math.ceil(reach / self._spacing)
        self._centres = np.round((ends.real - x0) / self._spacing).astype(int)

        # Heights within one level differ only by a phase, as long as the beam is narrow enough.
        slant = min(1, 2 * np.pi / typical / width) if width else 1
        level = np.pi / (2 * typical * (1 - math.sqrt(1 - slant**2)))
        middles = np.median(ends.imag, axis=1, keepdims=True)
        heights = middles + level * np.round((ends.imag - middles) / level)
        heights = np.where((ends.imag > 0) & (heights > 0), heights, ends.imag)
        lead = antenna.delay * require_speed(medium) if antenna else 0.0
        self._phases = np.exp(1j * np.outer((ends.imag - heights).sum(axis=0) - lead, band))
        factors = background(medium, typical, receivers, "receivers").receiver_factors
        self._phases *= factors[traces[:, :1]]
        keys = [
            [(h, p.width) for h in row]
            for row, p in zip(heights.tolist(), (receivers, sources), strict=True)
        ]
        distinct = sorted({*keys[0], *keys[1]})
        size = (
            len(band) * len(self.y) * (8 * (2 * self._half + 1) * len(distinct) + 64 * len(self.x))
        )
        require_memory(size, "the image of this scan", "Give a smaller region, or a narrower band.")
        tables = [self._table(*key, sources.beam) for key in distinct]
        self._fields = np.concatenate(tables)
        self._tables = np.split(self._fields, np.cumsum(list(map(len, tables)))[:-1])
        self._which = np.array([list(map(distinct.index, row)) for row in keys])

        power = self._summed(abs(self._fields) ** 2, abs(self._phases) ** 2, EVERYWHERE).real
        self.power = power + _DIM * power.max(axis=1, keepdims=True) + 1e-30 * power.max()

    def _table(self, height: float, width: float, beam: complex) -> ComplexArray:
        """Return a probe's field `[offset, iy, frequency]`, as far as it is audible each way."""
        offsets = self._spacing * np.arange(self._half + 1)
        band = band_of(self.medium, tuple(self.band.tolist()))
        probes = beamed(Points(np.c_[offsets, np.full(len(offsets), height)], width=width), beam)
        # An echo is the product of two tables, over the density where it starts.
        densities = np.sqrt(band.densities[layer_at(self.medium, self.y)])
        table = np.empty((len(offsets), len(self.y), len(self.band)), np.complex64)

        def fill(fields: Iterator[ComplexArray]) -> None:
            for index, field in enumerate(fields):
                budget().require_time()
                table[:, :, index] = field / densities[:, index]

        try:
            first = Line.of(probes, probes, np.zeros((1, 2), np.int64))
            fill(field_table(band, first, offsets, self.y, _TOLERANCE))
        except UnsuitedError:
            fields = (
                background(self.medium, k, probes, "sources", tol=_TOLERANCE) for k in self.band
            )
            fill(each.continued(1j * self.y, aloft=self._is_aloft).T for each in fields)
        if self._antenna:
            ways = probes.positions[:, None], 1j * self.y
            table *= spreading_factors(self._antenna, self.medium, *ways)[..., None]
        power = (abs(table) ** 2).sum(axis=2)
        last = np.flatnonzero((power >= _INAUDIBLE * power.max(axis=0)).any(axis=1))[-1]
        return np.concatenate([table[last:0:-1], table[: last + 1]])

    def _summed(self, fields: Array, weights: Array, span: tuple[float, float]) -> Array:
        """Return `[iy, ix, frequency]`, the traces' echoes times their weights, within a span."""
        budget().require_time()
        stride, sizes = self._stride, np.array(list(map(len, self._tables)))
        starts = self._centres - sizes[self._which] // 2
        left, right = np.searchsorted(self.x, span)
        first = np.maximum(-(-starts.max(axis=0) // stride), left)
        last = np.minimum(-(-(starts + sizes[self._which]).min(axis=0) // stride), right)
        offsets = (sizes.cumsum() - sizes)[self._which] + first * stride - starts
        apertures = np.column_stack([first, last, *offsets])
        sums = _core.matched_sum(
            fields.reshape(len(fields), -1),
            apertures,
            min(stride, len(fields)),
            weights,
            len(self.x),
        )
        return sums.reshape(len(self.x), len(self.y), -1).swapaxes(0, 1)

    def overlaps(
        self, spectra: ComplexArray, span: tuple[float, float] = EVERYWHERE
    ) -> ComplexArray:
        """Return `[iy, ix, frequency]`, each echo times `spectra[trace, frequency]`.

        It is zero beyond a span of x.
        """
        scale = abs(spectra).max() or 1.0  # Single precision has a short range.
        sums = self._summed(self._fields, self._phases * spectra.conj() / scale, span)
        return np.multiply(sums.conj(), scale, dtype=complex)

    def envelope(self, overlaps: ComplexArray, gains: ComplexArray) -> FloatArray:
        """Return `[iy, ix]`, the norm of the part of the data that the best scatterer explains."""
        gains = gains / (abs(gains).max() or 1.0)
        return abs(overlaps @ gains.conj()) / np.sqrt(self.power @ abs(gains) ** 2 + 1e-300)

    def echo(self, iy: int, ix: int) -> ComplexArray:
        """Return the spectra `[trace, frequency]` for a scatterer at one point."""
        fields = np.zeros((2, *self._phases.shape), complex)
        for which, table in enumerate(self._tables):
            offsets = ix * self._stride - self._centres + len(table) // 2
            is_heard = (self._which == which) & (offsets >= 0) & (offsets < len(table))
            fields[is_heard] = table[offsets[is_heard], iy]
        return self._phases * fields[0] * fields[1]
