"""The mesh that a tolerance needs on a surface. All the tuning of its solver is in this file.

The window is harmless where the product of two fields oscillates under it. Waves that run along the
surface do so at twice the lowest wave number, and those that come steeply from a point more slowly.
"""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy import fft

from ....model.arrays import ComplexArray, FloatArray
from ....model.medium import Medium
from ....model.probes import Probes
from ....model.strata import matters, surface_of
from ....model.surface import Surface
from .nodes import Mesh, Taper
from .quadrature import BANDWIDTH

MOST_FOR_GEOMETRY = 8192
"""Nodes past which fine detail and narrow gaps get a warning, not more nodes."""

_SPARE_EFOLDS = 4.0  # The answer may be far smaller than the level ground's echo.
# Over the length that one passage through the window would need. Waves that graze the surface are
# turned over by it, and those that a layer guides must leak out.
_TAPER_LENGTH, _FOR_GUIDED_WAVES = 1.6, 1.4
_TAIL_SHARE = 0.5  # Of the level that a closed curve's spectrum needs.
_ALIASED = 0.1  # Of the tolerance. A spline's spectrum falls slowly, so many aliases add up.
_WITHOUT_A_MIRROR, _LOOSEST = 10.0, 0.1
_MOST_SAMPLES = 2**20
_STEPS_AN_OCTAVE = 8  # Lengths are rounded to these, so that a mesh outlasts small changes.


def slack(*probes: Probes) -> float:
    """Return the factor on a mesh's tolerance. Among plane waves no level echo has to cancel."""
    return 1.0 if any(len(each.positions) for each in probes) else _WITHOUT_A_MIRROR


def choose_mesh(
    medium: Medium,
    k: float,
    near: ComplexArray,
    tol: float,
    level: float,
    seen: ComplexArray | None = None,
    growth: float | None = None,
) -> tuple[Mesh, float]:
    """Return the mesh of a rough medium's surface, and the error that its geometry leaves.

    Args:
        medium: The ground.
        k: The wave number above.
        near: The points of the probes and of the obstacles, which the nodes must serve.
        tol: The error to aim for.
        level: How far the spectra must fall.
        seen: Further points, which need only lie within the window.
        growth: For trial scenes. Narrow gaps then raise the nodes by no more than this factor.
    """
    surface, around = surface_of(medium), matters(medium, k)
    assert surface is not None
    efolds = math.ceil(_SPARE_EFOLDS - math.log(min(tol, _LOOSEST)))
    fastest = max(abs(each.k) + each.k.imag for each in around)
    longest = BANDWIDTH / (2 * fastest)
    for bottom in medium.levels[1:2]:  # Every node, however far out, is near its own mirror image.
        longest = min(longest, 2 * np.pi / (efolds / (-2 * bottom) + 2 * fastest))
    step = _rounded(longest / surface.stretch, k, math.floor)

    points = near if seen is None else np.concatenate([near, seen])
    rough = surface.vertices[abs(surface.vertices.imag) >= tol / 100 * abs(surface.heights).max()]
    ends = np.concatenate([rough[[0, -1]], points]).real
    grain = _rounded(max(np.ptp(ends) / 32, step / 64), k, math.floor, steps=1)
    left, right = grain * math.floor(ends.min() / grain), grain * math.ceil(ends.max() / grain)
    tapers = (
        _taper(medium, k, points - left, efolds),
        _taper(medium, k, right - points.conj(), efolds),
    )

    carried, aliased = (_detail(surface, each) for each in (level, _ALIASED * tol))
    shape = min(BANDWIDTH / (carried + fastest), 2 * np.pi / (aliased + 2 * fastest))
    gaps = np.r_[
        abs(surface.clearance(near)),
        [2 * (surface.vertices.imag.min() - y) for y in medium.levels[1:2]],
    ]
    gap = gaps.min(initial=np.inf) / surface.stretch**2
    # A near point's kernel is modulated by the bends, as it is by the waves.
    peak = max(efolds, -2 * math.log(level)) / (gap + 1e-300)
    close = 2 * np.pi / (peak + carried + 2 * fastest)
    finest = min(step / 2, (right - left) / MOST_FOR_GEOMETRY)
    if growth is not None:
        finest = max(finest, min(step, shape) / growth)
    step = min(step, _rounded(max(min(shape, close), finest), k, math.floor))
    error = max(tol ** min(shape / step, 1), math.exp(-efolds * min(close / step, 1)))
    return Mesh(left, right, step, tapers, longest, efolds), error


