"""Which frequencies to keep."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from ..model.arrays import FloatArray
from ..model.errors import InputError
from ..model.recording import Recording
from ..model.units import in_units
from .waveforms import HIGHEST, LOWEST, Pulse
from .window import Span, checked_span

# Of the highest power: weaker frequencies add more to the work than to the fit.
_WEAKEST_ECHO, _WEAKEST_PULSE = 0.01, 0.001
_ABOVE_NOISE = 0.5  # The echoes' mean power over that of the noise.


def band_of(
    echoes: FloatArray, arrival: FloatArray, noise: float, frequencies: FloatArray, pulse: Pulse
) -> Span:
    """Return where the echoes stand above the noise, and at least where the pulse is strongest.

    `echoes` and `arrival` are the powers of the echoes and of the first arrival.
    """
    relative = frequencies / pulse.frequency
    arrival = arrival * ((relative > LOWEST) & (relative < HIGHEST))
    is_sent = arrival > _WEAKEST_PULSE * arrival.max()
    # Echoes interfere, and a band must not end at their first null.
    blur = 0.1 / pulse.duration / frequencies[1]
    clear = (ndimage.gaussian_filter1d(echoes, blur) - noise) * is_sent
    is_kept = clear > max(_WEAKEST_ECHO * clear.max(), _ABOVE_NOISE * noise)
    stretches = ndimage.label(is_kept | (arrival > arrival.max() / 2))[0]
    is_kept = stretches == stretches[arrival.argmax()]
    return float(frequencies[is_kept].min()), float(frequencies[is_kept].max())


def checked_band(band: ArrayLike, recording: Recording) -> Span:
    """Return a band that the user gave."""
    low, high = checked_span("band", band, "hertz")
    lowest, highest = 0.5 / np.ptp(recording.times), 0.5 / recording.interval
    if low <= 0 or high < lowest or high > highest:
        raise InputError(
            f"band is {in_units('Hz', low, high)}, but the recording holds "
            f"{in_units('Hz', lowest, highest)}. Give it in hertz, and above zero."
        )
    return low, high
