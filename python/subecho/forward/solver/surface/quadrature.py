"""The local corrections to the trapezoid rule on an open curve, and the window that ends it."""

import math
from functools import cache

import numpy as np
from numpy.polynomial import Chebyshev
from scipy import special

from ....model.arrays import FloatArray

BANDWIDTH = 0.7 * math.pi
"""The corrections hold for integrands that turn by up to so many radians a node."""

# The error of the best correction falls by this factor's logarithm for each further neighbour.
_EFOLDS_A_NEIGHBOUR = -2 * math.log(math.tan(BANDWIDTH / 4))
# Along a level stretch the window acts mostly as its square, but not only. This power is between.
_POWER = 0.7
_SPARED_EFOLDS = 2  # The corrections are small terms.


@cache
def corrections(efolds: int) -> FloatArray:
    """Return the weights for log t^2 and for 1 / (2 pi t^2), from the source's own node outward.

    Poisson's summation formula gives what the rule misses of each kernel times exp(i theta t). The
    weights match that by least squares, and stay moderate beyond the bandwidth.
    """
    neighbours = np.arange(math.ceil((efolds - _SPARED_EFOLDS) / _EFOLDS_A_NEIGHBOUR) + 1)
    within = BANDWIDTH * np.cos(np.linspace(0, np.pi / 2, 4 * len(neighbours)))
    theta = np.r_[within, np.linspace(BANDWIDTH, np.pi, len(neighbours))[1:]]
    share = theta / (2 * np.pi)
    aliases = special.digamma(1 + share) + special.digamma(1 - share) + 2 * np.euler_gamma
    missed = np.c_[-2 * math.log(2 * np.pi) - aliases, -np.pi / 6 - theta**2 / (4 * np.pi)]
    weights = np.where(theta > BANDWIDTH, math.exp(-efolds) / 100, 1)[:, None]
    waves = np.cos(np.outer(theta, neighbours)) * np.where(neighbours, 2, 1)
    return np.linalg.lstsq(weights * waves, weights * missed, rcond=1e-16)[0].T.copy()


@cache
def _fall(efolds: int) -> Chebyshev:
    def kaiser(z: FloatArray) -> FloatArray:
        return np.asarray(special.i0(efolds * np.sqrt(1 - z**2)))

    rest = Chebyshev.interpolate(kaiser, 2 * efolds + 16).integ(lbnd=1)
    return rest / rest(-1)


def window(shares: FloatArray, efolds: int) -> FloatArray:
    """Return a smooth fall from one to zero, as `shares` goes from 0 to 1.

    It is a power of the integral of Kaiser's window, which an integrand that turns by `2 * efolds`
    radians on the way does not feel, but for `exp(-efolds)`.
    """
    values, is_falling = (shares <= 0).astype(float), (shares > 0) & (shares < 1)
    values[is_falling] = abs(_fall(efolds)(2 * shares[is_falling] - 1)) ** _POWER
    return values
