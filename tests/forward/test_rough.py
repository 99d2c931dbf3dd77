"""The solver under a rough surface."""

from pathlib import Path

import numpy as np
import pytest
from scipy import special

import subecho as se
from rough_grounds import GROUNDS, bumps, circle, random_problem, row, surface
from subecho.forward.solver.surface import pieces
from truth import KINDS, downward, error, kind_name, upward

ROWS = (0.25, -1.2, 0.45), (-0.2, 0.2, 0.4), (0.15, 1.4, 0.4)
TOP = surface(*ROWS)
# Over the level ground, in the dent, in the bump, and deep under both.
ANYWHERE = np.array([(-2.6, 0.5), (0.2, -0.05), (-1.2, 0.08), (1.8, -0.9)])
IS_BURIED = np.array([False, False, True, True])


@pytest.mark.parametrize(("ratio", "k", "density"), [(2, 2, 1), (0.5, 4, 1), (1.5 + 0.1j, 2, 1.8)])
def test_it_agrees_with_a_solver_in_complex_coordinates(ratio, k, density, monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "bench" / "baselines")
    rough = pytest.importorskip("rough")
    obstacle = se.Obstacle(se.Curve.named("ellipse", (0.3, -1.3), scale=0.4))
    outline = obstacle.curve.points(64) @ [1, 1j]
    truth = rough.Solver(lambda x: bumps(x, *ROWS), 3.5, [outline], k, k * ratio, density, 0.08)
    scene, low, high = se.Scene(se.Medium(ratio, density), [obstacle], TOP), row(0.8), row(1, 4)
    far, waves = upward(5), downward(3)
    assert error(se.scatter(scene, k, waves, far), truth.field(far.angles, waves.angles)) < 1e-8
    assert (
        error(se.scatter(scene, k, waves, high), truth.field(high.positions, waves.angles)) < 1e-8
    )
    pairs = np.repeat(high.xy, 5, axis=0), np.tile(low.xy, (4, 1))
    mirrored = se.green(scene.medium, k, *pairs) - se.green(se.Medium(1), k, *pairs)
    near = se.scatter(scene, k, low, high) + mirrored.reshape(4, 5)
    assert error(near, truth.field(high.positions, low.positions)) < 1e-8


@pytest.mark.parametrize("seed", range(100, 116))
def test_the_tolerance_is_met(seed):
    problem = random_problem(seed)
    truth = se.scatter(*problem, tol=1e-8)
    for tol in 1e-3, 1e-6:
        assert error(se.scatter(*problem, tol=tol), truth) < 2 * tol


@pytest.mark.parametrize(
    ("seed", "tol"),
    [(1004, 1e-5), (1021, 1e-8), (1105, 1e-8)],
    ids=["a layer far thinner than a wavelength", "a receiver under a dent", "a spline"],
)
@pytest.mark.slow
def test_the_tolerance_is_met_where_the_wavelength_does_not_set_the_nodes(seed, tol):
    problem = random_problem(seed)
    assert error(se.scatter(*problem, tol=tol), se.scatter(*problem, tol=tol / 100)) < 2 * tol


@pytest.mark.parametrize(("name", "kind"), list(zip(GROUNDS, KINDS * 2, strict=True))[2:])
def test_reciprocity_holds_for_probes_anywhere(name, kind):
    medium, k, points = GROUNDS[name], 1.5, se.Points(ANYWHERE)
    kind = se.Penetrable(1.4) if name == "TE" else kind
    scene = se.Scene(medium, [circle(0.4, -1.2, 0.3, kind), circle(1, 1, 0.2, se.Hard())], TOP)
    far = se.scatter(scene, k, downward(4), upward(4), tol=1e-6)
    assert error(far, far.T) < 1e-5
    top = medium.layers[0].medium if medium.layers else medium
    density = np.where(IS_BURIED, top.density_ratio, 1)
    others = se.Points(ANYWHERE + np.array([0.03, 0]))
    there, back = (
        se.total_field(scene, k, a, b.xy, tol=1e-6) * density
        for a, b in ((points, others), (others, points))
    )
    assert error(there, back.T) < 1e-5
    level = se.Scene(medium, [])
    change = there / density - se.total_field(level, k, points, others.xy)
    assert error(se.scatter(scene, k, points, others, tol=1e-6), change) < 1e-5
    heard = se.total_field(scene, k, downward(4), ANYWHERE, tol=1e-6)
    plain = se.total_field(level, k, downward(4), ANYWHERE)
    assert error(se.scatter(scene, k, downward(4), points, tol=1e-6), heard - plain) < 1e-5
    reverse = heard.T / density - plain.T / np.where(ANYWHERE[:, 1] < 0, top.density_ratio, 1)
    gamma = np.exp(0.25j * np.pi) / np.sqrt(8 * np.pi * k)
    assert error(se.scatter(scene, k, points, upward(4), tol=1e-6), gamma * reverse) < 1e-5


