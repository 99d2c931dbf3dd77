"""Discs that hear each other and the interfaces, at a few frequencies.

A mode is a disc and an order n, which runs from minus its highest to plus it. A field is known by
its coefficients of J_n(k r) exp(i n theta) about each disc. The field e that excites a disc makes
it a source of the strengths `q[n] = strength[n] e[-n]`. By reciprocity, a probe whose own field is
a then reads the sum of `a[n] q[n]`.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...model.arrays import ComplexArray, IntArray
from ...model.strata import layer_at
from ..circles import Disc, hankel_rises
from .line import Line
from .plan import Part, Plan
from .waves import Band, Leg, Waves


class Offsets(NamedTuple):
    """The probes that one disc hears, and `[wave, probe]` for the offsets d from them to it.

    Attributes:
        even: cos(xi d).
        odd: i sin(xi d).
    """

    probes: slice
    even: ComplexArray
    odd: ComplexArray


class Cluster:
    """The multiple scattering of some discs.

    Attributes:
        rows: The modes of each disc.
        strengths: `[frequency, mode]`.
        exciting: `[frequency, mode, mode]`, which turns an incident field into the exciting one.
    """

    def __init__(
        self,
        band: Band,
        discs: Sequence[Disc],
        responses: Sequence[ComplexArray],
        plan: Plan,
        part: Part,
    ) -> None:
        self.part, self._reach = part, plan.reach
        self.centres = np.array([each.centre for each in discs])
        self.layers: list[int] = layer_at(band.medium, self.centres.imag).tolist()
        nodes = plan.nodes[:, : max(part.mirrored, *part.heard)]
        self.waves = Waves(band, part.frequencies, nodes)

        orders = np.array(part.orders)
        middles = np.cumsum(2 * orders + 1) - orders - 1
        self.rows = [slice(m - n, m + n + 1) for m, n in zip(middles, orders, strict=True)]
        self._owners = np.repeat(np.arange(len(discs)), 2 * orders + 1)
        self._n = np.arange(len(self._owners)) - middles[self._owners]
        self.flipped: IntArray = middles[self._owners] - self._n

        self.strengths = np.hstack([self.strengths_of(*each) for each in enumerate(responses)])
        # In units that give each mode the same strength, pivots can be compared.
        scales = np.sqrt(abs(self.strengths)) + 1e-150
        matrix = self._coupling()[..., self.flipped] * (-self.strengths / scales)[:, None]
        matrix *= scales[..., None]
        matrix += np.eye(len(self._n))
        self.exciting = np.linalg.inv(matrix) * (scales[:, None] / scales[..., None])

    def strengths_of(self, disc: int, responses: ComplexArray) -> ComplexArray:
        """Return `[frequency, n]` for one disc with these `responses[order, frequency]`."""
        n, density = self._n[self.rows[disc]], self.waves.densities[self.layers[disc], :, None]
        return responses[abs(n), self.part.frequencies].T * (-4j * (-1.0) ** n / density)

    def _coupling(self) -> ComplexArray:
        """Return `[frequency, mode, mode]`, the symmetric map from strengths to their fields."""
        half = np.zeros((len(self.waves.b), len(self._n), len(self._n)), complex)
        if len(self.rows) > 1:
            with np.errstate(over="ignore", invalid="ignore"):  # That is in orders not used.
                half = self._direct()
        if self.waves.levels:
            self._add_mirrored(half)
        x = self.centres.real[self._owners]
        half[:, abs(x[:, None] - x) > self._reach] = 0
        return half + half.swapaxes(1, 2)

    def _direct(self) -> ComplexArray:
        """Return the waves that meet no interface, from later discs to earlier ones, by Graf."""
        layers, steps = np.array(self.layers), self.centres - self.centres[:, None]
        is_pair = np.triu((layers[:, None] == layers) & (abs(steps.real) <= self._reach), 1)
        steps, layers = steps[is_pair], layers[is_pair.nonzero()[0]]
        most = 2 * max(self.part.orders)
        n = np.arange(-most, most + 1)
        z = self.waves.k[layers].T * abs(steps)
        hankels = hankel_rises(z, most + 1).cumprod(axis=0)[abs(n)].transpose(1, 2, 0)
        turns = np.exp(-1j * np.outer(np.angle(steps), n)) * (-1.0) ** np.minimum(n, 0)
        # Its first row is for all that is not such a pair.
        table = np.zeros((len(z), 1 + len(steps), len(n)), complex)
        sizes = 0.25j * self.waves.densities[layers].T * np.exp(1j * z)
        table[:, 1:] = hankels * turns * sizes[..., None]
        pairs = (is_pair * is_pair.cumsum().reshape(is_pair.shape))[self._owners][:, self._owners]
        entries = pairs * len(n) + most + self._n[:, None] + self._n
        return table.reshape(len(z), -1).take(entries, axis=1) * (-1.0) ** self._n

    def _add_mirrored(self, out: ComplexArray) -> None:
        """Add the waves that meet an interface and run to the right."""
        waves, count = self.waves, self.part.mirrored
        x = self.centres.real - self.centres.real.mean()
        shifts = np.exp(1j * np.outer(x, waves.xi[:count]))
        arriving, leaving, modes = {}, {}, {}
        for layer in set(self.layers):
            (discs,) = np.equal(self.layers, layer).nonzero()
            (modes[layer],) = np.equal(self.layers, layer)[self._owners].nonzero()
            which, n = np.searchsorted(discs, self._owners[modes[layer]]), self._n[modes[layer]]
            for leg in waves.legs(layer):
                turns = waves.turns(leg, n.max(), count)
                there = waves.along(leg, self.centres.imag[discs], count).swapaxes(0, 1)
                arriving[leg] = turns[:, n.max() + n] * (there * shifts[discs])[:, which]
                there *= waves.emitted(layer)[:, None, :count] / shifts[discs]
                leaving[leg] = turns[:, n.max() - n] * there[:, which]
        for target, rows in modes.items():
            for source, columns in modes.items():
                block = np.s_[:] if len(modes) == 1 else np.s_[:, rows[:, None], columns]
                for (last, first), amplitude in waves.routes(target, source, count).items():
                    out[block] += (
                        arriving[last] * amplitude[:, None] @ leaving[first].swapaxes(1, 2)
                    )

    def incident(self, line: Line, offsets: Sequence[Offsets]) -> ComplexArray:
        """Return `[frequency, mode, probe]`, the field of each probe without the discs."""
        waves, part = self.waves, self.part
        spectra, shares = line.models(waves, part.heights)
        fields = np.zeros((len(waves.b), len(self._n), len(line.x)), complex)
        arrivals = {layer: self._arrivals(layer, line.y.min()) for layer in set(self.layers)}
        for disc, (probes, *tables) in enumerate(offsets):
            order, count, y = part.orders[disc], part.heard[disc], self.centres[disc].imag
            terms = [
                (spectra[..., :count] * (amplitude[:, :count] * waves.along(leg, y, count)), turns)
                for leg, amplitude, turns in arrivals[self.layers[disc]]
            ]
            halves = []
            for parity, table in enumerate(tables):
                first, *others = (
                    factor[:, :, None] * turns[parity][:, parity : order + 1, :count]
                    for factor, turns in terms
                )
                sums = sum(others, first).reshape(-1, count) @ table[:count]
                sums = sums.reshape(*first.shape[:3], -1)
                halves.append(
                    sums[0] if shares is None else (sums * shares[:, :, None, probes]).sum(0)
                )
            (even, odd), own = halves, fields[:, self.rows[disc], probes]
            own[:, order] = even[:, 0]
            np.add(even[:, 1:], odd, out=own[:, order + 1 :])
            np.subtract(even[:, 1:], odd, out=own[:, order - 1 :: -1])
        return fields

    def _arrivals(
        self, layer: int, height: float
    ) -> list[tuple[Leg, ComplexArray, tuple[ComplexArray, ComplexArray]]]:
        """Return the legs on which the probes' waves come into a layer.

        With each come its amplitudes, and the sum and the difference of the turns of n and -n.
        """
        waves, count, order = self.waves, max(self.part.heard), max(self.part.orders)
        arrivals = []
        for leg, amplitude in waves.from_above(layer, height, count).items():
            turns = waves.turns(leg, order, count)
            forth, back = turns[:, order:], turns[:, order::-1]
            arrivals.append((leg, amplitude, (forth + back, forth - back)))
        return arrivals
