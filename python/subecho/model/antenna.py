"""How a real radar antenna on the ground differs from a pair of line sources."""

import os
from dataclasses import KW_ONLY, dataclass, field
from typing import NamedTuple

import numpy as np

from . import arrays
from .arrays import ComplexArray, FloatArray, IntArray
from .errors import InputError
from .medium import Medium
from .probes import Points, Probes, beamed
from .rays import crossed, slownesses
from .strata import surface_of

_WIDEST_SPREADING = 2.0


class Pulses(NamedTuple):
    """The spectra that a calibration found, at rising frequencies in hertz, from time zero.

    Attributes:
        direct: That of the direct wave, by which another recording is timed and scaled.
        sent: That of the line source whose echoes are the antenna's.
    """

    frequencies: tuple[float, ...]
    direct: tuple[complex, ...]
    sent: tuple[complex, ...]


@dataclass(frozen=True)
class Antenna:
    """A radar's two dipoles, as `calibrate` finds them. Its direct wave stays that of the probes.

    Attributes:
        offset: The effective distance from source to receiver. None keeps that of the probes.
        beam: Each probe's plane waves have the factor exp(-beam xi^2 / 2), where xi is their
            horizontal wave number. The real part narrows the beam, and the imaginary part bends
            its front. It is a length squared.
        delay: The seconds by which the direct wave is late, and so all echoes seem early.
        spreading: 1 if the waves spread out of the plane, as those of a point do, or 0 if not.
        pulses: What `calibrate` found of the pulse. Its form is private.
    """

    offset: float | None = None
    beam: complex = 0
    _: KW_ONLY
    delay: float = 0.0
    spreading: float = 1.0
    pulses: Pulses | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        arrays.assign(
            self,
            offset=None if self.offset is None else arrays.non_negative("offset", self.offset),
            beam=arrays.complex_number("beam", self.beam),
            delay=arrays.real_number("delay", self.delay),
            spreading=arrays.non_negative("spreading", self.spreading),
        )
        if self.beam.real < 0:
            raise InputError(f"beam is {self.beam}, but its real part must not be negative.")
        if self.spreading > _WIDEST_SPREADING:
            raise InputError(
                f"spreading is {self.spreading:g}. Give 1 for a point, or 0 for a line."
            )

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the antenna as JSON."""
        from ..io.antenna_file import save  # A convenience, against the order of layers.

        save(self, path)


def effective_probes(
    antenna: Antenna, receivers: Probes, sources: Probes, traces: IntArray
) -> tuple[Points, Points]:
    """Return the receivers and the sources whose echoes are the antenna's. The midpoints stay."""
    stated = (receivers.positions[traces[:, 0]] - sources.positions[traces[:, 1]]).real
    half = 0 if antenna.offset is None else (np.copysign(antenna.offset, stated) - stated) / 2
    shifts = np.zeros(len(receivers)), np.zeros(len(sources))
    shifts[0][traces[:, 0]], shifts[1][traces[:, 1]] = half, -half
    return beamed(receivers, antenna.beam, shifts[0]), beamed(sources, antenna.beam, shifts[1])


def spreading_factors(
    antenna: Antenna, medium: Medium, probes: ComplexArray, tops: ComplexArray
) -> FloatArray:
    """Return the factor on the way from probes to the tops of obstacles, which broadcast.

    Across the plane, stationary phase leaves one over the root of the sum of each layer's path
    over its slowness. That is shared between the two ways, each taken as straight, and is relative
    to the direct wave's. What it has of the frequency is the same for both, so is in the pulse.
    """
    within = crossed(medium, probes.imag, tops.imag) + 1e-300
    paths = abs(probes - tops) * (within @ (1 / slownesses(medium))) / within.sum(axis=-1)
    return np.asarray(((antenna.offset or 1.0) / (2 * paths)) ** (antenna.spreading / 4))


def require_on_a_ground(medium: Medium, ends: ComplexArray, tops: FloatArray) -> None:
    """Refuse traces between `ends[receiver or source, trace]` that no antenna describes."""
    if surface_of(medium):
        raise InputError("An antenna's beam holds over a level ground. With a surface, give none.")
    if medium.is_uniform or ends.imag.min() < 0 or (tops >= 0).any():
        raise InputError(
            "An antenna stands on or over a ground, and sees what is buried in it. Give a ground "
            "as the medium, with the probes above y = 0 and the obstacles below, or no antenna."
        )
    offsets = abs(np.subtract(*ends).real)
    if np.ptp(offsets) > 0.1 * offsets.mean() + 1e-9 * abs(ends).max():
        raise InputError(
            f"An antenna has one offset, but those of the traces run from {offsets.min():.3g} to "
            f"{offsets.max():.3g}. For an array or a gather, give no antenna."
        )
