"""The ground, and any flat layers on it, each described by how it differs from what lies above."""

import cmath
import math
from dataclasses import KW_ONLY, dataclass, replace
from itertools import accumulate
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from . import arrays
from .cached import cached_property
from .errors import InputError

SPEED_OF_LIGHT = 299_792_458.0  # m/s
VACUUM_IMPEDANCE = 376.730313412  # ohm
# No sound is a thousandth as fast as light, and no radio wave in matter is as slow.
_SLOWEST_RADAR = 1e-3 * SPEED_OF_LIGHT
_DECIBELS_PER_NEPER = 20 / math.log(10)

Polarisation: TypeAlias = Literal["TM", "TE"]


def wavenumber_ratio(name: str, value: Any) -> complex:
    """Return `value` as the ratio of two wave numbers in media that do not amplify."""
    ratio = arrays.complex_number(name, value)
    if ratio.real <= 0:
        raise InputError(f"{name} must have a positive real part, not {ratio}.")
    if ratio.imag < 0:
        raise InputError(
            f"{name} is {ratio}, which amplifies. The time dependence here is exp(-i w t), "
            "so loss is a positive imaginary part: take the conjugate."
        )
    return ratio


def checked_polarisation(value: object) -> Polarisation:
    """Return "TM" or "TE", which may be given in either case."""
    name = value.strip().upper() if isinstance(value, str) else None
    if name not in ("TM", "TE"):
        raise InputError(
            "polarisation must be 'TM', for the electric field along the obstacles, or 'TE', for "
            f"the magnetic field along them, not {value!r}."
        )
    return "TE" if name == "TE" else "TM"


def tied_density(ratio: complex, stated: float = 1.0) -> float:
    """Return the size of the density ratio in TE, and refuse another that was stated."""
    permittivity = ratio**2
    if stated != 1 and not 0.999 * permittivity.real <= stated <= 1.001 * abs(permittivity):
        raise InputError(
            f"density_ratio is {stated:g}, but in TE it is the ratio of the permittivities, "
            f"{abs(permittivity):g}. Leave it out, or give 1."
        )
    return abs(permittivity)


class Matter(NamedTuple):
    """What fills one layer or one body, at one frequency.

    Attributes:
        density: Over that of the upper medium.
        k_above: The wave number of the upper medium. It is real unless the frequency is not.
        is_te: Whether every density is the permittivity.
    """

    k: complex
    density: complex
    k_above: complex
    is_te: bool = False

    def relative(self, ratio: complex, density_ratio: float) -> "Matter":
        """Return the matter that has these ratios to this one."""
        density = self.density * (ratio**2 if self.is_te else density_ratio)
        return Matter(self.k * ratio, density, self.k_above, self.is_te)

    def of(self, material: "Medium") -> "Matter":
        """Return another material, at the same frequency and in the same polarisation."""
        ratio, above = material.ratio, self.k_above
        if material.conduction:
            ratio = cmath.sqrt(ratio**2 + 1j * material.conduction / above)
        density = ratio**2 if self.is_te else material.density_ratio
        return Matter(above * ratio, density, above, self.is_te)


class Layer(NamedTuple):
    """One flat layer of a `Medium`."""

    medium: "Medium"
    thickness: float


