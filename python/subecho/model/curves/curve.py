"""Smooth closed curves."""

import warnings

import numpy as np
import shapely
from numpy.typing import ArrayLike

from .. import arrays
from ..arrays import ComplexArray, FloatArray
from ..cached import cached_property
from ..errors import InputError
from ..limits import MAX_CURVE_POINTS, require_count
from . import fourier, named
from .geometry import FourierCurve, signed_area

# A last point this near the first, relative to the usual step, closes the curve and is dropped.
_REPEAT = 1e-4
# A step this many times the longest of the others is a gap, as between the ends of an arc.
_GAP = 3.0


class Curve(FourierCurve):
    """A smooth closed curve that does not cross itself.

    Args:
        xy: `(n, 2)` samples, evenly spaced in a smooth parameter, either way round. The first may
            be repeated at the end. The curve is their trigonometric interpolant. For corners, or
            points at uneven steps, use `Curve.polygon`.
    """

    def __init__(self, xy: ArrayLike) -> None:
        self.samples = _anticlockwise(_open_ring("a curve", xy))
        require_count(len(self.samples), MAX_CURVE_POINTS, "points a curve", "Give fewer.")
        if not self.is_simple():
            raise InputError(
                "The curve crosses or touches itself. Give its points in order, evenly spaced in "
                "a smooth parameter; for corners or uneven steps use Curve.polygon."
            )
        steps = np.sort(abs(self.samples - np.roll(self.samples, 1)))
        if steps[-1] > _GAP * steps[-2]:
            warnings.warn(
                "The points are not evenly spaced round a closed curve: one step is "
                f"{steps[-1] / steps[-2]:.3g} times any other, as for an open arc. Give points all "
                "round the outline, or for corners and uneven steps use Curve.polygon.",
                stacklevel=2,
            )

    @classmethod
    def named(
        cls, name: str, centre: ArrayLike = (0, 0), *, scale: float = 1.0, rotation: float = 0.0
    ) -> "Curve":
        """Return one of the standard test shapes, about one unit in radius.

        Args:
            name: "circle", "kite", or the paper's "apple", "ellipse", "triangle" or "square".
            centre: Where the origin of the shape's formula goes.
            scale: A factor on its size, which for the circle is the radius.
            rotation: An anticlockwise turn, in radians.
        """
        origin = arrays.points("centre", centre)
        if len(origin) != 1:
            raise InputError(f"centre must be one point (x, y), not {len(origin)}.")
        turn = np.exp(1j * arrays.real_number("rotation", rotation))
        outline = arrays.positive("scale", scale) * turn * named.named(name)
        return cls(arrays.as_xy(outline) + origin)

    @classmethod
    def polygon(cls, corners: ArrayLike, smoothing: float) -> "Curve":
        """Return a polygon with its corners smoothed.

        Args:
            corners: `(n, 2)` points in order, either way round, at any spacing.
            smoothing: The standard deviation, as a length along the outline, of the Gaussian that
                the outline is averaged with. A right angle moves inward by 0.56 of it.
        """
        ring = _open_ring("a polygon", corners)
        if not shapely.linearrings(arrays.as_xy(ring)).is_simple:
            raise InputError("The polygon crosses itself. Give its corners in order.")
        smoothing = arrays.positive("smoothing", smoothing)
        return cls(arrays.as_xy(named.smoothed_polygon(ring, smoothing)))

    def points(self, n: int) -> FloatArray:
        """Return `(n, 2)` points at even steps of the parameter, anticlockwise."""
        n = arrays.whole_number("n", n)
        require_count(n, MAX_CURVE_POINTS, "points a curve", "Ask for fewer.")
        exact = n == len(self.samples)
        return arrays.as_xy(self.samples if exact else fourier.sample(self.modes, n))

    @property
    def area(self) -> float:
        """The area inside."""
        return signed_area(self.modes)

    @property
    def centre(self) -> tuple[float, float]:
        """The centroid of the area inside."""
        return self.centroid.real, self.centroid.imag

    @cached_property
    def bounds(self) -> arrays.Region:
        """The bounding box `(x0, x1, y0, y1)`."""
        x, y = self.vertices.real, self.vertices.imag
        return -_summit(-x), _summit(x), -_summit(-y), _summit(y)

    def distance_to(self, other: "Curve") -> float:
        """Return the mean distance, by arc length, from this curve to `other`.

        Called on the true curve with a found one, this is the boundary error.
        """
        arrays.require_type("other", other, Curve, "a Curve")
        tangents, distances = self.distances_to(other)
        return float(np.average(distances, weights=abs(tangents)))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Curve) and np.array_equal(self.samples, other.samples)

    def __hash__(self) -> int:
        return hash((len(self.samples), self.samples[0]))

    def __repr__(self) -> str:
        x0, x1, y0, y1 = self.bounds
        x, y = self.centre
        return f"<Curve of {x1 - x0:.4g} x {y1 - y0:.4g} at ({x:.4g}, {y:.4g})>"


def _open_ring(what: str, xy: ArrayLike) -> ComplexArray:
    """Return the points as x + iy, without a repeat of the first at the end."""
    z = arrays.as_complex(arrays.points(f"the points of {what}", xy))
    if len(z) > 2 and abs(z[-1] - z[0]) <= _REPEAT * abs(np.diff(z)).mean():
        z = z[:-1]
    if len(z) < 3:
        raise InputError(f"At least 3 different points are needed for {what}, not {len(z)}.")
    chords = z - z[0]
    longest = chords[abs(chords).argmax()]
    if abs(longest) < 1 / arrays.LARGEST_MAGNITUDE or abs((chords / longest).imag).max() < 1e-12:
        raise InputError(f"The points of {what} lie on one line, and enclose no area.")
    return z


def _anticlockwise(z: ComplexArray) -> ComplexArray:
    return z if signed_area(fourier.coefficients(z)) > 0 else np.roll(z[::-1], 1)


def _summit(values: FloatArray) -> float:
    """Return the maximum of a finely sampled periodic function, from a parabola at its top."""
    top = int(values.argmax())
    before, here, after = values[top - 1], values[top], values[(top + 1) % len(values)]
    bend = 2 * here - before - after
    return float(here + (after - before) ** 2 / (8 * bend) if bend > 0 else here)
