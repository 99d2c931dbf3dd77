"""The checks at the door, and the arrays that people pass."""

import h5py
import numpy as np
import pytest

import subecho as se
from subecho.model import limits
from truth import downward, error, one, upward

CIRCLE = se.Curve.named("circle", (0, -2))
TABLE = np.arange(12.0).reshape(4, 3)


def read_only(array):
    array = array.copy()
    array.flags.writeable = False
    return array


FORMS = {
    "float32": lambda a: a.astype(np.float32),
    "integers": lambda a: a.astype(np.int16),
    "big-endian": lambda a: a.astype(">f8"),
    "fortran": np.asfortranarray,
    "strided": lambda a: np.repeat(a, 2, axis=0)[::2],
    "read-only": read_only,
    "list": lambda a: a.tolist(),
    "masked": np.ma.array,
    "objects": lambda a: a.astype(object),
}


@pytest.mark.parametrize("form", FORMS)
def test_arrays_in_any_form(form):
    given = FORMS[form](TABLE)
    values = se.Measurement(1, downward(3), upward(4), given).values
    assert values.dtype == float
    np.testing.assert_array_equal(values, TABLE)
    np.testing.assert_array_equal(given, TABLE)
    np.testing.assert_array_equal(se.Points(FORMS[form](TABLE[:, :2])).xy, TABLE[:, :2])


def test_h5py_datasets_and_a_huge_one(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["values"] = TABLE
        measurement = se.Measurement(1, downward(3), upward(4), file["values"])
        with pytest.raises(se.InputError, match="limit is"):
            se.Measurement(1, downward(3), upward(4), file.create_dataset("x", (10**6,) * 2, float))
    np.testing.assert_array_equal(measurement.values, TABLE)


def test_masked_values_are_missing_and_doubles_are_viewed():
    masked = se.Measurement(1, downward(3), upward(4), np.ma.masked_greater(TABLE.astype(int), 9))
    assert np.isnan(masked.values).sum() == 2
    viewed = se.Measurement(1, downward(3), upward(4), TABLE).values
    assert np.shares_memory(viewed, TABLE)
    assert TABLE.flags.writeable
    assert not viewed.flags.writeable


def test_curves_either_way_round_and_closed():
    points = se.Curve.named("apple").points(100)
    for variant in (np.roll(points[::-1], 1, axis=0), np.r_[points, points[:1]]):
        assert se.Curve(variant) == se.Curve(points)
    assert error(se.Curve(points).points(7), se.Curve.named("apple").points(7)) < 1e-13


def test_geometry_of_an_ellipse():
    ellipse = se.Curve.named("ellipse", (1, -3), scale=2)
    assert ellipse.area == pytest.approx(np.pi * 2 * 2.7)
    assert ellipse.centre == pytest.approx((1, -3))
    assert ellipse.bounds == pytest.approx((-1, 3, -5.7, -0.3))
    assert CIRCLE.distance_to(se.Curve.named("circle", (0, -2), scale=1.01)) == pytest.approx(
        0.01, 1e-4
    )


def test_polygon_keeps_its_sides_and_rounds_its_corners():
    square = se.Curve.polygon([(0, 0), (0, 1), (1, 1), (1, 0.3), (1, 0)], 0.02)
    assert square.bounds == pytest.approx((0, 1, 0, 1), abs=1e-6)
    assert np.hypot(*square.points(20000).T).min() == pytest.approx(0.564 * 0.02, rel=0.01)


def test_media_from_physical_quantities():
    soil = se.Medium.dielectric(9, 0.01)
    k = soil.wavenumber(300e6)
    assert k == pytest.approx(6.28754, rel=1e-5)
    assert soil.ratio_at(k) ** 2 == pytest.approx(9 + 0.01j / (2 * np.pi * 300e6 * 8.8541878e-12))
    sand = se.Medium.acoustic(1700, 1900, 0.8)
    assert (sand.ratio.real, sand.density_ratio) == pytest.approx((15 / 17, 1.9))
    assert 20 * np.log10(np.exp(2 * np.pi * sand.ratio.imag / sand.ratio.real)) == pytest.approx(
        0.8
    )


def test_a_material_is_described_against_the_upper_medium():
    medium, k = se.Medium.dielectric(9, 0.02), 5.0
    forms = (
        se.Penetrable(material=se.Medium.dielectric(3)),
        se.Penetrable(3**0.5 / medium.ratio_at(k)),
    )
    curve = se.Curve.named("circle", (0, -0.5), scale=0.2)
    fields = [
        se.scatter(se.Scene(medium, se.Obstacle(curve, b)), k, downward(2), upward(2))
        for b in forms
    ]
    assert error(*fields) < 1e-12


def test_memory_is_checked_before_it_is_taken(monkeypatch):
    assert 0 < limits.available_memory() < np.inf
    monkeypatch.setattr(limits, "available_memory", lambda: 1e8)
    with pytest.raises(se.InputError, match=r"Not enough memory for a matrix .* GB"):
        se.scatter(one(CIRCLE), 2000, downward(1), upward(1))


FIGURE_OF_EIGHT = [
    (np.cos(t), np.sin(2 * t)) for t in np.linspace(0, 2 * np.pi, 16, endpoint=False)
]
BAD = {
    "crosses the interface": lambda: one(se.Curve.named("circle", (0, -0.9)), ratio=2),
    "overlap": lambda: se.Scene(
        se.Medium(1),
        [se.Obstacle(CIRCLE), se.Obstacle(se.Curve.named("apple", (0, -2), scale=0.2))],
    ),
    "crosses or touches itself": lambda: se.Curve(FIGURE_OF_EIGHT),
    "Transpose": lambda: se.Curve(CIRCLE.points(9).T),
    "At least 3": lambda: se.Curve([]),
    "one line": lambda: se.Curve([(0, 0), (1, 1), (3, 3)]),
    "no shape 'pear'": lambda: se.Curve.named("pear"),
    "smoothing must be between": lambda: se.Curve.polygon([(0, 0), (1, 0), (0, 1)], 5),
    "take the conjugate": lambda: se.Medium(2 - 0.1j),
    "positive real part": lambda: se.Medium(0),
    "must be numbers": lambda: se.Medium("wet"),
    "no wave speed": lambda: se.Medium(2).wavenumber(1e3),
    "give out energy": lambda: se.Impedance(-1),
    r"must be Soft\(\)": lambda: se.Obstacle(CIRCLE, se.Hard),
    "must be finite": lambda: se.Directions([np.nan]),
    "rows of equal length": lambda: se.Points([[0, 1], [2]]),
    "swapped": lambda: se.Measurement(1, downward(3), upward(4), TABLE.T),
    r"values\[0, 0\] is infinite": lambda: se.Measurement(1, downward(1), upward(1), [[np.inf]]),
    "Intensities must be real": lambda: se.Measurement(
        1, downward(1), upward(1), [[1j]], quantity="intensity"
    ),
    "from 0 to 2": lambda: se.Measurement(1, downward(3), upward(1), [[1]], pairs=[(1, 3)]),
    "travels upward": lambda: se.Dataset(
        se.Medium(2), se.Measurement(1, upward(1), upward(1), [[1]])
    ),
}


@pytest.mark.parametrize("message", BAD)
def test_bad_input_names_its_cause(message):
    with pytest.raises(se.InputError, match=message):
        BAD[message]()


def test_an_open_arc_gets_a_warning():
    x = np.linspace(-1, 1, 40)
    with pytest.warns(UserWarning, match="open arc"):
        se.Curve(np.c_[x, -2 - 0.3 * x * x])
