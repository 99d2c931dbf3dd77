"""A long line as overlapping pieces, since a trace hears only what lies near it."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...model.arrays import BoolArray, FloatArray, Region
from ...model.data import Dataset, Measurement
from ...model.strata import wavelength
from ...signals.layout import Layout, shared_part
from ..fitting.scans import section_of, view_of
from ..fitting.sections import Section
from . import tuning

_PILOT = 3  # Pieces that are fitted as one. On measured scans a single one misses a wrong speed.


class Piece(NamedTuple):
    """The stretch from `left` to `right`, with the traces that reach `overlap` beyond it."""

    left: float
    right: float
    overlap: float

    def hears(self, x: FloatArray) -> BoolArray:
        """Return which midpoints are those of its traces."""
        return (x >= self.left - self.overlap) & (x <= self.right + self.overlap)


def cut(data: Dataset, region: Region | None) -> list[Piece]:
    """Return the pieces of a line, or none if it is better fitted whole. The loudest is longer."""
    if not data.preparation or data.measurements[0].traces is None:
        return []
    section = section_of(data)
    _, _, bottom, top = view = view_of(data, section)
    depth = top - (max(bottom, region[2]) if region else bottom)
    lengths = depth, wavelength(data.medium, section.k, view[2:])
    overlap = np.multiply(tuning.OVERLAP, lengths).max() + section.layout.offsets.max()
    x = np.sort(section.layout.midpoints)
    count = int(min(np.ptp(x) / (tuning.PIECE * overlap), len(x) / tuning.FEWEST_TRACES))
    if count < _PILOT + 2:  # The overlaps would cost about as much as the cuts save.
        return []
    # Equal shares of the traces leave no piece empty, where a line has gaps.
    edges = np.quantile(x, np.linspace(0, 1, count + 1)).tolist()
    powers = np.histogram(section.layout.midpoints, edges, weights=powers_of(section))[0]
    first = np.convolve(powers, np.ones(_PILOT), "valid").argmax()
    del edges[first + 1 : first + _PILOT]
    return [Piece(left, right, overlap) for left, right in pairwise(edges)]


def powers_of(section: Section) -> FloatArray:
    """Return the squares of each trace."""
    return (abs(section.values) ** 2).sum(axis=1)


def data_of(piece: Piece, data: Dataset) -> Dataset:
    """Return the traces of a piece, less their own mean, as a model of the piece will be."""
    first, preparation = data.measurements[0], data.preparation
    assert preparation and first.traces is not None
    ends = (
        first.receivers.positions[first.traces[:, 0]],
        first.sources.positions[first.traces[:, 1]],
    )
    rows = np.flatnonzero(piece.hears(Layout(*ends).midpoints))
    values = np.stack([each.values[rows] for each in data.measurements], axis=1)
    is_whole = ~np.isnan(values).any(axis=1)
    rows, values = rows[is_whole], values[is_whole]
    band = np.array([each.k for each in data.measurements])
    if shared := shared_part(preparation, Layout(*ends).taken(rows), band):
        values -= shared.of(values)
    (receivers, row), (sources, column) = (
        np.unique(indices, return_inverse=True) for indices in first.traces[rows].T
    )
    probes, traces = (
        (first.sources.taken(sources), first.receivers.taken(receivers)),
        np.c_[row, column],
    )
    measurements = [
        Measurement(each.k, *probes, own, traces=traces, calibrated=False)
        for each, own in zip(data.measurements, values.T, strict=True)
    ]
    return replace(data, measurements=measurements)


def seam(piece: Piece, places: Sequence[float]) -> float:
    """Return where a piece hands over to the next: as far as can be from what either has found.

    The two place an obstacle a little differently, so a seam through it could lose or double it.
    """
    low, high = piece.right + np.array([-1, 1]) * piece.overlap / 3
    inner = np.sort([*places, -np.inf, np.inf])
    candidates = np.clip((inner[1:] + inner[:-1]) / 2, low, high) if len(places) else [piece.right]
    return float(max(candidates, key=lambda x: abs(inner - x).min()))
