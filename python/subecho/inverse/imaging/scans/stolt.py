"""Migration of a line of one offset, in the frequency-wavenumber domain.

A point's echo, as plane waves of horizontal slowness p along the line, has the delay tau(p): the
double square root, which takes in the offset, the heights and the layers. The image sums the waves
with that delay undone. Its rows are the times tau(0) of the apexes. Within a slab of rows tau is
linear in the row, so the sum over frequencies is Stolt's change of variable, and one FFT.
"""

import math
from itertools import pairwise

import numpy as np
from scipy import fft, sparse

from .... import _core
from ....model.arrays import Array, FloatArray
from ....model.medium import Medium
from ....model.strata import wavelength
from .dips import APERTURE, ROWS, Focused, dip_gains
from .echoes import Echoes
from .moveout import descent

_SLOWNESSES, _SPLITS, _DEPTHS = 33, 17, 28  # The sizes of the tables.
_BEYOND_THE_BEAM = 1.15
_PHASE_ERROR = 0.25  # In radians at the carrier: how far tau may be from linear in a slab.
_SHALLOWEST = 0.125  # In wavelengths. What comes earlier is focused as if it were this deep.


class Stolt:
    """A line as plane waves, ready for any ground between the two ratios to the speed above."""

    def __init__(self, echoes: Echoes, fastest: float, slowest: float) -> None:
        self.echoes, times, x = echoes, echoes.times, echoes.layout.midpoints
        # A flank that leaves the record must not come back in at its start.
        later = times[-1] * (1 / math.sqrt(1 - APERTURE**2) - 1)
        size = fft.next_fast_len(len(times) + int(later / echoes.interval))
        k = echoes.carrier + 2 * np.pi * fft.fftfreq(size, echoes.interval)
        passed = np.flatnonzero((k >= echoes.band[0]) & (k <= echoes.band[1]))
        passed = passed[np.argsort(k[passed])]
        self._k = k = k[passed]
        rises = (np.imag(echoes.layout) - np.imag(echoes.reference)[:, None]).sum(axis=0)
        shifts, which = np.unique(times[0] - rises, return_inverse=True)
        spectra = fft.ifft(echoes.samples, size)[:, passed]
        spectra *= np.exp(1j * np.outer(shifts, k)).astype(np.complex64)[which]

        self._span = x.min(), x.max()
        self._period = np.ptp(x) + min(np.ptp(x), APERTURE * times[-1] / fastest) / 2
        self._kx_step = 2 * np.pi / self._period
        nyquist = np.pi * (len(x) - 1) / np.ptp(x)
        count = 1 + int(min(2 * APERTURE * slowest * k[-1], nyquist) / self._kx_step)
        self._waves = _along_the_line((x - x.min()) / self._period, spectra, count)

    def focused(self, medium: Medium, heights: tuple[float, float]) -> Focused:
        """Return the images of the three dips between two heights."""
        echoes = self.echoes
        y, p, delays, beams, apertures = _moveout(echoes, medium, heights)
        apexes, step = delays[:, 0], echoes.duration / ROWS
        first = max(echoes.times[0], apexes[0] - echoes.duration)
        times = np.arange(first, max(min(echoes.times[-1], apexes[-1]), first + 3 * step), step)
        moveouts = delays - apexes[:, None]
        knots = _knots(apexes, moveouts * echoes.carrier, p < 2 * apertures[:, None])
        count = 1 + int(p[-1] * self._k[-1] / self._kx_step)
        size, count = fft.next_fast_len(3 * count), min(count, len(self._waves))
        waves = np.zeros((3, len(times), size), np.complex64)
        # The rows above the first knot share its moveout.
        edges = np.r_[0, np.searchsorted(times, apexes[knots[:-1]]), len(times)]
        for (begin, end), (upper, lower) in zip(
            pairwise(edges), pairwise([0, *knots]), strict=True
        ):
            if begin == end:
                continue
            slopes = (moveouts[lower] - moveouts[upper]) / (apexes[lower] - apexes[upper] or 1)
            middle = (begin + end) // 2
            delay = times[middle] + moveouts[upper] + slopes * (times[middle] - apexes[upper])
            cells = fft.next_fast_len(2 * (end - begin))
            tables = delay, step * (1 + slopes), *dip_gains(p, beams[lower], apertures[lower])
            grid = _core.stolt_map(
                self._waves[:count], self._k, self._kx_step, p[1], *tables, cells
            )
            rows = np.arange(begin, end) - middle
            spline = np.sinc(rows / cells).astype(np.float32)[:, None] ** -4
            level, level_back, steep, steep_back = fft.fft(grid, axis=1, overwrite_x=True).T[
                :, rows
            ]
            waves[0, begin:end, :-count:-1] = steep_back[:, 1:] * spline
            waves[1, begin:end, :-count:-1] = level_back[:, 1:] * spline
            waves[1, begin:end, :count] = level * spline
            waves[2, begin:end, :count] = steep * spline
        x = self._span[0] + self._period / size * np.arange(size)
        x = x[: max(np.searchsorted(x, self._span[1]) + 1, 3)]
        images = fft.ifft(waves, norm="forward", overwrite_x=True)[:, :, : len(x)]
        length = 2 * np.pi / echoes.carrier / beams[-1]
        return Focused(medium, x, np.interp(times, apexes, y), times, images, length)


