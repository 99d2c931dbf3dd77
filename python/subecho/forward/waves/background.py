"""The field that a probe makes when there is no obstacle.

That is all the solver knows of a probe. A receiver is a source run backwards, with a factor. Under
a rough surface it is only the reference field from which `RoughSystem` starts.
"""

import cmath
import dataclasses
import math
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

import numpy as np

from ... import _core
from ...model import arrays
from ...model.arrays import ComplexArray
from ...model.cached import cached_property
from ...model.medium import Medium
from ...model.probes import Directions, Probes, Role
from ...model.strata import layers_of, matters, one_side, surface_of, wavelength
from .. import kernels
from .faces import face_rule
from .green import direct_means, green_pairs, layered_means
from .readings import Readings, by_layer

NO_POINTS = arrays.frozen(np.zeros(0, complex))
# These bound the memory that the quadrature points of faces take.
_PAIRS_AT_ONCE = 2**12
_ENTRIES_AT_ONCE = 2**22
_JUST_BELOW = 1e-300


class PlaneWaves(NamedTuple):
    """Waves `amplitude * exp(i (kx (x - Re origin) + ky (y - Im origin)))`."""

    kx: ComplexArray
    ky: ComplexArray
    amplitude: ComplexArray
    origin: complex = 0

    def read(self, functionals: _core.Functionals) -> ComplexArray:
        """Return `[functional, wave]`."""
        out = np.empty((len(functionals), len(self.kx)), complex, order="F")
        _core.plane_wave_factors(functionals, self.table(), self.origin, out)
        return out

    def table(self) -> ComplexArray:
        """Return the waves as the kernels take them."""
        return np.array(self[:3], complex)


class Background(Protocol):
    """Some probes as sources, at one wave number. A new kind of probe implements this."""

    @property
    def medium(self) -> Medium:
        """The ground."""

    @property
    def k(self) -> float:
        """The wave number above."""

    @property
    def plane_waves(self) -> PlaneWaves | None:
        """Their fields under all layers, if each is one plane wave. Their sums have fast forms."""

    @property
    def receiver_factors(self) -> ComplexArray:
        """What turns each one's field as a source into its response to a line source.

        That is for one in the upper medium. Elsewhere, divide by the density at the line source.
        """

    def read(self, readings: Readings) -> ComplexArray:
        """Return `[row, probe]`."""

    def everywhere(self, points: ComplexArray) -> ComplexArray:
        """Return `[point, probe]`, however near the interfaces. It is NaN on a line source."""

    def continued(self, points: ComplexArray, *, aloft: bool = False) -> ComplexArray:
        """Return `[point, probe]` for images. Unless `aloft`, no new wave is above the ground."""


@dataclass(frozen=True, eq=False)
class DistantSources:
    """Unit plane waves from above, which travel along `bearings`."""

    medium: Medium
    k: float
    bearings: ComplexArray

    def _waves_in(self, layer: int) -> list[PlaneWaves]:
        """Return those that travel down in a layer, and those that come up if any do."""
        along, rise, levels = self.k * self.bearings.real, self.bearings.imag, self.medium.levels
        if not levels:
            return [PlaneWaves(along + 0j, self.k * rise + 0j, np.ones(len(along), complex))]
        # Beyond the critical angle the vertical wave number is imaginary, and the wave decays.
        b, down, up = kernels.layers(self.medium, self.k).descend(layer, along, self.k * abs(rise))
        waves = [PlaneWaves(along + 0j, -b, down, 1j * levels[max(layer - 1, 0)])]
        return waves + [PlaneWaves(along + 0j, b, up, 1j * y) for y in levels[layer : layer + 1]]

    @cached_property
    def plane_waves(self) -> PlaneWaves:
        return self._waves_in(len(self.medium.levels))[0]

    @property
    def receiver_factors(self) -> ComplexArray:
        far_field = cmath.exp(0.25j * math.pi) / math.sqrt(8 * math.pi * self.k)
        return np.full(len(self.bearings), far_field)

    def read(self, readings: Readings) -> ComplexArray:
        return readings.of(self._in_layer)

    def _in_layer(self, layer: int, functionals: _core.Functionals) -> ComplexArray:
        if layer == len(self.medium.levels):
            return self.plane_waves.read(functionals)
        down, up = self._waves_in(layer)
        return down.read(functionals) + up.read(functionals)

    def everywhere(self, points: ComplexArray) -> ComplexArray:
        return self.read(Readings.at(self.medium, points))

    def continued(self, points: ComplexArray, *, aloft: bool = False) -> ComplexArray:
        if aloft or self.medium.is_uniform:
            return self.everywhere(points)
        is_above = points.imag >= 0
        field = self.everywhere(np.where(is_above, points.real - 1j * _JUST_BELOW, points))
        # With the conjugate wave number, a wave that decays with depth decays with height too.
        rates = self._waves_in(1)[0].ky.conj()
        field[is_above] *= np.exp(1j * np.outer(points.imag[is_above], rates))
        return field


