"""Where each trace was measured, and what follows from that for the data and the model alike."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..model.arrays import Array, ComplexArray, FloatArray, IntArray
from ..model.medium import Medium
from ..model.rays import travel_time
from ..model.recording import require_speed


class Layout(NamedTuple):
    """The two ends of each trace, as x + iy."""

    receivers: ComplexArray
    sources: ComplexArray

    def taken(self, kept: Array) -> "Layout":
        """Return some of the traces."""
        return Layout(self.receivers[kept], self.sources[kept])

    @property
    def offsets(self) -> FloatArray:
        """How far apart the ends are along the interface."""
        return abs((self.receivers - self.sources).real)

    @property
    def midpoints(self) -> FloatArray:
        """The x halfway between the ends."""
        return (self.receivers + self.sources).real / 2

    def first_path(self, has_stand_off: bool) -> FloatArray:
        """Return the length of the surface echo's path, or else of the direct wave's."""
        return abs(self.receivers - (self.sources.conj() if has_stand_off else self.sources))

    def echo_path(self, medium: Medium, y: float) -> FloatArray:
        """Return the quickest path to a height at the midpoint and back, as a length above."""
        return travel_time(medium, np.array(self), self.midpoints + 1j * y).sum(axis=0)

    def offset_groups(self, tolerance: float) -> IntArray:
        """Return a label for each trace, by rising offset. Equal offsets share theirs."""
        order = np.argsort(self.offsets)
        labels = np.empty(len(order), np.int64)
        labels[order] = np.r_[0, np.cumsum(np.diff(self.offsets[order]) > tolerance)]
        return labels


class SharedPart:
    """What all traces of one offset have in common: the direct wave, and echoes of flat layers.

    With a stand-off, traces are compared as if their surface echoes came together.
    """

    def __init__(
        self, layout: Layout, tolerance: float, k: FloatArray, has_stand_off: bool
    ) -> None:
        self._labels = layout.offset_groups(tolerance)
        traces = np.arange(len(self._labels))
        shares = 1 / np.bincount(self._labels)[self._labels]
        self._means = sparse.csr_array((shares, (self._labels, traces)))
        self._phases = np.exp(1j * has_stand_off * np.outer(layout.first_path(True), k))

    def of(self, spectra: ComplexArray) -> ComplexArray:
        """Return the shared part of `spectra[trace, frequency, ...]`."""
        phases = self._phases.reshape(self._phases.shape + (1,) * (spectra.ndim - 2))
        means = self._means @ (spectra * phases.conj()).reshape(len(spectra), -1)
        return means[self._labels].reshape(spectra.shape) * phases


def first_arrivals(
    layout: Layout, medium: Medium, departure: float, has_stand_off: bool
) -> FloatArray:
    """Return the clock at each trace's first arrival."""
    return departure + layout.first_path(has_stand_off) / require_speed(medium)
