"""The closed form for discs, against the boundary integrals and against differences."""

from dataclasses import replace

import numpy as np
import pytest

import subecho as se
from subecho.forward.circles import Disc
from subecho.forward.multipoles.echoes import Echoes, Traces
from subecho.forward.multipoles.line import Line
from subecho.forward.multipoles.table import field_table
from subecho.forward.multipoles.waves import UnsuitedError, band_of
from subecho.forward.scatter import scatter_traces
from subecho.forward.traces import unperturbed_spectrum, unperturbed_traces
from subecho.forward.waves.background import background

BAND = (0.6, 2.0, 4.5)
SOIL = se.Medium(2.4, conduction=0.3)
ROAD = se.Medium(3 + 0.05j, 1.6).covered_by(se.Medium(1.8, 1.2), 0.9)
X = np.sort(np.random.default_rng(1).uniform(-2, 2, 12))


def circle(x, y, radius, boundary=None, *inside):
    curve = se.Curve.named("circle", (x, y), scale=radius)
    return se.Obstacle(curve, boundary or se.Soft(), inside)


def pipe(x, y, radius, wall, filling):
    return circle(x, y, radius, se.Penetrable(wall), circle(x, y, 0.8 * radius, filling))


def line(height=0.0, tilt=0.0, offset=0.3, widths=(0, 0), x=X):
    ends = (
        se.Points(np.c_[x + side * offset / 2, height + tilt * (x - x[0])], width=width)
        for side, width in zip((1, -1), widths, strict=True)
    )
    return Traces(*ends, np.arange(len(x))[:, None].repeat(2, axis=1), BAND)


KINDS = [
    circle(-1.1, -0.6, 0.2),
    circle(-0.3, -0.9, 0.3, se.Hard()),
    circle(0.5, -0.5, 0.15, se.Impedance(0.7 + 0.2j)),
    circle(1.2, -0.8, 0.25, se.Penetrable(0.5 + 0.02j, 1.7)),
]
CASES = {
    "kinds": (SOIL, KINDS, line()),
    "water": (SOIL, [pipe(0.2, -0.8, 0.3, 0.7, se.Penetrable(5 + 0.1j))], line(0.05)),
    "te": (
        replace(SOIL, polarisation="TE"),
        [circle(-0.5, -0.6, 0.2, se.Penetrable(1.6)), pipe(0.4, -0.7, 0.3, 0.6, se.Hard())],
        line(0.1),
    ),
    "layers": (
        ROAD,
        [circle(-0.6, -0.5, 0.2), circle(0.1, -1.3, 0.25, se.Hard()), circle(0.7, -0.4, 0.1)],
        line(0.1, 0.02),
    ),
    "aloft": (
        se.Medium(0.5, 2.0),
        [circle(0, 0.5, 0.3, se.Hard()), circle(0.6, -0.7, 0.4)],
        line(6.0, 0.05, 0.0, (1.2, 1.2)),
    ),
    "uniform": (se.Medium(1), KINDS, line(0.5, 0.2, widths=(0.4, 0))),
    "close": (SOIL, [circle(0, -0.23, 0.2), circle(0.33, -0.3, 0.1, se.Hard())], line(0.02)),
    "array": (
        se.Medium(0.6, 1.8),
        KINDS[:2],
        line(2.0, 0, 0, (0.3, 0.3))._replace(pairs=np.argwhere(np.ones((12, 12)))),
    ),
}


def echoes(medium, obstacles, traces, tol=1e-7, *report):
    return Echoes(medium, [Disc.of(each) for each in obstacles], traces, tol, *report)


def errors(found, true):
    return np.linalg.norm(found - true, axis=0) / np.linalg.norm(true, axis=0)


@pytest.mark.parametrize("name", CASES)
def test_discs_echo_as_the_boundary_integrals_say(name):
    medium, obstacles, traces = CASES[name]
    scene, (receivers, sources, pairs, *_) = se.Scene(medium, obstacles), traces
    true = np.array([scatter_traces(scene, k, sources, receivers, pairs, 1e-8) for k in BAND]).T
    for tol in (3e-3, 1e-5):
        assert errors(echoes(medium, obstacles, traces, tol).values.sum(2), true).max() < tol / 2


def nudges(disc, step):
    """Yield the disc after a step of each parameter, in the order of the derivatives."""
    yield from (disc._replace(centre=disc.centre + unit * step) for unit in (1, 1j))
    for index, (radius, boundary) in enumerate(zip(disc.radii, disc.boundaries, strict=True)):
        inner = np.multiply(disc.radii[index:], 1 + step / radius)
        yield disc._replace(radii=(*disc.radii[:index], *inner))
        for unit in (1, 1j) if boundary.guesses else ():
            boundaries = list(disc.boundaries)
            boundaries[index] = boundary.with_constant(boundary.constant + unit * step, 1.0)
            yield disc._replace(boundaries=tuple(boundaries))


