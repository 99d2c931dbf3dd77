"""SEG-Y, as seismic systems and radar programs write it."""

import numpy as np
import pytest

import subecho as se
from instrument_files import FOOT, SAMPLES, segy

N = np.arange(5)
NOWHERE = {73: ("i", 0), 81: ("i", 0)}


@pytest.fixture
def loaded(tmp_path):
    return lambda options=None, **file: se.load_recording(
        segy(tmp_path / "a.sgy", **file), **options or {}
    )


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("code", [1, 2, 3, 5, 6, 8])
def test_samples(code, order, loaded):
    found = loaded(code=code, order=order, traces={109: ("h", -25), 215: ("h", -10)})
    np.testing.assert_array_equal(found.samples, SAMPLES)
    assert (found.interval, found.start) == pytest.approx((250e-6, -2.5e-3))
    np.testing.assert_allclose(found.sources.xy.T, [0.5 + N, 0 * N])


def test_it_is_known_by_its_content(tmp_path):
    assert se.load_recording(segy(tmp_path / "line.001")).samples.shape == (16, 5)


@pytest.mark.parametrize(
    ("fields", "options", "sources", "receivers"),
    [
        ({81: ("i", 0)}, {"offset": 2}, N - 0.5, N + 1.5),
        ({81: ("i", 0), 37: ("i", 2)}, {}, N - 0.5, N + 1.5),
        ({73: ("i", 0)}, {"offset": 0}, N + 0.8, N + 0.8),
        ({73: ("i", 0), 37: ("i", N + 1)}, {}, 0 * N, N + 0.8),
        (NOWHERE | {37: ("i", N + 1)}, {}, 0 * N, N + 1),
        (NOWHERE | {181: ("i", N), 71: ("h", 10)}, {"offset": 0}, 10 * N, 10 * N),
        ({73: ("i", 700), 81: ("i", 900)}, {"step": 1}, N - 1, N + 1),
        (
            dict.fromkeys((73, 81), ("i", 10**8 - 300 * N))
            | dict.fromkeys((77, 85), ("i", 400 * N)),
            {},
            5 * N,
            5 * N,
        ),
        # A second of latitude is 30.87 m at 45 degrees.
        (
            NOWHERE | {89: ("h", 2), 77: ("i", 100 * (45 * 3600 + N))},
            {"offset": 0},
            30.87 * N,
            30.87 * N,
        ),
    ],
)
def test_places(fields, options, sources, receivers, loaded):
    found = loaded(options, traces=fields)
    np.testing.assert_allclose(found.sources.xy[:, 0], sources, 1e-4, 1e-6)
    np.testing.assert_allclose(found.receivers.xy[:, 0], receivers, 1e-4, 1e-6)


def test_feet_at_sea(loaded):
    fields = {41: ("i", -30), 49: ("i", 20), 61: ("i", 100), 65: ("i", 100), 69: ("h", -10)}
    found = loaded(head={3255: ("H", 2)}, traces=fields)
    np.testing.assert_allclose(
        [found.sources.xy[1], found.receivers.xy[1]], FOOT * np.array([[1.5, 8], [1.8, 7]])
    )


@pytest.mark.parametrize(
    ("file", "options", "interval"),
    [
        ({"text": "C 1 GPR. SAMPLE INTERVAL IS IN PICOSECONDS"}, {}, 250e-12),
        ({"text": "C 1 GPR"}, {"time_unit": "ps"}, 250e-12),
        ({"text": "C 1 GPR"}, {"interval": 1e-9}, 1e-9),
        ({"head": {3217: ("H", 0), 3273: ("d", 1.25e-5), 3501: ("B", 2)}}, {}, 12.5e-12),
        ({"head": {3217: ("H", 0)}, "traces": {117: ("H", 40_000)}}, {}, 0.04),
    ],
)
def test_clock(file, options, interval, loaded):
    assert loaded(options, **file).interval == pytest.approx(interval, 1e-9, 0)


