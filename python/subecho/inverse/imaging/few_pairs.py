"""Fields from the intensities of a few pairs, which is a problem of points at known distances.

An intensity is the squared distance of one field from minus another. In the plane a wrong guess
cannot unfold, since its points would have to pass through each other. So the points start in a
space of more dimensions, and are then pressed flat.
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from ...model.arrays import ComplexArray, FloatArray, IntArray

_DIMENSIONS = 10
# Pairs of neighbours alone make a floppy sheet, which creases unless it is pressed slowly.
_PRESSURES = (0.0, 1e-3, 3e-3, 1e-2, 3e-2, 1e-1)
_OPTIONS = {"maxiter": 300, "maxcor": 5, "ftol": 1e-5}

# From the squared distances to a cost, and its derivative by each.
_Loss = Callable[[FloatArray], tuple[float, FloatArray]]


def fields_from(ends: IntArray, intensities: FloatArray, weights: FloatArray) -> ComplexArray:
    """Return fields for which `abs(fields[ends].sum(axis=1))**2` is nearest the intensities."""
    count, scale = ends.max() + 1, abs(intensities).mean() + 1e-300
    intensities, weights = intensities / scale, weights / weights.mean()
    entries = np.ones(ends.size), (np.arange(len(ends)).repeat(2), ends.ravel())
    sums = sparse.csr_array(entries, (len(ends), count))
    lengths = np.sqrt(np.maximum(intensities, 0))

    def of_lengths(squares: FloatArray) -> tuple[float, FloatArray]:
        reached = np.sqrt(squares) + 1e-12
        return float(((reached - lengths) ** 2).sum()), 1 - lengths / reached

    def of_intensities(squares: FloatArray) -> tuple[float, FloatArray]:
        pull = weights * (squares - intensities)
        return float(pull @ (squares - intensities)), 2 * pull

    points = np.random.default_rng(0).normal(size=(count, _DIMENSIONS)) / _DIMENSIONS
    # Lengths have fewer false minima, but the noise is that of intensities.
    for pressure in _PRESSURES:
        points = _settled(sums, points, of_lengths, pressure)
    points = _settled(sums, _settled(sums, points[:, :2], of_lengths), of_intensities)
    return np.sqrt(scale) * points @ np.array([1, 1j])


def _settled(
    sums: sparse.csr_array, points: FloatArray, loss: _Loss, pressure: float = 0.0
) -> FloatArray:
    """Return the points at a minimum, with their two widest axes first. The others are pressed."""
    from scipy import optimize  # Slow to import, and seldom needed.

    shape, back = points.shape, sums.T.tocsr()

    def cost(flat: FloatArray) -> tuple[float, FloatArray]:
        now = flat.reshape(shape)
        both = sums @ now
        value, pull = loss(np.einsum("ij,ij->i", both, both))
        slope = back @ (pull[:, None] * both)
        slope[:, 2:] += pressure * now[:, 2:]
        return value + pressure * (now[:, 2:] ** 2).sum(), 2 * slope.ravel()

    found = optimize.minimize(cost, points.ravel(), jac=True, method="L-BFGS-B", options=_OPTIONS)
    points = found.x.reshape(shape)
    return points @ np.linalg.eigh(points.T @ points)[1][:, ::-1]
