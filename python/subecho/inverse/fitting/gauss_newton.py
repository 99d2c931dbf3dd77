"""The Gauss-Newton matrix of a table of values, without ever holding its whole Jacobian.

The derivative of value [r, c] by parameter p is the sum over the nodes, and over a few products of
boundary values, of `listening[node, r] * sounding[node, c] * shifts[node, p]`.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import linalg

from ...forward import kernels
from ...forward.derivative import Integrand
from ...model.arrays import Array, ComplexArray, FloatArray

_CACHED_VALUES = 2**15  # complex numbers that stay in the cache
_JACOBIAN_VALUES = 2**21


class GaussNewton(NamedTuple):
    """J^H J; and for each receiver, J^H against the weighted model, and that model's squares."""

    matrix: FloatArray
    overlaps: Array
    squares: FloatArray

    def without_gain(self, *, each_receiver: bool) -> FloatArray:
        """Return the matrix less what a change of the gain would undo."""
        overlaps, squares = self.overlaps, self.squares
        if not each_receiver:
            overlaps, squares = overlaps.sum(axis=1, keepdims=True), squares.sum(keepdims=True)
        scaled = overlaps / np.sqrt(squares + 1e-300)
        return self.matrix - (scaled @ scaled.conj().T).real


def explicit(
    integrands: Sequence[Integrand],
    listening: ComplexArray,
    sounding: ComplexArray,
    response: ComplexArray,
    model: Array,
    has_gain: bool,
) -> GaussNewton:
    """Return the exact matrix, from a few columns of the Jacobian at a time.

    `response` turns a change of the field into one of the weighted `model`, of which a real one
    takes only the real part. The overlaps are needed only if it `has_gain`.
    """
    sides = [each.sides(listening, sounding) for each in integrands]
    ends = np.cumsum([each.shifts.shape[1] for each in integrands])
    receivers, columns = model.shape
    matrix, overlaps = np.zeros((ends[-1], ends[-1])), np.zeros((ends[-1], receivers), model.dtype)
    width = max(1, _JACOBIAN_VALUES // (ends[-1] * receivers))
    for first in range(0, columns, width):
        count = min(width, columns - first)
        jacobian = np.zeros((ends[-1], count, receivers), model.dtype)
        for integrand, factors, end in zip(integrands, sides, ends, strict=True):
            block = jacobian[end - integrand.shifts.shape[1] : end]
            step = max(1, _CACHED_VALUES // (len(integrand.shifts) * receivers))
            for start in range(0, count if factors else 0, step):
                part = slice(first + start, first + min(start + step, count))
                kernel = _kernel(factors, part)
                kernel *= response.T[part]
                block[:, start : start + step] = _integrated(
                    kernel, integrand.shifts, np.iscomplexobj(model)
                )
        flat = jacobian.reshape(len(jacobian), -1).view(float)
        matrix += flat @ flat.T
        if has_gain:
            overlaps += np.einsum("pcr,rc->pr", jacobian, model[:, first : first + count].conj())
    return GaussNewton(matrix, overlaps, (abs(model) ** 2).sum(axis=1))


def _kernel(factors: list[tuple[ComplexArray, ComplexArray]], columns: slice) -> ComplexArray:
    """Return the sum of the products as `[node, column, receiver]`."""
    products = (
        np.multiply(right[:, columns, None], left[:, None, :], order="C") for left, right in factors
    )
    return sum(products, start=next(products))


def _integrated(kernel: ComplexArray, shifts: Array, is_field: bool) -> Array:
    """Sum `kernel[node, ...]` against the shifts, in real arithmetic where they are real."""
    flat = kernel.reshape(len(kernel), -1)
    if np.iscomplexobj(shifts):
        rows = shifts.T @ flat if is_field else (shifts.T @ flat).real
    elif is_field:
        rows = (shifts.T @ flat.view(float)).view(complex)
    else:
        rows = shifts.T @ flat.real.copy()
    return rows.reshape(-1, *kernel.shape[1:])


def rank_one(weights: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return a column and a row whose product has the same sums of squares along both axes."""
    squared = (weights / weights.max()) ** 2
    by_receiver = np.sqrt(squared.sum(axis=1, keepdims=True) / squared.sum()) * weights.max()
    return by_receiver, np.sqrt(squared.sum(axis=0))


def separable(
    integrands: Sequence[Integrand],
    listening: ComplexArray,
    sounding: ComplexArray,
    weights: FloatArray,
    field: ComplexArray,
) -> GaussNewton:
    """Return the matrix of a large table of fields, as if its weights had rank one.

    The sums over receivers and over columns then part, and cost no more than a solve. The slope
    keeps the true weights, so the fit ends in the same place.
    """
    by_receiver, by_column = rank_one(weights)
    sides = [each.sides(listening * by_receiver.T, sounding * by_column) for each in integrands]
    empty = [(listening[:0], sounding[:0])]
    left, right = (np.concatenate(each) for each in zip(*sum(sides, empty), strict=True))
    shifts = linalg.block_diag(
        *(np.tile(each.shifts, (len(own), 1)) for each, own in zip(integrands, sides, strict=True))
    )
    at_nodes = _gram(left)
    at_nodes *= _gram(right)
    np.fill_diagonal(at_nodes, at_nodes.diagonal() / 2)
    half = shifts.conj().T @ (at_nodes if np.iscomplexobj(shifts) else at_nodes.real.copy())
    half = (half @ shifts).real
    model = by_receiver * field * by_column
    against_model = kernels.multiply(right, model.conj().T)
    against_model *= left
    overlaps = _integrated(against_model, shifts, is_field=True)
    return GaussNewton(half + half.T, overlaps, (abs(model) ** 2).sum(axis=1))


def _gram(rows: ComplexArray) -> ComplexArray:
    """Return the upper triangle of `conj(rows) @ rows.T`, which is half the work of the whole."""
    return linalg.blas.zherk(1.0, rows.T, trans=2) if len(rows) else np.zeros((0, 0), complex)
