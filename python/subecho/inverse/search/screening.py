"""Circles for a scan, without a solve: where, how large and of what, to explain a residual.

Without low frequencies the misfit has a valley every half wavelength in depth. The envelope of the
focused residual has none. So places come from its peaks, and near each, circles of every size and
material are tried at every phase, each as a point that echoes as strongly as it would.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...forward.circles import backscatter
from ...model.arrays import ComplexArray, Region
from ...model.medium import Medium, wavelength
from ..fitting.scans import focus_of
from ..fitting.sections import Section
from ..imaging.peaks import with_peaks
from ..shapes.circle import Circle
from ..shapes.materials import Material

_RADII = np.geomspace(1 / 40, 1.5, 13)  # wavelengths
_LIKELY_RADIUS = 0.25
_PHASES = (np.arange(4) - 1.5) / 4  # of the grid's rise
_SEPARATION = 0.6  # wavelengths
_CLEARANCE = 0.02


class Match(NamedTuple):
    """A circle, its echo as spectra `[trace, frequency]`, and by how much it lowers the squares."""

    circle: Circle
    echo: ComplexArray
    gain: float


class Screen:
    """Matches circles to what is left of one section."""

    def __init__(
        self, medium: Medium, section: Section, region: Region, materials: Sequence[Material]
    ) -> None:
        self.medium, self.sampling, self.materials = medium, section.sampling, materials
        self.focus = focus = focus_of(medium, section, region)
        self.wavelength = wavelength(medium, focus.typical)
        self._radii = self.wavelength * _RADII
        self._drops = _PHASES * (focus.y[1] - focus.y[0])
        boundaries = [each.boundary for each in materials]
        strengths = np.array([backscatter(boundaries, medium, focus.band, a) for a in self._radii])
        below = np.array([k * medium.ratio_at(k) for k in focus.band])
        # [drop, radius, material, frequency]
        self._strengths = np.exp(2j * np.outer(self._drops, below))[:, None, None] * strengths

    def overlaps(self, residual: ComplexArray) -> ComplexArray:
        """Return the residual `[trace, time]`, focused at each frequency."""
        return self.focus.overlaps(self.sampling.centred(self.sampling.spectra(residual)))

    def peaks(self, overlaps: ComplexArray, gains: ComplexArray) -> ComplexArray:
        """Return the peaks of the envelope as x + iy, the highest first. Edges count too."""
        x, y = (np.r_[2 * a[0] - a[1], a, 2 * a[-1] - a[-2]] for a in (self.focus.x, self.focus.y))
        values = np.pad(self.focus.envelope(overlaps, gains), 1)
        return with_peaks(
            x, y, values, _SEPARATION * self.wavelength, buried=False, most=len(x)
        ).peaks @ [1, 1j]

    def matches(
        self,
        overlaps: ComplexArray,
        gains: ComplexArray,
        top: complex,
        *,
        is_sized: bool,
        reach: float = 0.0,
    ) -> Iterator[Match]:
        """Yield for each material the best circle whose top is near `top`.

        Unless the pulse `is_sized`, it may take any size and phase.
        """
        focus, length = self.focus, self.wavelength
        columns = np.flatnonzero(abs(focus.x - top.real) < 1.5 * (focus.x[1] - focus.x[0]) + reach)
        tops = focus.y[:, None, None] - self._drops[:, None] + self._radii
        is_near = abs(tops - top.imag) < length / 2 + reach
        is_near &= (tops < -_CLEARANCE * length) | self.medium.is_uniform
        is_near &= is_sized | (_RADII <= _LIKELY_RADIUS)
        rows = np.flatnonzero(is_near.any(axis=(1, 2)))
        if not (len(rows) and len(columns)):
            return
        strengths, at = self._strengths * gains, np.ix_(rows, columns)
        along = np.tensordot(overlaps[at], strengths.conj(), (2, 3))
        power = np.tensordot(focus.power[at], abs(strengths) ** 2, (2, 3)) + 1e-300
        shares = np.clip(along.real / power, 0.4, 1)
        gain = (
            shares * (2 * along.real - shares * power) * (0.8 + 0.2 * shares)
            if is_sized
            else abs(along) ** 2 / power
        )
        bias = 1 - 0.02 * np.log(_RADII / _LIKELY_RADIUS)[:, None] ** 2
        score = np.where(
            is_near[rows, None, :, :, None], np.where(gain > 0, gain * bias, gain), -np.inf
        )
        for index, material in enumerate(self.materials):
            best = np.unravel_index(score[..., index].argmax(), score.shape[:-1])
            iy, ix, drop, size = rows[best[0]], columns[best[1]], *best[2:]
            centre = complex(focus.x[ix], focus.y[iy] - self._drops[drop])
            circle = self.circle(centre, self._radii[size], material)
            yield Match(circle, (iy, ix, strengths[drop, size, index]), float(gain[(*best, index)]))

    def circle(self, centre: complex, radius: float, material: Material) -> Circle:
        """Return a circle with the prior on its size."""
        modes = np.array([centre, radius, 0], complex)
        return Circle(modes, radius, material, likely_radius=_LIKELY_RADIUS * self.wavelength)

    def samples(self, match: Match) -> ComplexArray:
        """Return a match's echo as `[trace, time]`."""
        iy, ix, strengths = match.echo
        return self.sampling.samples(self.sampling.centred(self.focus.echo(iy, ix) * strengths))
