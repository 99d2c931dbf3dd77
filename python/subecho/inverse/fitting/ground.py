"""The ground and the probes' height, as the last block of a fit's parameters.

To fit another such quantity, give it a row in `QUANTITIES`, and apply it in `Ground`.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...model.arrays import FloatArray
from ...model.data import Measurement
from ...model.medium import Medium
from ...model.probes import Probes


class Quantity(NamedTuple):
    """The scales of one parameter.

    Attributes:
        spread: How far the stated value may well be wrong.
        reach: The longest step.
        nudge: The step of its finite difference.
    """

    spread: float
    reach: float
    nudge: float


QUANTITIES = {
    "speed": Quantity(0.2, 0.1, 1e-4),  # About the logarithm of the ratio's real part.
    "loss": Quantity(0.1, 0.1, 1e-4),  # The ratio's imaginary part over its real part.
    "density": Quantity(0.7, 0.3, 1e-3),  # The logarithm of the density ratio.
    "height": Quantity(1.0, 0.1, 1e-4),  # In wavelengths above.
}

# Within this share of a kink, the speed's parameter goes as the root of the distance from it.
_KINK_WIDTH = 0.1
# Among more plane waves than this, the kink of any one is too slight to matter.
_FEW_WAVES = 16


@dataclass(frozen=True)
class Ground:
    """A stated medium, and how far a fit has moved from it.

    Attributes:
        k: A typical wave number above, which sets the units of the loss and of the height.
        free: The names of the quantities that are fitted.
        changes: Their values, which are zero for what was stated.
        kink: The ratio at which some plane waves meet the ground at the critical angle, or None.
            The data vary as the root of the distance from it, and so does the speed's parameter.
    """

    stated: Medium
    k: float = 1.0
    free: tuple[str, ...] = ()
    changes: tuple[float, ...] = ()
    kink: float | None = None

    @classmethod
    def under(cls, medium: Medium, measurements: Sequence[Measurement]) -> "Ground":
        """Return the stated ground of some tables, with the kink that is nearest to it."""
        sets = [abs(p.bearings.real) for m in measurements for p in (m.sources, m.receivers)]
        kinks = np.concatenate([c if len(c) <= _FEW_WAVES else [c.max()] for c in sets])
        # Loss rounds a kink off.
        is_lossless = not (medium.ratio.imag or medium.conduction)
        distances = abs(kinks / medium.ratio.real - 1)
        is_near = is_lossless and distances.min(initial=np.inf) < _KINK_WIDTH
        kink = float(kinks[distances.argmin()]) if is_near else None
        return cls(medium, float(np.median([m.k for m in measurements])), kink=kink)

    @property
    def held(self) -> "Ground":
        """The medium as fitted so far, with nothing free but a height that has been changed."""
        return replace(self.freeing(["height"] if self.rise else []), stated=self.medium)

    def freeing(self, names: Iterable[str]) -> "Ground":
        """Return the ground with just these quantities fitted, and the others as stated."""
        free = tuple(name for name in QUANTITIES if name in set(names))
        return replace(self, free=free, changes=tuple(map(self._change, free)))

    def _change(self, name: str) -> float:
        return self.changes[self.free.index(name)] if name in self.free else 0.0

    @property
    def past_kink(self) -> float:
        """The speed's parameter as counted from the kink, or infinity if there is none."""
        if self.kink is None:
            return math.inf
        stated = math.log(self.stated.ratio.real / self.kink)
        root = math.sqrt(abs(stated) * (abs(stated) + _KINK_WIDTH))
        return math.copysign(root, stated) + self._change("speed")

    @property
    def at_kink(self) -> "Ground":
        """The ground with just the speed free, and at the kink."""
        free = self.freeing(()).freeing(["speed"])
        return free.moved(np.array([-free.past_kink]))

    def _ratio(self, further: float = 0.0) -> float:
        """Return the real part of the ratio, after a further change of its parameter."""
        if self.kink is None or not self._change("speed") + further:
            return self.stated.ratio.real * math.exp(self._change("speed") + further)
        root = self.past_kink + further
        distance = root * abs(root) / (math.hypot(root, _KINK_WIDTH / 2) + _KINK_WIDTH / 2)
        return self.kink * math.exp(distance)

    @property
    def nudges(self) -> FloatArray:
        """The steps of the finite differences. None crosses the kink."""
        signs = [-1 if name == "speed" and self.past_kink < 0 else 1 for name in self.free]
        return self.scales("nudge") * signs

    def is_near(self, other: "Ground", share: float) -> bool:
        """Return whether the same is free, and has moved by under this share of a longest step."""
        if self.free != other.free or (self.past_kink < 0) != (other.past_kink < 0):
            return False
        moves = abs(np.subtract(self.changes, other.changes))
        return bool((moves <= share * self.scales("reach")).all())

    @property
    def _conduction_unit(self) -> float:
        return 2 * self.k * self.stated.ratio.real**2

    @property
    def _stated_loss(self) -> float:
        """Loss is fitted as it was stated: as a conduction, or else the same in each wavelength."""
        ratio = self.stated.ratio
        return self.stated.conduction / self._conduction_unit or ratio.imag / ratio.real

    @cached_property
    def medium(self) -> Medium:
        """The medium as fitted."""
        if not any(self.changes):
            return self.stated
        ratio, conduction = self.stated.ratio, self.stated.conduction
        loss = max(self._stated_loss + self._change("loss"), 0)
        if conduction:
            conduction = loss * self._conduction_unit
        else:
            ratio = ratio.real * complex(1, loss)
        return replace(
            self.stated,
            ratio=ratio * (self._ratio() / ratio.real),
            conduction=conduction,
            density_ratio=self.stated.density_ratio * math.exp(self._change("density")),
        )

    @property
    def rise(self) -> float:
        """How much higher the probes stand than was stated."""
        return 2 * math.pi / self.k * self._change("height")

    def placed(self, probes: Probes) -> Probes:
        """Return probes at the height that was fitted."""
        return probes.raised(self.rise) if self.rise else probes

    def scales(self, name: str) -> FloatArray:
        """Return one field of `Quantity` for each free parameter."""
        return np.array([getattr(QUANTITIES[each], name) for each in self.free])

    def moved(self, step: FloatArray) -> "Ground":
        """Return the ground after a step, which stops where there is no loss."""
        changes = np.maximum(np.add(self.changes, step), self.floors)
        return replace(self, changes=tuple(changes.tolist()))

    @property
    def floors(self) -> FloatArray:
        """The lowest change of each parameter."""
        return np.array([-self._stated_loss if name == "loss" else -np.inf for name in self.free])

    def is_blocked(self, slope: FloatArray) -> list[bool]:
        """Return, for each parameter, whether it lies on that edge and is pulled across."""
        return list((self.changes <= self.floors) & (slope < 0))

    @property
    def surprises(self) -> FloatArray:
        """How far each parameter is from what was stated, in its spreads."""
        return np.array(self.changes) / self.scales("spread")

    def estimates(self, deviations: FloatArray) -> dict[str, tuple[float, float]]:
        """Return what was fitted under the names of `Medium`, from its parameters' deviations."""
        medium, ratio = self.medium, self.medium.ratio
        spread = min(dict(zip(self.free, deviations, strict=True)).get("speed", 0), 1) or 1e-9
        # At the kink the rate is zero, so it is taken over two deviations.
        rate = max(abs(self._ratio(s * spread) - self._ratio()) for s in (-2, 2)) / (2 * spread)
        forms = {
            "speed": ("ratio", ratio.real, ratio.real if self.kink is None else rate),
            "loss": ("conduction", medium.conduction, self._conduction_unit)
            if self.stated.conduction
            else ("ratio_imag", ratio.imag, ratio.real),
            "density": ("density_ratio", medium.density_ratio, medium.density_ratio),
            "height": ("height_change", self.rise, 2 * math.pi / self.k),
        }
        pairs = zip((forms[name] for name in self.free), deviations, strict=True)
        return {key: (value, float(unit * deviation)) for (key, value, unit), deviation in pairs}
