"""When the waves of each trace arrive, roughly, by rays at the wave number `k`.

A time is given as the distance that the wave above travels in it.
"""

import numpy as np

from ...model.arrays import ComplexArray, FloatArray
from ...model.medium import Medium
from ...model.rays import slownesses, travel_time, vertical_time
from ...model.scene import Scene
from ...model.strata import layer_at, surface_of

_SURFACE_POINTS = 64


def unperturbed_span(
    medium: Medium, k: float, sources: ComplexArray, receivers: ComplexArray
) -> FloatArray:
    """Return `[first or last, trace]` without obstacles."""
    slowness, lowest = slownesses(medium, k), min(medium.levels, default=0)
    heights = sum(vertical_time(medium, z.imag, lowest, k) for z in (sources, receivers))
    last = np.hypot(heights, slowness.max() * (sources - receivers).real)
    first = slowness.min() * abs(sources - receivers)
    return np.array([np.where(first > 0, first, last), last])


def echo_span(scene: Scene, k: float, sources: ComplexArray, receivers: ComplexArray) -> FloatArray:
    """Return `[first or last, trace]` of the obstacles' echoes, with their first reverberation."""
    medium, first, last = scene.medium, np.full(len(sources), np.inf), np.zeros(len(sources))
    (ends, which), slowness = (
        np.unique([sources, receivers], return_inverse=True),
        slownesses(medium, k),
    )
    for obstacle in scene.obstacles:
        centre = obstacle.curve.centroid
        across = (
            2
            * abs(obstacle.curve.vertices - centre).max()
            * slowness[layer_at(medium, centre.imag)]
        )
        bounce = 2 * vertical_time(medium, centre.imag, medium.levels, k).max(initial=0)
        path = travel_time(medium, ends, centre, k)[which.reshape(2, -1)].sum(axis=0)
        first, last = np.minimum(first, path - across), np.maximum(last, path + 2 * across + bounce)
    if surface := surface_of(scene.ground):
        some = surface.vertices[:: 1 + len(surface.vertices) // _SURFACE_POINTS]
        paths = slowness[0] * (abs(sources[:, None] - some) + abs(receivers[:, None] - some))
        first, last = np.minimum(first, paths.min(axis=1)), np.maximum(last, paths.max(axis=1))
    return np.array([np.maximum(first, 0), last])
