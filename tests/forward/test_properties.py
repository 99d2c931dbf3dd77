"""What must hold for any scene."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import subecho as se
from truth import KINDS, downward, error, kind_name, one, transmission, upward

seeded = settings(max_examples=12, deadline=None, derandomize=True, database=None)
TOL = 1e-8
ANTENNAS = np.array([[-2.0, 0.5], [1.0, 0.0], [-3.0, -0.7]])


@st.composite
def scenes(draw):
    ratio = draw(st.floats(0.5, 2)) * draw(st.sampled_from([1, 1 + 0.05j]))
    obstacles = [
        se.Obstacle(
            se.Curve.named(
                draw(st.sampled_from(["triangle", "ellipse", "kite"])),
                (3 * index, -draw(st.floats(1.7, 3))),
                scale=draw(st.floats(0.2, 0.7)),
                rotation=draw(st.floats(0, 6)),
            ),
            draw(st.sampled_from(KINDS)),
        )
        for index in range(2)
    ]
    return se.Scene(se.Medium(ratio, draw(st.sampled_from([1, 1.9]))), obstacles)


def mapped(scene, change):
    curves = [se.Curve(change(each.curve.points(64))) for each in scene.obstacles]
    pairs = zip(curves, scene.obstacles, strict=True)
    return se.Scene(scene.medium, [se.Obstacle(curve, each.boundary) for curve, each in pairs])


def far_field(scene, k=2.0, sources=None, receivers=None):
    return se.scatter(scene, k, sources or downward(4), receivers or upward(4), tol=TOL)


@seeded
@given(scenes())
def test_reciprocity(scene):
    field = far_field(scene)
    assert error(field, field.T) < 10 * TOL
    antennas = se.Points(ANTENNAS)
    density = np.where(ANTENNAS[:, 1] < 0, scene.medium.density_ratio, 1)
    near = far_field(scene, 2, antennas, antennas) * density
    assert error(near, near.T) < 10 * TOL
    gamma = np.exp(0.25j * np.pi) / np.sqrt(16 * np.pi)
    mixed = gamma * far_field(scene, receivers=antennas).T / density
    assert error(far_field(scene, sources=antennas), mixed) < 10 * TOL


@seeded
@given(scenes(), st.floats(-50, 50))
def test_sideways_translation_only_turns_the_phase(scene, shift):
    along = 2 * (np.cos(downward(4).angles) - np.cos(upward(4).angles)[:, None])
    moved = far_field(mapped(scene, lambda xy: xy + np.array([shift, 0])))
    assert error(moved, np.exp(1j * along * shift) * far_field(scene)) < 10 * TOL


def test_translation_lemma_in_the_papers_form():
    scene, shift = one(se.Curve.named("apple", (0, -3)), ratio=1.45), np.array([1.3, 0])
    _, directions = transmission(2, 1.45, downward(4).angles)
    phase = np.exp(1j * (directions[None] + directions[:, None]) @ shift)
    moved = se.Scene(
        scene.medium, [se.Obstacle(se.Curve.named("apple", shift + np.array([0, -3])))]
    )
    assert error(far_field(moved), phase * far_field(scene)) < 10 * TOL


@seeded
@given(scenes())
def test_mirroring(scene):
    sources, receivers = (se.Directions(np.pi - each.angles) for each in (downward(4), upward(4)))
    mirrored = far_field(mapped(scene, lambda xy: xy * [-1, 1]), 2, sources, receivers)
    assert error(mirrored, far_field(scene)) < 10 * TOL


@seeded
@given(scenes(), st.floats(-9, 9))
def test_change_of_units(scene, exponent):
    unit = 10**exponent
    scaled = far_field(mapped(scene, lambda xy: unit * xy), 2 / unit)
    assert error(scaled / np.sqrt(unit), far_field(scene)) < 10 * TOL


@seeded
@given(scenes())
def test_order_of_obstacles(scene):
    assert error(far_field(se.Scene(scene.medium, scene.obstacles[::-1])), far_field(scene)) < TOL


@pytest.mark.parametrize(
    "boundary", [se.Soft(), se.Hard(), se.Impedance(0.8j), se.Penetrable(1.6, 0.5)], ids=kind_name
)
def test_energy_is_conserved(boundary):
    """The scattering matrix of a lossless obstacle in a uniform medium is unitary."""
    k, directions = 3.0, se.Directions(2 * np.pi * np.arange(64) / 64)
    field = se.scatter(one(se.Curve.named("kite"), boundary), k, directions, directions)
    matrix = np.eye(64) + np.sqrt(2 * np.pi * k) * np.exp(0.25j * np.pi) / 64 * field
    assert error(matrix @ matrix.conj().T, np.eye(64)) < 1e-9


@pytest.mark.parametrize("ratio", [0.6, 1.45, 1.45 + 0.1j])
def test_many_directions_equal_a_few_of_them(ratio):
    scene = one(se.Curve.named("apple", (3, -2)), ratio=ratio)
    survey = se.Survey.named("imaging", scene.medium, directions=200)
    many = far_field(scene, 5, survey.sources, survey.receivers)
    few = (se.Directions(each.angles[3::40]) for each in (survey.sources, survey.receivers))
    assert error(many[3::40, 3::40], far_field(scene, 5, *few)) < 10 * TOL
