"""The linearised posterior of a result, in parameters that do not depend on how it was fitted."""

import cmath
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from . import arrays
from .arrays import ComplexArray, FloatArray
from .curves import fourier
from .curves.curve import Curve
from .errors import InputError
from .medium import Layer, Matter, Medium
from .scene import Obstacle, Scene, components_of
from .strata import layer_of, matters
from .surface import Series, Surface

_REDRAWS = 30
_SHARES = (1.0, 0.7, 0.5, 0.3, 0.1)


class Block(NamedTuple):
    """The parameters of one curve: a shift in x and y, an outward shift, and any constant's parts.

    Attributes:
        order: The outward shift has the terms 1, cos t, sin t, ... up to this order in the curve's
            parameter. It is 0 for a circle.
        is_concentric: Whether it is a circle that keeps to the centre of its host.
    """

    order: int
    has_constant: bool = False
    is_concentric: bool = False

    @property
    def size(self) -> int:
        """The number of parameters."""
        return 3 + 2 * self.order + 2 * self.has_constant


@dataclass(frozen=True, eq=False)
class Posterior:
    """A normal distribution of the changes to a result's obstacles, and then to its ground.

    Attributes:
        blocks: For each obstacle, those of its curves in the order of `components_of`.
        ground: The names of the last parameters, as in `Result.estimates`.
        root: A row for each parameter. The covariance is `root @ root.T`. It is made lower
            triangular and rounded as files hold it, so that a seed draws the same after loading.
        k: The wave number above at which a fitted material must not amplify.
        surface: If that was fitted, the terms of its change. Their rows precede the ground's.
    """

    blocks: tuple[tuple[Block, ...], ...]
    ground: tuple[str, ...]
    root: FloatArray
    k: float
    surface: Series | None = None

    def __post_init__(self) -> None:
        count, columns = self.root.shape
        wide = np.pad(self.root, ((0, 0), (0, max(count - columns, 0))))
        lower = np.transpose(np.linalg.qr(wide.T, "r"))
        arrays.assign(self, root=arrays.frozen(lower.astype(np.float32, order="C").astype(float)))

    def _parted(self, values: FloatArray) -> list[FloatArray]:
        """Return the rows of each obstacle, and then those of the ground."""
        sizes = [sum(block.size for block in own) for own in self.blocks]
        return np.split(values, np.cumsum(sizes, dtype=int))

    def taken(self, indices: Sequence[int]) -> "Posterior":
        """Return that of some of the obstacles, in this order, and of the ground."""
        *rows, ground = self._parted(self.root)
        root = np.vstack([*(rows[i] for i in indices), ground])
        return replace(self, blocks=tuple(self.blocks[i] for i in indices), root=root)

    @staticmethod
    def joined(parts: Sequence["Posterior"]) -> "Posterior":
        """Return that of the obstacles of independent parts, with the ground of the first."""
        from scipy.linalg import block_diag  # Slow to import.

        first, *rest = parts
        root = block_diag(first.root, *(p.root[: len(p.root) - len(p.ground)] for p in rest))
        ground = np.arange(len(first.root) - len(first.ground), len(first.root))
        root = np.vstack([np.delete(root, ground, axis=0), root[ground]])
        return replace(first, blocks=tuple(own for p in parts for own in p.blocks), root=root)

    def require_for(self, obstacles: Sequence[Obstacle]) -> None:
        """Refuse obstacles that are not those which it describes."""
        if [len(own) for own in self.blocks] != [len(components_of([each])) for each in obstacles]:
            raise InputError("The posterior is of other obstacles than the result's. Fit again.")

    def draw(self, mean: Scene, rng: np.random.Generator) -> Scene:
        """Return a valid scene. Any obstacles of `mean` beyond those of the blocks are held."""
        for _ in range(_REDRAWS):
            *steps, ground = self._parted(self.root @ rng.standard_normal(self.root.shape[1]))
            with suppress(InputError):
                return self._moved(mean, dict(enumerate(steps)), ground)
        # Each part now goes as far as it can, so that one vague obstacle does not narrow the rest.
        scene = mean
        for index, step in [(None, ground), *enumerate(steps)]:
            for share in _SHARES:
                with suppress(InputError):
                    own = ({}, share * step) if index is None else ({index: share * step}, ())
                    scene = self._moved(scene, *own)
                    break
        return scene

    def _moved(
        self, scene: Scene, steps: dict[int, FloatArray], ground: FloatArray | tuple[()]
    ) -> Scene:
        surface = scene.surface
        if surface and self.surface and len(ground):
            terms, ground = np.split(ground, [self.surface.terms])
            surface = Surface(surface.x, surface.heights + self.surface.at(surface.x) @ terms)
        medium = _moved_medium(scene.medium, dict(zip(self.ground, ground, strict=False)))
        obstacles, layers = list(scene.obstacles), _layers(scene)
        for i, step in steps.items():
            parts = np.split(step, np.cumsum([block.size for block in self.blocks[i]]))
            outside = matters(medium, self.k)[layers[i]]
            obstacles[i] = _moved(obstacles[i], zip(self.blocks[i], parts, strict=False), outside)
        moved = Scene(medium, obstacles, surface)
        if _layers(moved) != layers:
            raise InputError("An obstacle has left its layer.")
        return moved


