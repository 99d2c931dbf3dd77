"""Many obstacles, solved in groups: against multipoles, and against one matrix."""

import numpy as np
import pytest
from threadpoolctl import threadpool_limits

import subecho as se
from reference import circles
from subecho.forward import kernels
from subecho.forward.solver import crowds, skeletons
from subecho.forward.solver.nodes import Nodes
from subecho.forward.solver.ports import Ports, coupling
from subecho.forward.solver.system import System
from subecho.model.scene import components_of
from truth import KINDS, downward, error, upward

WALL = se.Penetrable(0.7, 1.4)
GUIDE = se.Medium(1.2 + 0.01j, 1.5).covered_by(se.Medium(2.2, 3), 1.6)


def circle(z, radius):
    return se.Curve.named("circle", (z.real, z.imag), scale=radius)


def points(z):
    return se.Points(np.c_[np.real(z), np.imag(z)])


def row(medium, count, step, y=-1.0, radius=0.4, kinds=KINDS):
    centres = step * np.arange(count) + 1j * y
    obstacles = [
        se.Obstacle(circle(z, radius), kinds[i % len(kinds)]) for i, z in enumerate(centres)
    ]
    return se.Scene(medium, obstacles)


@pytest.fixture
def grouped(monkeypatch):
    """Have small scenes solved in groups, and return a function that calls without them."""
    monkeypatch.setattr(crowds, "_MANY_UNKNOWNS", 1)
    monkeypatch.setattr(crowds, "_CLUSTER_SIZE", 50)
    monkeypatch.setattr(crowds, "AFFORDABLE", 0)

    def as_one(call, *arguments, **options):
        with monkeypatch.context() as patch:
            patch.setattr(crowds, "_MANY_UNKNOWNS", np.inf)
            return call(*arguments, **options)

    return as_one


def test_a_crowd_needs_no_large_matrix(monkeypatch):
    monkeypatch.setattr(kernels, "MAX_UNKNOWNS", 1200)
    centres = 0.8 * np.arange(40) - 1j * (1 + np.arange(40) % 2)
    scene = se.Scene(se.Medium(1.5), [se.Obstacle(circle(z, 0.3), WALL) for z in centres])
    probes = np.linspace(0, 32, 7) + 1j
    found = se.scatter(scene, 4, points(probes), points(probes), tol=1e-7)
    bodies = [(z, [(0.3, (4.2, 1.4))]) for z in centres]
    _, true = circles.solve([(4, 1), (6, 1)], [0], bodies, probes, probes, digits=9)
    assert error(found, true) < 1e-7


@pytest.mark.parametrize("tol", [1e-3, 1e-7])
@pytest.mark.usefixtures("grouped")
def test_pipes_in_each_layer_of_a_guide(tol):
    stack = [(2, 1), (4.4, 3), (2.4 + 0.02j, 1.5)]
    obstacles, bodies = [], []
    for i in range(10):
        z, (k, density) = 2.5 * i + 1j * (0.8 - 1.6 * (i % 3)), stack[i % 3]
        core = KINDS[i % 2]
        obstacles.append(se.Obstacle(circle(z, 0.2), WALL, [se.Obstacle(circle(z, 0.1), core)]))
        bodies.append((z, [(0.2, (0.7 * k, 1.4 * density)), (0.1, core.kind)]))
    sources, receivers = np.array([-1 - 0.8j, 9 + 1j]), np.array([24 - 0.8j, 11 - 2.5j])
    found = se.scatter(se.Scene(GUIDE, obstacles), 2, points(sources), points(receivers), tol=tol)
    assert error(found, circles.solve(stack, [0, -1.6], bodies, sources, receivers)[1]) < tol


