"""The two half-planes, described by how the lower one differs from the upper."""

import cmath
import math
from dataclasses import KW_ONLY, dataclass
from typing import Any

from numpy.typing import ArrayLike

from . import arrays
from .errors import InputError

SPEED_OF_LIGHT = 299_792_458.0  # m/s
VACUUM_IMPEDANCE = 376.730313412  # ohm
_DECIBELS_PER_NEPER = 20 / math.log(10)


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


@dataclass(frozen=True)
class Medium:
    """Two media that meet at y = 0.

    Attributes:
        ratio: The wave number below over that above; complex if the ground absorbs.
        density_ratio: The density below over that above.
        conduction: Loss that depends on frequency, in inverse units of length: the square of the
            ratio gains `1j * conduction / k`. `Medium.dielectric` sets it from a conductivity.
        speed_above: The wave speed above, if known. It turns hertz into wave numbers.
    """

    ratio: complex
    density_ratio: float = 1.0
    _: KW_ONLY
    conduction: float = 0.0
    speed_above: float | None = None

    def __post_init__(self) -> None:
        speed = self.speed_above
        arrays.assign(
            self,
            ratio=wavenumber_ratio("ratio", self.ratio),
            density_ratio=arrays.positive("density_ratio", self.density_ratio),
            conduction=arrays.non_negative("conduction", self.conduction),
            speed_above=None if speed is None else arrays.positive("speed_above", speed),
        )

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
        cls, permittivity: complex, conductivity: float = 0.0, *, permittivity_above: float = 1.0
    ) -> "Medium":
        """Return a ground for radar with the electric field along the cylinders, in metres.

        Args:
            permittivity: Relative permittivity below; a positive imaginary part is loss.
            conductivity: Conductivity below, in S/m.
            permittivity_above: Relative permittivity above, which is air by default.
        """
        index_above = math.sqrt(arrays.positive("permittivity_above", permittivity_above))
        conductivity = arrays.non_negative("conductivity", conductivity)
        return cls(
            cmath.sqrt(wavenumber_ratio("permittivity", permittivity)) / index_above,
            conduction=conductivity * VACUUM_IMPEDANCE / index_above,
            speed_above=SPEED_OF_LIGHT / index_above,
        )

    @property
    def is_uniform(self) -> bool:
        """Whether both half-planes are the same, so that there is no interface."""
        return self.ratio == 1 and self.density_ratio == 1 and self.conduction == 0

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


@dataclass(frozen=True)
class DampedMedium(Medium):
    """A medium at a complex frequency, where the wave number above is `phase` times the real k."""

    phase: complex = 1

    @classmethod
    def of(cls, medium: Medium, phase: complex) -> "DampedMedium":
        """Return a medium at frequencies of this phase, which has the modulus one."""
        return cls(medium.ratio, medium.density_ratio, phase, conduction=medium.conduction)

    def ratio_at(self, k: float) -> complex:
        return wavenumber_in(self, k * self.phase) / k


def wavenumber_above(medium: Medium, k: float) -> complex:
    """Return `k`, unless the frequency is complex."""
    return k * medium.phase if isinstance(medium, DampedMedium) else k


def wavenumber_in(material: Medium, k_above: complex) -> complex:
    """Return the wave number of the lower half-plane, at a real or complex frequency."""
    if not material.conduction:
        return k_above * material.ratio
    return k_above * cmath.sqrt(material.ratio**2 + 1j * material.conduction / k_above)


def wavelength(medium: Medium, k: float) -> float:
    """Return the wavelength in the ground, for the wave number `k` above."""
    return 2 * math.pi / abs(k * medium.ratio_at(k))
