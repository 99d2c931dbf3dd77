"""The field of one probe on a grid below it, over a band."""

import math
from collections.abc import Iterator

import numpy as np

from ...model.arrays import ComplexArray, FloatArray
from ...model.strata import layer_at
from .line import Line
from .waves import Band, UnsuitedError, Waves

_MOST_ENTRIES = 2**25  # Offsets times waves.
_SHARE = 0.1  # Of the tolerance. Far from the probe its field is a small part of its waves.


def field_table(
    band: Band, probe: Line, offsets: FloatArray, y: FloatArray, tol: float
) -> Iterator[ComplexArray]:
    """Yield `[offset, y]` in single precision at each frequency, or raise an `UnsuitedError`."""
    (height,), (width,) = probe.y, probe.widths
    if y.max() >= height or layer_at(band.medium, height):
        raise UnsuitedError
    ends = np.hypot(abs(band.k).max(axis=0), -math.log(_SHARE * tol) / (height - y.max()))
    nodes = band.nodes(abs(offsets).max() + width / 2, height - y.min(), ends.max(), _SHARE * tol)
    if nodes.shape[1] * len(offsets) > _MOST_ENTRIES:
        raise UnsuitedError
    cosines = (2 * np.cos(np.outer(offsets, nodes[0]))).astype(np.complex64)
    layers = layer_at(band.medium, y)
    for index, count in enumerate(np.searchsorted(nodes[0].real, ends).tolist()):
        waves = Waves(band, slice(index, index + 1), nodes[:, :count])
        spectra = np.zeros((len(y), count), complex)
        for layer in set(layers.tolist()):
            rows = layers == layer
            for leg, amplitude in waves.from_above(layer, height, count).items():
                spectra[rows] += amplitude * waves.along(leg, y[rows], count)[:, 0]
        spectra *= probe.models(waves, 1)[0][0]
        spectra[abs(spectra) < 1e-20] = 0  # Subnormal numbers are slow.
        yield cosines[:, :count] @ spectra.T.astype(np.complex64)
