"""Which times to keep: those in which the region can echo, and the instrument can be trusted."""

import numpy as np
from scipy import ndimage

from ..model.arrays import BoolArray, FloatArray, Region
from ..model.errors import InputError
from ..model.medium import Medium
from ..model.preparation import Preparation
from ..model.recording import require_speed
from ..model.units import in_units
from .layout import Layout, first_arrivals
from .waveforms import fade, quiet_level

Span = tuple[float, float]

# What is left of a flat echo may be this many times the usual echo, before its time is muted.
_TOLERATED = 2.0
_CLIPPED_SHARE = 0.1  # of the traces, from which a time is muted


def untrusted_lags(
    lags: FloatArray,
    shared: FloatArray,
    rest: FloatArray,
    clipped: FloatArray,
    duration: float,
    drift: float,
) -> BoolArray:
    """Return the times at which flat echoes are too strong to be removed, or samples are clipped.

    A real first arrival varies a little from trace to trace, and so does any later flat echo.

    Args:
        lags: Times after the first arrival.
        shared: The envelopes `[trace, lag]` of what the traces share.
        rest: Those of what is left.
        clipped: The share of the traces that are clipped at each lag.
        drift: How much the first arrival varied, before that was taken out of its rising part.
    """
    flat, left = (np.sqrt(np.mean(each**2, axis=0)) for each in (shared, rest))
    rising, later = (lags > -duration) & (lags <= 0), lags > 0
    usual = max(float(np.median(left[later])), quiet_level(rest[:, later]))
    variation = np.linalg.norm(left[rising]) / (np.linalg.norm(flat[rising]) + 1e-300)
    return (max(float(variation), drift) * flat > _TOLERATED * usual) | (clipped > _CLIPPED_SHARE)


def spans_of(is_kept: BoolArray, lags: FloatArray, shortest: float) -> list[Span]:
    """Return the stretches of kept times that are longer than `shortest`."""
    runs = ndimage.find_objects(ndimage.label(is_kept)[0])
    spans = [(float(lags[run][0]), float(lags[run][-1])) for run in runs]
    return [(first, last) for first, last in spans if last - first > shortest]


def echo_lags(layout: Layout, medium: Medium, has_stand_off: bool, region: Region) -> Span:
    """Return how long after the first arrival the region's top and its bottom echo."""
    top, bottom = (
        (layout.echo_path(medium, -min(y, 0)) - layout.first_path(has_stand_off))
        / require_speed(medium)
        for y in (region[3], region[2])
    )
    return float(top.min()), float(bottom.max())


def require_reach(lags: Span, latest: float, medium: Medium, region: Region) -> None:
    """Refuse a region whose top echoes after the last time that is kept."""
    if lags[0] > latest:
        depth = max(latest, 0) * require_speed(medium) / medium.ratio.real / 2
        raise InputError(
            f"The recording does not reach the region, whose top is at y = {region[3]:g}. It ends "
            f"{in_units('s', latest)} after the first arrival, which is a depth of about "
            f"{depth:.3g}. Check the units of the region and of time, and the ground's speed."
        )


def weights(
    times: FloatArray, arrivals: FloatArray, window: Span, lags: list[Span], taper: float
) -> FloatArray:
    """Return the share `[trace, time]` of each sample that is kept."""
    after = times - arrivals[:, None]
    spans = sum((fade(after, *span, taper) for span in lags), np.zeros(after.shape))
    return fade(times, *window, taper) * spans


def kept_weights(
    preparation: Preparation, layout: Layout, medium: Medium, times: FloatArray
) -> FloatArray:
    """Return the share `[trace, time]` that was kept of a recording."""
    arrivals = first_arrivals(layout, medium, preparation.departure, preparation.has_stand_off)
    return weights(times, arrivals, preparation.window, list(preparation.lags), preparation.taper)
