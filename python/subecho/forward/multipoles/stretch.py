"""Some traces of a line and the discs that they hear, over a whole band."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from ...model.arrays import ComplexArray
from ...model.strata import layer_at
from .. import kernels
from ..circles import Disc
from ..ordered import Outcome, ordered_map
from ..waves.background import PlaneWaves
from .cluster import Cluster, Offsets
from .line import Line
from .plan import Planner
from .waves import Band

Report: TypeAlias = Callable[[int], None]

FADING = 0.05
"""Over this last share of the reach a probe fades, so that no echo jumps as its disc moves."""

_NUDGE = 1e-7  # The series of one disc is exact, so its differences may be this fine.
_PARTS_FOR_THREADS = 3
# In complex products: the time in Python for each part of the band, and for each disc in it.
_PART_OVERHEAD, _DISC_OVERHEAD = 5_000_000, 1_000_000


class _Solved(NamedTuple):
    """The fields `[frequency, mode, probe]` in one cluster, and what they make.

    Attributes:
        heard: The incident field of each receiver.
        sent: The exciting field of each source, with n reversed.
        values: `[frequency, disc, trace]`.
    """

    cluster: Cluster
    heard: ComplexArray
    sent: ComplexArray
    values: ComplexArray


class Stretch:
    """Their solution, a part of the band at a time.

    Attributes:
        values: `[frequency, disc, trace]`.
    """

    def __init__(
        self,
        band: Band,
        discs: Sequence[Disc],
        line: Line,
        reach: float,
        tol: float,
        report: Report,
    ) -> None:
        self._band, self._discs, self._line, self._report = band, discs, line, report
        planner = Planner(band, discs, line, reach, tol)
        self._responses = [
            _responses(band, *each) for each in zip(discs, planner.counts, strict=True)
        ]
        self.plan = plan = planner.plan(self._responses)
        self._offsets = self._tabulated(line)

        def solved(part: int) -> _Solved:
            cluster = Cluster(band, discs, self._responses, plan, plan.parts[part])
            return self._solve(cluster, line, self._offsets)

        self._solved = self._for_each_part(solved)
        self.values = np.concatenate([each.values for each in self._solved])

    def nudged(self, band: Band, line: Line) -> ComplexArray:
        """Return the values after a slight change, with all that this leaves as it is."""
        is_same, responses = band.medium == self._band.medium, self._responses
        offsets = self._offsets if np.array_equal(line.x, self._line.x) else self._tabulated(line)
        if not is_same:
            responses = [
                _responses(band, d, len(r)) for d, r in zip(self._discs, responses, strict=True)
            ]

        def values(part: int) -> ComplexArray:
            cluster = self._solved[part].cluster
            if not is_same:
                cluster = Cluster(band, self._discs, responses, self.plan, cluster.part)
            return self._solve(cluster, line, offsets).values

        return np.concatenate(self._for_each_part(values))

    def _for_each_part(self, task: Callable[[int], Outcome]) -> list[Outcome]:
        """Return what a task gives for each. The last take longest."""
        parts = range(len(self.plan.parts))
        is_worth = len(parts) >= _PARTS_FOR_THREADS
        return ordered_map(task, reversed(parts), is_worth_threads=is_worth)[::-1]

    def _tabulated(self, line: Line) -> list[Offsets]:
        """Return each disc's offsets, which all frequencies share."""
        plan, tables = self.plan, []
        counts = np.max([each.heard for each in plan.parts], axis=0)
        for disc, count in zip(self._discs, counts, strict=True):
            x, xi = disc.centre.real, plan.nodes[0, :count]
            probes = slice(*np.searchsorted(line.x, [x - plan.reach, x + plan.reach]))
            fading = np.minimum((1 - abs(line.x[probes] - x) / plan.reach) / FADING, 1)
            places = kernels.functionals(line.x[probes] + 0j, values=fading / 2)
            forth, back = (PlaneWaves(kx, 0 * xi, xi**0, x).read(places).T for kx in (-xi, xi))
            odd = forth - back
            forth += back
            tables.append(Offsets(probes, forth, odd))
        return tables

    def _solve(self, cluster: Cluster, line: Line, offsets: Sequence[Offsets]) -> _Solved:
        heard, sent = line.parted(cluster.incident(line, offsets))
        sent, strengths = cluster.exciting[:, cluster.flipped] @ sent, cluster.strengths[:, None]
        values = [line.paired(strengths[..., n], heard[:, n], sent[:, n]) for n in cluster.rows]

        part, (frequencies, modes, sources) = cluster.part, sent.shape
        waves = sum(n * len(o.even.T) for n, o in zip(part.heard, offsets, strict=True)) // len(
            values
        )
        each = waves * part.heights + modes * (part.mirrored + modes + sources)
        self._report(frequencies * modes * each + _PART_OVERHEAD + _DISC_OVERHEAD * len(values))
        return _Solved(cluster, heard, sent, np.concatenate(values, axis=1))

    def derivatives(self, constants: Sequence[Sequence[bool]]) -> ComplexArray:
        """Return `[frequency, parameter, trace]`, as `Echoes.derivatives` orders them."""
        changes = [self._changes(*each) for each in enumerate(constants)]
        paired = self._line.paired

        def of_part(part: int) -> ComplexArray:
            cluster, incident, forward, _ = self._solved[part]
            adjoint, found = cluster.exciting @ incident, []
            for disc, (rows, responses) in enumerate(zip(cluster.rows, changes, strict=False)):
                heard, sent, strengths = (
                    each[:, rows] for each in (adjoint, forward, cluster.strengths)
                )
                # A move mixes each order with its neighbours.
                k = cluster.waves.k[cluster.layers[disc], :, None]
                links = (k / 2 * (strengths[:, 1:] + strengths[:, :-1]))[:, None]
                up = paired(links, heard[:, 1:], sent[:, :-1])
                down = paired(links, heard[:, :-1], sent[:, 1:])
                rates = np.stack([cluster.strengths_of(disc, each) for each in responses], axis=1)
                found += [up - down, 1j * (up + down), paired(rates, heard, sent)]
            self._report(adjoint.size * adjoint.shape[1] + _DISC_OVERHEAD * len(changes))
            return np.concatenate(found, axis=1)

        return np.concatenate(self._for_each_part(of_part))

    def _changes(self, index: int, constants: Sequence[bool]) -> list[ComplexArray]:
        """Return the derivatives of a disc's responses by its radii and its constants."""
        disc, responses = self._discs[index], self._responses[index]
        found: list[ComplexArray] = []

        def change(other: Disc) -> ComplexArray:
            return _responses(self._band, other, len(responses)) - responses

        for circle, (radius, boundary) in enumerate(zip(disc.radii, disc.boundaries, strict=True)):
            radii = *disc.radii[:circle], *(r * (1 + _NUDGE) for r in disc.radii[circle:])
            found.append(change(disc._replace(radii=radii)) / (_NUDGE * radius))
            if constants[circle]:
                # No limit of a fit holds back a change toward less loss, in a ground that has more.
                constant = boundary.constant or 0
                other = boundary.with_constant(constant - 1j * _NUDGE * max(abs(constant), 1), 1.5)
                boundaries = *disc.boundaries[:circle], other, *disc.boundaries[circle + 1 :]
                rate = change(disc._replace(boundaries=boundaries)) / (
                    (other.constant or 0) - constant
                )
                found += [rate, 1j * rate]
        return found


def _responses(band: Band, disc: Disc, count: int) -> ComplexArray:
    return disc.responses(band.matters[int(layer_at(band.medium, disc.centre.imag))], count)