def _rounded(
    length: float, k: float, way: Callable[[float], int], steps: int = _STEPS_AN_OCTAVE
) -> float:
    """Return a length on a ladder in wavelengths, with so many steps to an octave."""
    unit = 2 * np.pi / k
    return float(unit * 2 ** (way(steps * math.log2(length / unit)) / steps))


def _taper(medium: Medium, k: float, points: ComplexArray, efolds: int) -> Taper:
    """Return the window's fall at one end, for points at x inward of that end."""
    around = matters(medium, k)
    slowest = min(abs(each.k) for each in around)
    path = _TAPER_LENGTH * efolds / slowest
    rates = np.array([abs(around[0].k), abs(around[1].k)])[(points.imag < 0).astype(int)]
    # A wave with a higher wave number, or a faint one, asks as little as one from nearer by.
    heights, inward = abs(points.imag) * slowest / rates, points.real
    if medium.layers:  # Each bounce in the layers makes an image, deeper and fainter than the last.
        admittances = np.array([each.k / each.density for each in around])
        echoes = abs(np.diff(admittances) / (admittances[1:] + admittances[:-1]))
        bounces = min(efolds / -math.log(np.sort(echoes)[-2:].prod() + 1e-300), 4 * efolds)
        depth = (
            -2
            * medium.levels[-1]
            * (1 + bounces / 4)
            * slowest
            / min(abs(o.k) for o in around[1:-1])
        )
        heights, inward, path = np.r_[heights, depth], np.r_[inward, 0], _FOR_GUIDED_WAVES * path
    taper = Taper(path, heights.max(initial=0))
    height = (heights * taper.length / (taper.length + inward)).max(initial=0)
    return Taper(path, _rounded(height + path / 64, k, math.ceil))


@lru_cache(maxsize=8)  # Each frequency asks.
def _height_spectrum(surface: Surface) -> tuple[FloatArray, FloatArray]:
    """Return wave numbers, and the most that the spectrum of the height reaches from each on."""
    length = surface.x[-1] - surface.x[0]
    count = fft.next_fast_len(
        int(
            min(
                length
                / np.diff(surface.vertices.real).min()
                * (4 if len(surface.vertices) > len(surface.x) else 1),
                _MOST_SAMPLES,
            )
        )
    )
    heights = surface.at(surface.x[0] + length * np.arange(count) / count)
    wavenumbers = 2 * np.pi * fft.rfftfreq(count, length / count)
    spectrum = np.maximum.accumulate(abs(fft.rfft(heights))[::-1])[::-1]
    return wavenumbers, spectrum / (spectrum[0] + 1e-300)


def _detail(surface: Surface, level: float) -> float:
    """Return the wave number beyond which the spectrum of the height stays under `level`."""
    wavenumbers, spectrum = _height_spectrum(surface)
    return float(wavenumbers[spectrum >= max(level, 1e-15)].max(initial=0))


def refined(mesh: Mesh, waves: ComplexArray, level: float) -> tuple[Mesh, float]:
    """Return the mesh on which some periodic columns would fall to `level`, and their tail now."""
    spectrum = abs(fft.fft(waves, axis=0)).max(axis=1)
    orders = abs(fft.fftfreq(len(spectrum))) * 2 * np.pi
    tail = float(spectrum[orders > BANDWIDTH].max(initial=0) / (spectrum.max() + 1e-300))
    tail /= _TAIL_SHARE
    if tail <= level or mesh.size > MOST_FOR_GEOMETRY:
        return mesh, tail
    factor = min(max(math.log(level) / math.log(min(tail, 0.5)), 1.125), 2)
    return mesh._replace(step=mesh.step / factor, longest=mesh.longest / factor**0.5), tail
