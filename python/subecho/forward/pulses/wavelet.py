"""A sampled pulse, and Fourier transforms between its samples and uneven frequencies.

Time counts in samples, and frequency in radians a sample, from 0 to pi. It may be slightly complex.
The time dependence is exp(-i w t).
"""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft, sparse

from ...model import arrays
from ...model.arrays import ComplexArray, FloatArray
from ...model.errors import InputError
from ...model.recording import FEWEST_SAMPLES

# A Gaussian that reaches so many steps each way, on a grid twice as fine as the samples need,
# moves a frequency onto that grid to 12 digits.
_REACH = 15
_SHARPNESS = 0.75 * math.pi / _REACH
_MODULUS_OVERSAMPLING = 8
# A spectrum that is still this strong at half the sampling rate has surely been aliased.
_ALIASED = 0.1


class Wavelet:
    """The strength of a source in time. It is zero before and after its samples."""

    def __init__(self, samples: ArrayLike) -> None:
        self.samples = arrays.finite_reals("wavelet", samples)
        if self.samples.ndim != 1 or len(self.samples) < FEWEST_SAMPLES:
            raise InputError(
                f"wavelet must be a flat list of {FEWEST_SAMPLES} samples or more, not of shape "
                f"{self.samples.shape}. Pad it with zeros to the length of a trace."
            )
        if not self.samples.any():
            raise InputError("wavelet is zero throughout. Check that its times hold the pulse.")
        count = len(self.samples)
        padded = 2 * fft.next_fast_len(_MODULUS_OVERSAMPLING * count // 2)
        self._moduli = abs(fft.rfft(self.samples, padded))
        self._frequencies = np.linspace(0, np.pi, len(self._moduli))
        self.peak = float(self._moduli.max())
        if (left := self._moduli[-2 * _MODULUS_OVERSAMPLING :].max() / self.peak) > _ALIASED:
            raise InputError(
                f"wavelet is undersampled: at half the sampling rate its spectrum is still "
                f"{left:.0%} of its peak. Use a shorter interval, or a smoother pulse."
            )

        self.grid_size = fft.next_fast_len(2 * count)
        self._times = np.arange(count) - count // 2
        turn = 2 * np.pi / self.grid_size * self._times
        self._sharpening = math.sqrt(_SHARPNESS / math.pi) * np.exp(turn**2 / (4 * _SHARPNESS))
        sharpened = np.zeros(self.grid_size)
        sharpened[self._times] = self.samples * self._sharpening
        self._on_grid = fft.ifft(sharpened, norm="forward")

    def modulus(self, frequencies: FloatArray) -> FloatArray:
        """Return about the modulus of the spectrum."""
        return np.interp(frequencies, self._frequencies, self._moduli)

    def highest(self, level: float) -> float:
        """Return the frequency past which the spectrum stays under `level` of its peak."""
        last = np.flatnonzero(self._moduli >= level * self.peak)[-1]
        return float(self._frequencies[min(last + 1, len(self._moduli) - 1)])

    def beyond(self, frequency: float) -> float:
        """Return the integral of the modulus from `frequency` up."""
        return float(self._moduli[self._frequencies > frequency].sum() * self._frequencies[1])

    def spread(self, frequencies: ComplexArray, terms: ComplexArray, grid: ComplexArray) -> None:
        """Add `terms[frequency, trace]` of an integral over the response to `grid[step, trace]`."""
        place = frequencies[:, None] * self.grid_size / (2 * np.pi)
        steps = np.floor(place.real).astype(np.int64) + np.arange(1 - _REACH, _REACH + 1)
        weights = np.exp(-_SHARPNESS * (place - steps) ** 2)
        # Both transforms count time from the middle sample, and the two shifts cancel.
        spectrum = (weights * self._on_grid[steps % self.grid_size]).sum(axis=1)
        rows, first = np.arange(len(steps)).repeat(2 * _REACH), steps.min()
        entries = (weights * spectrum[:, None]).ravel(), ((steps - first).ravel(), rows)
        sums = sparse.csr_array(entries) @ terms
        np.add.at(grid, (first + np.arange(len(sums))) % self.grid_size, sums)

    def signals(self, grid: ComplexArray) -> FloatArray:
        """Return `[time, trace]` from all that was spread, and destroy the grid."""
        sums = fft.fft(grid, axis=0, overwrite_x=True).real[self._times]
        return np.asarray(sums * (self._sharpening / np.pi)[:, None])
