"""Damaged, oversized and unsafe files get a message, and nothing else happens."""

import os
import pickle
import struct
import warnings
import zipfile
from pathlib import Path

import h5py
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import subecho as se
from subecho.io import load_measured
from subecho.io.formats import identify

STORED = Path(__file__).parent / "data"
SUFFIXES = [".h5", ".npz", ".mat", ".csv"]
SMALL = {"ratio": 2, "k": 1, "source_angles": [4, 5], "receiver_angles": [1, 2, 3]}
READERS = {f"version1{suffix}": se.load for suffix in SUFFIXES} | {
    "version1.json": se.load_result,
    "outlines.csv": se.load_outlines,
    "scene.toml": se.load_setup,
}
EXAMPLES = int(os.environ.get("SUBECHO_FUZZ", "40"))
seeded = settings(max_examples=EXAMPLES, derandomize=True, deadline=None, database=None)
splices = st.tuples(
    st.floats(0, 1),
    st.integers(0, 4),
    st.binary(max_size=4) | st.text('0123456789,;.-e"#\n []=', max_size=4).map(str.encode),
)


def assert_value_or_input_error(reader, path):
    try:
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            assert reader(path) is not None
    except se.InputError as error:
        assert str(error).startswith(str(path))


# SciPy may crash on a MATLAB file that is damaged within, as the manual says.
@pytest.mark.parametrize("name", sorted(READERS.keys() - {"version1.mat"}))
@seeded
@given(splices=st.lists(splices, min_size=1, max_size=3), keeps_length=st.booleans())
def test_any_damage_gives_a_value_or_an_input_error(name, splices, keeps_length, tmp_path_factory):
    content = bytearray((STORED / name).read_bytes())
    for place, length, new in splices:
        start = int(place * len(content))
        content[start : start + (len(new) if keeps_length else length)] = new
    (path := tmp_path_factory.getbasetemp() / name).write_bytes(content)
    assert_value_or_input_error(READERS[name], path)


@seeded
@given(content=st.binary() | st.text().map(str.encode))
def test_any_bytes_give_a_value_or_an_input_error(content, tmp_path_factory):
    (path := tmp_path_factory.getbasetemp() / "any").write_bytes(content)
    for reader in {*READERS.values(), identify}:
        assert_value_or_input_error(reader, path)


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_cut_anywhere_is_found(suffix, written):
    content = (STORED / f"version1{suffix}").read_bytes()
    ends = [*range(3, len(content), len(content) // 20), len(content) - 3]
    if suffix == ".csv":
        ends += [end for end, byte in enumerate(content[:-1]) if byte == ord("\n")]
    for end in ends:
        with pytest.raises(se.InputError, match=r"truncated|damaged"):
            se.load(written(content[:end], f"cut{suffix}"))


@pytest.mark.parametrize("suffix", [".h5", ".npz"])
def test_a_changed_value_fails_its_checksum(suffix, written):
    content = (STORED / f"version1{suffix}").read_bytes()
    with pytest.raises(se.InputError, match="damaged"):
        se.load(written(content.replace(struct.pack("d", 8 / 7), struct.pack("d", 9 / 7))))


def test_a_measurement_that_lost_its_values_is_not_dropped(written):
    with h5py.File(path := written((STORED / "version1.h5").read_bytes()), "r+") as file:
        del file["measurements/3/values"]
    with pytest.raises(se.InputError, match="has no values"):
        se.load(path)


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_newer_version_asks_for_an_upgrade(suffix, fields, tmp_path, monkeypatch):
    monkeypatch.setattr("subecho.io.stored._oldest_version", lambda _: 4)
    fields.save(path := tmp_path / f"new{suffix}")
    with pytest.raises(se.InputError, match=r"version 4, which is newer.*Upgrade"):
        se.load(path)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (b"\x93NUMPY\x01\x00", "NumPy file is truncated"),
        (b"\x1f\x8b\x08", "gzip"),
        (pickle.dumps(SMALL), "pickle"),
        (b"PK\x05\x06" + bytes(18), "save it as CSV"),
        (b"[medium]\nratio = 2", "scene file"),
        (b'{"obstacles": []}', "results"),
        (b"Dear colleague,", "no table of numbers"),
    ],
)
def test_other_kinds_of_file_are_named(content, message, written):
    with pytest.raises(se.InputError, match=message):
        se.load(written(content, "file"))


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("1.dat", b"\x55\x3a\x01\0" + bytes(2000), "SEG-2"),
        ("a.gpr", bytes(2000), "GeoScan32"),
        ("a.gpz", b"PK\5\6" + bytes(18), "Sensors & Software"),
        ("a.raw", bytes(2000), "neither text nor"),
        ("a.txt", b"East,North\n1,2\n", "option places"),
    ],
)
def test_a_format_that_is_not_read_is_not_called_damaged(name, content, message, written):
    with pytest.raises(se.InputError, match=message) as caught:
        load_measured(written(content, name))
    assert "damaged" not in str(caught.value).partition(name)[2]


