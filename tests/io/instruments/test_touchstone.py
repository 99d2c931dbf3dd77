"""Folders of a network analyser's sweeps, as spectra and as traces in time."""

import sys

import numpy as np
import pytest

import subecho as se
from instrument_files import touchstone
from subecho.io import load_measured

HERTZ = 0.53e9 + 50e6 * np.arange(31)
GROUND = se.Medium.dielectric(4)
PLACING = {"step": 0.02, "offset": 0.1, "height": 0.05}


def sweep(n):
    """S21 has a direct wave at 1 ns, and an echo at 6 + n ns."""
    delayed = np.exp(-2e-9j * np.pi * np.outer(HERTZ, [1, 6 + n])) @ [1, 0.25]
    return delayed[:, None, None] * np.array([[0.1, 0.2], [1, 0.3]])


def scan(folder, names=("p9", "p10", "p11"), form="RI"):
    for n, name in enumerate(names):
        touchstone(folder / f"{name}.s2p", HERTZ, sweep(n), form)
    return folder


@pytest.mark.parametrize("form", ["RI", "DB"])
def test_spectra_are_the_files_values_in_our_convention(form, tmp_path):
    data = se.load(scan(tmp_path, form=form), medium=GROUND, **PLACING)
    values = np.array([each.values for each in data.measurements])
    np.testing.assert_allclose(values.T, [sweep(n)[:, 1, 0].conj() for n in range(3)])
    np.testing.assert_allclose(
        [each.k for each in data.measurements], [*map(GROUND.wavenumber, HERTZ)]
    )
    np.testing.assert_allclose(data.measurements[0].sources.xy[1], [-0.03, 0.05])
    other = load_measured(
        tmp_path, quantity="field", medium=GROUND, names={"values": "S12"}, **PLACING
    )
    np.testing.assert_allclose(other.measurements[0].values, 0.2 * values[0])


def test_echoes_come_at_their_times(tmp_path):
    found = load_measured(scan(tmp_path), **PLACING)
    weights = np.hanning(33)[1:-1]
    waves = np.exp(2j * np.pi * np.outer(found.times, HERTZ)) * weights / weights.sum()
    np.testing.assert_allclose(found.samples[:, 2], (waves @ sweep(2)[:, 1, 0]).real, atol=1e-12)
    late = np.where(found.times[:, None] > 4e-9, found.samples, 0)
    np.testing.assert_allclose(found.times[late.argmax(axis=0)], [6e-9, 7e-9, 8e-9], atol=1e-10)
    assert found.times[found.samples[:, 0].argmax()] == pytest.approx(1e-9, abs=1e-10)


@pytest.mark.parametrize(
    ("names", "step", "x"),
    [
        (["scan-1", "scan-2", "scan-4"], 1, [0, 1, 3]),
        (["run2_x-10", "run2_x0", "run2_x10"], 1, [0, 1, 2]),
        (["0.5", "0.75", "1"], 1, [0, 1, 2]),
        (["a", "b", "c"], 1, [0, 1, 2]),
        (["x=-20mm", "x=-5mm", "x=10mm"], None, [-0.02, -0.005, 0.01]),
    ],
)
def test_names_order_and_place_the_files(names, step, x, tmp_path):
    options = {"step": step, "height": 0, "names": {"values": "S11"}}
    first = se.load(scan(tmp_path, names), medium=GROUND, **options).measurements[0]
    np.testing.assert_allclose(first.values, [sweep(n)[0, 0, 0].conj() for n in range(3)])
    np.testing.assert_allclose(first.receivers.xy[first.traces[:, 0], 0], x)


def test_the_ports_of_one_file_are_an_array(tmp_path):
    matrix = np.ones((31, 1, 1)) * np.arange(1, 10).reshape(3, 3)
    path = touchstone(tmp_path / "a.S3P", HERTZ, matrix)
    data = se.load(path, step=0.1, height=0, medium=GROUND)
    np.testing.assert_array_equal(data.measurements[0].values, matrix[0])
    assert se.load_recording(path, step=0.1, height=0).samples.shape[1:] == (3, 3)


def test_what_is_wrong_or_lacking_is_named(tmp_path, monkeypatch):
    def refused(message, **options):
        with pytest.raises(se.InputError, match=message):
            se.load_recording(tmp_path, **options)

    scan(tmp_path)
    refused("option step.*option offset.*option height")
    refused("no parameter 'S31'", names={"values": "S31"})
    touchstone(last := tmp_path / "p11.s2p", HERTZ + 1e6, sweep(0))
    refused("p11.s2p and p9.s2p differ")
    last.write_bytes(last.read_bytes()[:-60])
    refused("p11.s2p: .*truncated")
    last.rename(tmp_path / "p1.s9999p")
    refused("too short for 9999 ports")
    monkeypatch.setitem(sys.modules, "skrf.io.touchstone", None)
    refused("pip install scikit-rf")


def test_sweeps_that_are_no_recording_name_the_other_way(tmp_path):
    path = touchstone(tmp_path / "log" / "a.s1p", np.geomspace(1e8, 1e9, 31), sweep(0)[:, :1, :1])
    with pytest.raises(se.InputError, match=r"too uneven.*quantity=field"):
        se.load_recording(path, height=0)
    for n in range(3):
        touchstone(tmp_path / f"{n}.s2p", HERTZ, sweep(n) - sweep(9) * (n > 0) - sweep(8) * (n < 1))
    with pytest.warns(UserWarning, match="share little.*quantity=field"):
        se.load_recording(tmp_path, **PLACING)


VERSION_2 = "[Version] 2.0\n# GHz S RI R 50\n[Number of Ports]2\n[Two-Port Data Order] 21_12\n"


@pytest.mark.parametrize(
    ("head", "row"),
    [
        ("# S RI GHz R 50", "1 0 2 3 4 0 5 0"),
        ("# R 75 ri", "1 0 2 3 4 0 5 0"),
        ("! Port impedance 50 ohm\n! Gamma is 1\n# GHz RI R 50 ! MHz", "1 0 2 3 4 0 5 0"),
        (
            VERSION_2 + "[Begin Information]\nme\n[End Information]\n[Network Data]",
            "1 0 2 3 4 0 5 0",
        ),
        (VERSION_2 + "[Matrix Format] Lower\n[Network Data]", "1 0 2 3 5 0"),
        (VERSION_2 + "[Matrix Format] Upper\n[Network Data]", "1 0 2 3 5 0"),
    ],
)
def test_what_the_specification_allows(head, row, written):
    path = written(f"{head}\n1 {row}\n2 {row}\n", "a.s2p")
    first, _ = se.load(path, medium=GROUND, **PLACING).measurements
    assert (first.k, first.values.tolist()) == (GROUND.wavenumber(1e9), [2 - 3j])
