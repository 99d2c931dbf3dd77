"""Finding a rough surface, and what lies under it."""

from dataclasses import replace

import numpy as np
import pytest

import subecho as se
from rough_grounds import bumps, circle, row, surface
from subecho.inverse.fitting.ground import Ground
from subecho.inverse.fitting.objective import Fit
from subecho.inverse.fitting.observations import observation_of
from subecho.inverse.shapes.materials import Material
from subecho.inverse.shapes.outline import Outline
from subecho.inverse.shapes.relief import Relief
from subecho.inverse.verdict.scoring import surface_error
from truth import downward, upward

TOP = surface((0.2, -0.6, 0.5), (-0.15, 0.6, 0.45), reach=3)
SCENE = se.Scene(se.Medium(1.5), [circle(0.3, -1.2, 0.3)], TOP)
REGION = -2, 2, -2, 0
BAND = 1, 2, 4.2
PAIRS = [(i, (i + step) % 8) for i in range(8) for step in (1, 3)]


def measured(scene, quantity="intensity"):
    pairs = PAIRS if quantity == "intensity" else None
    survey = se.Survey(BAND, downward(8), upward(24), pairs=pairs, quantity=quantity)
    return se.simulate(scene, survey, noise=0.02, seed=1, tol=1e-5)


def miss(result, scene=SCENE):
    (found,) = result.obstacles
    return scene.obstacles[0].curve.distance_to(found.curve)


@pytest.fixture(scope="module")
def found():
    return se.reconstruct(measured(SCENE), region=REGION, fit=["surface"])


def test_intensities_give_the_surface_and_the_obstacle(found):
    assert found.status == "converged"
    assert miss(found) < 0.02
    errors = abs(found.surface.heights - TOP.height(found.surface.x))
    assert errors.max() < 0.01
    assert np.mean(errors <= 2 * found.surface_deviations + 1e-6) > 0.8


def test_a_change_of_unit_changes_no_sample_of_the_surface():
    reliefs = (
        Relief.over(None, -4 * unit, 4 * unit, 1 / unit, 2 / unit)
        for unit in np.logspace(-6, 6, 25)
    )
    assert len({(len(each.x), each.count) for each in reliefs}) == 1


def test_a_saved_result_keeps_the_surface_and_draws_others_within_its_band(found, tmp_path):
    found.save(tmp_path / "result.json")
    loaded = se.load_result(tmp_path / "result.json")
    assert (loaded.surface, loaded.medium) == (found.surface, SCENE.medium)
    spread = np.std([each.surface.height(0.5) for each in loaded.sample(60, seed=0)])
    stated = np.interp(0.5, loaded.surface.x, loaded.surface_deviations)
    assert spread == pytest.approx(stated, rel=0.3)
    assert len(se.plot.result(loaded, truth=SCENE).axes) == 3


@pytest.mark.parametrize(
    ("medium", "quantity"),
    [(se.Medium(1.5 + 0.05j, 1.8), "total_intensity"), (se.Medium(2, polarisation="TE"), "field")],
)
def test_the_slope_by_the_surface_is_that_of_the_cost(medium, quantity):
    survey = se.Survey(2, row(1, 3), row(0.8, 6), quantity=quantity)
    (table,) = se.simulate(replace(SCENE, medium=medium), survey, tol=1e-6).measurements
    observation = replace(observation_of(table, medium), noise=1e-5)
    relief = Relief.over(TOP, -2, 2, 1, 2)
    body = Outline.circle(0.2 - 1.2j, 0.3, Material(se.Soft()))
    step = 1e-4 * np.random.default_rng(0).standard_normal(relief.count)
    below, here, above = (
        Fit(Ground(medium, surface=relief.moved(s * step)), [observation], [body])
        for s in (-1, 0, 1)
    )
    change = above.predictions[0].squares - below.predictions[0].squares
    assert -4 * here.predictions[0].descent()[here.surface_block] @ step == pytest.approx(
        change, 1e-3
    )


def test_bumps_are_no_obstacles():
    result = se.reconstruct(
        measured(replace(SCENE, obstacles=[]), "field"), region=REGION, fit="surface"
    )
    assert (result.status, result.obstacles) == ("converged", ())
    assert surface_error(TOP, result.surface) < 0.003


@pytest.mark.slow
def test_a_level_ground_stays_level():
    data = measured(replace(SCENE, surface=None), "field")
    result = se.reconstruct(data, region=REGION, fit="surface", shape="circle")
    assert miss(result) < 0.01
    assert (abs(result.surface.heights) <= 3 * result.surface_deviations).all()


@pytest.mark.slow
def test_a_scan_is_fitted_under_a_known_surface():
    x, times = np.linspace(-0.4, 0.4, 81), 1e-10 * np.arange(110)
    top = se.Surface(x, bumps(x, (0.03, -0.05, 0.08)))
    scene = se.Scene(se.Medium.dielectric(4), [circle(0.03, -0.2, 0.04)], top)
    probes = [se.Points(row(0.2, 12, 0.3).xy + np.array([side, 0])) for side in (-0.02, 0.02)]
    phase = (np.pi * 6e8 * (times - 2.5e-9)) ** 2
    wavelet = (1 - 2 * phase) * np.exp(-phase)
    scan = se.record(scene, *probes, wavelet, 1e-10, noise=0.01, seed=0, tol=1e-3)
    result = se.reconstruct(scan, region=(-0.3, 0.3, -0.35, 0), surface=top, shape="circle")
    assert (result.status, result.surface) == ("converged", top)
    assert miss(result, scene) < 0.003
    with pytest.raises(se.InputError, match="give the recording itself"):
        se.reconstruct(scan.spectra(), surface=top)


def test_the_image_through_a_known_surface_shows_no_bump():
    cube = se.Survey.named("imaging", SCENE.medium, 5, directions=24)
    data, grid = se.simulate(SCENE, cube, tol=1e-4), {"region": REGION, "shape": (32, 48)}
    image = se.locate(data, surface=TOP, **grid)
    assert image.peaks[0] == pytest.approx((0.3, -1), abs=0.2)
    assert (image.heights[1:] < image.heights[0] / 3).all()
    bare = se.simulate(replace(SCENE, obstacles=[]), cube, tol=1e-4)
    assert "may be a bump" in " ".join(se.locate(bare, region=(-2, 2, -2, 1)).notes)


@pytest.mark.slow
def test_a_failed_fit_over_a_level_ground_names_the_surface():
    data = measured(replace(SCENE, obstacles=[]), "field")
    result = se.reconstruct(data, region=REGION, shape="circle", fit=())
    assert result.status == "failed"
    assert "The surface may be rough" in result.notes[-1]


def test_what_cannot_go_with_a_surface_is_refused():
    on_the_ground = se.simulate(
        replace(SCENE, surface=None), se.Survey(1, row(0), row(1)), tol=1e-3
    )
    with pytest.raises(se.InputError, match="touches the surface"):
        se.reconstruct(on_the_ground, fit="surface")
    with pytest.raises(se.InputError, match="method='auto'"):
        se.reconstruct(measured(SCENE), surface=TOP, method="recursive")
