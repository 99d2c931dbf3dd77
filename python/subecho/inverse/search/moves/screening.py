"""Circles for a scan, without a solve: where, how large and of what, to explain a residual.

Without low frequencies the misfit has a valley every half wavelength in depth. The envelope of the
focused residual has none. So places come from its peaks. Near each, circles of every size and
material are tried at every phase, each as a point that echoes as strongly as it would.
"""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import linalg, ndimage, optimize

from ....forward.circles import backscatter
from ....model.arrays import ComplexArray, FloatArray, Region
from ....model.peaks import peaks_of
from ....model.rays import crossed
from ....model.recording import require_speed
from ....model.strata import layer_at, matters
from ...budget import budget
from ...fitting.ground import Ground
from ...fitting.scans import focus_of
from ...fitting.sections import Section
from ...imaging.traces import EVERYWHERE
from ...shapes.circle import Circle
from ...shapes.materials import Material
from ...shapes.outline import Outline
from .. import tuning


class Match(NamedTuple):
    """A circle, by how much it would lower the squares, and the point that stands for it."""

    circle: Circle
    gain: float
    cell: tuple[int, int]
    strengths: ComplexArray


class _Sizes(NamedTuple):
    """The circles to try in one layer, and their strengths `[drop, radius, material, k]`."""

    radii: FloatArray
    likely_radius: float
    strengths: ComplexArray


