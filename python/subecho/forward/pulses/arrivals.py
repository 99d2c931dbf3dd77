"""When the waves of each trace arrive, roughly, by rays.

A time is given as the distance that the wave above travels in it.
"""

import numpy as np

from ...model.arrays import ComplexArray, FloatArray
from ...model.scene import Scene

_CROSSINGS = np.linspace(0, 1, 17)[:, None]


def unperturbed_span(slowness: float, sources: ComplexArray, receivers: ComplexArray) -> FloatArray:
    """Return `[first or last, trace]` without obstacles, for a ground of this relative slowness."""
    heights = sum(abs(z.imag) * np.where(z.imag < 0, slowness, 1) for z in (sources, receivers))
    last = np.hypot(heights, max(1, slowness) * (sources - receivers).real)
    first = min(1, slowness) * abs(sources - receivers)
    return np.array([np.where(first > 0, first, last), last])


def echo_span(
    scene: Scene, slowness: float, sources: ComplexArray, receivers: ComplexArray
) -> FloatArray:
    """Return `[first or last, trace]` of the obstacles' echoes, with their first reverberation."""
    first, last = np.full(len(sources), np.inf), np.zeros(len(sources))
    for obstacle in scene.obstacles:
        centre = obstacle.curve.centroid
        across = 2 * slowness * abs(obstacle.curve.vertices - centre).max()
        bounce = 0 if scene.medium.is_uniform else 2 * slowness * abs(centre.imag)
        path = _travel(slowness, sources, centre) + _travel(slowness, receivers, centre)
        first, last = np.minimum(first, path - across), np.maximum(last, path + 2 * across + bounce)
    return np.array([np.maximum(first, 0), last])


def _travel(slowness: float, probes: ComplexArray, buried: complex) -> FloatArray:
    straight = slowness * np.abs(probes - buried).astype(float)
    if buried.imag >= 0:  # Only in a uniform medium.
        return straight
    crossings = probes.real + _CROSSINGS * (buried.real - probes.real)
    refracted = (abs(probes - crossings) + slowness * abs(crossings - buried)).min(axis=0)
    return np.where(probes.imag < 0, straight, refracted)
