"""A rough top interface as a value."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import subecho as se
from rough_grounds import bumps, circle, surface


@pytest.mark.parametrize("jitter", [0, 0.3])
def test_dense_samples_give_their_function_to_many_digits(jitter):
    x = np.linspace(-4, 4, 161) + 0.05 * jitter * np.random.default_rng(0).uniform(-1, 1, 161)
    between, rows = np.linspace(-5, 5, 777), [(0.25, -1, 0.5), (-0.2, 0.4, 0.4)]
    found = se.Surface(x, bumps(x, *rows)).height(between)
    assert abs(found - bumps(between, *rows)).max() < 1e-11


@settings(max_examples=40, deadline=None, derandomize=True, database=None)
@given(st.lists(st.tuples(st.floats(0.3, 1), st.floats(-1, 1)), min_size=3, max_size=12))
def test_the_curve_meets_its_points_and_does_not_ring(points):
    steps, heights = np.array(points).T
    x, heights[[0, -1]] = np.cumsum(steps), 0
    top = se.Surface(x, heights)
    assert top.height(x) == pytest.approx(heights, abs=1e-12)
    assert abs(top.height(np.linspace(0, 13, 999))).max() <= 2.5 * abs(heights).max() + 1e-300
    assert top.height(x[0] - 0.01) == top.height(x[-1] + 0.01) == 0
    assert se.Surface(x[::-1], heights[::-1]) == top


@pytest.mark.parametrize(
    ("x", "heights", "cause"),
    [
        ([0, 2, 1, 3], [0, 1, 1, 0], r"overhangs: x\[2\] = 1"),
        ([0, 1, 1, 3], [0, 1, 2, 0], "one height for each x"),
        ([0, 1, 2], [0, 0.3, 0.1], "does not end level: at x = 2"),
        ([0, 1, 2], [0, 0], "of one length"),
        ([0, 1, 2], [0, np.nan, 0], "heights must be finite"),
    ],
)
def test_bad_points_are_refused(x, heights, cause):
    with pytest.raises(se.InputError, match=cause):
        se.Surface(x, heights)


def test_obstacles_may_lie_anywhere_that_is_clear_of_it():
    top = surface((0.6, -1, 0.5), (-0.6, 1, 0.5))
    assert (
        len(se.Scene(se.Medium(2), [circle(-1, 0.1, 0.2), circle(1, -0.1, 0.2)], top).obstacles)
        == 2
    )
    with pytest.raises(se.InputError, match="Obstacle 0 touches or crosses the surface"):
        se.Scene(se.Medium(2), [circle(1, -0.7, 0.2)], top)
    with pytest.raises(se.InputError, match="reaches the bottom of the top layer"):
        se.Scene(se.Medium(2).covered_by(se.Medium(3), 0.5), [], top)
    with pytest.raises(se.InputError, match="surface must be a Surface"):
        se.Scene(se.Medium(2), [], [(0, 0), (1, 0)])
