"""The Green function of the layered medium, for pairs of points."""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from ... import _core
from ...model import arrays
from ...model.arrays import BoolArray, ComplexArray
from ...model.errors import InputError
from ...model.medium import Medium
from ...model.strata import layer_at, matters
from .. import kernels
from ..solver.resolution import checked_tolerance
from .faces import pair_means

# Where the offset is more than this many times the heights, few plane waves fade on their way. A
# quadrature over the faces is then cheaper than their factor on each wave.
_FLATTEST = 32.0


def green(
    medium: Medium, k: float, x: ArrayLike, y: ArrayLike, *, tol: float = 1e-10
) -> ComplexArray:
    """Return the field at each `x[i]` of a unit line source at `y[i]`.

    In a uniform medium this is (i/4) H0(k |x - y|). Points may lie in any layer, or on an
    interface, which counts as above it.

    Args:
        medium: The ground, with any layers.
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
    tables = [kernels.outgoing_table(each.k, distance) for each in matters(medium, k)]
    with kernels.contour(tol) as accuracy:
        layers = kernels.layers(medium, k)
        return _core.green_pairs(layers, tables, targets, sources, gradient, accuracy)


def direct_means(
    medium: Medium,
    k: float,
    targets: ComplexArray,
    sources: ComplexArray,
    widths: tuple[float, float],
    tol: float,
) -> ComplexArray:
    """Return the wave that has not met an interface, as its mean over the faces of each pair."""
    field = np.zeros(len(targets), complex)
    layers = layer_at(medium, [targets.imag, sources.imag])
    for layer, (local_k, *_) in enumerate(matters(medium, k)):
        is_here = (layers == layer).all(axis=0)
        if is_here.any():
            wave = partial(kernels.free_space, local_k)
            pairs = targets[is_here], sources[is_here]
            field[is_here] = pair_means(wave, *pairs, widths, local_k, tol)
    return field


def are_flat(
    medium: Medium, targets: ComplexArray, sources: ComplexArray, widths: tuple[float, float]
) -> BoolArray:
    """Return which pairs of faces lie too near an interface to be a factor on plane waves."""
    path = np.min([abs(targets.imag - y) + abs(sources.imag - y) for y in medium.levels], axis=0)
    return any(widths) & (_FLATTEST * path < abs(targets.real - sources.real) + sum(widths))


def layered_means(
    medium: Medium,
    k: float,
    targets: ComplexArray,
    sources: ComplexArray,
    widths: tuple[float, float],
    tol: float,
) -> ComplexArray:
    """Return the reflected or transmitted wave, as its mean over the faces of each pair."""
    field = np.zeros(len(targets), complex)
    if medium.is_uniform:
        return field
    wave = partial(kernels.layered_pairs, medium, k, tol)
    is_flat = are_flat(medium, targets, sources, widths)
    field[~is_flat] = wave(targets[~is_flat], sources[~is_flat], widths)
    if is_flat.any():
        fastest = max(abs(each.k) for each in matters(medium, k))
        field[is_flat] = pair_means(wave, targets[is_flat], sources[is_flat], widths, fastest, tol)
    return field
