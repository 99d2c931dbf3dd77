"""Which of the ground's stated quantities the data contradict."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from ...model.data import Dataset
from ..fitting.ground import Ground, parameter
from ..fitting.objective import Fit
from ..fitting.uncertainty import inverse
from . import tuning
from .acceptance import unexplained


def doubtful_quantities(data: Dataset) -> tuple[str, ...]:
    """Return what `fit="auto"` may free."""
    if data.medium.is_uniform:
        return ()
    sets = [p for m in data.measurements for p in (m.sources, m.receivers)]
    has_height = any((each.positions.imag >= 0).any() for each in sets)
    own = ["speed", "loss", *["density"] * (data.medium.polarisation != "TE")]
    layers = range(1, len(data.medium.layers[: tuning.MOST_DOUBTED_LAYERS]) + 1)
    covers = [parameter(name, layer) for layer in layers for name in ("speed", "thickness")]
    return (*own, *["height"] * has_height, *covers)


def likeliest_ground(fit: Fit, names: Sequence[str], *, may_hold: bool) -> Ground:
    """Return the ground with those of `names` free that a linear model finds worth their price.

    What is free already stays so, unless `may_hold`.
    """
    free = fit.ground.free
    if not (fit.outlines and (set(names) - set(free) or (names and may_hold))):
        return fit.ground
    ground = fit.ground.freeing([*free, *names])
    freer = fit if ground.free == free else fit.with_freer(ground)
    slope, matrix = freer.equations()
    if not (np.isfinite(matrix).all() and np.isfinite(slope).all()):
        return fit.ground
    # The cost as a function of the ground alone, with the shapes at their best for each.
    covariance, block = inverse(matrix), freer.ground_block
    stiffness = inverse(covariance[block, block])
    pull = stiffness @ (ground.changes + (covariance @ slope)[block])
    gains = {}
    for size in range(len(pull) + 1):
        for chosen in map(list, combinations(range(len(pull)), size)):
            changes = np.linalg.solve(stiffness[np.ix_(chosen, chosen)], pull[chosen])
            key = tuple(ground.free[index] for index in chosen)
            if key == free or (changes >= ground.floors[chosen]).all():
                gains[key] = float(changes @ pull[chosen])
    left = unexplained(fit)

    def surplus(key: tuple[str, ...]) -> float:
        rest = max(left - max(gains[key] - gains[free], 0), 0)
        return gains[key] - len(key) * (tuning.GROUND_PRICE + tuning.GROUND_ERROR_PRICE * rest)

    best = max((key for key in gains if may_hold or set(key) >= set(free)), key=surplus)
    return fit.ground.freeing(best)
