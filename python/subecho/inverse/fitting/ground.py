"""The ground, the probes' height and the antenna, as the last block of a fit's parameters.

To fit another such quantity, give it a row in `QUANTITIES`, and apply it in `Ground`.

A parameter has the name of its quantity. For a layer its number follows, from 1 at the top.
"""

import math
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...model.antenna import Antenna
from ...model.arrays import FloatArray
from ...model.cached import cached_property
from ...model.data import Measurement
from ...model.medium import Layer, Medium
from ...model.probes import Probes
from ...model.scene import Obstacle
from ...model.strata import levelled, roughened
from ...model.surface import Surface
from ..shapes.relief import Relief
from . import antennas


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
    "thickness": Quantity(0.3, 0.1, 1e-4),  # Its logarithm.
}

ANTENNA = {
    "delay": Quantity(0.2, 0.15, 1e-4),  # In periods.
    "offset": Quantity(0.06, 0.05, 1e-4),  # In wavelengths above.
    "beam": Quantity(0.2, 0.15, 1e-4),  # Over the square of the wave number above.
    "beam_imag": Quantity(0.3, 0.15, 1e-4),
    "spreading": Quantity(0.3, 0.5, 1e-3),
}
CALIBRATED_DELAY = 0.03  # In periods. So much does another ground change the direct wave's time.

# A scan's height is known to so many wavelengths above, and this share of itself.
_HEIGHT_SPREAD, _HEIGHT_SHARE = 0.05, 0.1
# Within this share of a kink, the speed's parameter goes as the root of the distance from it.
_KINK_WIDTH = 0.1
# Among more plane waves than this, the kink of any one is too slight to matter.
_FEW_WAVES = 16
_SURFACE_REACH = 2.0  # In the prior's heights.


def parameter(quantity: str, layer: int) -> str:
    """Return the name of a layer's parameter, or for 0 that of the ground under them all."""
    return f"{quantity} {layer}" if layer else quantity


def quantity_of(name: str) -> str:
    """Return the quantity of a parameter."""
    return name.partition(" ")[0]


def _layer_of(name: str) -> int:
    return int(name.partition(" ")[2] or 0)


def parameters_of(medium: Medium, quantities: Collection[str]) -> list[str]:
    """Return the parameters of these quantities, in the ground and then in each layer."""
    return [
        parameter(quantity, layer)
        for layer in range(len(medium.layers) + 1)
        for quantity in QUANTITIES
        if quantity in quantities and quantity != ("height" if layer else "thickness")
    ]


