"""Small scenes that between them call on every rule of the search."""

from functools import partial
from typing import NamedTuple

import numpy as np

import subecho as se
from random_scenes import cup, random_curves


class Case(NamedTuple):
    """The true curves, their data, and the options of `reconstruct`."""

    curves: list
    data: se.Dataset
    options: dict


def buried(curves, *, ratio=1.45, ks=(0.8, 1.5, 2.5), cube=0, kinds=None, stated=None, **options):
    """The paper's pairs, and a cube of `cube` directions. `stated` is what the data claim."""
    kinds = kinds or [se.Soft()] * len(curves)
    scene = se.Scene(se.Medium(ratio), list(map(se.Obstacle, curves, kinds)))
    surveys = [se.Survey.named("shape", scene.medium, ks, directions=64)]
    if cube:
        surveys.append(se.Survey.named("imaging", scene.medium, 1.5 * ks[-1], directions=cube))
    data = se.simulate(scene, surveys, noise=0.04, seed=0, tol=1e-6)
    if stated:
        restated = [
            se.Measurement(m.k, m.sources, m.receivers, m.values, pairs=m.pairs, **stated)
            for m in data.measurements
        ]
        data = se.Dataset(data.medium, restated)
    return Case(curves, data, options)


def blobs(seed, count):
    return random_curves(np.random.default_rng(seed), count)


def uniform():
    """Intensities in a uniform medium, where the mirror image fits nearly as well."""
    kite = se.Curve.named("kite", (1, 0.6), scale=0.6)
    angles = np.random.default_rng(0).uniform(0, 2 * np.pi, (2, 48))
    sources, receivers = se.Directions(angles[0, :7]), se.Directions(angles[1])
    survey = se.Survey([1, 2, 4], sources, receivers, pairs=[(i, i + 1) for i in range(6)])
    scene = se.Scene(se.Medium(1), [se.Obstacle(kite)])
    return Case([kite], se.simulate(scene, survey, noise=0.02, seed=0), {})


def antennas():
    """Fields from a line of antennas over lossy ground."""
    line = np.c_[np.linspace(-6, 6, 32), np.full(32, 0.3)]
    survey = se.Survey([0.7, 1.3, 2.4], se.Points(line[::4]), se.Points(line), quantity="field")
    scene = se.Scene(se.Medium(1.3 + 0.02j, 1.6), [se.Obstacle(TRIANGLE), se.Obstacle(ELLIPSE)])
    return Case([TRIANGLE, ELLIPSE], se.simulate(scene, survey, noise=0.02, seed=0), {})


def raw():
    """No gain and no noise level, from a ground with a loss that the data do not state."""
    case = buried([TRIANGLE], ratio=1.45 + 0.05j, ks=(0.8, 1.5), cube=32, stated=RAW)
    return case._replace(data=se.Dataset(se.Medium(1.45), case.data.measurements))


def cube_alone():
    """One frequency, at which the obstacle is already large."""
    curve = ellipse(0.8, 0.7, (0.7, -2))
    scene = se.Scene(se.Medium(1.45), [se.Obstacle(curve)])
    survey = se.Survey.named("imaging", scene.medium, 4, directions=40)
    return Case([curve], se.simulate(scene, survey, noise=0.04, seed=0), {})


def cube_disagrees():
    """The obstacle moved a little between the tables and the cube."""
    tables = buried([TRIANGLE]).data
    moved = se.Curve(TRIANGLE.points(64) + np.array([0.1, -0.1]))
    cube = buried([moved], cube=64).data.measurements[-1]
    return Case([TRIANGLE], se.Dataset(tables.medium, [*tables.measurements, cube]), {})


def ellipse(a, b, centre):
    t = np.linspace(0, 2 * np.pi, 32, endpoint=False)
    return se.Curve(np.c_[a * np.cos(t), b * np.sin(t)] + centre)


TRIANGLE = se.Curve.named("triangle", (-1, -2.5), scale=0.8)
ELLIPSE = se.Curve.named("ellipse", (2, -4), scale=0.6)
RAW = {"noise": None, "calibrated": False}
fast = partial(buried, ratio=0.5, ks=(1.5, 3, 6))
PAIR = [ellipse(0.5, 0.45, (0.9, -3)), ellipse(0.45, 0.5, (-0.9, -3))]
WIDE_CUP = se.Curve(1.6 * cup((0, 0)).points(128) + (0, -3))

CASES = {
    "four": lambda: fast(blobs(1, 4), cube=48),
    "no-cube": lambda: buried(blobs(1, 1)),
    "small-cube": lambda: buried([TRIANGLE], ks=(0.8, 1.5), cube=5),
    "cube-alone": cube_alone,
    "cube-disagrees": cube_disagrees,
    "close-pair": lambda: buried(PAIR, start=[(0, -3)]),
    "cavity": lambda: buried([cup((0, -3))], ks=(0.8, 1.5, 2, 3), start=[(0, -3)]),
    "two-arms": lambda: buried([WIDE_CUP], ks=(0.8, 1.5), start=[(-1.2, -3), (1.2, -3)]),
    "uniform": uniform,
    "antennas": antennas,
    "noise-understated": lambda: buried([TRIANGLE], cube=32, stated={"noise": 0.03}),
    "count-given": lambda: fast(blobs(4, 2), count=2),
    "any-kind": lambda: fast([TRIANGLE], cube=32, kinds=[se.Hard()], boundary="auto"),
    # These take several times longer.
    "raw": raw,
    "lost": lambda: fast(blobs(2, 2)),
    "penetrable": lambda: fast([TRIANGLE], kinds=[se.Penetrable(1.4)], boundary="penetrable"),
}
