"""Travel times by rays. A time is given as the distance that the wave above travels in it."""

import numpy as np
from numpy.typing import ArrayLike

from .arrays import FloatArray
from .medium import Medium
from .strata import layer_at, stack_of

_SINES = np.sin(np.linspace(0, np.pi / 2, 65))


def slownesses(medium: Medium, k: float | None = None) -> FloatArray:
    """Return those of the upper medium, each layer and the ground: at `k`, or at high frequency."""
    return np.real([1, *(each.ratio_at(k) if k else each.ratio for each in stack_of(medium))])


def crossed(medium: Medium, first: ArrayLike, second: ArrayLike) -> FloatArray:
    """Return `[..., layer]`, how much of each lies between two heights."""
    tops, bottoms = np.r_[np.inf, medium.levels], np.r_[medium.levels, -np.inf]
    first, second = (np.clip(np.asarray(y)[..., None], bottoms, tops) for y in (first, second))
    return np.asarray(abs(first - second))


def vertical_time(
    medium: Medium, first: ArrayLike, second: ArrayLike, k: float | None = None
) -> FloatArray:
    """Return the time straight up or down between two heights."""
    return crossed(medium, first, second) @ slownesses(medium, k)


def height_after(medium: Medium, time: float) -> float:
    """Return the y that a wave reaches so long after it has passed y = 0 on its way down."""
    beyond = (1 + abs(time)) / slownesses(medium).min()
    heights = np.r_[beyond, medium.levels or 0, min(medium.levels, default=0) - beyond]
    return float(np.interp(time, -np.sign(heights) * vertical_time(medium, 0, heights), heights))


def travel_time(
    medium: Medium, first: ArrayLike, second: ArrayLike, k: float | None = None
) -> FloatArray:
    """Return the time of the refracted ray between points x + iy.

    By Fermat's principle it is the largest over all horizontal slownesses that can travel.
    """
    a, b = np.broadcast_arrays(first, second)
    slowness, ends = slownesses(medium, k), layer_at(medium, [a.imag, b.imag])[..., None]
    layers = np.arange(len(slowness))
    is_met = (layers >= ends.min(axis=0)) & (layers <= ends.max(axis=0))
    along = np.where(is_met, slowness, np.inf).min(axis=-1, keepdims=True) * _SINES
    down = np.sqrt(np.maximum(slowness**2 - along[..., None] ** 2, 0))
    rising = (down * crossed(medium, a.imag, b.imag)[..., None, :]).sum(axis=-1)
    return np.asarray((along * abs((a - b).real)[..., None] + rising).max(axis=-1))
