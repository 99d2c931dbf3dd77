"""The files of GSSI's radars and of gprMax, as these tests write them."""

import struct
from contextlib import suppress

import h5py
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import subecho as se
from subecho.io.formats import identify

SAMPLES = np.random.default_rng(0).integers(-100, 100, (16, 5))


def dzt(bits=16, blocks=None, channels=1, density=100.0, span=8.0, samples=16):
    header = bytearray(1024)
    struct.pack_into("<4H", header, 0, 0xFF, blocks or 1024, samples, bits)
    struct.pack_into("<4f", header, 14, density, 0, -1.0, span)
    struct.pack_into("<Hf", header, 52, channels, 6.25)
    kind, zero = {8: ("u1", 128), 16: ("<u2", 32768), 32: ("<i4", 0)}[bits]
    traces = np.stack([SAMPLES.T * (-1) ** n + zero for n in range(channels)], axis=1)
    traces[..., :2] = 0, 255
    head = bytes(header * channels).ljust(1024 * (blocks or 0), b"\0")
    return head + traces.astype(kind).tobytes()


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


@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@given(
    changes=st.lists(st.tuples(st.integers(0, 57), st.binary(min_size=1, max_size=4)), max_size=4),
    length=st.none() | st.integers(1, 1200),
)
def test_any_damage_to_a_dzt_gives_a_recording_or_an_input_error(changes, length, tmp_path_factory):
    content = bytearray(dzt())
    for start, new in changes:
        content[start : start + len(new)] = new
    (path := tmp_path_factory.getbasetemp() / "any.dzt").write_bytes(content[:length])
    with suppress(se.InputError):
        assert np.isfinite(se.load_recording(path, offset=0.1).samples).all()


def gprmax(path, *, runs=1, version=4, receivers=1, sources=1, cells=(99, 99, 1), fields=None):
    def place(group, x):
        positions = [[x + 0.02 * run, 0.58, 0] for run in range(runs)]
        if runs == 1 or version == 4:
            file.require_group(group).attrs["Position"] = positions[0]
        if runs > 1 and version == 4:
            file[f"trace_metadata/{group}/Position"] = positions

    with h5py.File(path, "w") as file:
        file.attrs.update({"gprMax": f"{version}.0.1", "dt": 1e-11, "nrx": receivers})
        if runs == 1 or version == 4:
            file.attrs["nx_ny_nz"] = cells
        for n in range(1, receivers + 1):
            for component, size in (fields or {"Ex": 0, "Ez": n, "Hx": -1}).items():
                file[f"rxs/rx{n}/{component}"] = np.float32(size * SAMPLES[:, :runs].squeeze())
            place(f"rxs/rx{n}", 0.1 + 0.1 * n)
        for n in range(1, sources + 1):
            place(f"srcs/src{n}", 0.1 * n)
    return path


@pytest.mark.parametrize(("runs", "version"), [(1, 3), (1, 4), (5, 4)])
def test_gprmax_with_positions(runs, version, tmp_path):
    path = gprmax(tmp_path / "model.out", runs=runs, version=version, receivers=2)
    found, x = se.load_recording(path, surface=0.56), 0.02 * np.arange(runs)
    assert (identify(path), found.interval, found.medium) == ("recording", 1e-11, None)
    np.testing.assert_array_equal(found.samples, np.c_[SAMPLES[:, :runs], 2 * SAMPLES[:, :runs]])
    np.testing.assert_allclose(found.sources.xy.T, [0.1 + np.r_[x, x], [0.02] * 2 * runs])
    np.testing.assert_allclose(found.receivers.xy[:, 0], np.r_[0.2 + x, 0.3 + x])
    other = se.load_recording(path, height=0, names={"samples": "rx2/Hx"})
    np.testing.assert_array_equal(other.samples, -SAMPLES[:, :runs])
    assert other.receivers.xy[0] == pytest.approx([0.3, 0])


@pytest.mark.parametrize("fields", [{"Hz": 1}, {"Ex": 2, "Ey": 3, "Ez": 0, "Hx": 0, "Hz": 1}])
def test_gprmax_in_te(fields, tmp_path):
    path = gprmax(tmp_path / "model.h5", runs=5, cells=(99, 99, 2), fields=fields)
    found = se.load_recording(path, surface=0.56, medium=se.Medium.dielectric(6))
    assert found.medium == se.Medium.dielectric(6, polarisation="TE")
    np.testing.assert_array_equal(found.samples, SAMPLES)
    with pytest.warns(UserWarning, match="in TE, but has no medium"):
        se.load_recording(path, surface=0.56)


def test_merged_by_gprmax_3(tmp_path):
    path = gprmax(tmp_path / "merged.out", runs=5, version=3)
    found = se.load_recording(path, step=0.02, offset=0.1, height=0.01)
    np.testing.assert_allclose(found.sources.xy[1], [-0.03, 0.01])


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        ({}, {}, "option surface"),
        ({"runs": 5, "version": 3}, {}, "no positions.*step.*offset.*height"),
        ({"runs": 5, "version": 3, "receivers": 2}, {}, "samples=rx1/Ez"),
        ({"sources": 2}, {}, "on together"),
        ({"cells": (9, 9, 9)}, {"surface": 0.5}, "not flat"),
        ({"fields": {"Ex": 1, "Ez": 0}}, {}, "fields are 'Ex'.*Hz in TE"),
        ({}, {"polarisation": "TE"}, "read as TE"),
        ({"fields": {"Hz": 1}, "runs": 5, "version": 3}, {}, "option polarisation"),
        ({"receivers": 0}, {}, "no receiver"),
        ({}, {"names": {"samples": "Ey"}}, "has only"),
    ],
)
def test_what_a_gprmax_file_lacks_is_named(model, options, message, tmp_path):
    with pytest.raises(se.InputError, match=message):
        se.load_recording(gprmax(tmp_path / "model.h5", **model), **options)
