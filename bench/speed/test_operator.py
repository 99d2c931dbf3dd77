"""The linear operator beside one solve."""

import numpy as np

import subecho as se
from workloads import error


def test_jacobian(race, row):
    scene = se.Scene(se.Medium(1.45), [se.Obstacle(se.Curve.named("kite", (0, -3)))])
    angles = np.linspace(0.1, 3, 32)
    problem = scene, 4, se.Directions(angles + np.pi), se.Directions(angles + 0.02)

    def jacobian(tol=1e-8):
        return se.linearise(*problem, points=48, tol=tol).operator @ np.eye(48)

    ours, solve = race(jacobian, lambda: se.scatter(*problem, tol=1e-8), rounds=25)
    accuracy = error(jacobian(), jacobian(1e-12))
    row("A Jacobian of 48 columns, 32 by 32 probes", "one solve", ours, solve, accuracy)
