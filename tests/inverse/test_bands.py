"""The error bands cover the truth as often as they claim to."""

import numpy as np
import shapely

import subecho as se


def rippled(rng):
    t, orders = np.linspace(0, 2 * np.pi, 64, endpoint=False), np.arange(2, 6)
    waves = np.cos(np.outer(orders, t) + rng.uniform(0, 2 * np.pi, (4, 1)))
    radius = 0.8 * (1 + rng.uniform(0, 0.4 / orders) @ waves)
    return se.Curve(radius[:, None] * np.c_[np.cos(t), np.sin(t)] + (0, -3))


def errors_in_deviations(seed):
    truth, medium = rippled(np.random.default_rng(seed)), se.Medium([0.7, 1.45][seed % 2])
    survey = se.Survey.named("shape", medium, [1, 2, 3.5], directions=48)
    data = se.simulate(se.Scene(medium, [se.Obstacle(truth)]), survey, noise=0.04, seed=seed)
    result = se.reconstruct(data, start=[(0, -3)])
    found = shapely.points(result.obstacles[0].curve.points(100))
    distances = shapely.distance(found, shapely.LinearRing(truth.points(1024)))
    return distances / result.uncertainty(0, 100)


def test_the_bands_are_neither_too_narrow_nor_too_wide():
    errors = np.concatenate([errors_in_deviations(seed) for seed in range(10)])
    # A Gaussian has 95% within two deviations, and 38% within half of one. The prior is cautious,
    # so smooth curves lie nearer. Yet bands of half the width fail here, and so do those of twice.
    assert np.mean(errors < 2) > 0.92
    assert np.mean(errors < 0.5) < 0.75
