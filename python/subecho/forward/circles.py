"""The series for one circle in a uniform medium."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import special

from ..model.arrays import Array, ComplexArray
from ..model.boundary import Boundary
from ..model.medium import Matter


def backscatter(
    boundaries: Sequence[Boundary], band: Sequence[Matter], radius: float
) -> ComplexArray:
    """Return `[boundary, frequency]`, the strength of the line source that echoes as a circle does.

    It lies at the centre, is driven by the field there, and is right from afar and straight back.
    `band` holds what is around the circle, at each frequency.
    """
    outside = np.array([each.k for each in band])[:, None]
    size = abs(outside).max() * radius
    orders = np.arange(math.ceil(size + 2 * size ** (1 / 3)) + 2)
    regular = _with_slopes(special.jv, orders, outside, radius)
    outgoing = _with_slopes(special.hankel1, orders, outside, radius)
    strengths = []
    for boundary in boundaries:
        if boundary.is_entered:
            inside, density, *_ = np.array([boundary.interior(each) for each in band]).T[:, :, None]
            value, slope = _with_slopes(special.jve, orders, inside, radius)
            slope = slope / density * [[each.density] for each in band]
        else:
            cauchy = [boundary.unknowns(each, radius)[0].cauchy for each in band]
            value, slope = np.array(cauchy).T[:, :, None]
        top, bottom = (slope * wave - value * its_slope for wave, its_slope in (regular, outgoing))
        answers = np.divide(-top, bottom, out=np.zeros_like(top), where=abs(bottom) > 1e-300)
        strengths.append(-4j * answers @ (np.where(orders, 2, 1) * (-1) ** orders))
    return np.array(strengths)


def _with_slopes(
    bessel: np.ufunc, orders: Array, k: ComplexArray, radius: float
) -> tuple[ComplexArray, ComplexArray]:
    """Return a Bessel function of k r, and its derivative by r."""
    values = bessel(np.arange(-1, len(orders) + 1), k * radius + 0j)
    return values[:, 1:-1], k * (values[:, :-2] - values[:, 2:]) / 2
