"""The field, from the intensities of all pairs of sources.

One receiver's intensities fix its row of the field up to a rotation and a conjugation. Similar rows
fix the conjugations against each other, and reciprocity fixes the rotations.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg

from ... import _core
from ...model.arrays import BoolArray, ComplexArray, FloatArray
from ...model.data import Measurement
from ...model.probes import Probes, partners

FEWEST_SOURCES = 6
"""With fewer, a receiver's pairs hardly outnumber its unknowns."""

_SYMMETRY_SWEEPS = 12
# No pair is trusted to have less noise than this share of the usual, however weak it is.
_QUIETEST = 0.1


class RecoveredField(NamedTuple):
    """A field `[receiver, source]`, right up to one phase and one conjugation.

    Attributes:
        values: The field, or NaN where no intensity has a bearing on it.
        deviations: The standard deviation of each real part, or infinity where it is unknown.
        phases: How the rows were turned: "reciprocal" is exact, "interpolated" is good enough for
            an image, and with "free" each row keeps an unknown phase.
    """

    values: ComplexArray
    deviations: FloatArray
    phases: str


def recover(cube: Measurement) -> RecoveredField:
    """Return the field behind a cube of intensities."""
    receivers, sources = cube.values.shape[:2]
    weights, is_measured, count = _weights(cube.values)
    rows = np.empty((receivers, sources), complex)
    tables = cube.values.reshape(receivers, -1)
    variances, squares = _core.retrieve_fields(tables, weights.ravel(), rows.T)
    # A receiver whose table is fitted worse than the usual is trusted less.
    levels = np.nan_to_num(squares) / max(count / receivers - 2 * sources, 1)
    variances *= np.maximum(levels, max(np.median(levels), 1e-24))[:, None]
    variances = np.where(variances > 0, variances, np.inf)
    rows = _conjugated_alike(np.nan_to_num(rows))

    matched = partners(cube.receivers, cube.sources)
    if matched is not None:
        # Nothing turns the row of a receiver that was never a source.
        is_loose = ~is_measured[:, matched].any(axis=0)
        is_measured[is_loose] = False
        variances[~is_measured] = np.inf
        precision = 1 / variances[:, matched]
        rows = _made_symmetric(rows, rows[:, matched], variances[:, matched])
        both, weighted = precision + precision.T, precision * rows[:, matched]
        rows[:, matched] = (weighted + weighted.T) / np.where(both > 0, both, 1)
        with np.errstate(divide="ignore"):
            variances[:, matched] = 1 / (both - np.diag(np.diag(precision)))
        is_measured[:, matched] |= is_measured[:, matched].T
        phases = "reciprocal"
    elif (square := _at_reversed_receivers(rows, cube.receivers, cube.sources)) is not None:
        rows = _made_symmetric(rows, square, np.ones(square.shape))
        phases = "interpolated"
    else:
        phases = "free"
    return RecoveredField(np.where(is_measured, rows, np.nan), np.sqrt(variances), phases)


def _weights(cube: FloatArray) -> tuple[FloatArray, BoolArray, int]:
    """Return one over each pair's mean square, as the noise model has it.

    Also return which receivers have any value for which sources, and the number of values.
    """
    is_measured = np.ones(cube.shape[:2], bool)
    squares, counts = np.einsum("rli,rli->li", cube, cube), np.full(cube.shape[1:], len(cube))
    if np.isnan(squares).any():
        squares[:] = 0
        for table, row in zip(cube, is_measured, strict=True):  # No second cube is needed.
            is_missing = np.isnan(table)
            squares += np.nan_to_num(table) ** 2
            counts -= is_missing
            row[:] = ~(is_missing & is_missing.T).all(axis=0)
    means = (squares + squares.T) / np.maximum(counts + counts.T, 1)
    floor = _QUIETEST**2 * np.median(means[means > 0]) if means.any() else 1.0
    return 1 / np.maximum(means, floor), is_measured, int(counts.sum())


def _conjugated_alike(rows: ComplexArray) -> ComplexArray:
    """Conjugate the rows that resemble the others' conjugates, deciding the surest first."""
    scaled = rows / max(abs(rows).max(), 1e-300)
    scaled /= np.sqrt(np.linalg.norm(scaled, axis=1, keepdims=True)) + 1e-150
    likeness = abs(scaled @ scaled.conj().T) ** 2 - abs(scaled @ scaled.T) ** 2
    signs = np.zeros(len(rows))
    votes = np.eye(1, len(rows), int(np.diag(likeness).argmax()))[0] * 1e-300
    for _ in rows:
        row = int(np.where(signs == 0, abs(votes), -1).argmax())
        signs[row] = -1 if votes[row] < 0 else 1
        votes += signs[row] * likeness[row]
    return np.where(signs[:, None] < 0, rows.conj(), rows)


def _at_reversed_receivers(
    rows: ComplexArray, receivers: Probes, sources: Probes
) -> ComplexArray | None:
    """Return the rows for sources that are the receivers run backwards, by interpolation."""
    from scipy.interpolate import CubicSpline  # Slow to import, and seldom needed.

    if not (len(receivers.bearings) and len(sources.bearings)):
        return None
    middle = sources.bearings.sum() or 1
    angles, first = np.unique(np.angle(sources.bearings / middle), return_index=True)
    wanted = np.angle(-receivers.bearings / middle)
    reach = 2 * np.ptp(angles) / len(angles)
    is_covered = (wanted > angles[0] - reach) & (wanted < angles[-1] + reach)
    if len(angles) < FEWEST_SOURCES or not is_covered.all():
        return None
    return CubicSpline(angles, rows[:, first], axis=1)(np.clip(wanted, angles[0], angles[-1]))


def _made_symmetric(
    rows: ComplexArray, square: ComplexArray, variances: FloatArray
) -> ComplexArray:
    """Turn and conjugate the rows so that `square`, a part of them, is nearly symmetric."""
    weights = 1 / (variances + variances.T)
    last = len(square) - 1
    turns = linalg.eigh(weights * square.conj() * square.T, subset_by_index=[last, last])[1][:, 0]
    np.fill_diagonal(weights, 0)
    turn, is_flipped = np.exp(1j * np.angle(turns))[:, None], np.zeros((len(rows), 1), bool)
    for _ in range(_SYMMETRY_SWEEPS):
        # Each row is matched to its column, which the other rows have measured.
        columns = weights * (turn * np.where(is_flipped, square.conj(), square)).T
        straight = (columns * square.conj()).sum(axis=1, keepdims=True)
        flipped = (columns * square).sum(axis=1, keepdims=True)
        was_flipped, is_flipped = is_flipped, abs(flipped) > abs(straight)
        best = np.exp(1j * np.angle(np.where(is_flipped, flipped, straight)))
        # Half steps, or all rows would overshoot together.
        turn = np.exp(1j * np.angle(best + turn * (is_flipped == was_flipped)))
    return turn * np.where(is_flipped, rows.conj(), rows)
