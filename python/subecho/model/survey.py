"""Plans for measurements, and the set-up that a scene file describes."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from . import arrays
from .arrays import FloatArray, IntArray, Region
from .data import Quantity, checked_pairs, checked_quantity
from .errors import InputError
from .limits import MAX_CURVE_POINTS, require_count
from .medium import Medium
from .probes import Directions, Points, Probes, questioned, require_probes
from .rays import slownesses
from .scene import Scene

_K_IN_FAST_GROUND = (1.5, 3, 6, 10, 14, 18, 22, 26, 30)
_K_IN_SLOW_GROUND = (0.8, 1.5, 2, 3, 4, 5, 7, 11, 13)


@dataclass(frozen=True, eq=False, init=False)
class Survey:
    """What to measure: one `Measurement` at each wave number.

    Attributes:
        k: One or more wave numbers above the interface.
        sources: `Directions` or `Points`.
        receivers: `Directions` or `Points`.
        pairs: None for one source at a time, `(n, 2)` indices of sources that are switched on
            together, or "all" for the cube.
        quantity: "field", "intensity" or "total_intensity", as in `Measurement`.
    """

    k: FloatArray
    sources: Probes
    receivers: Probes
    pairs: IntArray | Literal["all"] | None
    quantity: Quantity

    def __init__(
        self,
        k: ArrayLike,
        sources: Probes,
        receivers: Probes,
        *,
        pairs: ArrayLike | Literal["all"] | None = None,
        quantity: Quantity = "intensity",
    ) -> None:
        require_probes("sources", sources)
        require_probes("receivers", receivers)
        sources, receivers = questioned(sources, receivers, stacklevel=2)
        wavenumbers = arrays.finite_reals("k", k).reshape(-1)
        if not len(wavenumbers):
            raise InputError("A survey needs at least one wave number k.")
        arrays.positive("k", wavenumbers.min())
        if isinstance(pairs, str):
            if pairs != "all":
                raise InputError(f"pairs must be indices of sources or 'all', not {pairs!r}.")
        elif pairs is not None:
            pairs = checked_pairs(pairs, len(sources))
        arrays.assign(self, k=wavenumbers, sources=sources, receivers=receivers, pairs=pairs)
        arrays.assign(self, quantity=checked_quantity(quantity, receivers))

    @classmethod
    def named(
        cls, name: str, medium: Medium, k: ArrayLike | None = None, *, directions: int = 256
    ) -> "Survey":
        """Return one of the paper's two surveys of far-field intensities.

        Args:
            name: "imaging" for the cube that `locate` uses, or "shape" for the three or four pairs
                of plane waves at nine frequencies from which the shape is found.
            medium: It sets the aperture, which ends at the critical angle of the fastest among
                the ground and its layers, so that every wave gets through them all.
            k: The wave numbers. By default they are the paper's, for obstacles of unit size.
            directions: The number of receivers, and of sources in the cube.
        """
        arrays.require_type("medium", medium, Medium, "a Medium")
        count = arrays.whole_number("directions", directions)
        require_count(count, MAX_CURVE_POINTS, "directions", "Ask for fewer.")
        pi, critical = math.pi, math.acos(slownesses(medium).min())
        seen = Directions(critical + (pi - 2 * critical) * np.arange(count) / count)
        is_fast = medium.ratio.real < 1
        paper_k = _K_IN_FAST_GROUND if is_fast else _K_IN_SLOW_GROUND
        if critical:
            tilts = [
                pi - critical,
                critical,
                pi / 4 + critical / 2,
                pi / 2,
                0.75 * pi - critical / 2,
            ]
            pairs = [(0, 1), (0, 2), (3, 4)]
        else:
            tilts = [pi - pi / 300, pi / 4, pi / 2, 0.75 * pi, pi - pi / 400]
            pairs = [(0, 1), (2, 3), (4, 3), (2, 1)]
        if name == "imaging":
            sources = Directions(seen.angles + pi)
            return cls(paper_k[-1] if k is None else k, sources, seen, pairs="all")
        if name == "shape":
            sources = Directions(np.add(tilts, pi))
            return cls(paper_k if k is None else k, sources, seen, pairs=pairs)
        raise InputError(f"There is no survey {name!r}. Choose 'imaging' or 'shape'.")


@dataclass(frozen=True, eq=False)
class Scan:
    """What to record in time: the arguments of `record` that have these names."""

    sources: Points
    receivers: Points
    wavelet: FloatArray
    interval: float
    every_pair: bool = False


@dataclass(frozen=True, eq=False)
class Setup:
    """What a scene file holds: a scene, how it is measured, and hints for the inversion.

    Attributes:
        scene: The truth.
        surveys: What is measured.
        noise: The relative noise level.
        seed: The seed of the noise.
        region: Where to look, or None.
        start: `(n, 2)` centres from which the published method starts, or None.
        title: A line of text for figures.
        scan: What is recorded in time, in place of surveys, or None. Its `sources`, `receivers`,
            `wavelet`, `interval` and `every_pair` are the arguments of `record`.
    """

    scene: Scene
    surveys: Sequence[Survey] = ()
    _: KW_ONLY
    noise: float = 0.0
    seed: int = 0
    region: Region | None = None
    start: FloatArray | None = None
    title: str = ""
    scan: Scan | None = None

    def __post_init__(self) -> None:
        arrays.require_type("scene", self.scene, Scene, "a Scene")
        arrays.assign(
            self,
            surveys=arrays.sequence_of("surveys", self.surveys, Survey),
            noise=arrays.non_negative("noise", self.noise),
            seed=arrays.whole_number("seed", self.seed, least=0),
            region=None if self.region is None else arrays.region(self.region),
            start=None if self.start is None else arrays.points("start", self.start),
        )
        if self.scan is not None:
            arrays.require_type("scan", self.scan, Scan, "the scan of another Setup")
            if self.surveys:
                raise InputError("One file cannot hold both a scan and surveys. Keep one of them.")
        for survey in self.surveys:
            require_probes("sources", survey.sources, self.scene.medium)
            require_probes("receivers", survey.receivers, self.scene.medium)
