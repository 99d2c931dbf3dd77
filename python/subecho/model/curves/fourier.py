"""Periodic functions held as Fourier coefficients in the order of `numpy.fft`."""

from functools import lru_cache

import numpy as np

from ..arrays import Array, ComplexArray, IntArray, frozen


@lru_cache(maxsize=512)
def orders(count: int) -> IntArray:
    """Return the order of each of `count` coefficients."""
    return frozen((np.arange(count) + count // 2) % count - count // 2)


def coefficients(samples: Array) -> ComplexArray:
    """Return the coefficients, odd in number, of the interpolant through the rows of `samples`."""
    count = len(samples)
    modes = np.fft.fft(samples, axis=0, norm="forward")
    if count % 2:
        return modes
    # The highest mode is a cosine, which both signs of its order share.
    half = count // 2
    modes[half] /= 2
    return np.concatenate([modes[: half + 1], modes[half:]])


def truncated(modes: ComplexArray, highest: int) -> ComplexArray:
    """Return the coefficients up to order `highest`."""
    if len(modes) <= 2 * highest + 1:
        return modes
    return np.concatenate([modes[: highest + 1], modes[len(modes) - highest :]])


def sample(modes: ComplexArray, count: int) -> ComplexArray:
    """Return the function at `count` evenly spaced parameters, however few they are."""
    folded = np.zeros((count, *modes.shape[1:]), complex)
    if len(modes) <= count:
        folded[orders(len(modes))] = modes
    else:
        np.add.at(folded, orders(len(modes)) % count, modes)
    return np.fft.ifft(folded, axis=0, norm="forward")


def derivative(samples: Array) -> ComplexArray:
    """Return the derivative, by a parameter of period 2 pi, down the rows of `samples`."""
    count = len(samples)
    factor = 1j * orders(count)
    if count % 2 == 0:
        factor[count // 2] = 0
    return np.fft.ifft(np.fft.fft(samples.T) * factor).T
