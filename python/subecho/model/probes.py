"""Sources and receivers. By reciprocity they are the same thing: a direction or a point."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from . import arrays
from .arrays import FloatArray
from .errors import InputError
from .medium import Medium

# Pi in single precision, or typed to five decimals, is still horizontal.
_GRAZING_SLACK = 1e-5


@dataclass(frozen=True, eq=False, init=False)
class Directions:
    """Unit plane waves as sources, or far-field directions as receivers.

    Attributes:
        angles: `(n,)` radians from the x axis. A source's angle is where its wave travels, in
            [pi, 2 pi]. A receiver's is in [0, pi]. In a uniform medium all angles are allowed.
    """

    angles: FloatArray

    def __init__(self, angles: ArrayLike) -> None:
        array = arrays.finite_reals("angles", angles)
        if sum(length > 1 for length in array.shape) > 1:
            raise InputError(
                f"angles must be a flat list, not of shape {array.shape}. "
                "For positions use Points(xy)."
            )
        arrays.assign(self, angles=array.reshape(-1))

    def __len__(self) -> int:
        return len(self.angles)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Directions) and np.array_equal(self.angles, other.angles)

    def __hash__(self) -> int:
        return hash((self.angles + 0.0).tobytes())


@dataclass(frozen=True, eq=False, init=False)
class Points:
    """Unit line sources, or point receivers, on either side of the interface or on it.

    Attributes:
        xy: `(n, 2)` positions.
    """

    xy: FloatArray

    def __init__(self, xy: ArrayLike) -> None:
        arrays.assign(self, xy=arrays.points("xy", xy))

    def __len__(self) -> int:
        return len(self.xy)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Points) and np.array_equal(self.xy, other.xy)

    def __hash__(self) -> int:
        return hash((self.xy + 0.0).tobytes())


Probes: TypeAlias = Directions | Points
Role: TypeAlias = Literal["sources", "receivers"]


def require_probes(role: Role, probes: Probes, medium: Medium | None = None) -> None:
    """Refuse what is not a set of probes, and directions that point to the wrong half-plane."""
    arrays.require_type(role, probes, Probes, "Directions(angles) or Points(xy)")
    if medium is None or medium.is_uniform or isinstance(probes, Points):
        return
    rise = np.sin(probes.angles) * (1 if role == "receivers" else -1)
    wrong = np.flatnonzero(rise < -_GRAZING_SLACK)
    if not len(wrong):
        return
    angle = probes.angles[wrong[0]]
    if role == "sources":
        message = (
            f"Source {wrong[0]} travels upward, at the angle {angle:g}. A source's angle is where "
            "its wave goes, between pi and 2 pi; if yours say where it comes from, add pi."
        )
    else:
        message = (
            f"Receiver {wrong[0]} looks into the ground, at the angle {angle:g}. "
            "A receiver's angle is between 0 and pi."
        )
    if abs(probes.angles).max() > 2 * np.pi + _GRAZING_SLACK:
        message += " Some angles exceed 2 pi: if they are degrees, turn them into radians."
    raise InputError(message)
