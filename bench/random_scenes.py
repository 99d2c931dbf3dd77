"""Seeded random scenes, and the paper's surveys of them."""

import numpy as np
import shapely

import subecho as se

GAP = 0.8


def blob(rng, centre):
    """A smooth curve of mean radius 0.5 to 1.1, with ripples of orders 2 to 5."""
    t = np.linspace(0, 2 * np.pi, 64, endpoint=False)
    orders = np.arange(2, 6)
    sizes = rng.uniform(0, 0.4 / orders)
    ripples = sizes @ np.cos(np.outer(orders, t) + rng.uniform(0, 2 * np.pi, (4, 1)))
    radius = rng.uniform(0.5, 1.1) * (1 + ripples)
    return se.Curve(radius[:, None] * np.c_[np.cos(t), np.sin(t)] + centre)


def random_curves(rng, count, reach=4):
    """Blobs centred 2 to 6 deep and within `reach` of the middle, at least GAP apart."""
    curves = []
    while len(curves) < count:
        curve = blob(rng, (rng.uniform(-reach, reach), -rng.uniform(2, 6)))
        shape = shapely.Polygon(curve.points(128))
        if all(shape.distance(shapely.Polygon(other.points(128))) >= GAP for other in curves):
            curves.append(curve)
        elif rng.random() < 0.01:  # The first ones may have left no room.
            curves = []
    return curves


def cup(centre, radius=1.0, opening=79.2, facing=0.0):
    """A thick C, whose mouth spans `opening` degrees and is turned `facing` degrees from up."""
    angles = np.radians(90 + facing + np.linspace(opening / 2, 360 - opening / 2, 24))
    arc = radius * np.c_[np.cos(angles), np.sin(angles)]
    return se.Curve.polygon(np.r_[arc, 0.55 * arc[::-1]] + centre, 0.12 * radius)


def random_cup(centre, rng):
    return cup(centre, rng.uniform(0.7, 1.4), rng.uniform(70, 110), rng.uniform(-50, 50))


def some_pairs(rng, sources, partners):
    """Pairs in which each source has an even number of partners: its neighbours in random rings."""
    rings = [rng.permutation(sources) for _ in range(partners // 2)]
    return np.concatenate([np.c_[ring, np.roll(ring, 1)] for ring in rings])


def measure(scene, seed, *, noise=0.04, directions=256, partners=None, sweep=range(9)):
    """The paper's pairs at some of its frequencies, and its cube unless `directions` is 0."""
    wavenumbers = np.take(se.Survey.named("shape", scene.medium).k, sweep)
    surveys = [se.Survey.named("shape", scene.medium, wavenumbers)]
    if directions:
        cube = se.Survey.named("imaging", scene.medium, directions=directions)
        if partners:
            pairs = some_pairs(np.random.default_rng(seed), directions, partners)
            cube = se.Survey(cube.k, cube.sources, cube.receivers, pairs=pairs)
        surveys.append(cube)
    return se.simulate(scene, surveys, noise=noise, seed=seed, tol=1e-8)


def coverage(result, curves):
    """For each found boundary point, whether it is within two deviations of a true curve."""
    truth = shapely.MultiLineString([shapely.LinearRing(each.points(2048)) for each in curves])
    return np.array(
        [
            shapely.distance(shapely.points(obstacle.curve.points(200)), truth)
            <= 2 * result.uncertainty(index, 200)
            for index, obstacle in enumerate(result.obstacles)
        ]
    ).ravel()
