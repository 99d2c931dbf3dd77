"""The stiff curves of which a coarse model is made."""

import math
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from ...model.arrays import FloatArray
from ...model.cached import cached_property
from .materials import Material
from .outline import Outline
from .smoothness import Prior, Smoothness

_STIFF = 0.06  # Its spread: it can hold a blob, but grows no tail.
_ORDERS = 7  # Its stiffness leaves next to nothing in higher ones.
_SPREADS = (0.25, 0.25, 0.12)  # Of its specular point in usual radii, and of its log radius.


@dataclass(frozen=True, eq=False, kw_only=True)
class Blob(Outline):
    """A nearly round curve that stays about as large as the others, and behind its peak.

    Attributes:
        away: The direction from its lit point to its centre.
        peak: That of the image, which is to be its specular point, if any.
    """

    away: complex
    peak: complex | None
    usual_radius: float

    # With a freer constant, one kind would mimic all the others.
    constant_spread: ClassVar[FloatArray] = np.array([0.5, 0.02])

    @classmethod
    def behind(
        cls, lit: complex, away: complex, radius: float, material: Material, peak: complex | None
    ) -> Self:
        """Return a circle with this lit point."""
        modes, stiff = np.array([lit + radius * away, radius, 0]), Smoothness(_STIFF)
        return cls(modes, radius, material, stiff, away=away, peak=peak, usual_radius=radius)

    @property
    def half_width(self) -> float:
        """Half of its least extent. One that swells behind its lit side keeps that."""
        return float(abs(self.modes[1]) - abs(self.modes[-1]))

    def orders_for(self, wavelength: float) -> int:
        return _ORDERS

    @cached_property
    def _terms(self) -> tuple[FloatArray, FloatArray]:
        """Return the surprises, and their derivatives `[surprise, parameter]`."""
        growth = np.eye(1, self.curve_count, 2)[0]
        rate = (self.basis[0] - self.away * growth) * (self.peak is not None)
        off = 0j if self.peak is None else self.centre - self.radius * self.away - self.peak
        spreads = np.multiply(_SPREADS, [self.usual_radius, self.usual_radius, 1])
        surprises = np.array([off.real, off.imag, math.log(self.radius / self.usual_radius)])
        rates = np.array([rate.real, rate.imag, growth / self.radius])
        return surprises / spreads, rates / spreads[:, None]

    def _curve_cost(self) -> float:
        return super()._curve_cost() + float((self._terms[0] ** 2).sum())

    def _curve_prior(self, smoothness: Smoothness) -> Prior:
        (slope, matrix), (surprises, rates) = super()._curve_prior(smoothness), self._terms
        return Prior(slope - surprises @ rates, matrix + rates.T @ rates)

    def no_deeper(self, depth: float) -> Self:
        """Return it squeezed behind its lit side, or itself if it reaches no further than that."""
        points = np.fft.ifft(self.modes, norm="forward")
        behind = (points * np.conj(self.away)).real
        behind -= behind.min()
        if behind.max() <= depth:
            return self
        points -= self.away * (behind.max() - depth) * (behind / behind.max()) ** 2 / 2
        points -= self.away * behind * (1 - depth / behind.max()) / 2
        return replace(self, modes=np.fft.fft(points, norm="forward"))
