"""A rough surface that is being fitted: a cosine series on the stated one, with its prior."""

import math
from collections.abc import Iterator
from copy import copy
from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np

from ...model import arrays
from ...model.arrays import ComplexArray, FloatArray
from ...model.cached import cached_property
from ...model.surface import Series, Surface
from .smoothness import Prior

# An echo shows a ripple of up to twice the wave number above. A little more keeps the bands honest.
_FINEST, _MOST_TERMS = 2.2, 256
_MARGIN = 0.1  # Of the region's width.
_POINTS_A_TERM = 4
_USUAL_SLOPE = 0.5
_LONGEST_STEP = 0.1  # In wavelengths.


class Roughness(NamedTuple):
    """A Matern prior: the height's deviation, its correlation length, and its spectrum's power."""

    height: float
    length: float
    power: float = 2.0

    def precisions(self, series: Series) -> FloatArray:
        """Return the inverse variance of each term."""
        spectrum = (1 + (series.wavenumbers * self.length) ** 2 / self.power) ** -self.power
        return np.asarray(spectrum.sum() / (2 * self.height**2 * spectrum))

    def others(self) -> Iterator["Roughness"]:
        """Yield those among which the data may choose."""
        for height, length, power in product(
            2.0 ** np.arange(-5, 3), 2 ** np.arange(-1.5, 3, 0.5), (2, 4, 8)
        ):
            yield Roughness(height * self.height, length * self.length, power)


class Relief(Surface):
    """A surface with parameters, which a fit treats much as it does an outline.

    Attributes:
        stated: What the series is added to, or None for the level.
        usual: The prior under which the search runs.
        roughness: The prior that holds now.
    """

    stated: Surface | None
    series: Series
    coefficients: FloatArray
    usual: Roughness
    roughness: Roughness

    @classmethod
    def over(
        cls, stated: Surface | None, left: float, right: float, lowest: float, highest: float
    ) -> "Relief":
        """Return the start of a fit between two x, to data between two wave numbers above."""
        margin = _MARGIN * (right - left)
        terms = min(
            math.ceil(_FINEST * highest * (right - left + 2 * margin) / np.pi) + 1, _MOST_TERMS
        )
        series, length = Series(left, right, margin, terms), (lowest * highest) ** -0.5
        first, last = series.ends
        step = min((last - first) / terms / _POINTS_A_TERM, margin / 8)
        if stated:
            first, last = min(first, stated.x[0]), max(last, stated.x[-1])
            step = min(step, stated.detail)
        relief, usual = cls.__new__(cls), Roughness(_USUAL_SLOPE * length, length)
        x = np.linspace(first, last, round((last - first) / step) + 1)
        arrays.assign(relief, x=x, stated=stated, series=series, usual=usual, roughness=usual)
        return relief.with_coefficients(np.zeros(terms))

    def with_coefficients(self, coefficients: FloatArray) -> "Relief":
        """Return another surface of the same series."""
        kept = {name: vars(self)[name] for name in ("x", "stated", "series", "usual", "roughness")}
        other = Relief.__new__(Relief)
        arrays.assign(other, **kept, coefficients=coefficients)
        arrays.assign(other, heights=other.at(self.x))
        return other

    def under_prior(self, roughness: Roughness) -> "Relief":
        """Return the same surface with another prior."""
        other = copy(self)
        arrays.assign(other, roughness=roughness)
        return other

    def nearest_to(self, change: FloatArray) -> "Relief":
        """Return that whose change from the stated surface is most like this one, at its x."""
        basis = self.basis(self.x)
        return self.with_coefficients(np.linalg.lstsq(basis, change, rcond=1e-2)[0].astype(float))

    @property
    def change(self) -> FloatArray:
        """What the series adds at its x."""
        return self.basis(self.x) @ self.coefficients

    @property
    def plain(self) -> Surface:
        """The same heights, as users get them."""
        return Surface(self.x, np.pad(self.heights[1:-1], 1))

    def basis(self, x: FloatArray) -> FloatArray:
        """Return `[place, parameter]`, the rise for each."""
        return _basis(self.series, x.tobytes())

    def at(self, x: FloatArray) -> FloatArray:
        change = self.basis(x) @ self.coefficients
        return change + self.stated.at(x) if self.stated else change

    def clearance(self, points: ComplexArray) -> FloatArray:
        return points.imag - np.interp(points.real, self.x, self.heights)

    @cached_property
    def vertices(self) -> ComplexArray:
        return self.x + 1j * self.heights

    # ---- As a block of parameters

    @property
    def count(self) -> int:
        """The number of parameters."""
        return self.series.terms

    def metric(self) -> FloatArray:
        """Return each parameter's weight in the squared length of a step."""
        return (1 + (self.series.wavenumbers * self.usual.length) ** 2) / 2

    def longest_step(self, wavelength: float) -> float:
        """Return the rise up to which a linear model of the data is worth a try."""
        return min(_LONGEST_STEP * wavelength, self.usual.height)

    def displacement(self, step: FloatArray) -> float:
        """Return the furthest that a step moves a point."""
        return float(abs(self.basis(self.x) @ step).max())

    def moved(self, step: FloatArray) -> "Relief":
        """Return the surface after a step."""
        return self.with_coefficients(self.coefficients + step)

    def prior_for(self, roughness: Roughness) -> Prior:
        """Return the normal equations of a prior's cost."""
        precisions = roughness.precisions(self.series)
        return Prior(-precisions * self.coefficients, np.diag(precisions))

    @property
    def prior(self) -> Prior:
        """Those of its own."""
        return self.prior_for(self.roughness)

    @property
    def prior_cost(self) -> float:
        """Twice the negative logarithm of the prior."""
        return float(self.roughness.precisions(self.series) @ self.coefficients**2)


@lru_cache(maxsize=32)  # The nodes of each frequency mostly stay at the same x.
def _basis(series: Series, x: bytes) -> FloatArray:
    return series.at(np.frombuffer(x))
