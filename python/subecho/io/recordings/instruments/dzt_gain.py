"""The range gain of a DZT file: its curve, and whether the samples still hold it.

A header lists a gain even after a program has taken it out. The receiver's noise tells the two
apart: it is level in time, so above the antenna's band it shows whatever gain is in the samples.
"""

import math

import numpy as np

from ....model.arrays import FloatArray
from ...names import warn

_LARGEST_GAIN = 200.0  # dB
# Codes in the processing history. The second follows a gain that was taken out again.
_GAIN, _RESTORATION = 59, 58
_ORDER = 8  # Differences of this order pass only the upper half of the spectrum.
_BLOCK = 8  # samples, over which the noise is averaged
_MOST_TRACES = 500  # They give its level to a fraction of a decibel.
_SCATTER = 4.0  # dB. Level noise stays this near to its floor.


def undo(samples: FloatArray, setting: bytes, history: bytes) -> list[str]:
    """Divide the whole numbers `samples[time, trace]` by their gains, and return notes on it.

    Args:
        setting: The header's own field for the gain.
        history: The header's processing history.
    """
    notes, total = [], np.zeros(len(samples))
    points = _points(setting)
    if points is None and any(setting):
        warn("The range gain of this DZT file cannot be read, and stays in. Sizes may be wrong.")
    elif points is not None and points.any():
        total += _curve(points, len(samples))
        notes.append(f"Its gain of {points.min():g} to {points.max():g} dB was undone.")
    for points, is_restored in reversed(_listed(history)):
        curve = _curve(points, len(samples))
        shown = _is_in_the_noise(samples, curve, total)
        gain = f"The gain of {', '.join(f'{each:g}' for each in points)} dB in its history"
        if shown is None:
            is_in, reason = not is_restored, "on the header's word, since the noise cannot tell"
        else:
            is_in, reason = shown, f"since the noise {'follows it' if shown else 'is level'}"
        if is_in:
            total += curve
        notes.append(f"{gain} was {'undone' if is_in else 'taken to be out already'}, {reason}.")
    samples /= 10 ** (total[:, None] / 20)
    return notes


def _points(record: bytes) -> FloatArray | None:
    """Return the decibels that follow their count. Some systems write the count negative."""
    count = abs(int.from_bytes(record[:2], "little", signed=True))
    if not 0 < count <= (len(record) - 2) // 4:
        return None
    points = np.frombuffer(record, "<f4", count, 2).astype(float)
    return points if (abs(points) <= _LARGEST_GAIN).all() else None


def _listed(history: bytes) -> list[tuple[FloatArray, bool]]:
    """Return each gain in the history, and whether a later record says that it was taken out.

    The lengths of the other records are not published, so one is known by its code and its form.
    """
    gains: list[tuple[FloatArray, bool]] = []
    at = 0
    while at < len(history):
        code, at = history[at], at + 1
        if code in (_GAIN, _RESTORATION) and (points := _points(history[at:])) is not None:
            at += 2 + 4 * len(points)
            if code == _RESTORATION:
                gains = [(each, True) for each, _ in gains]
            elif points.any():
                gains.append((points, False))
    return gains


def _curve(points: FloatArray, count: int) -> FloatArray:
    """Return the decibels at each sample. The points lie on samples, from the first to the last."""
    return np.interp(np.arange(count), np.linspace(0, count - 1, len(points)).round(), points)


def _is_in_the_noise(samples: FloatArray, gain: FloatArray, undone: FloatArray) -> bool | None:
    """Return whether the noise follows `gain`, beside one that is `undone`, or None if in doubt.

    Strong echoes only add to the noise, by the clock's jitter. So it is judged by its floor, in
    the lower half and in the top quarter of the gain's range.
    """
    blocks = (len(samples) - _ORDER) // _BLOCK
    if blocks < 2 or samples.shape[1] < 2:
        return None

    def by_block(rows: FloatArray) -> FloatArray:
        return rows[: blocks * _BLOCK].reshape(blocks, -1).mean(axis=1)

    some = samples[:, :: math.ceil(samples.shape[1] / _MOST_TRACES)]
    changes = abs(np.diff(np.diff(some, _ORDER, axis=0), axis=1)).astype(np.int64)
    # The lowest bits may be unused.
    noise = by_block(np.median(changes, axis=1)) / max(np.gcd.reduce(changes, axis=None), 1)
    # Decibels over the noise of rounding, whose variance is 1/12 and median modulus 0.6745 sigma.
    rounding = 0.6745 * math.sqrt(2 * math.comb(2 * _ORDER, _ORDER) / 12)
    level = 20 * np.log10(np.maximum(noise / rounding, 1))
    gain, undone = by_block(gain[_ORDER // 2 :]), by_block(undone[_ORDER // 2 :])

    quarter = np.ptp(gain) / 4
    if quarter < _SCATTER / 2:
        return None
    is_low, is_high = gain <= gain.min() + 2 * quarter, gain >= gain.max() - quarter
    own, margin = level - undone, min(quarter, 2 * _SCATTER)
    if own[is_high].min() > own.min() + max(margin, _SCATTER):
        return True
    # Rounding is level too, but comes after any gain.
    is_level = abs(own[is_high].min() - own[is_low].min()) < margin
    return False if is_level and level[is_low].min() > _SCATTER else None
