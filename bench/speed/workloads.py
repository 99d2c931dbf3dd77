"""The problems that the benchmarks share."""

from functools import cache

import numpy as np

import subecho as se
from subecho.forward.solver.nodes import Nodes
from subecho.forward.solver.system import System
from subecho.model.scene import Component


def error(found, true):
    return abs(found - true).max() / abs(true).max()


def far_field(example, k, loss=0.0):
    """Return a function of the tolerance. It builds the scene anew, so that nothing is cached."""
    setup = se.example(example)
    medium = se.Medium(setup.scene.medium.ratio * (1 + 1j * loss))
    survey = se.Survey.named("imaging", medium)
    outlines = [each.curve.points(128) for each in setup.scene.obstacles]

    def scene():
        return se.Scene(medium, [se.Obstacle(se.Curve(each)) for each in outlines])

    scenes = [scene() for _ in range(1500 if len(outlines) == 1 else 200)]
    return lambda tol=1e-8: se.scatter(
        scenes.pop() if scenes else scene(), k, survey.sources, survey.receivers, tol=tol
    )


def green_pairs(ratio):
    """Return the arguments for 100,000 pairs, 1 to 5 wavelengths deep and up to 10 apart."""
    rng = np.random.default_rng(0)
    x, y = rng.uniform((0, -5), (10, -1), (2, 100_000, 2))
    y[:, 0] = 0
    return se.Medium(ratio), 2 * np.pi / np.real(ratio), x, y


@cache
def example_data(example, seed=1):
    setup = se.example(example)
    return setup, se.simulate(setup.scene, setup.surveys, noise=setup.noise, seed=seed)


def system(obstacles, k, nodes):
    """Return the equations for rounded triangles, in rows of six."""
    medium = se.Medium(1.45)
    centres = [(3 * (i % 6), -2 - 3 * (i // 6)) for i in range(obstacles)]
    curves = [se.Curve.named("triangle", centre) for centre in centres]
    return System(
        medium,
        k,
        [Component(c, se.Soft()) for c in curves],
        [Nodes(c, nodes) for c in curves],
        1e-8,
    )
