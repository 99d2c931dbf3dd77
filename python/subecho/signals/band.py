"""Which frequencies to keep, and the noise among them."""

import numpy as np
from scipy import ndimage

from ..model.arrays import FloatArray
from .waveforms import Pulse
from .window import Span

# Of the highest power: weaker frequencies add more to the work than to the fit.
_WEAKEST_ECHO, _WEAKEST_PULSE = 0.01, 0.001
_ABOVE_NOISE = 0.5  # The echoes' mean power over that of the noise.
_LOWEST, _HIGHEST = 0.15, 4.0  # times the strongest frequency


def hiss(power: FloatArray, frequencies: FloatArray, pulse: Pulse) -> float:
    """Return the power of the white noise, from the frequencies above the pulse."""
    beyond = frequencies > min(_HIGHEST * pulse.frequency, 0.85 * frequencies[-1])
    return float(np.median(power[beyond]))


def band_of(
    echoes: FloatArray, arrival: FloatArray, noise: float, frequencies: FloatArray, pulse: Pulse
) -> Span:
    """Return where the echoes stand above the noise, and at least where the pulse is strongest.

    `echoes` and `arrival` are the powers of the echoes and of the first arrival.
    """
    relative = frequencies / pulse.frequency
    arrival = arrival * ((relative > _LOWEST) & (relative < _HIGHEST))
    is_sent = arrival > _WEAKEST_PULSE * arrival.max()
    # Echoes interfere, and a band must not end at their first null.
    blur = 0.1 / pulse.duration / frequencies[1]
    clear = (ndimage.gaussian_filter1d(echoes, blur) - noise) * is_sent
    is_kept = clear > max(_WEAKEST_ECHO * clear.max(), _ABOVE_NOISE * noise)
    stretches = ndimage.label(is_kept | (arrival > arrival.max() / 2))[0]
    is_kept = stretches == stretches[arrival.argmax()]
    return float(frequencies[is_kept].min()), float(frequencies[is_kept].max())
