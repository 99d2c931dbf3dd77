"""The field that a probe makes in the ground when there is no obstacle.

That is all the solver knows of a probe. A receiver is a source run backwards, with a factor.
"""

import cmath
import dataclasses
import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from ... import _core
from ...model import arrays
from ...model.arrays import ComplexArray
from ...model.medium import Medium, wavelength
from ...model.probes import Directions, Probes, Role
from .. import kernels
from .faces import face_rule
from .green import direct_means, green_pairs, layered_means

NO_POINTS = arrays.frozen(np.zeros(0, complex))
# These bound the memory that the quadrature points of faces take.
_PAIRS_AT_ONCE = 2**12
_ENTRIES_AT_ONCE = 2**22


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


class Background(Protocol):
    """Some probes as sources, at one wave number. A new kind of probe implements this."""

    @property
    def k(self) -> float:
        """The wave number above."""

    @property
    def plane_waves(self) -> PlaneWaves | None:
        """Their fields in the ground, if each is one plane wave. Sums of those have fast forms."""

    @property
    def receiver_factors(self) -> ComplexArray:
        """What turns each one's field as a source into its response to a line source."""

    def read(self, functionals: _core.Functionals) -> ComplexArray:
        """Return `[functional, probe]` in the ground."""

    def everywhere(self, points: ComplexArray) -> ComplexArray:
        """Return `[point, probe]` on both sides of the interface. It is NaN on a line source."""

    def continued(self, points: ComplexArray) -> ComplexArray:
        """Return `[point, probe]` for images: the field in the ground, and no new one above it."""


@dataclass(frozen=True, eq=False)
class DistantSources:
    """Unit plane waves from above, which travel along `bearings`."""

    medium: Medium
    k: float
    bearings: ComplexArray

    @cached_property
    def plane_waves(self) -> PlaneWaves:
        # Beyond the critical angle the vertical wave number is imaginary, and the wave decays.
        medium, k = self.medium, self.k
        along, down = k * self.bearings.real, -k * self.bearings.imag
        if medium.is_uniform:
            return PlaneWaves(along + 0j, -down + 0j, np.ones(len(along), complex))
        ratio, q, above = medium.ratio_at(k), medium.density_ratio, abs(down)
        if ratio == 1:  # The general formula is 0 / 0 for a grazing wave.
            return PlaneWaves(
                along + 0j, -above + 0j, np.full(len(along), 2 * q / (q + 1), complex)
            )
        below = np.sqrt((k * ratio - along) * (k * ratio + along) + 0j)
        below = np.where(below.imag < -below.real, -below, below)
        return PlaneWaves(along + 0j, -below, 2 * q * above / (q * above + below))

    @property
    def receiver_factors(self) -> ComplexArray:
        far_field = cmath.exp(0.25j * math.pi) / math.sqrt(8 * math.pi * self.k)
        return np.full(len(self.bearings), far_field / self.medium.density_ratio)

    def read(self, functionals: _core.Functionals) -> ComplexArray:
        return self.plane_waves.read(functionals)

    def everywhere(self, points: ComplexArray) -> ComplexArray:
        waves, is_above = self.plane_waves, (points.imag > 0) & (not self.medium.is_uniform)
        field = np.empty((len(points), len(self.bearings)), complex)
        field[~is_above] = waves.read(kernels.functionals(points[~is_above]))
        above, rise = kernels.functionals(points[is_above]), abs(self.k * self.bearings.imag) + 0j
        incident = PlaneWaves(waves.kx, -rise, np.ones_like(rise))
        reflected = PlaneWaves(waves.kx, rise, waves.amplitude - 1)
        field[is_above] = incident.read(above) + reflected.read(above)
        return field

    def continued(self, points: ComplexArray) -> ComplexArray:
        is_above = (points.imag > 0) & (not self.medium.is_uniform)
        field = self.read(kernels.functionals(np.where(is_above, points.real, points)))
        # With the conjugate wave number, a wave that decays with depth decays with height too.
        field[is_above] *= np.exp(1j * np.outer(points.imag[is_above], self.plane_waves.ky.conj()))
        return field


