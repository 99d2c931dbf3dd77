"""The field that a probe makes in the ground when there is no obstacle.

That is all the solver knows of a probe. A receiver is a source run backwards, with a factor.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np

from .. import _core
from ..model import arrays
from ..model.arrays import ComplexArray
from ..model.medium import Medium
from ..model.probes import Directions, Probes, Role
from . import kernels


class PlaneWaves(NamedTuple):
    """Waves `amplitude * exp(i (kx (x - Re origin) + ky (y - Im origin)))`."""

    kx: ComplexArray
    ky: ComplexArray
    amplitude: ComplexArray
    origin: complex = 0

    def read(self, functionals: _core.Functionals) -> ComplexArray:
        """Return `[functional, wave]`."""
        out = np.empty((len(functionals), len(self.kx)), complex, order="F")
        _core.plane_wave_factors(functionals, np.array(self[:3], complex), self.origin, out)
        return out


class LineSources(NamedTuple):
    """Unit line sources at `positions`, read at points in the ground no further than `reach`."""

    medium: Medium
    k: float
    positions: ComplexArray
    reach: float
    tol: float

    def read(self, functionals: _core.Functionals) -> ComplexArray:
        """Return `[functional, source]`."""
        is_above = (self.positions.imag >= 0) & (not self.medium.is_uniform)
        if is_above.all() or not is_above.any():
            return self._read_one_side(functionals, direct=not is_above.any())
        out = kernels.zeros(len(functionals), len(self.positions))
        for side in (is_above, ~is_above):
            out[:, side] = self._replace(positions=self.positions[side]).read(functionals)
        return out

    def _read_one_side(self, functionals: _core.Functionals, *, direct: bool) -> ComplexArray:
        out = kernels.zeros(len(functionals), len(self.positions))
        sources = kernels.functionals(self.positions)
        if direct:
            k_below = self.k * self.medium.ratio_at(self.k)
            table = kernels.outgoing_table(k_below, self.reach)
            _core.add_free_space(abs(k_below), table, functionals, sources, out)
        kernels.add_layered(self.medium, self.k, functionals, sources, self.tol, out)
        return out


Background = PlaneWaves | LineSources


def background(
    medium: Medium, k: float, probes: Probes, role: Role, near: ComplexArray, tol: float
) -> Background:
    """Return the fields of the probes as sources, to be read at or among the points `near`."""
    if isinstance(probes, Directions):
        return transmitted(medium, k, probes, role)
    positions = arrays.as_complex(probes.xy)
    return LineSources(medium, k, positions, kernels.extent(positions, near), tol)


def transmitted(medium: Medium, k: float, directions: Directions, role: Role) -> PlaneWaves:
    """Return the waves in the ground for unit plane waves from above.

    Beyond the critical angle the vertical wave number is imaginary, and the wave decays with depth.
    """
    forward = k if role == "sources" else -k
    along, down = forward * np.cos(directions.angles), -forward * np.sin(directions.angles)
    if medium.is_uniform:
        return PlaneWaves(along + 0j, -down + 0j, np.ones(len(along), complex))
    ratio, q, above = medium.ratio_at(k), medium.density_ratio, abs(down)
    if ratio == 1:  # The general formula is 0 / 0 for a grazing wave.
        return PlaneWaves(along + 0j, -above + 0j, np.full(len(along), 2 * q / (q + 1), complex))
    below = np.sqrt((k * ratio - along) * (k * ratio + along) + 0j)
    below = np.where(below.imag < -below.real, -below, below)
    return PlaneWaves(along + 0j, -below, 2 * q * above / (q * above + below))


def receiver_factors(medium: Medium, k: float, receivers: Probes) -> ComplexArray:
    """Return what turns each receiver's field as a source into its response to a line source."""
    if isinstance(receivers, Directions):
        far_field = cmath.exp(0.25j * math.pi) / math.sqrt(8 * math.pi * k)
        return np.full(len(receivers), far_field / medium.density_ratio)
    return np.where(receivers.xy[:, 1] >= 0, 1 / medium.density_ratio, 1) + 0j
