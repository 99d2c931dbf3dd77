"""The files of IDS's radars."""

import numpy as np
import pytest

import subecho as se
from instrument_files import SAMPLES, ids, ids_antenna
from subecho.io.formats import identify


@pytest.mark.parametrize(
    "changes", [{}, {"ATX": None, "ARX": None, "ATR": ids_antenna(0.1) + ids_antenna(0.04)}]
)
def test_a_line_opens_from_its_own_header(changes, tmp_path):
    path = ids(tmp_path / "renamed.dat", zero=300, **changes)
    found = se.load_recording(path)
    assert identify(path) == "recording"
    np.testing.assert_array_equal(found.samples, SAMPLES)
    assert (found.interval * 1e9, found.start) == pytest.approx((0.5, 0))
    np.testing.assert_allclose(found.sources.xy[:2], [[0.97, 0], [0.974, 0]])
    np.testing.assert_allclose(found.receivers.xy[0], [1.03, 0])
    assert found.medium.speed_above / found.medium.ratio == pytest.approx(1e8)


def test_tags_mark_traces_and_leave_them_out(tmp_path):
    tags = {0: b"R\x08", 1: b"R\x07", 2: b"R\x09", 3: b"R\x01\x06", 4: b"R\x08"}
    found = se.load_recording(ids(tmp_path / "a.dt", wheel=0, tags=tags), marks=1, offset=0)
    np.testing.assert_allclose(found.sources.xy[:, 0], np.arange(5) / 2)
    assert np.isnan(found.samples).all(axis=0).tolist() == [False, False, False, True, False]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"wheel": 0}, "not triggered by distance.*option step"),
        ({"acquired": 10}, "5 of the 10 traces.*option step"),
        ({"ARX": None}, "does not place the antennas.*option offset"),
        ({"ATX": ids_antenna(-0.03)}, "option offset"),
        ({"FX": b"far"}, "'far' for a number"),
        ({"H\x15\4": None}, "no record H"),
        ({"tags": {2: b"?"}}, "trace 3 has another tag"),
        ({"size": 100}, "records are 100 bytes"),
    ],
)
def test_a_faulty_file(changes, message, tmp_path):
    with pytest.raises(se.InputError, match=message):
        se.load_recording(ids(tmp_path / "a.dt", **changes))


def test_a_truncated_file(tmp_path):
    path = ids(tmp_path / "a.dt")
    path.write_bytes(path.read_bytes()[:-260])
    with pytest.raises(se.InputError, match="claims 5 traces, and it holds 4"):
        se.load_recording(path)