@dataclass(frozen=True, repr=False)
class Medium:
    """A ground under an upper medium, which it meets at y = 0. It may be covered by layers.

    Attributes:
        ratio: The wave number below over that above; complex if the ground absorbs.
        density_ratio: The density below over that above.
        conduction: Loss that depends on frequency, in inverse units of length: the square of the
            ratio gains `1j * conduction / k`. `Medium.dielectric` sets it from a conductivity.
        speed_above: The wave speed above, if known. It turns hertz into wave numbers.
        polarisation: "TE" if the field is a magnetic one. Every density is then the complex
            permittivity, of which `density_ratio` shows the size. Otherwise, and for sound, "TM".
        layers: What `covered_by` has added, from the top down, each with its `medium` and its
            `thickness`. The other attributes describe the half-plane under them all.
    """

    ratio: complex
    density_ratio: float = 1.0
    _: KW_ONLY
    conduction: float = 0.0
    speed_above: float | None = None
    polarisation: Polarisation = "TM"
    layers: tuple[Layer, ...] = ()

    def __post_init__(self) -> None:
        speed = self.speed_above
        arrays.assign(
            self,
            ratio=wavenumber_ratio("ratio", self.ratio),
            density_ratio=arrays.positive("density_ratio", self.density_ratio),
            conduction=arrays.non_negative("conduction", self.conduction),
            speed_above=None if speed is None else arrays.positive("speed_above", speed),
            polarisation=checked_polarisation(self.polarisation),
        )
        if self.polarisation == "TE":
            wavenumber_ratio("In TE the permittivity", self.ratio**2)
            arrays.assign(self, density_ratio=tied_density(self.ratio, self.density_ratio))
        arrays.require_type("layers", self.layers, tuple | list, "made by covered_by")
        arrays.assign(self, layers=tuple(map(self._checked_layer, self.layers)))
        if not all(np.diff(self.levels) < 0):
            raise InputError("A layer is too thin to tell its two sides apart. Leave it out.")

    def _checked_layer(self, layer: Layer) -> Layer:
        arrays.require_type("layers", layer, Layer, "made by covered_by")
        cover, thickness = layer.medium, arrays.real_number("thickness", layer.thickness)
        arrays.require_type("A layer", cover, Medium, "a Medium")
        if thickness <= 0:
            raise InputError(
                f"A layer's thickness must be positive, not {thickness:g}. Give the distance from "
                "its top to its bottom, or leave the layer out."
            )
        if cover.layers:
            raise InputError("A layer has layers of its own. Add each with a call of covered_by.")
        if cover.polarisation != self.polarisation:
            raise InputError(
                f"A layer is in {cover.polarisation}, and what it covers in {self.polarisation}. "
                "Give them all the same polarisation."
            )
        speeds = cover.speed_above, self.speed_above
        if speeds[0] and speeds[1] and not math.isclose(speeds[0], speeds[1], rel_tol=1e-9):
            raise InputError(
                f"A layer is stated under a speed of {speeds[0]:g}, and what it covers under "
                f"{speeds[1]:g}. State each against the medium that lies above them all."
            )
        return Layer(replace(cover, speed_above=self.speed_above), thickness)

    def __repr__(self) -> str:
        names = ["ratio", "density_ratio", "conduction", "speed_above"]
        if self.polarisation == "TE":
            names.append("polarisation")
        own = ", ".join(f"{name}={getattr(self, name)!r}" for name in names)
        covers = (f".covered_by({each!r}, {d!r})" for each, d in reversed(self.layers))
        return f"Medium({own}){''.join(covers)}"

    @classmethod
    def acoustic(
        cls,
        speed: float,
        density: float,
        attenuation: float = 0.0,
        *,
        speed_above: float = 1500.0,
        density_above: float = 1000.0,
    ) -> "Medium":
        """Return a fluid ground under another fluid, which is water by default.

        Args:
            speed: Sound speed below, in m/s.
            density: Density below, in kg/m^3.
            attenuation: Loss below, in decibels a wavelength.
            speed_above: Sound speed above, in m/s.
            density_above: Density above, in kg/m^3.
        """
        speed_above = arrays.positive("speed_above", speed_above)
        loss = arrays.non_negative("attenuation", attenuation) / (2 * math.pi * _DECIBELS_PER_NEPER)
        return cls(
            speed_above / arrays.positive("speed", speed) * complex(1, loss),
            arrays.positive("density", density) / arrays.positive("density_above", density_above),
            speed_above=speed_above,
        )

    @classmethod
    def dielectric(
        cls,
        permittivity: complex,
        conductivity: float = 0.0,
        *,
        permittivity_above: float = 1.0,
        polarisation: Polarisation = "TM",
    ) -> "Medium":
        """Return a ground for radar, in metres.

        Args:
            permittivity: Relative permittivity below; a positive imaginary part is loss.
            conductivity: Conductivity below, in S/m.
            permittivity_above: Relative permittivity above, which is air by default.
            polarisation: "TM" if the electric field runs along the obstacles, and metal is `Soft`.
                "TE" if the magnetic field does, and metal is `Hard`.
        """
        index_above = math.sqrt(arrays.positive("permittivity_above", permittivity_above))
        conductivity = arrays.non_negative("conductivity", conductivity)
        return cls(
            cmath.sqrt(wavenumber_ratio("permittivity", permittivity)) / index_above,
            conduction=conductivity * VACUUM_IMPEDANCE / index_above,
            speed_above=SPEED_OF_LIGHT / index_above,
            polarisation=polarisation,
        )

    def covered_by(self, layer: "Medium", thickness: float) -> "Medium":
        """Return this ground under one more layer, whose top is then at y = 0.

        Args:
            layer: What it is made of, stated against the upper medium as this ground is.
            thickness: How far it reaches down. All that it covers moves down by as much.
        """
        arrays.require_type("layer", layer, Medium, "a Medium")
        speed = self.speed_above or layer.speed_above
        return replace(self, speed_above=speed, layers=(Layer(layer, thickness), *self.layers))

    @cached_property
    def is_uniform(self) -> bool:
        """Whether all is like the upper medium, so that there is no interface."""
        is_alike = self.ratio == 1 and self.density_ratio == 1 and self.conduction == 0
        return is_alike and all(each.medium.is_uniform for each in self.layers)

    @cached_property
    def levels(self) -> tuple[float, ...]:
        """The y of each interface, from the top down."""
        if self.is_uniform:
            return ()
        return tuple(accumulate((-each.thickness for each in self.layers), initial=0.0))

    def ratio_at(self, k: float) -> complex:
        """Return the wave number below over `k`, the wave number above."""
        if not self.conduction:
            return self.ratio
        return cmath.sqrt(self.ratio**2 + 1j * self.conduction / arrays.positive("k", k))

    def wavenumber(self, frequency: ArrayLike) -> Any:
        """Return the wave number above for a frequency in hertz, or an array for an array."""
        if self.speed_above is None:
            raise InputError(
                "This medium has no wave speed, so hertz mean nothing to it. Give it "
                "speed_above, or make it with Medium.acoustic or Medium.dielectric."
            )
        hertz = arrays.finite_reals("frequency", frequency)
        if (hertz <= 0).any():
            raise InputError(f"frequency must be positive, not {hertz.min():g}.")
        k = 2 * math.pi * hertz / self.speed_above
        return k if hertz.ndim else float(k)


def is_radar(medium: Medium) -> bool:
    """Return whether the waves are as fast as only radio waves are."""
    return (medium.speed_above or 0) > _SLOWEST_RADAR
