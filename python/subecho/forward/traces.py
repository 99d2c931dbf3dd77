"""The field without obstacles, for a table or for a list of (receiver, source) traces."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from scipy import special

from .. import _core
from ..model.arrays import BoolArray, ComplexArray, IntArray
from ..model.medium import Medium
from ..model.probes import Directions, Points, Probes
from ..model.strata import layer_at, layers_of, levelled, matters, one_side, surface_of
from . import kernels
from .multipoles.waves import band_of
from .threads import serial_blas
from .waves.background import background, densities_at
from .waves.green import are_flat, direct_means, layered_means

# Lengths that differ by this share of the largest coordinate differ only by rounding.
_SAME_LENGTH = 2.0**-44
# In wavelengths over 2 pi. A field that is continuous has reached its limit at this offset.
_TINY_OFFSET = 1e-9


def unperturbed(
    medium: Medium, k: float, sources: Probes, receivers: Probes, tol: float
) -> ComplexArray:
    """Return the field `[receiver, source]` without obstacles, at receivers that have positions.

    It is NaN where a receiver stands on a source.
    """
    assert isinstance(receivers, Points)
    if isinstance(sources, Points):
        traces = np.argwhere(np.ones((len(receivers), len(sources))))
        field = unperturbed_traces(medium, k, sources, receivers, traces, tol)
        is_same = receivers.positions[:, None] == sources.positions
        return np.where(is_same, np.nan, field.reshape(is_same.shape))
    over_the_face = np.sinc(k * sources.bearings.real * receivers.width / (2 * np.pi))
    return background(medium, k, sources, "sources").everywhere(receivers.positions) * over_the_face


def reference_excess(
    medium: Medium,
    k: float,
    sources: Probes,
    receivers: Probes,
    tol: float,
    traces: IntArray | None = None,
) -> ComplexArray | float:
    """Return the field from which a rough surface's solve starts, less the level ground's field.

    It is `[receiver, source]`, or has a value for each (receiver, source) in `traces`.
    """
    if not (surface_of(medium) and len(sources.positions) + len(receivers.positions)):
        return 0.0
    level = levelled(medium)
    if not (isinstance(sources, Points) and isinstance(receivers, Points)):
        if isinstance(receivers, Points):
            table = np.subtract(
                *(unperturbed(m, k, sources, receivers, tol) for m in (medium, level))
            )
        else:  # By reciprocity.
            reverse = Directions(np.angle(-receivers.bearings))
            table = background(medium, k, receivers, "receivers").receiver_factors[
                :, None
            ] * np.subtract(
                *(
                    unperturbed(m, k, reverse, sources, tol).T
                    / densities_at(m, k, sources.positions)
                    for m in (medium, level)
                )
            )
        return table if traces is None else table[traces[:, 0], traces[:, 1]]
    pairs = np.argwhere(np.ones((len(receivers), len(sources)))) if traces is None else traces
    heard, sent = (layers_of(medium, each.positions) > 0 for each in (receivers, sources))
    sides = heard[pairs[:, 0]].astype(int) + sent[pairs[:, 1]]
    excess = -_level_traces(level, k, sources, receivers, pairs.tobytes(), tol)
    for side in (0, 1):
        own = one_side(medium, side)[0]
        excess[sides == 2 * side] += _level_traces(
            own, k, sources, receivers, pairs[sides == 2 * side].tobytes(), tol
        )
    return excess.reshape(len(receivers), -1) if traces is None else excess


@lru_cache(maxsize=256)  # They stay as they are while a fit changes the surface.
def _level_traces(
    medium: Medium, k: float, sources: Points, receivers: Points, traces: bytes, tol: float
) -> ComplexArray:
    pairs = np.frombuffer(traces, np.int64).reshape(-1, 2)
    return unperturbed_traces(medium, k, sources, receivers, pairs, tol)


@serial_blas
def unperturbed_traces(
    medium: Medium,
    k: float,
    sources: Points,
    receivers: Points,
    traces: IntArray,
    tol: float,
    *,
    direct: bool = True,
) -> ComplexArray:
    """Return the field without obstacles for each (receiver, source) in `traces`.

    The direct wave is the one that has not met an interface. It is left out where a source and a
    receiver have the same position, and everywhere unless `direct`. Faces that merely overlap keep
    it, since its mean is finite.

    The result is always finite. For one point on an interface between densities of ratio q, the
    echo holds (q - 1) / (q + 1) times the infinite direct wave, and that is left out with it.
    """
    if not len(traces):
        return np.zeros(0, complex)
    targets, origins, is_same, which = _distinct(
        medium, receivers.positions[traces[:, 0]], sources.positions[traces[:, 1]]
    )
    widths = receivers.width, sources.width
    is_singular = is_same & np.isin(origins.imag, medium.levels) & (not any(widths))
    targets[is_singular] = origins[is_singular] + _TINY_OFFSET / k
    field = layered_means(medium, k, targets, origins, widths, tol)
    for pair in np.flatnonzero(is_singular):
        above, below = matters(medium, k)[medium.levels.index(origins[pair].imag) :][:2]
        image = (below.density - above.density) / (below.density + above.density)
        field[[pair]] -= image * kernels.free_space(above.k, targets[[pair]], origins[[pair]])
    if direct:
        field[~is_same] += direct_means(
            medium, k, targets[~is_same], origins[~is_same], widths, tol
        )
    return field[which]


def unperturbed_spectrum(
    medium: Medium,
    band: Sequence[float],
    source: Points,
    receiver: Points,
    tol: float,
    direct: bool,
) -> ComplexArray:
    """Return `unperturbed_traces` for one pair of probes, at each wave number above."""
    pair, widths = (receiver.positions, source.positions), (receiver.width, source.width)
    distance, lowest = abs(np.subtract(*pair)).item(), np.imag(pair).min()
    is_plain = lowest >= 0 and (lowest or distance) and not (direct and any(widths))
    if medium.is_uniform or not is_plain or are_flat(medium, *pair, widths).any():
        probes = source, receiver, np.zeros((1, 2), np.int64)
        return np.concatenate(
            [unperturbed_traces(medium, k, *probes, tol, direct=direct) for k in band]
        )
    with kernels.contour(tol) as accuracy:
        stacks = band_of(medium, band).stacks
        field = np.concatenate([_core.layered_pairs(s, *pair, *widths, accuracy) for s in stacks])
    if direct and distance:
        field += 0.25j * special.hankel1(0, np.multiply(band, distance))
    return field


def _distinct(
    medium: Medium, targets: ComplexArray, sources: ComplexArray
) -> tuple[ComplexArray, ComplexArray, BoolArray, IntArray]:
    """Return the different pairs, moved to x = 0; which of them coincide; and each trace's pair."""
    lengths = np.array([abs(targets.real - sources.real), targets.imag, sources.imag])
    grain = _SAME_LENGTH * max(abs(targets).max(), abs(sources).max()) or 1.0
    keys = np.r_[np.floor(lengths / grain), layer_at(medium, lengths[1:])]
    order = np.lexsort(keys)
    is_new = np.r_[True, np.diff(keys[:, order]).any(axis=0)]
    which = np.empty(len(order), np.int64)
    which[order] = np.cumsum(is_new) - 1
    offset, target_y, source_y = lengths[:, order[is_new]]
    is_same = np.hypot(offset, target_y - source_y) < grain
    return offset + 1j * target_y, 1j * source_y, is_same, which
