"""What the inversions return."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field

import numpy as np

from . import arrays
from .arrays import FloatArray
from .curve import Curve
from .errors import InputError
from .limits import MAX_CURVE_POINTS, require_count
from .medium import Medium
from .scene import Obstacle


@dataclass(frozen=True, eq=False, repr=False)
class Image:
    """A function on a grid that is large near obstacles.

    Attributes:
        x: `(nx,)` grid lines, edges included.
        y: `(ny,)` grid lines, edges included.
        values: `[iy, ix]`.
        peaks: `(n, 2)` separated maxima, strongest first. Under an interface, only those below it.
        heights: `(n,)` values at the peaks.
    """

    x: FloatArray
    y: FloatArray
    values: FloatArray
    peaks: FloatArray
    heights: FloatArray

    def __repr__(self) -> str:
        return f"<Image of shape {self.values.shape} with {len(self.peaks)} peaks>"


@dataclass(frozen=True)
class Step:
    """One entry of `Result.history`."""

    k: float
    misfit: float
    count: int


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The obstacles that were found, and how far to trust them.

    Attributes:
        obstacles: Their curves and boundaries, with any fitted material constant.
        misfit: The paper's relative error E: the mean, over the columns of data, of the norm of
            the residual over that of the data. The recursive method gives it at the last frequency.
        converged: Whether the obstacles explain the data as well as the noise allows.
        medium: The medium of the data.
        method: "auto" or "recursive".
        noise: The relative noise level, given or estimated, or None.
        notes: Sentences on what the data could not decide, or why the fit stopped.
        start: The curves from which the fit started.
        history: The state at the start of each frequency, and after each step: the highest
            wave number `k` in use, the `misfit` on the data in use, and the `count` of obstacles.
        ranking: With `boundary="auto"`, the misfit of each kind that was tried, best first.
    """

    obstacles: Sequence[Obstacle]
    misfit: float
    converged: bool
    _: KW_ONLY
    medium: Medium
    method: str
    noise: float | None = None
    notes: Sequence[str] = ()
    start: Sequence[Curve] = ()
    history: Sequence[Step] = ()
    ranking: Mapping[str, float] = field(default_factory=dict)
    # For each obstacle, the standard deviation at evenly spaced parameters of its curve.
    _deviations: Sequence[FloatArray] = ()

    def uncertainty(self, i: int, n: int) -> FloatArray:
        """Return the standard deviation along the normal at `obstacles[i].curve.points(n)`."""
        count = len(self._deviations)
        i, n = arrays.whole_number("i", i, least=-count), arrays.whole_number("n", n)
        require_count(n, MAX_CURVE_POINTS, "points a curve", "Ask for fewer.")
        if i >= count:
            raise InputError(f"i is {i}, but the result has uncertainties for {count} obstacles.")
        known = self._deviations[i]
        return np.interp(np.arange(n) / n, np.arange(len(known)) / len(known), known, period=1)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the result as JSON, or its outlines alone if the suffix is .csv."""
        from ..io.results import save  # A convenience, against the order of layers.

        save(self, path)

    def __repr__(self) -> str:
        state = "converged" if self.converged else "not converged"
        return f"<Result of {len(self.obstacles)} obstacles, misfit {self.misfit:.3g}, {state}>"