@pytest.mark.parametrize("kind", [se.Soft(), se.Hard(), se.Penetrable(1.4, 2)], ids=kind_name)
def test_no_energy_is_lost_in_a_box_round_it_all(kind):
    scene = se.Scene(se.Medium(1.6, 1.8), [circle(0.4, -1, 0.3, kind)], TOP)
    t, weights = special.roots_legendre(24)
    corners = np.array(
        [-2 + 1j * TOP.height(-2), -2 - 2j, 2 - 2j, 2 + 1j * TOP.height(2), 2 + 1j, -2 + 1j]
    )
    sides = np.roll(corners, -1) - corners
    points, normals = corners[:, None] + sides[:, None] * (t + 1) / 2, -1j * sides / abs(sides)
    both = points + 1e-4 * normals[:, None] * np.array([-1, 1])[:, None, None]
    inner, outer = se.total_field(scene, 2, downward(2), np.stack([both.real, both.imag], axis=-1))
    flux = (inner.conj() * outer).imag * (abs(sides) / np.repeat([1.8, 1], 3))[:, None, None]
    assert abs(weights @ flux.sum(axis=0)).max() < 1e-6 * (weights @ abs(flux).sum(axis=0)).max()


def test_the_field_is_continuous_across_the_surface():
    scene, x = (
        se.Scene(GROUNDS["guiding layer"], [circle(0.4, -1, 0.3)], TOP),
        np.array([-5, -1, 0.3]),
    )
    points = np.stack([np.c_[x, TOP.height(x) + lift] for lift in (1e-9, 0, -1e-9)])
    above, on, below = se.total_field(scene, 2, downward(2), points, tol=1e-6)
    assert max(error(above, on), error(below, on)) < 1e-6


@pytest.mark.parametrize("kind", KINDS, ids=kind_name)
def test_the_shape_derivative_is_that_of_the_field(kind):
    def scene(shift):
        return se.Scene(GROUNDS["seabed"], [circle(0.4, -1 + shift, 0.3, kind)], TOP)

    probes = 2, downward(3), row(0.8)
    slope = (se.scatter(scene(1e-4), *probes) - se.scatter(scene(-1e-4), *probes)) / 2e-4
    assert error(se.shape_derivative(scene(0), *probes, [(0, 1)], tol=1e-7), slope) < 1e-6


@pytest.mark.parametrize("name", ["dense and lossy", "guiding layer"])
def test_a_surface_in_pieces_gives_what_one_matrix_does(name, monkeypatch):
    problem = se.Scene(GROUNDS[name], [circle(0.4, -1, 0.3), circle(0, 1.5, 0.2)], TOP), 3
    fields = []
    for long in 0, np.inf:
        monkeypatch.setattr(pieces, "_LONG", long)
        monkeypatch.setattr(pieces, "_PIECE", 40)
        fields.append([se.scatter(*problem, p, upward(4), tol=1e-7) for p in (downward(3), row(1))])
    assert max(map(error, *fields)) < 1e-6


def test_a_level_surface_changes_nothing():
    plain = se.Scene(se.Medium(2), [circle(0, -1, 0.3)])
    level = se.Scene(plain.medium, plain.obstacles, se.Surface([-1, 0, 1], [0, 0, 0]))
    assert np.array_equal(*(se.scatter(each, 2, row(0), upward(3)) for each in (plain, level)))


def test_a_change_of_unit_changes_nothing():
    def field(unit):
        top = se.Surface(TOP.x * unit, TOP.heights * unit)
        scene = se.Scene(se.Medium(2), [circle(0.4 * unit, -unit, 0.3 * unit)], top)
        return se.scatter(scene, 2 / unit, downward(3), se.Points(row(1).xy * unit), tol=1e-7)

    assert error(field(1e-3), field(1)) < 1e-10


def test_a_recording_has_the_spectrum_of_the_scattered_field():
    medium, times = se.Medium(1.5, speed_above=1), 0.25 * np.arange(200)
    scene, probes = se.Scene(medium, [], surface((0.2, 0, 0.5), reach=2.5)), row(1, 2, 0.5)
    wavelet = np.sin(2 * (times - 10)) * np.exp(-(((times - 10) / 2.5) ** 2))
    rough, level = (
        se.record(each, probes, probes, wavelet, 0.25, tol=1e-3).samples
        for each in (scene, se.Scene(medium, []))
    )
    turns = np.exp(2j * times)
    spectrum = turns @ (rough - level) / (turns @ wavelet)
    assert error(spectrum, se.scatter(scene, 2, probes, probes).diagonal()) < 3e-3


def test_a_probe_on_the_surface_is_refused():
    scene = se.Scene(se.Medium(2), [], TOP)
    for probes in row(0, reach=5), se.Points([(-0.9, 0.2)], width=0.8):
        with pytest.raises(se.InputError, match=r"sources\[0\] touches the surface.*Raise it"):
            se.scatter(scene, 2, probes, upward(2))
