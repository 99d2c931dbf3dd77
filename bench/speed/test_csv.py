"""Reading a million-row CSV file, beside `numpy.loadtxt` on the same numbers."""

import numpy as np
import pytest

import subecho as se

PROBES = 1000


@pytest.fixture(scope="module")
def table(tmp_path_factory):
    angles = np.linspace(0.1, 3.0, PROBES)
    values = np.random.default_rng(0).normal(size=(PROBES, 2 * PROBES)).view(complex)
    fields = se.Measurement(10, se.Directions(angles + np.pi), se.Directions(angles), values)
    path = tmp_path_factory.mktemp("csv") / "million.csv"
    se.Dataset(se.Medium(1.45), [fields]).save(path)
    return path


def read_with_subecho(path):
    return se.load(path).measurements[0].values.size


def read_with_loadtxt(path):
    with path.open() as stream:
        header = next(line for line in stream if not line.startswith("#"))
        numeric = range(header.count(","))  # The last column is a word.
        return len(np.loadtxt(stream, delimiter=",", usecols=numeric))


def test_million_rows(race, row, table):
    assert read_with_subecho(table) == PROBES**2
    times = race(lambda: read_with_subecho(table), lambda: read_with_loadtxt(table), rounds=3)
    row("Reading a million-row CSV", "`numpy.loadtxt`", *times)
