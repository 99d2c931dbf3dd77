"""Small datasets, and the comparison of two, for the tests of the file layer."""

import numpy as np
import pytest

import subecho as se


def _assert_same(found, expected, rtol=0.0):
    assert found.medium == expected.medium
    assert found.preparation == expected.preparation
    assert len(found.measurements) == len(expected.measurements)
    for one, other in zip(found.measurements, expected.measurements, strict=True):
        assert one.k == pytest.approx(other.k, rel=rtol, abs=0)
        for name in "quantity", "noise", "calibrated":
            assert getattr(one, name) == getattr(other, name)
        np.testing.assert_array_equal(one.pairs, other.pairs, strict=True)
        np.testing.assert_array_equal(one.traces, other.traces, strict=True)
        np.testing.assert_allclose(one.values, other.values, rtol=rtol, strict=True)
        for role in "sources", "receivers":
            for name in "positions", "angles", "width":
                places = [getattr(getattr(each, role), name, 0.0) for each in (one, other)]
                np.testing.assert_allclose(*places, rtol=rtol, strict=True)


@pytest.fixture(scope="session")
def assert_same():
    return _assert_same


@pytest.fixture(scope="session")
def every_kind():
    """One measurement of each kind, with repeats, gaps, and probes in no order."""

    def ramp(*shape):
        return (1 + np.arange(np.prod(shape)).reshape(shape)) / 7

    down, up = se.Directions([5.5, 4.0, 4.0]), se.Directions([2.0, 1.0 + 4 * np.pi])
    antennas, buried = se.Points([[0.5, 0.25], [-1.5, 0.0]]), se.Points([[0.0, -2.0]])
    gaps = ramp(2, 3) * (1 - 2j)
    gaps[1, 1] = np.nan
    return se.Dataset(
        se.Medium(1.45 + 0.125j, 1.875, conduction=0.3, speed_above=1500),
        [
            se.Measurement(3, down, up, gaps, noise=0.04),
            se.Measurement(3, down, antennas, ramp(2, 3) - 0.2, calibrated=False),
            se.Measurement(1.5, down, up, ramp(2, 3), pairs=[(2, 0), (0, 0), (2, 0)], noise=0),
            se.Measurement(7, antennas, up, ramp(2, 2, 2)),
            se.Measurement(2, buried, buried, ramp(1, 1, 1) * 1j),
            se.Measurement(2, antennas, antennas, ramp(2, 1) * 1j, pairs=[(1, 0)]),
            se.Measurement(4, buried, up, np.full((2, 1), np.nan), quantity="field"),
        ],
    )


@pytest.fixture(scope="session")
def fields():
    """Fields of two plane waves in three directions, with probes in rising order."""
    values = np.array([[1.5 + 2j, -0.25 + 1j], [3 - 1j, 0.5 + 0.75j], [-2 - 2j, 1e-3 + 4j]])
    sources, receivers = (se.Directions(np.radians(a)) for a in ([225, 300], [30, 90, 120]))
    return se.Dataset(se.Medium(1.45), [se.Measurement(2.5, sources, receivers, values)])


@pytest.fixture
def written(tmp_path):
    """Return a function that puts text or bytes in a file, and returns its path."""

    def write(content, name="file.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write
