"""Samples, as x + iy, of the standard test shapes and of smoothed polygons."""

from collections.abc import Callable

import numpy as np
from numpy import cos, exp, sin

from ..arrays import ComplexArray, FloatArray
from ..errors import InputError
from . import fourier

# The apple's coefficients fall slowest, and reach the rounding error by order 45.
_SAMPLES = 128

FORMULAS: dict[str, Callable[[FloatArray], ComplexArray]] = {
    "circle": lambda t: exp(1j * t),
    "ellipse": lambda t: cos(t) + 1.35j * sin(t),
    "apple": lambda t: (0.5 + 0.4 * cos(t) + 0.1 * sin(2 * t)) / (1 + 0.7 * cos(t)) * exp(1j * t),
    "triangle": lambda t: (1 + 0.15 * cos(3 * t)) * exp(1j * t),
    "square": lambda t: 0.6 * (cos(t) ** 3 + cos(t)) + 0.6j * (sin(t) ** 3 + sin(t)),
    "kite": lambda t: cos(t) + 0.65 * cos(2 * t) - 0.65 + 1.5j * sin(t),
}

# A Gaussian is below the rounding error this many standard deviations out.
_GAUSSIAN_REACH = 8.0
_NARROWEST_SMOOTHING = 1e-5


def named(name: str) -> ComplexArray:
    """Return samples of the shape called `name`."""
    if not isinstance(name, str) or name.lower() not in FORMULAS:
        raise InputError(f"There is no shape {name!r}. Choose from {', '.join(FORMULAS)}.")
    return FORMULAS[name.lower()](2 * np.pi * np.arange(_SAMPLES) / _SAMPLES)


def smoothed_polygon(corners: ComplexArray, smoothing: float) -> ComplexArray:
    """Return samples of a polygon, by arc length, after convolution with a Gaussian.

    The result is analytic, so the solver keeps its spectral accuracy. Arcs would not give that.
    """
    corners = corners[corners != np.roll(corners, -1)]
    edges = np.roll(corners, -1) - corners
    perimeter = abs(edges).sum()
    if not _NARROWEST_SMOOTHING * perimeter <= smoothing <= perimeter / 8:
        raise InputError(
            f"smoothing must be between {_NARROWEST_SMOOTHING * perimeter:.3g} and "
            f"{perimeter / 8:.3g} for a polygon of perimeter {perimeter:.3g}, not {smoothing:g}."
        )
    speed = perimeter / (2 * np.pi)
    width = smoothing / speed
    order = fourier.orders(2 * int(_GAUSSIAN_REACH / width) + 1)[1:]
    # The second derivative of a polygon is a spike at each corner, so its series is exact.
    velocities = speed * edges / abs(edges)
    times = (np.cumsum(abs(edges)) - abs(edges)) / speed
    spikes = np.zeros(len(order), complex)
    for time, jump in zip(times, velocities - np.roll(velocities, 1), strict=True):
        spikes += jump * exp(-1j * order * time)
    modes = -spikes / (2 * np.pi * order**2) * exp(-0.5 * (width * order) ** 2)
    mean = (corners + edges / 2) @ abs(edges) / perimeter
    return fourier.sample(np.r_[mean, modes], len(order) + 1)
