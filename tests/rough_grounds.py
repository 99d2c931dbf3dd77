"""Scenes under a rough surface."""

import numpy as np

import subecho as se

GROUNDS = {
    "slow": se.Medium(2),
    "fast": se.Medium(0.5),
    "dense and lossy": se.Medium(1.5 + 0.1j, 1.8),
    "TE": se.Medium(2, polarisation="TE"),
    "guiding layer": se.Medium(1.2).covered_by(se.Medium(2), 2.2),
    "fast layer": se.Medium(2.5, 2).covered_by(se.Medium(0.8, 1.5), 2.4),
    "conducting": se.Medium(2, conduction=2.0),
    "seabed": se.Medium(0.9, 2),
}


def bumps(x, *rows):
    """The sum of Gaussians, each with a height, a place and a width."""
    return sum(height * np.exp(-(((x - place) / width) ** 2)) for height, place, width in rows)


def surface(*rows, reach=3.5):
    x = np.linspace(-reach, reach, round(40 * reach) + 1)
    return se.Surface(x, bumps(x, *rows))


def circle(x, y, radius, boundary=se.Soft()):  # noqa: B008
    return se.Obstacle(se.Curve.named("circle", (x, y), scale=radius), boundary)


def row(y, count=5, reach=2.5, width=0.0):
    return se.Points(np.c_[np.linspace(-reach, reach, count), np.full(count, y)], width=width)


def random_problem(seed):
    """A scene, a wave number, sources and receivers, of every kind that the solver takes."""
    rng = np.random.default_rng(seed)
    k = float(np.exp(rng.uniform(np.log(0.1), np.log(6))))
    sizes = rng.choice([-1, 1], 2) * rng.uniform(0.1, 0.3, 2)
    top = surface(*zip(sizes, rng.uniform(-1.2, 1.2, 2), rng.uniform(0.3, 0.45, 2), strict=True))
    if seed % 5 == 0:
        top = se.Surface(np.linspace(-2, 2, 6), np.r_[0, rng.uniform(-0.25, 0.25, 4), 0])
    kind = [se.Soft(), se.Hard(), se.Impedance(1 + 0.3j), se.Penetrable(1.4)][rng.integers(4)]
    depths = [[-1.3], [-1.3], [-3.5], [1.4], []][rng.integers(5)]
    obstacles = [circle(rng.uniform(-1, 1), y, 0.3, kind) for y in depths]

    def probes(turn):
        if y := [0, 0.75, 4, -0.8][rng.integers(4)]:
            return row(y, reach=rng.uniform(2, 3), width=rng.choice([0, 0, 0.2]))
        return se.Directions(np.linspace(0.01, 3.1, 7) + turn)

    medium = list(GROUNDS.values())[seed % len(GROUNDS)]
    return se.Scene(medium, obstacles, top), k, probes(np.pi), probes(0)
