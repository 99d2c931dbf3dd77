"""A surface as the solver sees it."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import fft, special

from ....model.arrays import ComplexArray, FloatArray
from ....model.curves import fourier
from ....model.surface import Surface
from ..nodes import Nodes
from .quadrature import window

# The step grows by at most this many e-folds over the reach of the corrections.
_GROWTH = 3.0
_FASTEST_GROWTH = 0.4
_EVEN = 0.05  # At the end of the even part, the step has grown by this share.


class Taper(NamedTuple):
    """The window's fall, in step with a wave's `path` from a point `height` over its start."""

    path: float
    height: float

    @property
    def length(self) -> float:
        """That along x."""
        return math.sqrt(self.path * (self.path + 2 * self.height))

    def shares(self, x: FloatArray) -> FloatArray:
        """Return how much of the fall is over, at `x` past its start."""
        return (np.hypot(np.maximum(x, 0), self.height) - self.height) / self.path


class Mesh(NamedTuple):
    """Where the nodes lie along x.

    Attributes:
        left: From here to `right` they are a `step` apart, and have their full weight.
        tapers: How the window then falls, on the left and on the right.
        longest: The step to which they may grow there.
        efolds: The accuracy of the window and of the corrections.
    """

    left: float
    right: float
    step: float
    tapers: tuple[Taper, Taper]
    longest: float
    efolds: int

    @property
    def size(self) -> int:
        """About the number of nodes."""
        return math.ceil((self.right - self.left) / self.step + sum(map(self._steps, self.tapers)))

    @property
    def _growth(self) -> tuple[float, float, float]:
        """The e-folds a node, how far the step rises, and the node at which it is half-way."""
        rate = min(_FASTEST_GROWTH, _GROWTH / self.efolds)
        rise = max(self.longest / self.step - 1, 0)
        return rate, rise, math.log(rise / _EVEN + 1e-300) / rate if rise > _EVEN else 0.0

    def _beyond(self, t: FloatArray) -> FloatArray:
        """Return what the growth adds to x, and its three derivatives, `t` nodes past an end."""
        rate, rise, middle = self._growth
        share = special.expit(rate * (t - middle))
        bend = rate * share * (1 - share)
        added = np.logaddexp(0, rate * (t - middle)) / rate
        return self.step * rise * np.array([added, share, bend, rate * bend * (1 - 2 * share)])

    def _steps(self, taper: Taper) -> float:
        """Return the nodes that a taper takes, by Newton's method on a convex function."""
        length = taper.length
        t = length / self.step
        for _ in range(20):
            added, rate, *_ = self._beyond(np.array(t))
            t -= (move := (self.step * t + added - length) / (self.step + rate))
            if abs(move) < 0.1:
                break
        return float(t)

    def places(self, fineness: int = 1) -> FloatArray:
        """Return x, its three derivatives by the node's number, and the window."""
        return _places(self, fineness)


@lru_cache(maxsize=64)
def _places(mesh: Mesh, fineness: int) -> FloatArray:
    even = (mesh.right - mesh.left) / mesh.step
    before, after = (mesh._steps(each) for each in mesh.tapers)  # noqa: SLF001
    count = math.ceil(before + even + after)
    count += count % 2
    t = (even + after - before - count + 1) / 2 + np.arange(count * fineness) / fineness
    signs = np.array([[-1], [1], [-1], [1]])
    table = mesh._beyond(t - even) + signs * mesh._beyond(-t)  # noqa: SLF001
    table[0] += mesh.left + mesh.step * t
    table[1] += mesh.step
    shares = mesh.tapers[0].shares(mesh.left - table[0]) + mesh.tapers[1].shares(
        table[0] - mesh.right
    )
    return np.vstack(
        [table / float(fineness) ** np.arange(4)[:, None], window(shares, mesh.efolds)]
    )


class SurfaceNodes(Nodes):
    """Points along a surface from left to right, with normals that point up.

    The window makes all that lives on them periodic, so they serve as a closed curve's `Nodes` do.

    Attributes:
        derivatives: The first three of x + iy, by a parameter that counts nodes from the right.
        lengths: The arc length of each node.
        weights: That times the window.
    """

    def __init__(self, surface: Surface, mesh: Mesh, fineness: int = 1) -> None:
        self.surface, self.mesh = surface, mesh
        x, *along, self.window = mesh.places(fineness)
        self.count = len(x)
        heights = surface.at(x)
        turns = 2j * np.pi * fourier.orders(self.count) / self.count
        turns[self.count // 2] = 0
        rises = fft.ifft(fft.fft(heights) * turns ** np.arange(1, 4)[:, None]).real
        self.points: ComplexArray = x + 1j * heights
        self.derivatives: ComplexArray = (np.array(along) + 1j * rises) * [[-1], [1], [-1]]
        self.lengths: FloatArray = abs(self.derivatives[0])
        self.normals: ComplexArray = -1j * self.derivatives[0] / self.lengths
        self.weights: FloatArray = self.lengths * self.window
        self.speed: FloatArray = self.lengths * self.count / (2 * np.pi)
        self.curvature = (self.derivatives[1] / self.derivatives[0]).imag / self.lengths
        self.radius = (mesh.right - mesh.left) / 2

    def part(self, nodes: slice) -> "SurfaceNodes":
        """Return a run of them, which is no longer periodic."""
        part = SurfaceNodes.__new__(SurfaceNodes)
        for name, value in vars(self).items():
            setattr(part, name, value[..., nodes] if isinstance(value, np.ndarray) else value)
        part.count = len(part.points)
        return part
