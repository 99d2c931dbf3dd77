"""The covariance of a fit, in the parameters that a result keeps."""

from collections.abc import Iterator

import numpy as np

from ...forward.solver.nodes import Nodes
from ...model.arrays import FloatArray
from ...model.posterior import Block, Posterior
from ..shapes.outline import Outline
from .objective import Fit
from .prediction import normal_shifts

_LEFT_OUT = 0.1  # Of the deviation at any point: what the orders that are dropped may hold.


def posterior_of(fit: Fit, covariance: FloatArray) -> Posterior:
    """Return the posterior, from the covariance of all the members' blocks and of the ground."""
    deviations = np.sqrt(np.maximum(covariance.diagonal(), 1e-300))
    values, vectors = np.linalg.eigh(np.nan_to_num(covariance / deviations / deviations[:, None]))
    root = deviations[:, None] * vectors * np.sqrt(np.maximum(values, 0))
    own = (root[block] for block in fit.blocks)
    parts = [list(_parts(outline, own, root[:0])) for outline in fit.outlines]
    spreads = deviations[fit.ground_block]
    ground = fit.ground.estimates(spreads)
    rates = np.array([deviation for _, deviation in ground.values()]) / spreads
    rows = [each for part in parts for _, each in part]
    return Posterior(
        tuple(tuple(block for block, _ in part) for part in parts),
        tuple(ground),
        np.vstack([*rows, root[fit.surface_block], rates[:, None] * root[fit.ground_block]]),
        max(each.k for each in fit.observations),
        relief.series if (relief := fit.ground.relief) else None,
    )


def _parts(
    outline: Outline, roots: Iterator[FloatArray], host: FloatArray
) -> Iterator[tuple[Block, FloatArray]]:
    """Yield the block and the rows of a curve, and then of all that is inside it."""
    curve, constant = np.split(next(roots), [outline.curve_count])
    if outline.is_free:
        rows = _free(outline, curve)
    else:
        centre, radius = (outline.basis @ curve)[:2]
        rows = np.array([centre.real, centre.imag, radius.real])
        rows += 0 if outline.tie is None else outline.tie[:, None] * host
    block = Block((len(rows) - 3) // 2, outline.fits_constant, outline.tie is not None)
    yield block, np.vstack([rows, constant])
    for each in outline.inside:
        yield from _parts(each, roots, rows)


def _free(outline: Outline, root: FloatArray) -> FloatArray:
    """Return the rows of a translation, and of the outward shift that remains.

    Only normal shifts count, so the sliding of a curve along itself drops out. The translation is
    that of the best known points, which a translation by the centroid would move to second order.
    """
    nodes = Nodes(outline.obstacle.curve, max(256, 8 * outline.order))
    shifts = normal_shifts(outline, nodes) @ root
    band = np.linalg.norm(shifts, axis=1) + 1e-300
    normals = np.column_stack([nodes.normals.real, nodes.normals.imag])
    weights = (np.sqrt(nodes.weights) * band.min() / band)[:, None]
    translation = np.linalg.lstsq(weights * normals, weights * shifts)[0]
    rest = shifts - normals @ translation
    allowed = _LEFT_OUT * np.minimum(band, np.linalg.norm(rest, axis=1).max())
    spectrum = np.fft.rfft(rest, axis=0, norm="forward")
    for order in np.linspace(1, 2 * outline.order + 4, 9).astype(int):
        kept = np.fft.irfft(spectrum[: order + 1], nodes.count, axis=0, norm="forward")
        if (np.linalg.norm(rest - kept, axis=1) <= allowed).all():
            break
    waves = 2 * spectrum[1 : order + 1]
    terms = np.stack([waves.real, -waves.imag], axis=1).reshape(2 * order, -1)
    return np.vstack([translation, spectrum[0].real, terms])
