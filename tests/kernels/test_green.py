"""The Sommerfeld quadrature, against mpmath and against itself by another route."""

import numpy as np
import pytest
from scipy import special

import subecho as se
from subecho.forward import kernels
from truth import GREEN_ROWS, error


@pytest.mark.parametrize("row", GREEN_ROWS, ids=range(len(GREEN_ROWS)))
def test_reference_rows(row):
    medium = se.Medium(complex(*row["k_down"]) / row["k_up"], row["density_ratio"])
    arguments = medium, row["k_up"], [row["x"]], [row["y"]]
    assert error(se.green(*arguments), complex(*row["value"])) < 1e-9
    assert error(se.green_gradient(*arguments), np.array(row["gradient"]) @ [1, 1j]) < 1e-9


@pytest.mark.parametrize("k", [1.0, 2 + 0.01j, 1 + 0.7j, 0.1 + 1j])
def test_hankel_table_from_tiny_to_huge_arguments(k):
    distances = np.geomspace(1e-14, min(1e5, 200 / (k.imag + 1e-9)), 3000)
    out = kernels.zeros(len(distances), 1)
    targets, source = kernels.functionals(distances + 0j), kernels.functionals(np.zeros(1, complex))
    se._core.add_free_space(abs(k), kernels.outgoing_table(k, 100.0), targets, source, out)
    exact = 0.25j * special.hankel1(0, k * distances)
    assert (abs(out[:, 0] / exact - 1) < 1e-15 * (10 + abs(k) * distances)).all()


@pytest.mark.parametrize("tol", [1e-4, 1e-7, 1e-11])
@pytest.mark.parametrize("seed", range(8))
def test_plane_wave_factors_agree_with_single_pairs(seed, tol):
    rng = np.random.default_rng(seed)
    medium = se.Medium(rng.uniform(0.3, 4) * (1 + 0.2j * (seed % 2)), rng.uniform(0.5, 2))
    k, width, depth = 10 ** rng.uniform([-2, -1, -1], [1.3, 1.2, 1])
    below = rng.uniform(0, width, 12) - 1j * (depth + rng.random(12))
    above = rng.uniform(0, width, 9) + 1j * rng.random(9)
    product = kernels.zeros(12, 9)
    kernels.add_layered(medium, k, *map(kernels.functionals, (below, above)), tol, product)
    x, y = (np.c_[z.real, z.imag] for z in (below.repeat(9), np.tile(above, 12)))
    assert error(product.ravel(), se.green(medium, k, x, y, tol=1e-13)) < tol


def test_many_pairs_at_once_equal_each_alone():
    rng = np.random.default_rng(0)
    x, y = rng.normal(size=(2, 300, 2)) * 10 ** rng.uniform(-3, 1, (2, 300, 2))
    medium = se.Medium(1.7 + 0.1j, 1.4)
    together = se.green_gradient(medium, 3, x, y)
    for i in range(0, 300, 15):
        assert error(together[i], se.green_gradient(medium, 3, x[i], y[i])[0]) < 1e-9


def test_reciprocity_with_densities():
    x, y = np.random.default_rng(1).normal(size=(2, 50, 2))
    medium = se.Medium(0.8, 1.9)
    density = lambda points: np.where(points[:, 1] < 0, 1.9, 1)  # noqa: E731
    forth, back = se.green(medium, 4, x, y), se.green(medium, 4, y, x)
    assert error(density(y) * forth, density(x) * back) < 1e-9


def test_no_pairs():
    assert se.green(se.Medium(2), 1, [], []).shape == (0,)
    assert se.green_gradient(se.Medium(2), 1, np.zeros((0, 2)), [0, 1]).shape == (0, 2)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((1, [0, -1], [0, -1]), "same point"),
        ((0, [0, -1], [0, -2]), "k must be positive"),
        ((1, [[0, -1]] * 2, [[0, -2]] * 3), "as many of each"),
        ((1, [np.inf, -1], [0, -2]), "finite"),
        ((1, [1e9, -1], [0, -2]), "quadrature nodes"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(se.InputError, match=message):
        se.green(se.Medium(2), *arguments)