@dataclass(frozen=True)
class Ground:
    """A stated medium, and how far a fit has moved from it.

    Attributes:
        k: A typical wave number above, which sets the units of the loss and of the height.
        free: The names of the parameters that are fitted.
        changes: Their values, which are zero for what was stated.
        kink: The ratio at which some plane waves meet the ground at the critical angle, or None.
            The data vary as the root of the distance from it, and so does the speed's parameter.
        height: That of a scan's lowest probe, which stays above the ground. Otherwise None.
        known: The obstacles that are there for certain, and are held.
        antenna: That of a radar's scan as it was stated, or None for line sources.
        fixed: The changes of parameters that were fitted, and are now held.
        depths: For some x, how deep the top of the obstacle there is known to lie.
        surface: A rough one. If it is a `Relief`, it is fitted, as a block before this one.
    """

    stated: Medium
    k: float = 1.0
    free: tuple[str, ...] = ()
    changes: tuple[float, ...] = ()
    kink: float | None = None
    height: float | None = None
    known: tuple[Obstacle, ...] = ()
    antenna: Antenna | None = None
    fixed: tuple[tuple[str, float], ...] = ()
    depths: tuple[tuple[float, float], ...] = ()
    surface: Surface | None = None

    @property
    def relief(self) -> Relief | None:
        """The surface, if it is fitted."""
        return self.surface if isinstance(self.surface, Relief) else None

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
        """All as fitted so far, with nothing free but a fitted surface."""
        fitted = replace(self, stated=levelled(self.medium), antenna=self.fitted_antenna)
        return replace(fitted, free=(), changes=(), fixed=(("height", self._change("height")),))

    def with_antenna(self, antenna: Antenna | None, names: Iterable[str]) -> "Ground":
        """Return the ground under another antenna, with these of its parameters or the height."""
        own = [name for name in self.free if name not in (*ANTENNA, "height")]
        return replace(self.freeing(own), antenna=antenna).freeing([*own, *names])

    @cached_property
    def fitted_antenna(self) -> Antenna | None:
        """The antenna as fitted."""
        if not (self.antenna and any(map(self._change, ANTENNA))):
            return self.antenna
        return antennas.changed(self.antenna, self.k, self.stated.speed_above or 1, self._change)

    @property
    def _antenna_numbers(self) -> dict[str, tuple[float, float]]:
        speed = self.stated.speed_above or 1
        return antennas.numbers_of(self.antenna, self.k, speed) if self.antenna else {}

    def freeing(self, names: Iterable[str]) -> "Ground":
        """Return the ground with just these parameters fitted, and the others as stated."""
        wanted = set(names)
        every = *parameters_of(self.stated, QUANTITIES), *self._antenna_numbers
        free = tuple(name for name in every if name in wanted)
        return replace(self, free=free, changes=tuple(map(self._change, free)))

    def _change(self, name: str, layer: int = 0) -> float:
        name = parameter(name, layer)
        if name in self.free:
            return self.changes[self.free.index(name)]
        return dict(self.fixed).get(name, 0.0)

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
        if self.relief and other.relief:
            rise = abs(self.relief.heights - other.relief.heights).max()
            if rise > share * self.relief.usual.height * _SURFACE_REACH:
                return False
        moves = abs(np.subtract(self.changes, other.changes))
        return bool((moves <= share * self.scales("reach")).all())

    def _conduction_unit(self, stated: Medium) -> float:
        return 2 * self.k * stated.ratio.real**2

    def _loss(self, stated: Medium) -> float:
        """Loss is fitted as it was stated: as a conduction, or else the same in each wavelength."""
        ratio = stated.ratio
        return stated.conduction / self._conduction_unit(stated) or ratio.imag / ratio.real

    @cached_property
    def medium(self) -> Medium:
        """The medium as fitted, under any surface."""
        return roughened(self._level_medium, self.surface)

    @property
    def _level_medium(self) -> Medium:
        if not any(self.changes):
            return self.stated
        layers = [
            Layer(
                self._fitted(number), each.thickness * math.exp(self._change("thickness", number))
            )
            for number, each in enumerate(self.stated.layers, 1)
        ]
        return replace(self._fitted(0), layers=tuple(layers)) if layers else self._fitted(0)

    def _fitted(self, layer: int) -> Medium:
        stated = _part(self.stated, layer)
        ratio, conduction = stated.ratio, stated.conduction
        loss = max(self._loss(stated) + self._change("loss", layer), 0)
        if conduction:
            conduction = loss * self._conduction_unit(stated)
        else:
            ratio = ratio.real * complex(1, loss)
        real = ratio.real * math.exp(self._change("speed", layer)) if layer else self._ratio()
        density = stated.density_ratio * math.exp(self._change("density", layer))
        return replace(
            stated,
            ratio=ratio * (real / ratio.real),
            conduction=conduction,
            density_ratio=1 if stated.polarisation == "TE" else density,  # There it follows.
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
        rows = QUANTITIES | ANTENNA
        if self.antenna and self.antenna.pulses:
            rows["delay"] = rows["delay"]._replace(spread=CALIBRATED_DELAY)
        if self.height is not None:
            spread = _HEIGHT_SPREAD + _HEIGHT_SHARE * self._clearance
            rows["height"] = rows["height"]._replace(spread=spread)
        return np.array([getattr(rows[quantity_of(each)], name) for each in self.free])

    @property
    def _clearance(self) -> float:
        """How far the probes may sink, in wavelengths above."""
        return math.inf if self.height is None else self.height * self.k / (2 * math.pi)

    def at_speed(self, ratio: float) -> "Ground":
        """Return the ground with about this ratio, if its speed is free."""
        change = math.log(ratio / self.medium.ratio.real)
        return self.moved(np.array([change * (name == "speed") for name in self.free]))

    def moved(self, step: FloatArray) -> "Ground":
        """Return the ground after a step, which stops at the `floors`."""
        changes = np.maximum(np.add(self.changes, step), self.floors)
        return replace(self, changes=tuple(changes.tolist()))

    @property
    def floors(self) -> FloatArray:
        """The lowest change of each parameter."""
        lowest = {name: -value / unit for name, (value, unit) in self._antenna_numbers.items()}
        lowest |= {"height": -self._clearance, "delay": -np.inf, "beam_imag": -np.inf}
        for layer in range(len(self.stated.layers) + 1):
            lowest[parameter("loss", layer)] = -self._loss(_part(self.stated, layer))
        return np.array([lowest.get(name, -np.inf) for name in self.free])

    def is_blocked(self, descent: FloatArray) -> list[bool]:
        """Return, for each parameter, whether it lies on that edge and is pulled across."""
        return list((self.changes <= self.floors) & (descent < 0))

    @property
    def surprises(self) -> FloatArray:
        """How far each parameter is from what was stated, in its spreads."""
        return np.array(self.changes) / self.scales("spread")

    def estimates(self, deviations: FloatArray) -> dict[str, tuple[float, float]]:
        """Return what was fitted under the names of `Medium`, from its parameters' deviations."""
        found = {}
        for name, deviation in zip(self.free, deviations, strict=True):
            layer = _layer_of(name)
            key, value, unit = self._estimate(quantity_of(name), layer, deviation)
            key = f"layer_{key}" if layer and key != "thickness" else key
            found[f"{key}_{layer}" if layer > 1 else key] = value, float(unit * deviation)
        return found

    def _estimate(self, quantity: str, layer: int, deviation: float) -> tuple[str, float, float]:
        """Return a name, the value, and its rate of change with the parameter."""
        if quantity in ANTENNA:
            value, unit = self._antenna_numbers[quantity]
            return f"antenna_{quantity}", value + unit * self._change(quantity), unit
        stated, medium = _part(self.stated, layer), _part(self.medium, layer)
        ratio = rate = medium.ratio.real
        if quantity == "speed" and not layer and self.kink is not None:
            # At the kink the rate is zero, so it is taken over two deviations.
            spread = min(deviation, 1) or 1e-9
            rate = max(abs(self._ratio(s * spread) - self._ratio()) for s in (-2, 2)) / (2 * spread)
        thickness = self.medium.layers[layer - 1].thickness if layer else 0.0
        return {
            "speed": ("ratio", ratio, rate),
            "loss": ("conduction", medium.conduction, self._conduction_unit(stated))
            if stated.conduction
            else ("ratio_imag", medium.ratio.imag, ratio),
            "density": ("density_ratio", medium.density_ratio, medium.density_ratio),
            "height": ("height_change", self.rise, 2 * math.pi / self.k),
            "thickness": ("thickness", thickness, thickness),
        }[quantity]


def _part(medium: Medium, layer: int) -> Medium:
    return medium.layers[layer - 1].medium if layer else medium
