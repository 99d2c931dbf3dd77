"""The table of a scene file that draws obstacles at random."""

from dataclasses import replace

import numpy as np
import shapely

from ...model import arrays
from ...model.curves.curve import Curve
from ...model.errors import InputError
from ...model.limits import require_count
from ...model.scene import Obstacle, Scene
from ..schema import Reals
from .boundary_table import BoundaryTable
from .medium_table import MediumTable

_ORDERS = np.arange(2, 6)
_RIPPLE = 0.3  # Over the order: the greatest amplitude of a harmonic of the radius's logarithm.
_GAP = 0.5  # In radii, from other obstacles and from interfaces.
_TRIES, _MOST = 1000, 1000


class RandomTable(BoundaryTable):
    count: Reals
    radius: Reals
    region: Reals

    def added_to(self, scene: Scene, ground: MediumTable, seed: int) -> Scene:
        """Return the scene with the obstacles of this seed, whose draws are not the noise's."""
        rng = np.random.default_rng([arrays.whole_number("seed", seed, least=0), 1])
        fewest, most = (arrays.whole_number("count", n, least=0) for n in self._ends("count"))
        require_count(most, _MOST, "random obstacles", "Ask for fewer.")
        smallest, largest = (arrays.positive("radius", each) for each in self._ends("radius"))
        x0, x1, y0, y1 = arrays.region(self.region)
        boundary, box = self.condition(ground), shapely.box(x0, y0, x1, y1)
        interfaces = [shapely.LineString([(x0, y), (x1, y)]) for y in scene.medium.levels]
        if scene.surface:
            x = np.linspace(x0, x1, _TRIES)
            interfaces[:1] = [shapely.LineString(np.c_[x, scene.surface.height(x)])]
        obstacles = list(scene.obstacles)
        for _ in range(rng.integers(fewest, most + 1)):
            taken = [*interfaces, *(each.curve.geometry for each in obstacles)]
            for _ in range(_TRIES):
                radius = rng.uniform(smallest, largest)
                curve = _blob(rng, complex(rng.uniform(x0, x1), rng.uniform(y0, y1)), radius)
                is_near = shapely.dwithin(curve.geometry, taken, _GAP * radius)
                if box.contains(curve.geometry) and not is_near.any():
                    break
            else:
                raise InputError(
                    "The obstacles do not fit. Widen region, or lower count or radius."
                )
            obstacles.append(Obstacle(curve, boundary))
        return replace(scene, obstacles=obstacles)

    def _ends(self, key: str) -> tuple[float, float]:
        values = np.ravel(getattr(self, key))
        if len(values) not in (1, 2) or values[0] > values[-1]:
            raise InputError(f"{key} must be one number, or [least, most].")
        return values[0], values[-1]


def _blob(rng: np.random.Generator, centre: complex, radius: float) -> Curve:
    angles = np.linspace(0, 2 * np.pi, 64, endpoint=False)
    amplitudes, turns = rng.random((2, len(_ORDERS)))
    ripples = np.cos(np.outer(angles, _ORDERS) + 2 * np.pi * turns) @ (amplitudes / _ORDERS)
    return Curve(arrays.as_xy(centre + radius * np.exp(_RIPPLE * ripples + 1j * angles)))
