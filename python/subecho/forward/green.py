"""The Green function of the two half-planes, for pairs of points."""

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from ..model import arrays
from ..model.arrays import ComplexArray
from ..model.errors import InputError
from ..model.medium import Medium
from . import kernels
from .resolution import checked_tolerance


def green(
    medium: Medium, k: float, x: ArrayLike, y: ArrayLike, *, tol: float = 1e-10
) -> ComplexArray:
    """Return the field at each `x[i]` of a unit line source at `y[i]`.

    In a uniform medium this is (i/4) H0(k |x - y|). Points may lie on either side of the interface,
    or on it, which counts as above.

    Args:
        medium: The two half-planes.
        k: The wave number above.
        x: `(n, 2)` points. A single point is paired with all of `y`.
        y: `(n, 2)` sources. A single one is paired with all of `x`.
        tol: The relative error to aim for.

    Returns:
        Complex `(n,)`.
    """
    return _checked_pairs(medium, k, x, y, tol, gradient=False)


def green_gradient(
    medium: Medium, k: float, x: ArrayLike, y: ArrayLike, *, tol: float = 1e-10
) -> ComplexArray:
    """Return the gradient in `x` of `green`, as complex `(n, 2)`. The arguments are the same."""
    return _checked_pairs(medium, k, x, y, tol, gradient=True).reshape(-1, 2)


def _checked_pairs(
    medium: Medium, k: float, x: ArrayLike, y: ArrayLike, tol: float, *, gradient: bool
) -> ComplexArray:
    arrays.require_type("medium", medium, Medium, "a Medium")
    k, tol = arrays.positive("k", k), checked_tolerance(tol)
    targets = arrays.as_complex(arrays.points("x", x))
    sources = arrays.as_complex(arrays.points("y", y))
    if len(targets) != len(sources) and 1 not in (len(targets), len(sources)):
        raise InputError(
            f"x has {len(targets)} points and y has {len(sources)}. They are taken in pairs, so "
            "give as many of each, or a single point for one of them."
        )
    targets, sources = np.broadcast_arrays(targets, sources)
    together = np.flatnonzero(abs(targets - sources) < arrays.LARGEST_MAGNITUDE**-2)
    if len(together):
        raise InputError(
            f"x[{together[0]}] and y[{together[0]}] are the same point, where the Green function "
            "is infinite. Leave that pair out."
        )
    return green_pairs(medium, k, targets, sources, tol, gradient=gradient)


def green_pairs(
    medium: Medium,
    k: float,
    targets: ComplexArray,
    sources: ComplexArray,
    tol: float,
    *,
    gradient: bool = False,
) -> ComplexArray:
    """Return the Green function for points x + iy that are known to be valid."""
    distance = kernels.extent(targets, sources)
    above = kernels.outgoing_table(k, distance)
    below = kernels.outgoing_table(k * medium.ratio_at(k), distance)
    with kernels.contour(tol) as accuracy:
        layers = kernels.layers(medium, k)
        return _core.green_pairs(layers, above, below, targets, sources, gradient, accuracy)
