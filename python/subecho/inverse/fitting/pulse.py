"""The pulse of a scan: one complex gain for each frequency, which drops out of the fit.

It is the best for the present obstacles, so the fit sees only what no pulse can mend. That is
variable projection.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg

from ...model.arrays import Array, ComplexArray, FloatArray
from .ground import Ground

_RIDGE = 1e-8
_RETIMINGS = 4


@dataclass(frozen=True, eq=False)
class Pulse:
    """What is known of the gains.

    Attributes:
        guess: The gains as the first arrival gives them, or ones.
        basis: `[frequency, j]`, the gains that may be mixed. None if the guess is to be trusted.
        rates: The wave numbers, if the pulse must come at the time of the guess. A free delay
            would trade against depth and radius.
        remake: Gives the guess for another ground, if it depends on that.
    """

    guess: ComplexArray
    basis: ComplexArray | None = None
    rates: FloatArray | None = None
    remake: Callable[[Ground], ComplexArray] | None = None

    def over(self, ground: Ground) -> "Pulse":
        """Return the pulse that the first arrival gives, if the ground is as fitted."""
        return replace(self, guess=self.remake(ground)) if self.remake else self


class FittedPulse:
    """The gains g that minimise `g^H normal g - 2 Re(g^H overlap)`."""

    def __init__(self, pulse: Pulse, normal: ComplexArray, overlap: ComplexArray) -> None:
        self.gains, self._basis = pulse.guess, pulse.basis
        self._delay: ComplexArray | None = None
        if (basis := pulse.basis) is None or not normal.any():
            self._basis = None
            return
        reduced = basis.conj().T @ normal @ basis
        reduced += _RIDGE * reduced.diagonal().real.max() * np.eye(len(reduced))
        self._factor = linalg.cho_factor(reduced, check_finite=False)
        self.gains = free = self._best(overlap)
        for _ in range(_RETIMINGS if pulse.rates is not None else 0):
            # The pulse is on time if its correlation with the guess is level at no delay.
            cross = self.gains * pulse.guess.conj()
            centred = pulse.rates - (cross @ pulse.rates / cross.sum()).real
            self._delay = 1j * np.exp(1j * np.angle(cross.sum())) * centred * pulse.guess
            shift = self._best(self._delay)
            self.gains = (
                free - shift * (np.vdot(self._delay, free) / np.vdot(self._delay, shift)).real
            )

    def _best(self, overlaps: Array) -> ComplexArray:
        assert self._basis is not None
        mixture = linalg.cho_solve(
            self._factor, self._basis.conj().T @ overlaps, check_finite=False
        )
        return self._basis @ mixture

    def undone(self, overlaps: ComplexArray) -> FloatArray | float:
        """Return the part of a Gauss-Newton matrix that a change of the pulse would undo.

        `overlaps[frequency, parameter]` are those of the derivatives with the model.
        """
        if self._basis is None:
            return 0.0
        best = self._best(overlaps)
        matrix = (overlaps.conj().T @ best).real
        if self._delay is not None:
            delays = (self._delay.conj() @ best).real
            matrix -= np.outer(delays, delays) / np.vdot(self._delay, self._best(self._delay)).real
        return matrix