@pytest.mark.parametrize("name", ["kinds", "water", "te", "layers", "aloft"])
def test_derivatives_are_those_of_the_echoes(name):
    medium, obstacles, traces = CASES[name]
    discs, step = [Disc.of(each) for each in obstacles], 1e-4

    def moved(step):
        for index, disc in enumerate(discs):
            for other in nudges(disc, step):
                scene = [*discs[:index], other, *discs[index + 1 :]]
                yield Echoes(medium, scene, traces, 1e-9).values.sum(axis=2).ravel()

    true = (np.array(list(moved(step))) - list(moved(-step))).T / (2 * step)
    constants = [[bool(each.guesses) for each in disc.boundaries] for disc in discs]
    found = Echoes(medium, discs, traces, 1e-7).derivatives(constants)
    assert errors(found.reshape(true.shape), true).max() < 1e-4


def test_a_nudge_of_the_ground_or_of_the_probes_gives_a_derivative_at_any_tolerance():
    medium, obstacles, traces = CASES["layers"]
    rough, exact = (echoes(medium, obstacles, traces, tol) for tol in (3e-3, 1e-10))
    changes = [
        *((replace(medium, ratio=medium.ratio + step), traces) for step in (1e-5, 2e-5j)),
        (replace(medium, density_ratio=medium.density_ratio + 1e-5), traces),
        (replace(medium, layers=()).covered_by(medium.layers[0].medium, 0.9 + 1e-5), traces),
        (medium, line(0.1 + 1e-5, 0.02)),
        (medium, line(0.1, 0.02, 0.3 + 1e-5)),
    ]
    for (other, probes), nudged in zip(changes, rough.nudged(changes), strict=True):
        true = (echoes(other, obstacles, probes, 1e-10).values - exact.values).sum(axis=2)
        assert errors((nudged - rough.values).sum(axis=2).ravel(), true.ravel()) < 3e-3


def test_a_long_line_loses_only_what_comes_after_the_horizon_and_costs_in_proportion():
    def bars(count, horizon, *report):
        traces = line(x=np.arange(0, count, 0.25))._replace(horizon=horizon)
        obstacles = [circle(x + 0.5, -0.4, 0.05) for x in range(count)]
        return echoes(se.Medium(2.4 + 0.2j), obstacles, traces, 1e-3, *report)

    cut, whole = bars(24, 8.0), bars(24, np.inf)
    offsets = abs(np.arange(0, 24, 0.25)[:, None] - np.arange(0.5, 24))
    assert not cut.values.swapaxes(0, 1)[:, offsets > 4.5].any()
    assert errors(cut.values.sum(axis=2), whole.values.sum(axis=2)).max() < 0.05
    constants = [[False]] * 20
    assert errors(*(each.derivatives(constants).ravel() for each in (cut, whole))) < 0.05
    short, long = [], []
    bars(48, 8.0, short.append), bars(96, 8.0, long.append)
    assert sum(long) < 2.5 * sum(short)


@pytest.mark.parametrize(
    ("obstacles", "traces"),
    [
        ([circle(0, -0.1, 0.2)], line()),
        ([circle(0, -1, 0.2), circle(0.3, -1, 0.2)], line()),
        ([circle(0, -1, 0.2)], line(-0.1)),
        ([circle(0, 1, 0.2)], line(0.5)),
    ],
)
def test_it_declines_what_it_cannot_solve(obstacles, traces):
    with pytest.raises(UnsuitedError):
        echoes(SOIL, obstacles, traces)


def test_only_concentric_circles_are_discs():
    assert Disc.of(se.Obstacle(se.Curve.named("kite", (0, -3)))) is None
    assert Disc.of(circle(0, -1, 0.3, se.Penetrable(2), circle(0.05, -1, 0.1))) is None


@pytest.mark.parametrize("direct", [True, False])
@pytest.mark.parametrize(
    ("height", "offset", "width"), [(0, 0.3, 0), (0, 0, 0), (0.2, 0, 0), (2, 0, 0.5), (0, 1, 0.5)]
)
def test_a_first_arrival_over_a_band_is_that_of_each_frequency(height, offset, width, direct):
    probes = [se.Points([x, height], width=width) for x in (0, offset)]
    pair = np.zeros((1, 2), int)
    true = [unperturbed_traces(ROAD, k, *probes, pair, 1e-8, direct=direct)[0] for k in BAND]
    assert np.allclose(unperturbed_spectrum(ROAD, BAND, *probes, 1e-8, direct), true, 1e-6, 0)


@pytest.mark.parametrize(
    ("medium", "height", "width"), [(SOIL, 0, 0), (ROAD, 3.0, 0.8), (se.Medium(1), 0.5, 0)]
)
def test_a_table_holds_the_field_of_a_probe(medium, height, width):
    x, y = np.linspace(0, 6, 13), height - 0.1 - np.linspace(0, 5, 9)
    points, probe = (x[:, None] + 1j * y).ravel(), se.Points([0, height], width=width)
    line = Line.of(probe, probe, np.zeros((1, 2), int))
    tables = field_table(band_of(medium, BAND), line, x, y, 1e-3)
    for k, table in zip(BAND, tables, strict=True):
        true = background(medium, k, probe, "sources", points).everywhere(points)[:, 0]
        assert errors(table.ravel(), true) < 1e-3