def _layers(scene: Scene) -> list[int]:
    return [layer_of(scene.ground, each.curve.samples[0]) for each in scene.obstacles]


def _factor(growth: float) -> float:
    """Return `1 + growth` down to a half, and beyond that a smooth tail which stays positive."""
    return 1 + growth if growth > -0.5 else -0.25 / growth


def _moved(
    obstacle: Obstacle,
    steps: Iterator[tuple[Block, FloatArray]],
    outside: Matter,
    host: tuple[complex, float, float] = (0, 0, 1),
) -> Obstacle:
    """`host` has a circle's new centre, its relative growth, and the factor that this came to."""
    (block, step), modes, boundary = next(steps), obstacle.curve.modes, obstacle.boundary
    shift, radius = complex(*step[:2]), abs(modes[1])
    if block.order:
        z = _shifted(modes, step[2 : 3 + 2 * block.order]) + shift
    else:
        growth = step[2] / radius
        if block.is_concentric:
            centre, factor = host[0], host[2] * _factor(growth - host[1])
        else:  # The top, which an echo times, moves as the step says.
            factor = _factor(growth)
            centre = modes[0] + shift + 1j * radius * (1 + growth - factor)
        z, host = centre + factor * modes[1] * 1j ** np.arange(4), (centre, growth, factor)
    if block.has_constant:
        value = (boundary.constant or 0) + complex(*step[-2:])
        boundary = boundary.with_constant(value, cmath.phase(outside.k))
    within = boundary.interior(outside) or outside
    inside = [_moved(each, steps, within, host) for each in obstacle.inside]
    return Obstacle(Curve(arrays.as_xy(z)), boundary, inside)


def _shifted(modes: ComplexArray, terms: FloatArray) -> ComplexArray:
    """Return samples of a curve after an outward shift."""
    z = fourier.sample(modes, 2 * (len(modes) + len(terms)) + 32)
    tangents = fourier.derivative(z)
    spectrum = np.r_[terms[0], (terms[1::2] - 1j * terms[2::2]) / 2]
    return z - 1j * tangents / abs(tangents) * np.fft.irfft(spectrum, len(z), norm="forward")


def _moved_medium(medium: Medium, changes: dict[str, float]) -> Medium:
    def grown(value: float, name: str) -> float:
        return value * _factor(changes.get(name, 0) / value)

    def moved(own: Medium, key: str, layers: Sequence[Layer] = ()) -> Medium:
        real, loss = grown(own.ratio.real, key.format("ratio")), key.format("ratio_imag")
        imag = own.ratio.imag * (1 if loss in changes else real / own.ratio.real)
        density = grown(own.density_ratio, key.format("density_ratio"))
        return replace(
            own,
            ratio=complex(real, max(imag + changes.get(loss, 0), 0)),
            conduction=max(own.conduction + changes.get(key.format("conduction"), 0), 0),
            density_ratio=1 if own.polarisation == "TE" else density,  # There it follows.
            layers=tuple(layers),
        )

    endings = ["", *(f"_{number}" for number in range(2, len(medium.layers) + 1))]
    layers = [
        Layer(moved(each.medium, "layer_{}" + end), grown(each.thickness, "thickness" + end))
        for each, end in zip(medium.layers, endings, strict=False)
    ]
    return moved(medium, "{}", layers) if changes else medium
