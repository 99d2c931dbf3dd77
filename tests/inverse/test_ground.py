"""Tables over a ground that is not as it was stated."""

import numpy as np
import pytest

import subecho as se
from subecho.inverse.search.instrument import suspects_in

TRIANGLE = se.Curve.named("triangle", (-1, -2.5), scale=0.8)
LINE = np.c_[np.linspace(-5, 5, 32), np.full(32, 0.5)]


def pairs(true, stated, curve=TRIANGLE):
    wavenumbers = np.array([1.1, 2, 3.2, 5]) / true.ratio.real
    survey = se.Survey.named("shape", true, wavenumbers, directions=64)
    data = se.simulate(se.Scene(true, [se.Obstacle(curve)]), survey, noise=0.04, seed=0)
    return se.Dataset(stated, data.measurements)


def fields(true, stated, rise=0.0):
    def probes(height):
        line = LINE + np.array([0, height])
        return se.Points(line[::5]), se.Points(line)

    survey = se.Survey([0.8, 1.4, 2.4], *probes(rise), quantity="field")
    data = se.simulate(se.Scene(true, [se.Obstacle(TRIANGLE)]), survey, noise=0.02, seed=0)
    tables = [se.Measurement(m.k, *probes(0), m.values, noise=0.02) for m in data.measurements]
    return se.Dataset(stated, tables)


def assert_found(result, **truth):
    (found,) = result.obstacles
    assert result.status == "converged"
    assert TRIANGLE.distance_to(found.curve) < 0.06
    assert result.estimates().keys() == truth.keys()
    for name, (value, deviation) in result.estimates().items():
        assert abs(value - truth[name]) < 3.5 * deviation + 1e-6
        assert deviation < 0.05 * truth[name]


# Over the faster ground the sources lie at the critical angle, where the data have a kink.
@pytest.mark.parametrize("ratio", [0.5, 1.45])
@pytest.mark.parametrize("factor", [0.96, 1.04])
def test_a_wrong_speed_is_found_and_noted(ratio, factor):
    result = se.reconstruct(pairs(se.Medium(ratio), se.Medium(factor * ratio)))
    assert_found(result, ratio=ratio)
    assert result.medium.ratio == result.estimates()["ratio"][0]
    assert any("speed" in note for note in result.notes)


@pytest.mark.parametrize("stated", [0.475, 0.525])
def test_a_wrong_speed_does_not_make_the_critical_receiver_wild(stated):
    ground, shallow = se.Medium(0.5), se.Curve.named("triangle", (-3, -2))
    survey = se.Survey.named("shape", ground, [10, 18, 30])
    data = se.simulate(se.Scene(ground, [se.Obstacle(shallow)]), survey, noise=0.04, seed=0)
    assert not suspects_in(se.Dataset(se.Medium(stated), data.measurements))


def test_a_right_ground_is_left_alone():
    data = fields(se.Medium(1.45), se.Medium(1.45))
    result = se.reconstruct(data)
    assert_found(result)
    assert result.medium == data.medium


@pytest.mark.usefixtures("brief_mistakes")
def test_a_ground_that_is_held_stays_wrong():
    data = fields(se.Medium(1.45 + 0.1j), se.Medium(1.45))
    data = se.Dataset(data.medium, data.measurements[1:2])
    result = se.reconstruct(data, region=(-3, 1, -4, 0), shape="circle", fit=(), count=1)
    assert (result.status, result.medium, result.estimates()) == ("failed", data.medium, {})


@pytest.mark.parametrize("is_named", [True, False])
@pytest.mark.parametrize(
    ("name", "true", "rise", "truth"),
    [
        ("loss", se.Medium(1.45 + 0.04j), 0, {"ratio_imag": 0.04}),
        ("density", se.Medium(1.45, 1.7), 0, {"density_ratio": 1.7}),
        ("height", se.Medium(1.45), 0.15, {"height_change": 0.15}),
    ],
)
def test_the_other_quantities(name, true, rise, truth, is_named):
    data = fields(true, se.Medium(1.45), rise)
    assert_found(se.reconstruct(data, fit=[name] if is_named else "auto"), **truth)


def test_circles_stay_circles_and_take_in_the_uncertainty_of_the_ground():
    medium = se.Medium(1.45)
    data = pairs(medium, medium, se.Curve.named("circle", (0.5, -3), scale=0.6))
    result = se.reconstruct(data, shape="circle")
    (found,) = result.obstacles
    assert np.ptp(np.hypot(*(found.curve.points(64) - found.curve.centre).T)) < 1e-9
    assert result.estimates(0)["radius"][0] == pytest.approx(0.6, abs=0.005)
    assert result.status == "converged"
    free = se.reconstruct(data, shape="circle", fit=["speed"])
    assert free.estimates(0)["top"][1] > 1.2 * result.estimates(0)["top"][1]