@dataclass(frozen=True, eq=False)
class LineSources:
    """Unit line sources at `positions`, read at points no further than `reach`.

    With a `width` each is spread over a level face, and is accurate at or among the points `near`.
    A `beam` shapes only the waves that meet an interface.
    """

    medium: Medium
    k: float
    positions: ComplexArray
    reach: float
    tol: float
    width: float = 0.0
    near: ComplexArray = dataclasses.field(default_factory=lambda: NO_POINTS)
    beam: complex = 0

    plane_waves = None

    @property
    def receiver_factors(self) -> ComplexArray:
        return densities_at(self.medium, self.k, self.positions)

    def everywhere(self, points: ComplexArray) -> ComplexArray:
        if surface_of(self.medium):
            return self._on_own_side(points)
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

    def _on_own_side(self, points: ComplexArray) -> ComplexArray:
        field = kernels.zeros(len(points), len(self.positions))
        for side in (0, 1):
            rows, columns = (
                (layers_of(self.medium, each) > 0) == side for each in (points, self.positions)
            )
            medium = one_side(self.medium, side)[0]
            own = replace(self, medium=medium, positions=self.positions[columns])
            if rows.any():
                field[np.ix_(rows, columns)] = own.everywhere(points[rows])
        return field

    def _of_face(self, centre: complex, points: ComplexArray) -> ComplexArray:
        pairs = self.medium, self.k, points, np.full(len(points), centre), (0, self.width), self.tol
        return direct_means(*pairs) + layered_means(*pairs)

    def continued(self, points: ComplexArray, *, aloft: bool = False) -> ComplexArray:
        is_dark = (points.imag > 0) & (not (aloft or self.medium.is_uniform))
        y, clearance = (
            np.where(is_dark, 0, points.imag),
            wavelength(self.medium, self.k) / 8 / np.pi,
        )
        for level in self.medium.levels:  # A grid line on an interface may run through the probes.
            if not level or (abs(self.positions.imag - level) < clearance).any():
                y = np.where(
                    abs(y - level) < clearance, level + np.where(y > level, 1, -1) * clearance, y
                )
        points = points.real + 1j * y
        reach = kernels.extent(self.positions, points) + self.width
        field = replace(self, reach=reach).read(Readings.at(self.medium, points))
        field[is_dark] = 0
        return np.nan_to_num(field, posinf=0, neginf=0, copy=False)

    def read(self, readings: Readings) -> ComplexArray:
        return readings.of(self._in_layer, "points")

    def _in_layer(self, layer: int, functionals: _core.Functionals) -> ComplexArray:
        out = kernels.zeros(len(functionals), len(self.positions))
        for own, columns in by_layer(self.medium, self.positions):
            positions, block = self.positions[columns], np.asfortranarray(out[:, columns])
            if own == layer:
                self._fill_direct(
                    matters(self.medium, self.k)[own].k, functionals, positions, block
                )
            sources = kernels.functionals(positions, width=self.width, beam=self.beam)
            ends = (layer, functionals), (own, sources)
            kernels.add_echoes(self.medium, self.k, *ends, self.tol, block)
            out[:, columns] = block
        return out

    def _fill_direct(
        self, k: complex, functionals: _core.Functionals, sources: ComplexArray, out: ComplexArray
    ) -> None:
        table = kernels.outgoing_table(k, self.reach)
        if not self.width:
            _core.add_free_space(abs(k), table, functionals, kernels.functionals(sources), out)
            return
        top, lowest = functionals.top, sources.imag.min()
        if lowest - top > self.width and not self.medium.is_uniform:
            # Faces cost no more than points as plane waves, which pass an interface of no contrast.
            clear = _core.Layers([k, k], [1, 1], [(lowest + top) / 2])
            faces = kernels.functionals(sources, width=self.width)
            with kernels.contour(self.tol) as accuracy:
                _core.add_layered(clear, functionals, faces, accuracy, out)
            return
        rule = face_rule(sources, self.width, k, self.near, self.tol)
        step = max(1, _ENTRIES_AT_ONCE * len(sources) // (1 + len(rule.points) * len(functionals)))
        for start in range(0, len(sources), step):
            part = rule.part(start, start + step)
            values = kernels.zeros(len(functionals), len(part.points))
            _core.add_free_space(
                abs(k), table, functionals, kernels.functionals(part.points), values
            )
            out[:, start : start + step] = part.means(values.T).T


def densities_at(medium: Medium, k: float, points: ComplexArray) -> ComplexArray:
    """Return the density at each point, over that of the upper medium."""
    densities = np.array([each.density for each in matters(medium, k)], complex)
    return densities[layers_of(medium, points)]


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
    return LineSources(medium, k, probes.positions, reach, tol, probes.width, near, probes.beam)