TE = se.Medium(2, conduction=0.3, polarisation="TE")
SCENES = {
    "close": (row(se.Medium(2, 3), 6, 0.9, y=-0.48, kinds=KINDS[:2]), 2),
    "TE": (row(TE, 9, 1.5, kinds=[se.Hard(), se.Penetrable(0.6)]), 2),
    "tiny": (row(se.Medium(1.5), 12, 0.5, radius=0.002, kinds=KINDS[1::2]), 1),
    "uniform": (row(se.Medium(1), 11, 1.2), 3),
}


@pytest.mark.parametrize("name", SCENES)
def test_groups_agree_with_one_matrix(name, grouped):
    problem = *SCENES[name], downward(5), upward(4)
    assert error(se.scatter(*problem, tol=1e-5), grouped(se.scatter, *problem, tol=1e-6)) < 1e-5


def test_fields_and_derivatives(grouped):
    scene, xy = row(se.Medium(1.5, 2), 7, 1.5), [(0.41, -1), (4.5, -1), (3, 1)]
    problem, shifts = (scene, 2, downward(2)), [None] * 6 + [(1, 0)]
    for call, rest in (se.total_field, [xy]), (se.shape_derivative, [upward(2), shifts]):
        true = grouped(call, *problem, *rest, tol=1e-5)
        assert error(call(*problem, *rest, tol=1e-4), true) < 1e-4


def test_a_faint_result_is_accurate_or_warned_of(grouped):
    """Loss leaves 1e-8 of the wave, where the errors between groups do not fade."""
    scene = row(se.Medium(1 + 0.3j), 12, 1.5, y=-30, kinds=KINDS[:1])
    problem = scene, 3, points([-1 - 30j]), points([18 - 30j])
    true = grouped(se.scatter, *problem, tol=1e-6)
    assert error(se.scatter(*problem, tol=1e-2), true) < 1e-2
    with pytest.warns(se.AccuracyWarning):
        se.scatter(*problem, tol=1e-9)


@pytest.mark.usefixtures("grouped")
def test_too_few_line_sources_are_noticed(monkeypatch):
    components = components_of(row(GUIDE, 12, 3, y=-0.8).obstacles)

    def solved():
        system = System(GUIDE, 2, components, [Nodes(each.curve, 16) for each in components], 1e-7)
        return system.solve(np.ones((system.size, 1), complex)), system.error

    true, _ = solved()
    monkeypatch.setattr(skeletons, "_PER_EFOLD", 0.3)
    monkeypatch.setattr(skeletons, "_PER_OCTAVE", 1)
    assert error(solved()[0], true) < 1e-6
    monkeypatch.setattr(skeletons, "_RICHEST", 0)
    assert solved()[1] > 1e-6


@pytest.mark.usefixtures("grouped")
def test_threads_change_nothing():
    problem = row(se.Medium(1.5), 8, 10, kinds=KINDS[:1]), 4, downward(40), upward(3)
    with threadpool_limits(1):
        alone = se.scatter(*problem, tol=1e-4)
    with threadpool_limits(2):
        np.testing.assert_array_equal(se.scatter(*problem, tol=1e-4), alone)


@pytest.mark.parametrize("tol", [1e-4, 1e-11])
@pytest.mark.parametrize("depth", [-1.0, 0.5, 2.0])
def test_a_thinned_rule_gives_the_green_function(depth, tol):
    """A patch of points, in any layer, hears sources that lie far along the interfaces."""
    rng = np.random.default_rng(0)
    targets = rng.uniform(0, 3, 700) - 1j * rng.uniform(depth, depth + 0.7, 700)
    sources = np.array([-150 + 0.5j, 90 - 0.8j, 1 - 3j])
    ends = [Ports(np.array([z, 0 * z, z**0, 0 * z])) for z in (targets, sources)]
    found = coupling(GUIDE, 2, *ends, tol)[::50] / [1, 3, 1.5]
    x, y = (np.c_[z.real.ravel(), z.imag.ravel()] for z in np.meshgrid(targets[::50], sources))
    assert error(found.T.ravel(), se.green(GUIDE, 2, x, y, tol=1e-13)) < tol