class Screen:
    """Matches circles to what is left of one section, over one ground."""

    def __init__(
        self, ground: Ground, section: Section, region: Region, materials: Sequence[Material]
    ) -> None:
        medium, section, self._ground = ground.medium, section.over(ground), ground
        self.medium, self.sampling, self.materials = medium, section.sampling, materials
        self._usual = materials[0].boundary.kind
        self.focus = focus = focus_of(medium, section, region)
        self.wavelength = focus.wavelength
        clearance = tuning.CLEARANCE * self.wavelength
        self._ceilings = np.minimum(np.r_[np.inf, medium.levels] - clearance, region[3])
        self._floors = np.r_[medium.levels, -np.inf] + clearance
        # A row of the grid is half a period of the echo.
        self._drops = np.linspace(-0.5, 0.5, tuning.PHASES + 1)[1::2] * np.diff(focus.y)[0]
        focus.power = focus.power * self._mean_weights(section)[:, None, :]
        self._sizes = cache(self._sizes_in)

    def suits(self, ground: Ground) -> bool:
        """Return whether the deepest echo has about the same phase and size in another ground."""
        old, new = (self._path(each) for each in (self._ground, ground))
        is_alike = ground.antenna == self._ground.antenna
        return is_alike and abs(new - old) < np.pi / tuning.PHASES * 2

    def _path(self, ground: Ground) -> complex:
        k, medium = self.focus.typical, ground.medium
        wavenumbers = [each.k for each in matters(medium, k)]
        lead = antenna.delay * require_speed(medium) if (antenna := ground.fitted_antenna) else 0
        below = crossed(medium, 0, self.focus.y[0]) @ wavenumbers
        return complex(k * (2 * ground.rise - lead) + 2 * below)

    def _mean_weights(self, section: Section) -> FloatArray:
        """Return `[row, frequency]`, the squared weight that an echo from each depth gets."""
        focus, sampling, rows = self.focus, self.sampling, np.arange(len(self.focus.y))
        column = int(abs(focus.x - np.median(section.layout.midpoints)).argmin())
        echoes = (focus.echo(row, column) * section.pulse.guess for row in rows[::3])
        powers = (abs(each @ sampling.synthesis) ** 2 + 1e-300 for each in echoes)
        means = [np.average(sampling.gain**2, weights=each) for each in powers]
        taper = (abs(sampling.synthesis) ** 2).sum(axis=1)
        return np.outer(np.interp(rows, rows[::3], means), taper / taper.mean())

    def _sizes_in(self, layer: int) -> _Sizes:
        length = 2 * np.pi / abs(matters(self.medium, self.focus.typical)[layer].k)
        radii = length * np.geomspace(*tuning.RADII)
        band = [matters(self.medium, k)[layer] for k in self.focus.band]
        boundaries = [each.boundary for each in self.materials]
        strengths = np.array([backscatter(boundaries, band, radius) for radius in radii])
        phases = np.exp(2j * np.outer(self._drops, [each.k for each in band]))
        return _Sizes(radii, length * tuning.LIKELY_RADIUS, phases[:, None, None] * strengths)

    def overlaps(self, residual: ComplexArray, near: ComplexArray | None = None) -> ComplexArray:
        """Return the residual `[trace, time]` focused at each frequency, or just near some tops."""
        slack = 2 * (self.focus.x[1] - self.focus.x[0])
        span = EVERYWHERE if near is None else (near.real.min() - slack, near.real.max() + slack)
        return self.focus.overlaps(self.sampling.centred(self.sampling.spectra(residual)), span)

    def peaks(self, overlaps: ComplexArray, gains: ComplexArray) -> ComplexArray:
        """Return the peaks of the envelope as x + iy, the highest first. Edges count too."""
        x, y = (np.r_[2 * a[0] - a[1], a, 2 * a[-1] - a[-2]] for a in (self.focus.x, self.focus.y))
        values = np.pad(self.focus.envelope(overlaps, gains), 1)
        found, _ = peaks_of(x, y, values, self.wavelength / 2, buried=False, most=len(x))
        return found @ [1, 1j]

    def matches(
        self,
        overlaps: ComplexArray,
        gains: ComplexArray,
        tops: ComplexArray,
        *,
        is_sized: bool = True,
    ) -> list[Match]:
        """Return for each material the best circle whose top is near those given.

        Unless the pulse `is_sized`, it may take any size and phase, and only small circles count.
        """
        reach = self.wavelength / 2
        first, last = layer_at(self.medium, [tops.imag.max() + reach, tops.imag.min() - reach])
        best: dict[Material, Match] = {}
        for layer in range(first, last + 1):
            for match in self._matches_in(layer, overlaps, gains, tops, is_sized):
                known = best.get(match.circle.material, match)
                best[match.circle.material] = max(known, match, key=lambda each: each.gain)
        return list(best.values())

    def _matches_in(
        self,
        layer: int,
        overlaps: ComplexArray,
        gains: ComplexArray,
        tops: ComplexArray,
        is_sized: bool,
    ) -> list[Match]:
        focus, length = self.focus, self.wavelength
        if not ((focus.y > self._floors[layer]) & (focus.y < self._ceilings[layer])).any():
            return []
        radii, likely_radius, strengths = self._sizes(layer)
        slack = 1.5 * (focus.x[1] - focus.x[0])
        columns = np.flatnonzero(
            (focus.x > tops.real.min() - slack) & (focus.x < tops.real.max() + slack)
        )
        top = focus.y[:, None, None] - self._drops[:, None] + radii
        is_near = (top > tops.imag.min() - length / 2) & (top < tops.imag.max() + length / 2)
        is_near &= (top < self._ceilings[layer]) & (top - 2 * radii > self._floors[layer])
        is_near &= is_sized | (radii <= likely_radius)
        rows = np.flatnonzero(is_near.any(axis=(1, 2)))
        if not (len(rows) and len(columns)):
            return []
        strengths, cells = strengths * gains, np.ix_(rows, columns)
        along = np.tensordot(overlaps[cells], strengths.conj(), (2, 3))
        power = np.tensordot(focus.power[cells], abs(strengths) ** 2, (2, 3)) + 1e-300
        gain = abs(along) ** 2 / power
        if is_sized:  # A circle that echoes too strongly is let off, but not wholly.
            shares = np.clip(along.real / power, tuning.WEAKEST_MATCH, 1)
            gain = shares**1.25 * (2 * along.real - shares * power)
        gain *= 1 - tuning.UNLIKELY_RADIUS * np.log(radii / likely_radius)[:, None] ** 2
        gain = np.where(is_near[rows, None, :, :, None], gain, -np.inf)
        found = []
        for index, material in enumerate(self.materials):
            row, column, drop, size = best = np.unravel_index(
                gain[..., index].argmax(), gain.shape[:-1]
            )
            iy, ix = int(rows[row]), int(columns[column])
            modes = np.array([focus.x[ix] + 1j * (focus.y[iy] - self._drops[drop]), radii[size], 0])
            circle = Circle(modes, radii[size], material, likely_radius=likely_radius)
            found.append(
                Match(circle, float(gain[(*best, index)]), (iy, ix), strengths[drop, size, index])
            )
        return [each for each in found if each.gain > 0]

    def row(
        self, samples: ComplexArray, gains: ComplexArray, least: float
    ) -> tuple[list[Outline], float]:
        """Return small circles at one depth, by non-negative least squares, and their gain.

        The echoes of a dense row merge, and focus as well between the bars and under them. So
        circles that are matched one by one miss it. The search ends at the brightest depth, unless
        that gains the `least`.
        """
        focus, sampling, bars, most = self.focus, self.sampling, list[Outline](), 0.0
        energies = (focus.envelope(self.overlaps(samples), gains) ** 2).sum(axis=1)
        for iy in np.argsort(-energies)[: tuning.PHASES]:
            budget().require_time()
            layer = int(layer_at(self.medium, focus.y[iy]))
            radii, likely, strengths = self._sizes(layer)
            radius = radii[size := abs(radii - likely / 2).argmin()]
            echoes = np.array([sampling.centred(focus.echo(iy, ix)) for ix in range(len(focus.x))])
            for y, strength in zip(focus.y[iy] - self._drops, strengths[:, size, 0], strict=True):
                shares, gain = _non_negative(sampling.samples(echoes * (strength * gains)), samples)
                if (
                    gain > most
                    and self._floors[layer] < y - radius < y + radius < self._ceilings[layer]
                ):
                    sums = np.convolve(shares, np.ones(3), "same")
                    is_bar = shares == ndimage.maximum_filter1d(shares, 3)
                    xs = focus.x[is_bar & (sums > tuning.BATCH * sums.max())]
                    bar = Circle(
                        np.array([1j * y, radius, 0]),
                        radius,
                        self.materials[0],
                        likely_radius=likely,
                    )
                    bars, most = [bar.translated(x) for x in xs], gain
            if most < least:
                break
        return bars, most

    def is_usual(self, match: Match) -> bool:
        """Return whether it is of the kind that has no penalty."""
        return match.circle.material.boundary.kind == self._usual

    def merit(self, match: Match) -> float:
        """Return its gain, less a share for another kind and for a fitted constant."""
        share = 1 if self.is_usual(match) else tuning.FAR_BETTER
        return (
            match.gain * share * (1 - tuning.PENALTIES["constant"][1] * match.circle.fits_constant)
        )

    def samples(self, match: Match) -> ComplexArray:
        """Return a match's echo as `[trace, time]`."""
        spectra = self.focus.echo(*match.cell) * match.strengths
        return self.sampling.samples(self.sampling.centred(spectra))


def _non_negative(atoms: ComplexArray, samples: ComplexArray) -> tuple[FloatArray, float]:
    """Return the shares of some atoms that best fit the samples, and the squares that they take."""
    real = atoms.reshape(len(atoms), -1).view(float)
    gram = real @ real.T
    root = linalg.cholesky(gram + (1e-6 * gram.max() + 1e-300) * np.eye(len(gram)))
    along = linalg.solve_triangular(root.T, real @ samples.ravel().view(float), lower=True)
    shares, left = optimize.nnls(root, along, maxiter=30 * len(gram))
    return shares, float(along @ along - left**2)
