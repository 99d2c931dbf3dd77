"""The imaging function against its literal triple sum, and the theory behind it."""

import numpy as np
import pytest

import subecho as se
from truth import error, one, transmission

REGION, SHAPE = (-2, 3, -4, 1.5), (9, 11)


def cube_data(ratio, directions=20, noise=0.0):
    scene = one(se.Curve.named("apple", (0.5, -2)), ratio=ratio)
    survey = se.Survey.named("imaging", scene.medium, 4.0, directions=directions)
    return scene, se.simulate(scene, survey, noise=noise, seed=0)


def steering(cube, ratio, image):
    """T exp(-i k z . d), as [iy, ix, source]."""
    t, directions = transmission(cube.k, ratio, cube.sources.angles)
    return t * np.exp(-1j * np.stack(np.meshgrid(image.x, image.y), axis=-1) @ directions.T)


def triple_sum(values, a, step):
    alone = np.einsum("rll->rl", values) / 4
    total = np.einsum("rli,yxl,yxi->yx", values, a, a.conj())
    total -= 2 * np.einsum("rl,yxl,yxi->yx", alone, a, a.conj())
    return step**3 * total.real


@pytest.mark.parametrize("ratio", [0.5, 1.45])
def test_fast_image_is_the_triple_sum(ratio):
    _, data = cube_data(ratio, noise=0.1)
    cube = data.measurements[0]
    image = se.locate(data, region=REGION, shape=SHAPE)
    step = np.diff(cube.sources.angles)[0]
    assert error(image.values, triple_sum(cube.values, steering(cube, ratio, image), step)) < 1e-7


def test_theorem_one():
    """I = I1 + I2, each the energy of a far field."""
    scene, data = cube_data(1.45)
    cube = data.measurements[0]
    image = se.locate(data, region=REGION, shape=SHAPE)
    field = se.scatter(scene, cube.k, cube.sources, cube.receivers)
    a, step = steering(cube, 1.45, image), np.pi / 20
    first, second = (step * (abs(step * each @ field.T) ** 2).sum(axis=2) for each in (a, a.conj()))
    assert error(image.values, first + second) < 1e-9


@pytest.mark.parametrize("ratio", [0.5, 1.45])
def test_b0_decays_like_the_root_of_the_distance(ratio):
    medium = se.Medium(ratio)
    sources = se.Survey.named("imaging", medium, directions=4000).sources
    t, _ = transmission(1, ratio, sources.angles)
    angles = np.linspace(1.05, 1.95, 40) * np.pi

    def largest(distance):
        points = distance * np.c_[np.cos(angles), np.sin(angles)]
        return abs(se.total_field(se.Scene(medium, []), 1, sources, points) @ t).max()

    scaled = [np.sqrt(distance) * largest(distance) for distance in (30, 120, 480)]
    assert max(scaled) < 1.15 * min(scaled)


def test_point_probes_use_their_conjugate_fields():
    scene = one(se.Curve.named("circle", (0.5, -2), scale=0.3), ratio=1.3 + 0.02j)
    probes = se.Points(np.c_[np.linspace(-3, 3, 7), np.full(7, 0.4)])
    data = se.simulate(scene, se.Survey(4, probes, probes, pairs="all"))
    image = se.locate(data, region=(-2, 3, -4, -0.5), shape=SHAPE)
    grid = np.stack(np.meshgrid(image.x, image.y), axis=-1)
    a = se.total_field(se.Scene(scene.medium, []), 4, probes, grid).conj()
    assert error(image.values, triple_sum(data.measurements[0].values, a, 1 / 7)) < 1e-6


def test_missing_values_in_a_cube():
    _, data = cube_data(1.45, directions=48)
    cube = data.measurements[0]
    holes = np.where(np.random.default_rng(0).random(cube.values.shape) < 0.05, np.nan, cube.values)
    holes[:, np.tri(48, k=-1, dtype=bool)] = np.nan
    partial = se.Dataset(data.medium, [se.Measurement(cube.k, cube.sources, cube.receivers, holes)])
    assert error(*(se.locate(each, region=REGION).values for each in (partial, data))) < 0.05
    assert error(*(se.migrate(each, region=REGION).values for each in (partial, data))) < 0.01


@pytest.mark.parametrize("ratio", [0.5, 1.45])
@pytest.mark.parametrize("noise", [0, 0.04])
def test_phase_retrieval(ratio, noise):
    scene, data = cube_data(ratio, directions=64, noise=noise)
    found = se.retrieve_phase(data).measurements[0]
    true = se.scatter(scene, found.k, found.sources, found.receivers)
    turned = found.values * np.exp(1j * np.angle(np.vdot(found.values, true)))
    relative = np.linalg.norm(turned - true) / np.linalg.norm(true)
    assert not found.calibrated
    assert relative < 0.2 * noise + 1e-4
    assert noise == 0 or 0.5 < found.noise / relative < 2
