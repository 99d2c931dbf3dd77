"""A top interface that is not level."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import arrays
from .arrays import ComplexArray, FloatArray
from .cached import cached_property
from .errors import InputError
from .limits import MAX_CURVE_POINTS, require_count

_LEVEL = 1e-3  # Of the largest height. An end that is nearer to zero is meant to be level.
_NEIGHBOURS = 10  # To each side of a point, at most, in its polynomial.
# The step that blends two polynomials has five vanishing derivatives at either end.
_STEP = np.array([-252, 1386, -3080, 3465, -1980, 462, 0, 0, 0, 0, 0, 0], float)
_WORTH = 2.0  # Two more neighbours must make the terms so many times smaller, or they only ring.
_SAMPLES = 8  # Between two points.


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Surface:
    """The height of the top interface: a smooth curve through some points, level at y = 0 beyond.

    Each point has a polynomial through its neighbours, of the degree that they support, and these
    are blended. So dense samples of a smooth function give that function to many digits, and sparse
    or uneven ones give a curve that does not ring.

    Attributes:
        x: `(n,)` rising places.
        heights: `(n,)` the y at each. The first and the last are zero.
    """

    x: FloatArray
    heights: FloatArray

    def __init__(self, x: ArrayLike, heights: ArrayLike) -> None:
        x, heights = arrays.finite_reals("x", x), arrays.finite_reals("heights", heights)
        if x.ndim != 1 or x.shape != heights.shape or len(x) < 2:
            raise InputError(
                "A surface needs two flat lists of one length, x and heights, with at least two "
                f"points. These have the shapes {x.shape} and {heights.shape}."
            )
        require_count(len(x) * _SAMPLES, MAX_CURVE_POINTS, "points on a surface", "Give fewer.")
        way = 1 if x[-1] >= x[0] else -1
        for index in np.flatnonzero(~(way * np.diff(x) > 0))[:1]:
            raise InputError(
                f"The surface overhangs: x[{index + 1}] = {x[index + 1]:g} is not beyond "
                f"x[{index}] = {x[index]:g}. Give one height for each x, in order."
            )
        for index in (0, -1):
            if abs(heights[index]) > _LEVEL * abs(heights).max():
                raise InputError(
                    f"The surface does not end level: at x = {x[index]:g} its height is "
                    f"{heights[index]:g}. Beyond its points it lies at y = 0, so count the heights "
                    "from that level, and add points that bring each end down to 0."
                )
        arrays.assign(self, x=x[::way], heights=heights[::way])

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Surface) and type(other) is type(self) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)

    @cached_property
    def _key(self) -> bytes:
        return (np.r_[self.x, self.heights] + 0.0).tobytes()

    def __repr__(self) -> str:
        return (
            f"<Surface of {len(self.x)} points from x = {self.x[0]:g} to {self.x[-1]:g}, with "
            f"heights from {self.heights.min():g} to {self.heights.max():g}>"
        )

    def height(self, x: ArrayLike) -> Any:
        """Return the y of the surface at `x`, or an array for an array."""
        places = arrays.finite_reals("x", x)
        heights = self.at(places.ravel())
        return heights.reshape(places.shape) if places.ndim else float(heights[0])

    def at(self, x: FloatArray) -> FloatArray:
        """Return the heights at a flat list of places that are known to be valid."""
        heights, is_rough = np.zeros(len(x)), (x > self.x[0]) & (x < self.x[-1])
        heights[is_rough] = self._within(x[is_rough])
        return heights

    def _within(self, x: FloatArray) -> FloatArray:
        left = np.searchsorted(self.x, x) - 1
        places, differences = self._polynomials
        both = np.array([left, left + 1])
        values = np.zeros(both.shape)
        for place, difference in zip(places[::-1], differences[::-1], strict=True):
            values = values * ((x - place[both]) / self.detail) + difference[both]
        share = (x - self.x[left]) / (self.x[left + 1] - self.x[left])
        return values[0] + _step(share) * (values[1] - values[0])

    @property
    def is_rough(self) -> bool:
        """Whether it is anywhere off the level."""
        return bool(self.heights[1:-1].any())

    @cached_property
    def detail(self) -> float:
        """The usual distance between its points."""
        return float(np.median(np.diff(self.x)))

    @cached_property
    def _polynomials(self) -> tuple[FloatArray, FloatArray]:
        """The places and the divided differences `[term, point]` of Newton's form."""
        count, beyond = len(self.x), np.arange(1, _NEIGHBOURS + 1)
        first, *_, last = np.diff(self.x)[[0, -1]]
        x = np.r_[self.x[0] - first * beyond[::-1], self.x, self.x[-1] + last * beyond]
        order = _NEIGHBOURS + np.r_[0, np.c_[-beyond, beyond].ravel()][:, None] + np.arange(count)
        places, differences = x[order], np.pad(self.heights[1:-1], _NEIGHBOURS + 1)[order]
        for term in range(1, len(order)):
            differences[term:] -= differences[term - 1]
            differences[term:] /= (places[term:] - places[term - 1]) / self.detail
        # As with any asymptotic series, the sum ends where its terms are smallest.
        halfway = (places[0] + places[1:3])[:, None] / 2
        terms = differences[1:] * np.cumprod((halfway - places[:-1]) / self.detail, axis=1)
        pairs = abs(terms).max(axis=0).reshape(_NEIGHBOURS, 2, count).sum(axis=1)
        degrees = 2 * (1 + ((pairs[:-1] + pairs[1:]) * _WORTH ** beyond[1:, None]).argmin(axis=0))
        differences[np.arange(len(order))[:, None] > degrees] = 0
        differences[:, [0, -1]] = 0
        return places, differences

    @cached_property
    def vertices(self) -> ComplexArray:
        """A polygon that follows the curve closely from end to end, as x + iy."""
        indices = np.arange((len(self.x) - 1) * _SAMPLES + 1) / _SAMPLES
        x = np.interp(indices, np.arange(len(self.x)), self.x)
        return arrays.frozen(x + 1j * self.at(x))

    @cached_property
    def stretch(self) -> float:
        """The largest length along the curve for each length along x."""
        steps = np.diff(self.vertices)
        return float((abs(steps) / np.maximum(steps.real, 1e-300)).max())

    def clearance(self, points: ComplexArray) -> FloatArray:
        """Return how far each x + iy lies above the surface, or minus how far below."""
        return points.imag - self.at(points.real)


class Series(NamedTuple):
    """Cosines over a stretch of x, which fade to the level over a margin beyond each end."""

    left: float
    right: float
    margin: float
    terms: int

    @property
    def ends(self) -> tuple[float, float]:
        """Where all are zero."""
        return self.left - self.margin, self.right + self.margin

    @property
    def wavenumbers(self) -> FloatArray:
        """That of each term."""
        return np.pi * np.arange(self.terms) / (self.right - self.left + 2 * self.margin)

    def at(self, x: FloatArray) -> FloatArray:
        """Return `[place, term]`."""
        first, last = self.ends
        fade = _step(np.clip(np.minimum(x - first, last - x) / self.margin, 0, 1))
        return fade[:, None] * np.cos(np.outer(x - first, self.wavenumbers))


def _step(share: FloatArray) -> FloatArray:
    """Return a smooth rise from 0 to 1."""
    lower = np.polyval(_STEP, np.minimum(share, 1 - share))
    return np.where(share < 0.5, lower, 1 - lower)