def test_each_trace_has_its_gain_its_delay_and_its_state(loaded):
    fields = {121: ("h", 20 * N), 169: ("h", 1), 109: ("h", 1 * (N == 1)), 29: ("h", 1 + (N == 4))}
    found = loaded(traces=fields).samples
    np.testing.assert_allclose(found[:16, [0, 2]], SAMPLES[:, [0, 2]] / [2, 200])
    np.testing.assert_allclose(found[:, 1], np.r_[[0] * 4, SAMPLES[:, 1] / 20], atol=1e-5)
    assert np.isnan(found[:, 4]).all()
    with pytest.warns(UserWarning, match="automatic gain control"):
        loaded(head={3253: ("H", 3)})


@pytest.mark.parametrize(
    ("file", "message"),
    [
        (
            {"head": {3221: ("H", 60_000)}, "traces": {115: ("H", 0)}},
            "60,000 samples that it claims",
        ),
        ({"head": {3501: ("B", 2), 3513: ("Q", 10**15)}}, "traces, and it holds 5"),
        ({"head": {3225: ("H", 4)}}, "format code 4"),
        ({"traces": {115: ("H", 16 + N)}}, "differ in length"),
        ({"traces": {117: ("H", 500)}}, "250 and 500.*option interval"),
        ({"traces": {109: ("h", 100 * N)}}, "share no time"),
        ({"traces": NOWHERE}, "option step.*option offset"),
        ({"text": "C 1 Georadar"}, "option time_unit"),
    ],
)
def test_what_is_wrong_or_lacking_is_named(file, message, loaded):
    with pytest.raises(se.InputError, match=message):
        loaded(**file)


@pytest.mark.parametrize("start", range(0, 80, 20))
def test_a_text_of_lines_in_place_of_cards(start, loaded):
    text = "x" * start + "\r\nSample interval is given here in picoseconds\r\n"
    assert loaded(text=text).interval == pytest.approx(250e-12, 1e-9, 0)


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize(
    ("head", "between", "tail"),
    [
        ({3529: ("i", 1)}, 0, 3200),
        ({3529: ("i", -1), 3513: ("Q", 5)}, 0, 6400),
        ({3507: ("I", 1)}, 240, 0),
        ({3507: ("H", 2), 3502: ("B", 1)}, 480, 0),
    ],
)
def test_the_trailers_and_extra_headers_of_revision_2(head, between, tail, order, tmp_path):
    content = segy(
        path := tmp_path / "a.sgy", order=order, head={3501: ("B", 2)} | head
    ).read_bytes()
    traces = np.frombuffer(content[3600:], "u1").reshape(5, -1)
    path.write_bytes(
        content[:3600] + np.insert(traces, [240] * between, 7, 1).tobytes() + b" " * tail
    )
    np.testing.assert_array_equal(se.load_recording(path).samples, SAMPLES)


@pytest.mark.parametrize(
    "file",
    [{"traces": {115: ("H", 512)}}, {"head": {3221: ("H", 512)}}, {"head": {3221: ("H", 0)}}],
)
def test_a_count_of_samples_that_is_stale(file, loaded):
    np.testing.assert_array_equal(loaded(**file).samples, SAMPLES)


def test_a_radars_positions_are_right_or_named(loaded):
    def line(fields, **options):
        samples, options = np.tile(SAMPLES, (8, 2)), options | {"time_unit": "ps"}
        return loaded(options, samples=samples, order="<", traces=fields)

    n = np.arange(10)
    floats = {73: ("f", 24 * 3600 + n / 64), 77: ("f", 57 * 3600), 81: ("i", 0), 89: ("h", 2)}
    assert np.diff(line(floats, offset=0).sources.xy[:, 0]) == pytest.approx(0.2638, 1e-3)
    with pytest.warns(UserWarning, match="the step is 2.5e.05 m.*option step"):
        line({71: ("h", 1000), 73: ("i", 250 * n), 81: ("i", 250 * n)})
    millimetres = {37: ("i", 334), 73: ("i", 100 * n), 81: ("i", 0)}
    with pytest.raises(se.InputError, match=r"334 m apart.*option offset"):
        line(millimetres)
    with pytest.warns(UserWarning, match="334 m apart"):
        line(millimetres, length_unit="mm")
    assert line(millimetres, offset=0.334).receivers.xy[0, 0] == pytest.approx(0.167)
