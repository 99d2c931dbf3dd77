"""The echoes that a real antenna hears."""

import numpy as np
from scipy import fft

from ...model.antenna import Antenna, spreading_factors
from ...model.arrays import ComplexArray, FloatArray, IntArray
from ...model.probes import Probes
from ...model.scene import Scene, top_of
from ..linearisation import Linearisation
from ..solver.solution import nearest_points, solve


def spread_echoes(
    scene: Scene,
    k: float,
    antenna: Antenna,
    probes: tuple[Probes, Probes],
    traces: IntArray,
    tol: float,
) -> tuple[ComplexArray, float]:
    """Return each trace of the effective receivers and sources, and the estimated error.

    A wave spreads as on the way to the obstacle that it leaves last.
    """
    (receivers, sources), (receiver, source) = probes, traces.T
    near = nearest_points(scene.obstacles, receivers)
    solution = solve(scene, k, sources, "sources", near, tol)
    parts = Linearisation.of(solution, sources, receivers).by_obstacle(traces)
    ends = np.array([receivers.positions[receiver], sources.positions[source]])
    tops = np.array([top_of(each) for each in scene.obstacles])
    ways = spreading_factors(antenna, scene.medium, ends[:, None], tops[:, None]).prod(axis=0)
    return (ways * parts).sum(axis=0), solution.error


def advanced(wavelet: FloatArray, samples: float) -> FloatArray:
    """Return a wavelet so many samples earlier."""
    size = 2 * len(wavelet)
    turns = np.exp(2j * np.pi * fft.rfftfreq(size) * samples)
    return np.asarray(fft.irfft(fft.rfft(wavelet, size) * turns, size)[: len(wavelet)])
