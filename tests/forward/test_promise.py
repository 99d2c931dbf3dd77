"""The error is under ten times the tolerance, or a warning states it; and doubtful angles."""

import random
import warnings

import numpy as np
import pytest

import subecho as se
from subecho.forward.solver.solution import choose_nodes, estimated_error
from subecho.forward.solver.system import System
from subecho.forward.waves.background import NO_POINTS, background
from subecho.model.scene import components_of
from tolerance_cases import CASES, Case
from truth import error, one

STOUT = [case for case in CASES if not case.is_slender and case.probes != "close"]
# Each of these needs a guard of its own.
HARD_CASES = [
    Case("bubble", "circle", 1e-7, "shallow", "far"),
    Case("bubble", "circle", 1e-3, "free", "near"),
    Case("penetrable", "circle", 1e-7, "free", "near"),
    Case("penetrable", "circle", 1e-3, "deep", "close"),
    Case("hard", "egg", 1e-5, "deep", "far"),
    Case("hard", "circle", 1e-7, "free", "close"),
    Case("hard", "egg", 1e-7, "free", "close"),
    Case("impedance", "circle", 1e-7, "deep", "close"),
]


@pytest.mark.parametrize(
    "case", HARD_CASES + random.Random(1).sample(STOUT, 12), ids=lambda c: "-".join(map(str, c))
)
def test_the_promise_holds(case):
    assert [each for each in case.outcomes()[0] if each.is_broken] == []


def test_a_flat_soft_body_is_its_capacity():
    # Far below a wavelength, an ellipse scatters as the circle of its mean half-axis.
    flat = Case("soft", "flat", 1e-7, "free", "far")
    _, *rest = problem = flat.problem()
    circle = one(se.Curve.named("circle", scale=0.505))
    assert error(se.scatter(*problem, tol=1e-4), se.scatter(circle, *rest)) < 1e-4


@pytest.mark.parametrize(("k", "tol"), [(1e-4, 1e-10), (1e-5, 1e-10), (1e-7, 1e-8)])
def test_a_tiny_penetrable_circle_keeps_its_digits(k, tol):
    case = Case("penetrable", "circle", k / np.pi, "free", "far")
    assert error(se.scatter(*case.problem(), tol=tol), case.truth()[0]) < tol


def test_capped_nodes_state_their_error():
    scene, k, sources, _ = Case("hard", "flat", 0.1, "free", "far").problem()
    components = components_of(scene.obstacles)
    ((nodes, expected),) = choose_nodes(scene.medium, k, components, NO_POINTS, 1e-3, growth=2)
    assert nodes.count == 64
    system = System(scene.medium, k, components, [nodes], 1e-3)
    density = system.solve(background(scene.medium, k, sources, "sources").read(system.tests))
    assert estimated_error(system, density) == pytest.approx(expected, rel=0.01)


SCENE = se.Scene(se.Medium(1.45), [se.Obstacle(se.Curve.named("circle", (0, -3)))])
ENTRIES = {
    "scatter": lambda s, r: se.scatter(SCENE, 2, s, r),
    "shape_derivative": lambda s, r: se.shape_derivative(SCENE, 2, s, r, [(1, 0)]),
    "total_field": lambda s, _: se.total_field(SCENE, 2, s, [(0, 1)]),
    "simulate": lambda s, r: se.simulate(SCENE, se.Survey([1, 2], s, r)),
    "Measurement": lambda s, r: se.Measurement(2, s, r, [[1j]]),
}


@pytest.mark.parametrize("entry", ENTRIES)
def test_degrees_get_one_warning(entry):
    with pytest.warns(UserWarning, match="look like degrees") as caught:
        ENTRIES[entry](se.Directions([270]), se.Directions([90]))
    assert [each.filename for each in caught] == [__file__]


def test_angles_past_a_turn_still_wrap(tmp_path):
    def field(turns):
        shift = 2 * np.pi * turns
        return se.scatter(SCENE, 2, se.Directions([4.5 + shift]), se.Directions([1.5 + shift]))

    assert error(field(1), field(0)) < 1e-12
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        assert error(field(5), field(0)) < 1e-12
        data = ENTRIES["simulate"](se.Directions([270]), se.Directions([90]))
    data.save(tmp_path / "data.npz")
    assert se.load(tmp_path / "data.npz").measurements[0].sources == se.Directions([270])


@pytest.mark.parametrize("boundary", ["soft", "hard", "impedance", "dense"])
def test_the_derivative_for_a_small_body(boundary):
    # In free space a shift changes only the phase of a far field.
    _, k, sources, receivers = problem = Case(boundary, "egg", 1e-3, "free", "far").problem()
    rate = 1j * k * (sources.bearings - receivers.bearings[:, None]).real
    found = se.shape_derivative(*problem, [(1, 0)], tol=1e-6)
    assert error(found, rate * se.scatter(*problem)) < 1e-5
