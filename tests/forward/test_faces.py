"""Faces against rows of points, and lists of traces against whole tables."""

import numpy as np
import pytest
from scipy import integrate, special

import subecho as se
from subecho.forward.scatter import scatter_traces
from subecho.forward.traces import unperturbed_traces
from subecho.forward.waves.background import background

K, WIDTH = 3.0, 1.3
GROUND, UNIFORM = se.Medium(1.5 + 0.05j, 1.8), se.Medium(1)
OBSTACLE = se.Obstacle(se.Curve.named("apple", (0, -1.5)), se.Impedance(0.5))
PLACES = {
    "above": (GROUND, 0.8),
    "on": (GROUND, 0.0),
    "below": (GROUND, -0.3),
    "close": (GROUND, OBSTACLE.curve.bounds[3] + 0.03),
    "uniform": (UNIFORM, 0.2),
}
OTHERS = se.Points([(-2, 0.5), (1.5, 0), (2, -1)])


def row(centre, width=WIDTH, panels=16):
    """Return points along a face, and the weights of its mean."""
    x, weights = special.roots_legendre(12)
    x = ((np.arange(panels)[:, None] + (x + 1) / 2) / panels - 0.5).ravel()
    return se.Points(centre + np.outer(width * x, (1, 0))), np.tile(weights, panels) / (2 * panels)


def assert_close(found, expected, tol=1e-9):
    assert abs(found - expected).max() < tol * abs(expected).max()


@pytest.mark.parametrize("place", PLACES)
def test_a_face_is_a_row_of_points(place):
    medium, y = PLACES[place]
    scene, face = se.Scene(medium, [OBSTACLE]), se.Points([(0.2, y), (4, y)], width=WIDTH)
    points, weights = row((0.2, y))
    heard, sent = se.scatter(scene, K, OTHERS, face), se.scatter(scene, K, face, OTHERS)
    assert_close(heard[0], weights @ se.scatter(scene, K, OTHERS, points))
    assert_close(sent[:, 0], se.scatter(scene, K, points, OTHERS) @ weights)
    if place == "close":
        return
    assert_close(
        se.scatter(scene, K, face, face)[0, 0],
        weights @ se.scatter(scene, K, points, points) @ weights,
    )
    moved = se.shape_derivative(scene, K, face, OTHERS, [(1, 2)])[:, 0]
    assert_close(moved, se.shape_derivative(scene, K, points, OTHERS, [(1, 2)]) @ weights)
    xy = [(0.3, y + 0.1), (0.5, y - 0.1), (1, y), (-3, 2), (2, -2), (60, 0.01)]
    field = se.total_field(scene, K, face, xy, tol=1e-10)[:, 0]
    assert_close(field, se.total_field(scene, K, points, xy, tol=1e-10) @ weights)
    grid = np.array([-1 - 1j, 2 - 3j, 0.5 + 2j])
    image = background(medium, K, face, "sources").continued(grid)[:, 0]
    assert_close(image, background(medium, K, points, "sources").continued(grid) @ weights, 1e-7)


def test_a_face_must_not_cut_an_obstacle():
    face = se.Points([(2, -1.5)], width=8)
    with pytest.raises(se.InputError, match="cuts obstacle 0"):
        se.scatter(se.Scene(GROUND, [OBSTACLE]), K, face, OTHERS)


@pytest.mark.parametrize("medium", [GROUND, UNIFORM])
@pytest.mark.parametrize("receiver", [(0.3, 0.9), (2, 0), (-2.5, 0.01), (0.1, -0.7), (40, -0.1)])
@pytest.mark.parametrize("height", [0.4, 0, -0.3])
def test_unperturbed_faces_are_rows_of_points(medium, receiver, height):
    (xs, left), (ys, right) = row(receiver, 0.5, 2), row((0, height), WIDTH, 4)
    table = se.green(medium, K, xs.xy.repeat(len(ys), axis=0), np.tile(ys.xy, (len(xs), 1)))
    probes = se.Points([(0, height)], width=WIDTH), se.Points([receiver], width=0.5)
    found = unperturbed_traces(medium, K, *probes, np.array([(0, 0)]), 1e-10)
    assert_close(found, left @ table.reshape(len(xs), -1) @ right)


def test_overlapping_faces_on_the_interface():
    def integrand(x):
        return se.green(GROUND, K, (x, 0), (0, 0))[0] * (WIDTH - abs(x - 0.4)) / WIDTH**2

    limits = 0.4 - WIDTH, 0.4 + WIDTH
    expected, _ = integrate.quad(integrand, *limits, points=[0, 0.4], complex_func=True)
    faces = se.Points([(0, 0), (0.4, 0)], width=WIDTH)
    found = unperturbed_traces(GROUND, K, faces, faces, np.array([(1, 0)]), 1e-10)
    assert_close(found, np.array(expected), 1e-8)


@pytest.mark.parametrize(("height", "image"), [(0.3, 0), (0, 0.8 / 2.8)])
def test_coincident_probes_hear_no_direct_wave(height, image):
    probes, step = se.Points([(0.1 + 0.2, height), (0.3, height)]), 1e-6
    direct = 0.25j * special.hankel1(0, K * step)
    expected = se.green(GROUND, K, (step, height), (0, height), tol=1e-12) - (1 + image) * direct
    found = unperturbed_traces(GROUND, K, probes, probes, np.array([(0, 0), (0, 1)]), 1e-10)
    assert_close(found, expected, 1e-8)


def test_the_direct_wave_can_be_left_out():
    arguments = GROUND, K, se.Points([(0, 1)]), se.Points([(3, 5)]), np.array([(0, 0)]), 1e-10
    difference = unperturbed_traces(*arguments) - unperturbed_traces(*arguments, direct=False)
    assert_close(difference, 0.25j * special.hankel1(0, 5 * K))


@pytest.mark.parametrize("kinds", ["line line", "line close", "close line", "far line"])
def test_traces_are_entries_of_the_table(kinds):
    x = np.linspace(-3, 3, 150)
    probes = {
        "line": se.Points(np.c_[x, 0 * x + 0.2], width=0.3),
        "close": se.Points(np.c_[x, 0 * x + PLACES["close"][1] - 0.02]),
        "far": se.Directions(-1.5 + x / 3),
    }
    sources, receivers = (probes[kind] for kind in kinds.split())
    scene, traces = (
        se.Scene(GROUND, [OBSTACLE]),
        np.random.default_rng(0).integers(150, size=(140, 2)),
    )
    expected = se.scatter(scene, K, sources, receivers, tol=1e-7)[*traces.T]
    assert_close(scatter_traces(scene, K, sources, receivers, traces, 1e-7), expected, 1e-6)
