"""The solver under a rough surface, beside plain NumPy and beside itself on a longer one."""

import numpy as np
import pytest
import rough

import subecho as se
from workloads import error

SOURCES, RECEIVERS = np.pi + np.linspace(0.02, 3.1, 24), np.linspace(0.03, 3.12, 64)
ELLIPSE = se.Curve.named("ellipse", (0.3, -1.4), scale=0.4)


def problem(length, ratio):
    """A surface that is `length` of the shorter wavelengths long, with one obstacle under it."""
    x = np.linspace(-length / 2, length / 2, 16 * length + 1)
    waves = np.sin(1.3 * x) + 0.6 * np.cos(2.9 * x + 1)
    surface = se.Surface(x, 0.2 * waves * np.exp(-((2.6 * x / length) ** 12)))
    scene = se.Scene(se.Medium(ratio), [se.Obstacle(ELLIPSE)], surface)
    return scene, 2 * np.pi / max(ratio, 1), se.Directions(SOURCES), se.Directions(RECEIVERS)


@pytest.mark.parametrize("ratio", [2, 0.5])
def test_rough_surface(race, row, ratio):
    short, long = problem(20, ratio), problem(200, ratio)
    (scene, k, *_), outline = short, ELLIPSE.points(64) @ [1, 1j]

    def theirs():
        solver = rough.Solver(scene.surface.height, 10, [outline], k, k * ratio)
        return solver.field(RECEIVERS, SOURCES)

    truth = se.scatter(*short, tol=1e-11)
    to_meet, tolerances = error(theirs(), truth), np.geomspace(1e-4, 1e-9, 11)
    tol = next(each for each in tolerances if error(se.scatter(*short, tol=each), truth) < to_meet)
    ours, longer = (lambda each=each: se.scatter(*each, tol=tol) for each in (short, long))
    times, errors = race(ours, theirs, longer, rounds=5), (error(ours(), truth), to_meet)
    work = f"A surface of 20 wavelengths, ratio {ratio}"
    row(work, "`rough.py`", times[0], times[1], "{:.0e} against {:.0e}".format(*errors))
    accuracy = error(longer(), se.scatter(*long, tol=1e-10))
    row(f"200 wavelengths, ratio {ratio}", "20 wavelengths", times[2], times[0], accuracy)
