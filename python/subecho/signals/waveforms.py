"""Traces `[trace, time]` and their spectra, for the time dependence exp(-i w t)."""

from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from ..model.arrays import Array, ComplexArray, FloatArray

# The envelope is taken of these multiples of the strongest frequency, to lose drift and hiss.
_PASSED = (0.2, 0.4, 2.0, 3.0)
LOWEST, HIGHEST = 0.15, 4.0  # times the strongest frequency: beyond them no pulse is sent
_QUIET_SHARE = 0.25  # of a section, in which nothing arrives


class Pulse(NamedTuple):
    """The strongest frequency, and the width of the envelope at half its height."""

    frequency: float
    duration: float

    @property
    def taper(self) -> float:
        """The time over which a window fades: half a period."""
        return 0.5 / self.frequency


def hiss(power: FloatArray, frequencies: FloatArray, pulse: Pulse) -> float:
    """Return the power of the white noise, from the frequencies above the pulse."""
    beyond = frequencies > min(HIGHEST * pulse.frequency, 0.85 * frequencies[-1])
    return float(np.median(power[beyond]))


class Transform:
    """Fourier transforms of traces, with room to shift them by their whole length."""

    def __init__(self, count: int, interval: float) -> None:
        self.count, self.interval = count, interval
        self._size = fft.next_fast_len(2 * count, real=True)
        self.times: FloatArray = interval * np.arange(count, dtype=np.float64)
        self.frequencies: FloatArray = fft.rfftfreq(self._size, interval)

    def forward(self, samples: FloatArray) -> ComplexArray:
        """Return the spectra, with time counted from the first sample."""
        return fft.rfft(samples, self._size).conj()

    def backward(self, spectra: ComplexArray) -> FloatArray:
        """Return the samples."""
        return fft.irfft(spectra.conj(), self._size)[..., : self.count]

    def delays(self, times: FloatArray) -> ComplexArray:
        """Return the factors `[trace, frequency]` that make each trace so much later."""
        return np.exp(2j * np.pi * np.outer(times, self.frequencies))

    def envelopes(self, spectra: ComplexArray, gains: Array) -> FloatArray:
        """Return the envelopes of filtered traces."""
        return 2 / self._size * abs(fft.fft(spectra * gains, self._size)[..., : self.count])

    def pulse_filter(self, pulse: Pulse) -> FloatArray:
        """Return gains that pass a pulse."""
        return np.interp(self.frequencies / pulse.frequency, _PASSED, [0, 1, 1, 0])

    def pulse_of(self, spectra: ComplexArray) -> Pulse:
        """Return the pulse of which the traces are made, from their mean power."""
        power = (abs(spectra) ** 2).mean(axis=0)
        # Weighted by the frequency, so that a slow drift cannot pass for the pulse.
        above_hiss = np.maximum(power - np.median(power), 0) * self.frequencies
        frequency = self.frequencies[max(ndimage.uniform_filter1d(above_hiss, 5).argmax(), 1)]
        likeness = self.envelopes(power, self.pulse_filter(Pulse(frequency, 0)) ** 2)
        half_width = np.argmax(np.r_[likeness, 0] < likeness[0] / 2) * self.interval
        return Pulse(frequency, max(np.sqrt(2) * half_width, 0.5 / frequency))


def quiet_level(envelopes: FloatArray) -> float:
    """Return the root mean square of an envelope where nothing arrives."""
    return float(np.quantile(envelopes, _QUIET_SHARE) / np.sqrt(-np.log1p(-_QUIET_SHARE)))


def fade(times: Array, first: float, last: float, taper: float) -> FloatArray:
    """Return weights that rise from nothing at `first`, and fall to nothing at `last`."""
    inside = np.clip(np.minimum(times - first, last - times) / taper, 0, 1)
    return np.sin(np.pi / 2 * inside) ** 2
