"""The derivative as a linear operator."""

from dataclasses import replace

import numpy as np
import pytest

import subecho as se
from rough_grounds import circle, row, surface
from subecho.model.curves import fourier
from truth import KINDS, downward, error, kind_name, upward

POINTS, K = 12, 2.0
GROUNDS = {
    "level": (se.Medium(1.45, 1.7), None),
    "layered": (se.Medium(1.2).covered_by(se.Medium(1.6 + 0.05j, 1.5), 2.6), None),
    "rough": (se.Medium(1.45), surface((0.2, -0.5, 0.5), reach=3)),
}
EGG = se.Curve.named("ellipse", (0.3, -1.4), scale=0.4, rotation=0.5)


def shifted(curve, shifts):
    """The curve after outward shifts at some of its points, joined by interpolation."""
    z = curve.points(256) @ [1, 1j]
    tangents = fourier.derivative(z)
    z = z - 1j * tangents / abs(tangents) * fourier.sample(fourier.coefficients(shifts), 256).real
    return se.Curve(np.c_[z.real, z.imag])


def changed(obstacle, shifts, step):
    boundary = obstacle.boundary
    for each in boundary.parameters[:1]:
        boundary = replace(boundary, **{each.field: boundary.constant + step})
    return se.Obstacle(shifted(obstacle.curve, shifts), boundary, obstacle.inside)


@pytest.mark.parametrize("ground", GROUNDS)
@pytest.mark.parametrize("kind", KINDS, ids=kind_name)
def test_the_operator_is_the_derivative_and_has_its_adjoint(ground, kind):
    (medium, top), rng = GROUNDS[ground], np.random.default_rng(0)
    body, probes = se.Obstacle(EGG, kind), (downward(3), row(0.8))
    linear = se.linearise(se.Scene(medium, [body], top), K, *probes, points=POINTS, tol=1e-9)
    assert linear.operator.shape == (15, POINTS + len(kind.parameters[:1]))
    change = rng.standard_normal(linear.operator.shape[1])
    below, above = (
        se.scatter(
            se.Scene(medium, [changed(body, h * change[:POINTS], h * change[-1])], top), K, *probes
        )
        for h in (-2e-5, 2e-5)
    )
    assert error(linear.values, (above + below) / 2) < 1e-7
    assert error(linear.operator @ change, (above - below).ravel() / 4e-5) < 1e-6
    x, y = (rng.standard_normal((n, 2)) @ [1, 1j] for n in linear.operator.shape[::-1])
    forward, backward = np.vdot(y, linear.operator @ x), np.vdot(linear.operator.rmatvec(y), x)
    assert forward == pytest.approx(backward, rel=1e-12)


def test_many_columns_at_once_are_those_one_by_one():
    scene = se.Scene(se.Medium(1.45), [se.Obstacle(EGG, KINDS[3]), circle(-0.6, -1, 0.2)])
    operator = se.linearise(scene, 1, downward(40), upward(50), points=5, tol=1e-5).operator
    matrix = operator @ np.eye(11)
    assert error(matrix, np.transpose([operator @ each for each in np.eye(11)])) < 1e-12
    assert error(operator.H @ matrix, matrix.conj().T @ matrix) < 1e-12
    outward = [None, np.c_[np.cos(t := np.arange(8) * np.pi / 4), np.sin(t)]]
    growth = se.shape_derivative(scene, 1, downward(40), upward(50), outward)
    assert error(matrix[:, 5:10].sum(axis=1), growth.ravel()) < 1e-4


@pytest.mark.parametrize("filling", [se.Penetrable(0.7), se.Penetrable(material=se.Medium(1.1))])
def test_a_hosts_ratio_changes_alone(filling):
    def scene(ratio):
        pipe = replace(
            circle(0, -1, 0.5, se.Penetrable(ratio)), inside=[circle(0.1, -1, 0.2, filling)]
        )
        return se.Scene(se.Medium(1.45), [pipe])

    probes = K, downward(3), upward(4)
    operator = se.linearise(scene(1.3), *probes, points=4).operator
    slope = (se.scatter(scene(1.3001), *probes) - se.scatter(scene(1.2999), *probes)) / 2e-4
    assert operator.shape == (12, 10)
    assert error(operator @ np.eye(10)[8], slope.ravel()) < 1e-6


def test_an_empty_scene_has_no_columns():
    linear = se.linearise(se.Scene(se.Medium(2), []), K, downward(2), upward(3))
    assert (linear.values.any(), linear.operator.shape) == (False, (6, 0))


@pytest.mark.parametrize("call", [se.scatter, se.linearise])
def test_a_cusp_is_refused_before_it_is_solved(call):
    t = np.linspace(0, 2 * np.pi, 16, endpoint=False)
    z = np.exp(1j * t) + 0.499 * np.exp(2j * t) - 3j
    cusp, egg = (
        se.Scene(se.Medium(2), [se.Obstacle(c)]) for c in (se.Curve(np.c_[z.real, z.imag]), EGG)
    )
    with pytest.raises(se.InputError, match="max_nodes is 100"):
        call(cusp, K, downward(2), upward(3), max_nodes=100)
    assert call(egg, K, downward(2), upward(3), max_nodes=100) is not None


def test_an_image_finds_its_own_peaks():
    x, y = np.linspace(-2, 2, 41), np.linspace(-3, 0, 31)
    values = sum(
        a / (1 + 9 * abs(x + 1j * y[:, None] - z) ** 2) for a, z in ((1, -1 - 2j), (2, 1 - 1j))
    )
    assert se.Image(x, y, values).peaks == pytest.approx(np.array([(1, -1), (-1, -2)]))
    with pytest.raises(se.InputError, match=r"must be \[iy, ix\]"):
        se.Image(x, y, values.T)
