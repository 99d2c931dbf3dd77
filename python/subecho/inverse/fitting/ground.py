"""The ground and the probes' height, as the last block of a fit's parameters.

To fit another such quantity, give it a row in `QUANTITIES`, and apply it in `Ground`.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...model.arrays import FloatArray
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
    "speed": Quantity(0.2, 0.1, 1e-4),  # The logarithm of the ratio's real part.
    "loss": Quantity(0.1, 0.1, 1e-4),  # The ratio's imaginary part over its real part.
    "density": Quantity(0.7, 0.3, 1e-3),  # The logarithm of the density ratio.
    "height": Quantity(1.0, 0.1, 1e-4),  # In wavelengths above.
}


@dataclass(frozen=True)
class Ground:
    """A stated medium, and how far a fit has moved from it.

    Attributes:
        k: A typical wave number above, which sets the units of the loss and of the height.
        free: The names of the quantities that are fitted.
        changes: Their values, which are zero for what was stated.
    """

    stated: Medium
    k: float = 1.0
    free: tuple[str, ...] = ()
    changes: tuple[float, ...] = ()

    def freeing(self, names: Iterable[str]) -> "Ground":
        """Return the ground with just these quantities fitted, and the others as stated."""
        free = tuple(name for name in QUANTITIES if name in set(names))
        return replace(self, free=free, changes=tuple(map(self._change, free)))

    def _change(self, name: str) -> float:
        return self.changes[self.free.index(name)] if name in self.free else 0.0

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
            ratio=ratio * math.exp(self._change("speed")),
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
        changes = np.maximum(np.add(self.changes, step), self._floors)
        return replace(self, changes=tuple(changes.tolist()))

    @property
    def _floors(self) -> FloatArray:
        return np.array([-self._stated_loss if name == "loss" else -np.inf for name in self.free])

    def is_blocked(self, slope: FloatArray) -> list[bool]:
        """Return, for each parameter, whether it lies on that edge and is pulled across."""
        return list((self.changes <= self._floors) & (slope < 0))

    @property
    def surprises(self) -> FloatArray:
        """How far each parameter is from what was stated, in its spreads."""
        return np.array(self.changes) / self.scales("spread")

    def estimates(self, deviations: FloatArray) -> dict[str, tuple[float, float]]:
        """Return what was fitted under the names of `Medium`, from its parameters' deviations."""
        medium, ratio = self.medium, self.medium.ratio
        forms = {
            "speed": ("ratio", ratio.real, ratio.real),
            "loss": ("conduction", medium.conduction, self._conduction_unit)
            if self.stated.conduction
            else ("ratio_imag", ratio.imag, ratio.real),
            "density": ("density_ratio", medium.density_ratio, medium.density_ratio),
            "height": ("height_change", self.rise, 2 * math.pi / self.k),
        }
        pairs = zip((forms[name] for name in self.free), deviations, strict=True)
        return {key: (value, float(unit * deviation)) for (key, value, unit), deviation in pairs}
