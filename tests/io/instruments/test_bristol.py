"""Bristol's exp_data, and other captures that list the elements of each trace."""

import os
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import subecho as se
from array_files import write_matlab, write_matlab73, write_npz
from instrument_files import odd_arrays

REAL = Path(__file__).parents[4] / "shared" / "instruments" / "contact_notch_aluminium.mat"
TX, RX = np.triu_indices(4)
X, FULL = 1e-3 * np.arange(4), np.random.default_rng(0).normal(size=(16, 4, 4))
HALF = np.where(np.tri(4), FULL, np.nan)
ARRAY = {"el_xc": X, "el_yc": 0 * X, "el_zc": 0 * X, "el_x1": X + 4e-4, "el_x2": X}
CAPTURE = {"time_data": FULL[:, RX, TX], "tx": TX + 1, "rx": RX + 1, "ph_velocity": 6300}
CAPTURE |= {"time": 1e-6 + 4e-8 * np.arange(16), "array": ARRAY}


@pytest.mark.parametrize("writer", [write_matlab, write_matlab73])
def test_half_of_the_pairs(writer, tmp_path):
    writer(path := tmp_path / "a.mat", {"exp_data": CAPTURE})
    found = se.load_recording(path)
    np.testing.assert_array_equal(found.samples, HALF)
    np.testing.assert_array_equal(found.sources.xy.T, [X, 0 * X])
    assert (found.interval, found.start, found.sources.width) == pytest.approx((4e-8, 1e-6, 8e-4))
    assert found.medium == se.Medium(1, speed_above=6300)
    water = se.Medium.acoustic(6300, 2700)
    given = se.load_recording(path, step=2e-3, height=0.02, medium=water)
    assert (given.receivers.xy[3].tolist(), given.medium) == ([6e-3, 0.02], water)


def test_a_newer_material_and_a_choice_of_captures(tmp_path):
    newer = CAPTURE | {"material": {"vel_spherical_harmonic_coeffs": 5900}}
    matrix = CAPTURE | {"array": ARRAY | {"el_yc": X % 2e-3}}
    write_matlab(path := tmp_path / "a.mat", {"steel": newer, "matrix": matrix})
    assert se.load_recording(path, names={"samples": "steel"}).medium.speed_above == 5900
    for names, message in ({}, "'steel', 'matrix'.*samples=NAME"), ({"samples": "matrix"}, "along"):
        with pytest.raises(se.InputError, match=message):
            se.load_recording(path, names=names)


@pytest.mark.parametrize("first", [0, 1])
def test_lists_of_elements_beside_a_plain_array(first, tmp_path):
    lists = {"transmitter": TX + first, "receiver": RX + first}
    write_npz(path := tmp_path / "a.npz", {"data": FULL[:, RX, TX], "dt": 4e-8} | lists)
    found = se.load_recording(path, step=1e-3, height=0)
    np.testing.assert_array_equal(found.samples, HALF)
    np.testing.assert_array_equal(found.receivers.xy[:, 0], X)


@settings(
    max_examples=int(os.environ.get("SUBECHO_FUZZ", "25")),
    derandomize=True,
    deadline=None,
    database=None,
)
@example("time", np.zeros(0))
@given(st.sampled_from([*CAPTURE, *ARRAY]), odd_arrays)
def test_any_field_gives_a_recording_or_an_input_error(tmp_path_factory, name, value):
    changed = {"array": ARRAY | {name: value}} if name in ARRAY else {name: value}
    write_matlab(path := tmp_path_factory.getbasetemp() / "a.mat", {"exp_data": CAPTURE | changed})
    with suppress(se.InputError):
        assert np.isfinite(se.load_recording(path).sources.xy).all()


@pytest.mark.skipif(not REAL.is_file(), reason="The measured capture is not distributed.")
def test_a_measured_capture():
    found = se.load_recording(REAL)
    assert np.isfinite(found.samples[0]).sum() == 64 * 65 / 2
    late = np.where(found.times > 10e-6, abs(found.samples[:, 32, 32]), 0)
    assert 6300 * found.times[late.argmax()] / 2 == pytest.approx(0.04, abs=1.5e-3)  # its back wall