def _along_the_line(places: FloatArray, spectra: Array, count: int) -> Array:
    """Return `[|kx|, 2 * frequency]`, the Fourier sums at kx and -kx, for any `places` in 0 to 1.

    Each trace counts for its stretch of the line, though not for a gap.
    """
    order = np.argsort(places, kind="stable")
    shares = np.empty(len(places))
    shares[order] = np.gradient(places[order])
    shares = np.minimum(shares, 3 * shares.mean())
    size = fft.next_fast_len(4 * count)
    cells = np.floor(places * size).astype(int)[:, None] + np.arange(-1, 3)
    away = abs(cells - size * places[:, None])
    spline = (np.maximum(2 - away, 0) ** 3 - 4 * np.maximum(1 - away, 0) ** 3) / 6
    entries = (spline * shares[:, None]).astype(np.float32).ravel()
    spreading = sparse.csr_array(
        (entries, (cells.ravel() % size, np.arange(len(places)).repeat(4))), (size, len(places))
    )
    kx = np.arange(count)
    sums = fft.fft(spreading @ spectra, axis=0)
    both = np.stack([sums[kx], sums[-kx]], axis=2).reshape(count, -1)
    return both / np.sinc(kx / size).astype(np.float32)[:, None] ** 4


def _moveout(
    echoes: Echoes, medium: Medium, heights: tuple[float, float]
) -> tuple[FloatArray, ...]:
    """Return falling heights, slownesses p, delays `[height, p]`, beams and apertures."""
    bottom, top = heights
    ends, k = echoes.reference, echoes.carrier
    first = _SHALLOWEST * wavelength(medium, k, [top - 1e-9 / k, top])
    y = top - np.geomspace(first, max(top - bottom, 2 * first), _DEPTHS)
    y = np.unique(np.r_[y, [each for each in medium.levels if y[-1] < each < y[0]]])[::-1]
    up, down = (
        descent(medium, k, float(end.imag), width, y)
        for end, width in zip(ends, echoes.widths, strict=True)
    )
    limits = np.minimum(up.limits, down.limits)[:, None]
    beams = np.minimum(up.beams, down.beams)
    apertures = np.minimum(APERTURE * limits[:, 0], _BEYOND_THE_BEAM * beams)
    p = np.linspace(0, 2 * apertures.max(), _SLOWNESSES)
    # By Fermat's principle, the two legs share p in the way that takes longest.
    splits = np.maximum(limits - p / 2, 0)[..., None] * np.linspace(0, 1, _SPLITS) ** 2
    half = p[:, None] / 2
    delays = up.delays(half + splits) + down.delays(half - splits) + ends.offsets * splits
    return y, p, delays.max(axis=2), beams, apertures


def _knots(apexes: FloatArray, phases: FloatArray, is_used: Array) -> list[int]:
    """Return few rows between which `phases[row, p]` is nearly linear in the apex's time."""
    knots = [0]
    for row in range(2, len(apexes)):
        rows = slice(knots[-1], row + 1)
        shares = (apexes[rows] - apexes[rows][0]) / (apexes[row] - apexes[rows][0] or 1)
        line = phases[rows][0] + np.outer(shares, phases[row] - phases[rows][0])
        if (abs(phases[rows] - line) * is_used[rows]).max() > _PHASE_ERROR:
            knots.append(row - 1)
    return [*knots, len(apexes) - 1]