@pytest.mark.parametrize("reader", [se.load, se.load_setup, se.load_result, se.load_outlines])
def test_a_file_for_another_reader_is_named(reader, written):
    files = [
        (STORED / "version1.h5", se.load, "data"),
        (STORED / "version1.csv", se.load, "data"),
        (STORED / "scene.toml", se.load_setup, "a scene file"),
        (STORED / "version1.json", se.load_result, "JSON, as results are"),
        (written("x,y,outlines_version\n0,0,1\n"), se.load_outlines, "a table of outlines"),
        (written("example = 4", "study.toml"), None, "a study"),
        (written("name,summary_version\na,1\n", "summary.csv"), None, "the summary of a batch"),
    ]
    for path, own_reader, name in files:
        if reader is not own_reader:
            with pytest.raises(se.InputError, match=f"{path.name}: It is {name}, not "):
                reader(path)


def test_paths_that_are_not_files(tmp_path, written):
    written("", "survey.csv")
    for path, message in (
        (tmp_path, "folder"),
        (tmp_path / "survy.csv", "'survey.csv'"),
        (3, "path"),
    ):
        with pytest.raises(se.InputError, match=message):
            se.load(path)


def test_nothing_is_unpickled(tmp_path):
    class Trap:
        def __reduce__(self):
            return Path.touch, (tmp_path / "sprung",)

    np.savez(tmp_path / "trap.npz", values=np.full((3, 2), Trap()), **SMALL)

    with pytest.raises(se.InputError, match="pickled"):
        se.load(tmp_path / "trap.npz")
    assert not (tmp_path / "sprung").exists()


def link_outside(file, other):
    file["values"] = h5py.ExternalLink(other, "values")


def link_through_outside(file, other):
    file["a"], file["z"] = h5py.SoftLink("/z/values"), h5py.ExternalLink(other, "/")


def store_outside(file, other):
    file.create_dataset("values", (3, 2), float, external=[(other, 0, 48)])


def map_outside(file, other):
    layout = h5py.VirtualLayout((3, 2), float)
    layout[:] = h5py.VirtualSource(other, "values", (3, 2))
    file.create_virtual_dataset("values", layout)


@pytest.mark.parametrize("reach", [link_outside, link_through_outside, store_outside, map_outside])
def test_no_other_file_is_followed(reach, tmp_path):
    with h5py.File(tmp_path / "other.h5", "w") as file:
        file["values"] = np.ones((3, 2))
    with h5py.File(tmp_path / "data.h5", "w") as file:
        file.update(SMALL)
        reach(file, str(tmp_path / "other.h5"))
    with pytest.raises(se.InputError, match="another file, which is never followed"):
        se.load(tmp_path / "data.h5")


@pytest.mark.parametrize(
    ("name", "shape", "message"),
    [
        ("values", (10**5,) * 3, r"1,000,000,000,000,000 entries.*GB"),
        ("source_angles", (10**9,), "1,000,000,000 entries"),
        ("values", (3000, 2000), r"has shape \(3000, 2000\)"),
        ("values", (3, 2), "not all written|truncated"),
    ],
)
def test_a_declared_array_that_is_not_there(name, shape, message, tmp_path):
    others = {
        key: value for key, value in (SMALL | {"values": np.ones((3, 2))}).items() if key != name
    }
    with h5py.File(tmp_path / "huge.h5", "w") as file:
        file.update(others)
        file.create_dataset(name, shape, float, chunks=True)
    np.savez(tmp_path / "huge.npz", **others)
    with (
        zipfile.ZipFile(tmp_path / "huge.npz", "a") as archive,
        archive.open(f"{name}.npy", "w") as f,
    ):
        np.lib.format.write_array_header_1_0(
            f, {"descr": "<f8", "fortran_order": False, "shape": shape}
        )
    for path in tmp_path.iterdir():
        with pytest.raises(se.InputError, match=message):
            se.load(path)
