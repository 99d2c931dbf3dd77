"""The files of GSSI's, Sensors & Software's and MALA's radars."""

import numpy as np
import pytest

import subecho as se
from instrument_files import FOOT, SAMPLES, conquest, dt1, dzt, mala
from subecho.io.formats import identify


def midpoints(scan):
    return (scan.sources.xy + scan.receivers.xy)[:, 0] / 2


def offsets(scan):
    return (scan.receivers.xy - scan.sources.xy)[:, 0]


@pytest.mark.parametrize(("bits", "blocks"), [(8, None), (16, None), (32, 128)])
def test_dzt(bits, blocks, written):
    path = written(dzt(bits, blocks), "renamed.dat")
    found = se.load_recording(path, offset=0.06)
    assert identify(path) == "recording"
    np.testing.assert_array_equal(found.samples, SAMPLES[[2, 2, *range(2, 16)]])
    assert (found.interval * 1e9, found.start * 1e9) == pytest.approx((0.5, -1))
    np.testing.assert_allclose(found.sources.xy[:2], [[-0.03, 0], [-0.02, 0]])
    np.testing.assert_allclose(found.receivers.xy[0], [0.03, 0])
    assert found.medium == se.Medium.dielectric(6.25)
    across = se.load_recording(path, offset=0.06, polarisation="TE")
    assert across.medium == se.Medium.dielectric(6.25, polarisation="TE")


def test_dzt_options_override_the_header_and_choose_a_channel(written):
    ground, path = se.Medium.dielectric(9), written(dzt(channels=2), "two.DZT")
    found = se.load_recording(path, offset=0, step=2, height=1, medium=ground, names={"samples": 2})
    np.testing.assert_array_equal(found.samples[2:], -SAMPLES[2:])
    assert (found.medium, found.sources.xy[1].tolist()) == (ground, [2, 1])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (dzt(), "option offset"),
        (dzt(density=0), "triggered by time.*option step"),
        (dzt(span=np.nan), "option interval"),
        (dzt(channels=2), "samples=NUMBER"),
        (dzt()[:500], "truncated: it ends in its header"),
        (dzt()[:-3], "within trace 5.*cut it to 1,152 bytes"),
        (dzt(samples=65535), "65,535 samples that it claims"),
        (bytes(2000), "0 bits"),
    ],
    ids=range(8),
)
def test_a_faulty_dzt(content, message, written):
    with pytest.raises(se.InputError, match=message):
        se.load_recording(written(content, "scan.dzt"))


@pytest.mark.parametrize(
    ("gain", "decibels"),
    [((20,), 20), ((0, 30), np.arange(16) * 2), ((-6, -6, -6, 9), np.r_[[-6] * 10, -6:10:3])],
)
def test_a_range_gain_is_undone(gain, decibels, written, caplog):
    found = se.load_recording(written(dzt(32, gain=gain), "a.dzt"), offset=0)
    np.testing.assert_allclose((found.samples.T * 10 ** (decibels / 20))[:, 2:], SAMPLES.T[:, 2:])
    assert f"to {gain[-1]} dB was undone" in caplog.text


def test_a_gain_that_stays_in_is_named(written):
    with pytest.warns(UserWarning, match="range gain.*stays in"):
        se.load_recording(written(dzt(gain=(0, np.nan)), "a.dzt"), offset=0)


def test_a_dzt_that_was_exported_with_signed_samples(written):
    found = se.load_recording(written(dzt(zero=0), "a.dzt"), offset=0)
    np.testing.assert_array_equal(found.samples[2:], SAMPLES[2:])


@pytest.mark.parametrize(("kind", "side"), [("<i2", ".hd"), ("<f4", ".Hd")])
def test_dt1_in_feet(kind, side, tmp_path):
    path = dt1(tmp_path / "Line.DT1", kind=kind, side=side, empty=[1])
    header = path.with_suffix(side).rename(tmp_path / f"LINE{side}")
    for found in map(se.load_recording, (path, header)):
        np.testing.assert_array_equal(found.samples, np.where([0, 1, 0, 0, 0], np.nan, SAMPLES))
        assert (found.interval * 1e9, found.start * 1e9) == pytest.approx((0.5, -1.25))
        np.testing.assert_allclose(midpoints(found), FOOT * np.arange(10, 19, 2))
        np.testing.assert_allclose(offsets(found), 3 * FOOT)


@pytest.mark.parametrize(
    ("keys", "options", "x", "apart"),
    [
        ({"x": [10, 12, 15, 16, 18]}, {}, [10, 12, 15, 16, 18], 3),
        ({"x": 0}, {}, [10, 12, 14, 16, 18], 3),
        ({"x": 0, "FINAL_POSITION": 2}, {"offset": 1}, [10, 8, 6, 4, 2], 1),
        ({"x": np.arange(5)}, {"step": 7}, [0, 7, 14, 21, 28], 3),
        ({"ANTENNA_SEPARATION": "0,5 ft (measured)"}, {}, [10, 12, 14, 16, 18], FOOT / 2),
        ({"SURVEY_MODE": "CMP/WARR"}, {}, 0, [10, 12, 14, 16, 18]),
    ],
)
def test_where_the_traces_of_a_dt1_lie(keys, options, x, apart, tmp_path):
    found = se.load_recording(dt1(tmp_path / "a.dt1", POSITION_UNITS="metres", **keys), **options)
    np.testing.assert_allclose(midpoints(found), x)
    np.testing.assert_allclose(offsets(found), apart)


