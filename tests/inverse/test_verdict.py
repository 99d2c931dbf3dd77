"""The status of tables: rivals that fit as well, and mistakes that would explain a failure."""

import re
from dataclasses import replace

import numpy as np
import pytest

import subecho as se

GROUND = se.Medium(1.45)
TRIANGLE = se.Curve.named("triangle", (0.5, -2.5), scale=0.7)
APPLE = se.Curve.named("apple", (0, -3))
SOURCES = se.Directions(np.radians([215, 250, 270, 300, 330]))
RECEIVERS = se.Directions(np.radians(np.linspace(15, 165, 32)))
RAW = {"noise": None, "calibrated": False}


def measured(survey, curve=TRIANGLE, boundary=None, seed=1):
    scene = se.Scene(GROUND, [se.Obstacle(curve, boundary or se.Soft())])
    return se.simulate(scene, survey, noise=0.04, seed=seed, tol=1e-6)


def changed(data, values=lambda values: values, **options):
    tables = [replace(m, values=values(m.values), **options) for m in data.measurements]
    return se.Dataset(data.medium, tables)


def assert_found(result, curve, within):
    (found,) = result.obstacles
    assert result.status == "converged"
    assert curve.distance_to(found.curve) < within


def assert_named(result, words):
    """The last note names the mistake, and the true place that mending it gives."""
    assert result.status == "failed"
    assert words in result.notes[-1]
    x, top = re.search(r"x = (\S+) with its top at (\S+)\. ", result.notes[-1]).groups()
    assert (float(x), float(top)) == pytest.approx((0.5, TRIANGLE.bounds[3]), abs=0.15)


@pytest.mark.parametrize(
    ("k", "region", "options"), [(3, (-4, 4, -6, 0), {}), (1.5, None, {}), (4, None, RAW)]
)
def test_one_frequency_of_fields_finds_what_migration_shows(k, region, options):
    data = changed(measured(se.Survey(k, SOURCES, RECEIVERS, quantity="field")), **options)
    assert_found(se.reconstruct(data, region=region), TRIANGLE, 0.15)


@pytest.mark.parametrize("seed", [0, 2])
def test_far_aliases_of_one_frequency_are_ambiguous(seed):
    data = measured(se.Survey.named("shape", GROUND, 1.5, directions=32), APPLE, seed=seed)
    result = se.reconstruct(data)
    assert (result.status, result.converged) == ("ambiguous", False)
    (note,) = (each for each in result.notes if each.startswith("Another scene"))
    assert re.search(r"at x = .* Measuring .* would decide", note)
    for name, true in (("x", APPLE.centre[0]), ("top", APPLE.bounds[3])):
        value, deviation = result.estimates(0)[name]
        assert abs(value - true) < 3 * deviation


def test_the_same_pairs_converge_with_more_frequencies():
    survey = se.Survey.named("shape", GROUND, [0.8, 1.5, 2.1, 3], directions=32)
    assert_found(se.reconstruct(measured(survey, APPLE)), APPLE, 0.05)


def test_a_row_of_probes_in_free_space_cannot_tell_its_sides_apart():
    row = np.c_[np.linspace(-4, 4, 24), np.zeros(24)]
    survey = se.Survey([1, 2], se.Points(row[::5]), se.Points(row), quantity="field")
    data = se.simulate(se.Scene(se.Medium(1), [se.Obstacle(TRIANGLE)]), survey, noise=0.04, seed=0)
    assert se.reconstruct(data, region=(-4, 4, -5, 5)).status == "ambiguous"
    assert_found(se.reconstruct(data, region=(-4, 4, -5, -0.5)), TRIANGLE, 0.1)


@pytest.mark.slow
def test_a_wrong_kind_does_not_pass_for_the_error_of_the_model():
    pairs = [(0, 4), (0, 2), (1, 3), (2, 3)]
    survey = se.Survey([0.8, 1.5, 3], SOURCES, RECEIVERS, pairs=pairs)
    result = se.reconstruct(changed(measured(survey, boundary=se.Hard()), **RAW))
    assert_named(result, "boundary='hard'")


def test_the_other_sign_of_time_is_named():
    data = measured(se.Survey([0.8, 1.5, 3], SOURCES, RECEIVERS, quantity="field"))
    assert_named(se.reconstruct(changed(data, np.conj, **RAW), fit=()), "complex conjugate")


def test_swapped_sources_and_receivers_are_named():
    sources = se.Points(np.c_[np.linspace(-4, 1, 12), np.full(12, 0.5)])
    receivers = se.Points(np.c_[np.linspace(-2, 4, 12), np.full(12, 0.3)])
    data = measured(se.Survey([0.8, 1.5, 3], sources, receivers, quantity="field"))
    assert_named(se.reconstruct(changed(data, np.transpose, **RAW), fit=()), "swapped")


@pytest.mark.slow
def test_an_error_that_no_mistake_explains_is_approximate():
    data = measured(se.Survey([0.8, 1.5], SOURCES, RECEIVERS, quantity="field"))
    beam = 1 + 0.25 * np.sin(np.linspace(0, 14, 32)[:, None] + 2 * np.arange(5))
    data = changed(data, lambda values: beam * values, **RAW)
    result = se.reconstruct(data, region=(-2, 3, -4, 0), fit=(), count=1)
    assert (result.status, result.converged) == ("approximate", True)
    assert result.estimates(0)["x"][0] == pytest.approx(0.5, abs=0.15)