@dataclass(frozen=True, eq=False)
class LineSources:
    """Unit line sources at `positions`, read at points in the ground no further than `reach`.

    With a `width` each is spread over a level face, and is accurate at or among the points `near`.
    """

    medium: Medium
    k: float
    positions: ComplexArray
    reach: float
    tol: float
    width: float = 0.0
    near: ComplexArray = dataclasses.field(default_factory=lambda: NO_POINTS)

    plane_waves = None

    @property
    def receiver_factors(self) -> ComplexArray:
        return np.where(self.positions.imag >= 0, 1 / self.medium.density_ratio, 1) + 0j

    def everywhere(self, points: ComplexArray) -> ComplexArray:
        field = np.full((len(points), len(self.positions)), np.nan, complex)
        for column, source in zip(field.T, self.positions, strict=True):
            if self.width:
                for start in range(0, len(points), _PAIRS_AT_ONCE):
                    part = slice(start, start + _PAIRS_AT_ONCE)
                    column[part] = self._of_face(source, points[part])
                continue
            apart = points != source
            sources = np.full(apart.sum(), source)
            column[apart] = green_pairs(self.medium, self.k, points[apart], sources, self.tol)
        return field

    def _of_face(self, centre: complex, points: ComplexArray) -> ComplexArray:
        pairs = self.medium, self.k, points, np.full(len(points), centre), (0, self.width), self.tol
        return direct_means(*pairs) + layered_means(*pairs)

    def continued(self, points: ComplexArray) -> ComplexArray:
        is_above = (points.imag > 0) & (not self.medium.is_uniform)
        if not self.medium.is_uniform:  # A grid line on the interface may run through the probes.
            highest = -wavelength(self.medium, self.k) / (8 * np.pi)
            points = points.real + 1j * np.minimum(points.imag, highest)
        reach = kernels.extent(self.positions, points) + self.width
        field = replace(self, reach=reach).read(kernels.functionals(points))
        field[is_above] = 0
        return np.nan_to_num(field, posinf=0, neginf=0, copy=False)

    def read(self, functionals: _core.Functionals) -> ComplexArray:
        is_above = (self.positions.imag >= 0) & (not self.medium.is_uniform)
        if is_above.all() or not is_above.any():
            return self._read_one_side(functionals, direct=not is_above.any())
        out = kernels.zeros(len(functionals), len(self.positions))
        for side in (is_above, ~is_above):
            out[:, side] = replace(self, positions=self.positions[side]).read(functionals)
        return out

    def _read_one_side(self, functionals: _core.Functionals, *, direct: bool) -> ComplexArray:
        out = kernels.zeros(len(functionals), len(self.positions))
        sources = kernels.functionals(self.positions, width=self.width)
        if direct:
            self._fill_direct(functionals, sources, out)
        kernels.add_layered(self.medium, self.k, functionals, sources, self.tol, out)
        return out

    def _fill_direct(
        self, functionals: _core.Functionals, sources: _core.Functionals, out: ComplexArray
    ) -> None:
        k = self.k * self.medium.ratio_at(self.k)
        table = kernels.outgoing_table(k, self.reach)
        if not self.width:
            _core.add_free_space(abs(k), table, functionals, sources, out)
            return
        rule = face_rule(self.positions, self.width, k, self.near, self.tol)
        step = max(1, _ENTRIES_AT_ONCE * len(sources) // (1 + len(rule.points) * len(functionals)))
        for start in range(0, len(sources), step):
            part = rule.part(start, start + step)
            values = kernels.zeros(len(functionals), len(part.points))
            _core.add_free_space(
                abs(k), table, functionals, kernels.functionals(part.points), values
            )
            out[:, start : start + step] = part.means(values.T).T


def background(
    medium: Medium,
    k: float,
    probes: Probes,
    role: Role,
    near: ComplexArray = NO_POINTS,
    tol: float = 1e-8,
) -> Background:
    """Return the fields of the probes as sources, to be read at or among the points `near`.

    This is the only place in the numerics that tells the kinds of probe apart.
    """
    if isinstance(probes, Directions):
        return DistantSources(medium, k, probes.bearings * (1 if role == "sources" else -1))
    reach = kernels.extent(probes.positions, near) + probes.width
    return LineSources(medium, k, probes.positions, reach, tol, probes.width, near)
