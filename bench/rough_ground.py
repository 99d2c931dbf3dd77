"""Surfaces and obstacles from intensities alone, with no count or start.

python bench/rough_ground.py FIRST_SEED [ROW ...]
"""

import time
from typing import NamedTuple

import numpy as np
import shapely

import subecho as se
from random_scenes import blob, coverage, some_pairs
from seeded_table import print_table
from subecho.inverse.verdict.scoring import boundary_errors

REGION = -4, 4, -3.5, 0
SWEEPS = {2: (0.8, 1.5, 2, 3, 4, 5, 7), 0.5: (1.5, 3, 6, 10, 14)}


class Row(NamedTuple):
    scenes: int
    heights: tuple[float, float] = (0.1, 0.3)
    counts: tuple[int, ...] = (1, 2, 3)
    region: tuple | None = REGION


ROWS = {
    "bumps": Row(40),
    "no-region": Row(4, region=None),
    "level": Row(6, heights=(0, 0)),
    "nothing-buried": Row(6, counts=(0,)),
    "high-0.5": Row(4, heights=(0.4, 0.6), counts=(1,)),
    "high-0.8": Row(4, heights=(0.7, 0.9), counts=(1,)),
    "high-1.2": Row(4, heights=(1.1, 1.3), counts=(1,)),
}


class Score(NamedTuple):
    status: str
    is_right: bool
    errors: list
    surface_error: float
    slope: float
    covered: np.ndarray
    surface_covered: np.ndarray
    seconds: float


def scene_of(row, seed):
    """Three Gaussian bumps or dents, over blobs of mean radius 0.25 to 0.55."""
    rng = np.random.default_rng(seed)
    x = np.linspace(-6, 6, 361)
    places = np.array([-1.8, 0, 1.8]) + rng.uniform(-0.6, 0.6, 3)
    heights = rng.choice([-1, 1], 3) * rng.uniform(*row.heights, 3)
    bumps = np.exp(-(((x[:, None] - places) / rng.uniform(0.4, 0.7, 3)) ** 2))
    surface, curves = se.Surface(x, bumps @ heights), []
    while len(curves) < row.counts[seed % len(row.counts)]:
        points = blob(rng, (0, 0)).points(64) / 2 + (rng.uniform(-2.5, 2.5), -rng.uniform(1, 2.5))
        gaps = [shapely.Polygon(points).distance(each.geometry) for each in curves]
        if min([*gaps, *(surface.height(points[:, 0]) - points[:, 1] + 0.2)]) > 0.5:
            curves.append(se.Curve(points))
    return se.Scene(se.Medium((2, 0.5)[seed % 2]), list(map(se.Obstacle, curves)), surface)


def measure(scene, seed):
    """48 pairs of 24 plane waves at 128 receivers, within any critical angle, with 4% noise."""
    edge = np.arccos(min(scene.medium.ratio.real, 1))
    receivers, sources = (edge + (np.pi - 2 * edge) * (np.arange(n) + 0.5) / n for n in (128, 24))
    probes = se.Directions(sources + np.pi), se.Directions(receivers)
    pairs = some_pairs(np.random.default_rng(seed), 24, 4)
    survey = se.Survey(SWEEPS[scene.medium.ratio.real], *probes, pairs=pairs)
    return se.simulate(scene, survey, noise=0.04, seed=seed, tol=1e-7)


def score(name, seed):
    row = ROWS[name]
    scene = scene_of(row, seed)
    data, began = measure(scene, seed), time.perf_counter()
    result = se.reconstruct(data, region=row.region, fit=["surface"], time_limit=120)
    seconds = time.perf_counter() - began
    true, found = ([each.curve for each in x.obstacles] for x in (scene, result))
    errors = [whole for whole, _ in boundary_errors(true, found)] if found else []
    x = result.surface.x
    misses = abs(result.surface.heights - scene.surface.height(x))[abs(x) <= REGION[1]]
    surface_error = np.sqrt(np.mean(misses**2))
    return Score(
        result.status,
        len(true) == len(found) and max(errors, default=0) < 0.1 and surface_error < 0.03,
        errors,
        surface_error,
        abs(np.gradient(scene.surface.heights, scene.surface.x)).max(),
        coverage(result, true) if true else np.zeros(0),
        misses <= 2 * result.surface_deviations[abs(x) <= REGION[1]],
        seconds,
    )


def cells(name, scores):
    def share(flags):
        flags = np.concatenate([np.zeros(0), *flags])
        return f"{flags.mean():.0%}" if len(flags) else ""

    right, errors = [s for s in scores if s.is_right], [e for s in scores for e in s.errors]
    return [
        name,
        f"{np.median([s.slope for s in scores]):.1f}",
        f"{len(right)} of {len(scores)}",
        sum(s.status == "converged" and not s.is_right for s in scores),
        f"{np.median(errors):.2g}" if errors else "",
        f"{np.median([s.surface_error for s in scores]):.2g}",
        share(s.covered for s in right),
        share(s.surface_covered for s in right),
        f"{np.median([s.seconds for s in scores]):.0f}",
    ]


if __name__ == "__main__":
    columns = ["scenes", "steepest slope", "right", "wrong and converged", "obstacles' error"]
    columns += ["surface's error", "obstacles covered", "surface covered", "seconds"]
    print_table(__doc__, ROWS, columns, score, cells)