def test_a_conquest_has_its_own_use_for_a_field(tmp_path):
    found = se.load_recording(conquest(tmp_path / "a.DT1"))
    np.testing.assert_array_equal(found.samples, SAMPLES)
    np.testing.assert_allclose(midpoints(found), FOOT * np.arange(10, 19, 2))


@pytest.mark.parametrize("name", ["a.rd3", "a.RD7"])
def test_mala(name, tmp_path, caplog):
    samples = SAMPLES * (2**20 if "7" in name else 1)
    samples[0, 0] = -29921  # Its bytes are those with which a gzip file starts.
    path = mala(tmp_path / name, samples, side=".RAD", SOIL_VELOCITY=100, STACKS=4)
    (tmp_path / "a.cor").write_text("1 2019-07-26")
    for each in name, "a.RAD", "a.cor":
        with caplog.at_level("INFO"):
            found = se.load_recording(tmp_path / each)
        np.testing.assert_array_equal(found.samples, samples)
    assert (identify(path), found.interval) == ("recording", pytest.approx(5e-10, 1e-9, 0))
    np.testing.assert_allclose(midpoints(found), 1 + 0.05 * np.arange(5))
    np.testing.assert_allclose(offsets(found), 0.18)
    assert found.medium.speed_above / found.medium.ratio == pytest.approx(1e8)
    assert "Not used: STACKS; the file a.cor" in caplog.text


@pytest.mark.parametrize("last", [2, 4])
def test_a_channel_of_a_mala_array(last, tmp_path):
    path = mala(tmp_path / "a.rd3", SAMPLES[:, :4], LAST_TRACE=last, more="NUMBER_OF_CH:2")
    found = se.load_recording(path, names={"samples": 2})
    np.testing.assert_array_equal(found.samples, SAMPLES[:, [1, 3]])


def test_the_rate_outranks_a_window_of_twice_the_length(tmp_path, caplog):
    assert se.load_recording(mala(tmp_path / "a.rd3", TIMEWINDOW=16)).interval == 1e-6 / 2000
    assert "1 ns by its TIMEWINDOW" in caplog.text


@pytest.mark.parametrize(
    ("name", "keys", "message"),
    [
        ("a.dt1", {"side": ".txt"}, "a.hd in any letter case"),
        ("a.dt1", {"NUMBER_OF_TRACES": 10**12}, "claims 1,000,000,000,000 traces, and it holds 5"),
        ("a.dt1", {"NUMBER OF PTS/TRC": 17}, "17 samples.*gives 16"),
        ("a.dt1", {"TOTAL_TIME_WINDOW": None}, "option interval"),
        ("a.dt1", {"TOTAL_TIME_WINDOW": "long"}, "'long', not a number"),
        ("a.dt1", {"POSITION_UNITS": "sec"}, "'sec'.*option step"),
        ("a.dt1", {"SURVEY_MODE": "Transillumination"}, "not a line.*option step"),
        ("a.dt1", {"x": np.arange(5)}, "1.219 m long.*2.438 m.*option step"),
        ("a.rd3", {"side": ".txt"}, "a.rad in any letter case"),
        ("a.rd3", {"SAMPLES": 10**15}, "samples that it claims"),
        ("a.rd3", {"LAST_TRACE": 6}, "claims 6 traces"),
        ("a.rd3", {"LAST_TRACE": 1}, "may be wider"),
        ("a.rd3", {"TIMEWINDOW": 11}, "by its TIMEWINDOW.*option interval"),
        ("a.rd3", {"TIME_FLAG": 1, "DISTANCE_FLAG": 0}, "by time.*option step"),
        ("a.rd3", {"ANTENNA_SEPARATION": None}, "option offset"),
        ("a.rd3", {"more": "Samples: 8"}, "'16' and as '8'"),
    ],
)
def test_a_faulty_pair(name, keys, message, tmp_path):
    write = dt1 if name.endswith("dt1") else mala
    with pytest.raises(se.InputError, match=message):
        se.load_recording(write(tmp_path / name, **keys))


@pytest.mark.parametrize(
    ("keys", "message"),
    [({"NUMBER_OF_TRACES": 4}, "All are read"), ({"GAIN_TYPE": "SEC"}, "GAIN TYPE = SEC")],
)
def test_a_doubtful_header_is_warned_of(keys, message, tmp_path):
    with pytest.warns(UserWarning, match=message):
        assert se.load_recording(dt1(tmp_path / "a.dt1", **keys)).samples.shape == (16, 5)


def test_an_option_overrides_a_key_that_is_wrong(tmp_path):
    mala(path := tmp_path / "a.rd3")
    header = next(each for each in tmp_path.iterdir() if each.suffix.lower() == ".rad")
    keys = "ANTENNA SEPARATION", "SOIL VELOCITY", "FREQUENCY", "DISTANCE INTERVAL"
    header.write_bytes(header.read_bytes() + "".join(f"\n{key}:x" for key in keys).encode())
    found = se.load_recording(
        path, offset=0.2, step=1, interval=1e-9, medium=se.Medium.dielectric(4)
    )
    assert (found.interval, found.sources.xy[1, 0]) == (1e-9, 0.9)
