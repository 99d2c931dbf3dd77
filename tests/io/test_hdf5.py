"""HDF5 as netCDF, MATLAB and Octave write it."""

import struct

import h5py
import numpy as np
import pytest

import subecho as se
from array_files import WRITERS, write_matlab, write_matlab73

SURVEY = {"ratio": 1.45, "k": 2.5, "source_angles": [4.0, 5.0], "receiver_angles": [0.5, 1.5]}
STORED = np.array([[10, 20], [30, -1]])
NAN = np.nan


@pytest.fixture
def path(tmp_path):
    return tmp_path / "theirs.h5"


def values_of(path, **options):
    return se.load(path, **options).measurements[0].values


def write(path, attributes, kind="i2", **more):
    with h5py.File(path, "w", **more) as file:
        file.update(SURVEY | {"values": STORED.astype(kind)})
        file["values"].attrs.update(attributes)
    return path


@pytest.mark.parametrize(
    ("attributes", "expected"),
    [
        ({"_FillValue": -1}, [10, 20, 30, NAN]),
        ({"missing_value": [-1, 20]}, [10, NAN, 30, NAN]),
        ({"missing_value": "-1"}, [10, 20, 30, NAN]),
        ({"valid_range": [0, 25]}, [10, 20, NAN, NAN]),
        ({"valid_min": 15, "valid_max": 30}, [NAN, 20, 30, NAN]),
        ({"scale_factor": 0.5, "add_offset": 2, "_FillValue": -1}, [7, 12, 17, NAN]),
        ({"ScaleFactor": [2.0], "valid_min": 0}, [20, 40, 60, NAN]),
        ({"_Unsigned": "true"}, [10, 20, 30, 65535]),
        ({"_Unsigned": "true", "_FillValue": np.int16(-1)}, [10, 20, 30, NAN]),
        ({"units": "dB re 1 uPa", "_FillValue": -1}, [10, 100, 1000, NAN]),
    ],
)
def test_attributes_that_say_what_the_numbers_are(attributes, expected, path):
    np.testing.assert_allclose(values_of(write(path, attributes)).ravel(), expected)


def test_attributes_without_one_meaning_are_named(path):
    for attributes in {"gain": 2}, {"offset": 1}, {"scale": 2, "offset": 1}:
        with pytest.warns(UserWarning, match=[*attributes][-1]):
            se.load(write(path, attributes))
    for attributes in {"scale_factor": "x"}, {"scale_factor": 2, "valid_max": 50.0}:
        with pytest.raises(se.InputError, match=[*attributes][-1]):
            se.load(write(path, attributes))


@pytest.mark.parametrize("kind", ["f4", "f8", "c16"])
@pytest.mark.parametrize("has_attribute", [True, False])
def test_what_was_never_written_was_not_measured(kind, has_attribute, path):
    fill = 9.969209968386869e36
    with h5py.File(path, "w") as file:
        file.update(SURVEY)
        values = file.create_dataset(
            "values", (2, 2), kind, chunks=(1, 2), fillvalue=np.array(fill, kind)
        )
        values.attrs.update({"_FillValue": fill} if has_attribute else {})
        values[0] = 1.5
    np.testing.assert_array_equal(values_of(path), [[1.5, 1.5], [NAN, NAN]])


def test_a_recording_is_unpacked_too(path):
    with h5py.File(path, "w") as file:
        file["samples"] = np.int16([[2, -9], [-4, -9], [6, -9]] * 3).T
        file["samples"].dims[0].label, file["samples"].dims[1].label = "trace", "time"
        file["samples"].attrs.update(scale_factor=0.5, _FillValue=np.int16(-9))
    scan = se.load_recording(path, interval=1e-9, step=0.1, height=0)
    np.testing.assert_array_equal(scan.samples, [[1, NAN], [-2, NAN], [3, NAN]] * 3)


@pytest.mark.parametrize("is_netcdf", [True, False])
def test_named_axes_give_their_order(is_netcdf, path):
    with h5py.File(write(path, {}), "a") as file:
        for axis, name in zip(file["values"].dims, ("source", "receiver"), strict=True):
            if is_netcdf:
                bare = file.create_dataset(name, (2,), "f4")
                bare.make_scale("This is a netCDF dimension but not a netCDF variable.   2")
                axis.attach_scale(bare)
            else:
                axis.label = name
    np.testing.assert_array_equal(values_of(path), STORED.T)


def test_a_vertical_axis_that_points_down(path):
    with h5py.File(write(path, {}), "a") as file:
        del file["receiver_angles"]
        file.update(rx_x=[0.0, 1.0], rx_z=[-2.0, -3.0], source=[0, 1])
        file["rx_z"].attrs["positive"], file.attrs["source"] = "down", "a tank"
    assert se.load(path).measurements[0].receivers.xy.tolist() == [[0, 2], [1, 3]]


def test_statements_in_several_places_must_agree(path):
    with h5py.File(write(path, {"ratio": 1.45}), "a") as file:
        file.attrs["units"] = "degrees"
        file["source_angles"][:] = 270
    assert se.load(path).measurements[0].receivers.angles[0] == np.radians(0.5)
    with h5py.File(path, "a") as file:
        file["source_angles"].attrs["units"] = "rad"
    with pytest.raises(se.InputError, match="in 'radians', and also in 'degrees'"):
        se.load(path)
    with h5py.File(path, "w") as file:
        file.update(SURVEY | {"run/values": STORED, "run/k": 3.0})
    with pytest.raises(se.InputError, match="'k' disagrees with 'run/k'"):
        se.load(path)


@pytest.mark.parametrize("writer", WRITERS)
def test_statements_beside_the_arrays(writer, path):
    writer(path, SURVEY | {"values": STORED, "values_unit": "dB", "fill_value": -1, "noise": "5 %"})
    [found] = se.load(path).measurements
    np.testing.assert_allclose([found.noise, *found.values.flat], [0.05, 10, 100, 1000, NAN])
    writer(path, SURVEY | {"values": STORED, "freq": 1e4, "c": 1500.0})
    with pytest.raises(se.InputError, match="'k' is not that of the frequency 'freq'"):
        se.load(path)


@pytest.mark.parametrize("size", [512, 8192, 2**20])
def test_a_user_block_of_any_size(size, path):
    np.testing.assert_array_equal(values_of(write(path, {}, userblock_size=size)), STORED)


@pytest.mark.parametrize("kind", ["sparse", "string", "datetime"])
def test_a_matlab_object_matters_only_if_it_is_needed(kind, path):
    def load(name):
        write_matlab73(path, SURVEY | {"values": STORED})
        with h5py.File(path, "a") as file:
            if kind == "sparse":
                node = file.create_group(name)
                node.update(data=[1.0, 1.0], ir=np.uint64([0, 1]), jc=np.uint64([0, 1, 2]))
                node.attrs.update(MATLAB_class=np.bytes_("double"), MATLAB_sparse=np.uint64(2))
            else:
                node = file.create_dataset(name, data=np.uint32([[0xDD000000, 2, 1, 1, 1, 1]]))
                node.attrs.update(MATLAB_class=np.bytes_(kind), MATLAB_object_decode=3)
        return values_of(path)

    np.testing.assert_array_equal(load("A"), STORED)
    with pytest.raises(se.InputError, match=f"'quantity' is a .*{kind}"):
        load("quantity")


def store_as_octave(parent, name, value):
    group = parent.create_group(name)
    group.attrs["OCTAVE_NEW_FORMAT"] = np.uint8(1)
    if isinstance(value, dict | tuple):
        kind, members = "scalar struct", group.create_group("value")
        if isinstance(value, tuple):
            kind, value = "cell", {f"_{index}": each for index, each in enumerate(value)}
            members["dims"] = [1, len(value)]
        for key, each in value.items():
            store_as_octave(members, key, each)
    elif isinstance(value, range):
        fields = [(name, float) for name in ("base", "limit", "increment")]
        kind, group["value"] = "range", np.array((value.start, value[-1], value.step), fields)
    elif isinstance(value, str):
        kind, group["value"] = "sq_string", np.int8([[*value.encode()]]).T
    else:
        kind, group["value"] = "matrix" if np.ndim(value) else "scalar", np.transpose(value)
    group["type"] = np.bytes_(kind)


def test_octave(path):
    runs = tuple({"k": k, "values": k * abs(STORED), "pairs": [[1, 2], [2, 2]]} for k in (1, 2))
    variables = SURVEY | {"source_angles": range(4, 6), "quantity": "amplitude", "runs": runs}
    with h5py.File(path, "w") as file:
        for name in variables.keys() - {"k"}:
            store_as_octave(file, name, variables[name])
        store_as_octave(file, "noise", [0, 0])  # An empty matrix holds its shape.
        file["noise"].attrs["OCTAVE_EMPTY_MATRIX"] = np.uint8(1)
    second = se.load(path).measurements[1]
    assert (second.k, second.noise, second.pairs.tolist()) == (2, None, [[0, 1], [1, 1]])
    assert second.sources.angles.tolist() == [4, 5]
    np.testing.assert_array_equal(second.values, 4 * STORED**2)


def test_matlab_strings_in_version_7_keep_their_names(path):
    def element(kind, body):
        return struct.pack("<II", kind, len(body)) + body + bytes(-len(body) % 8)

    def string(name):
        words = (element(1, word.encode()) for word in (name, "MCOS", "string"))
        return element(
            14, b"".join([element(6, struct.pack("<II", 17, 0)), *words, element(14, b"")])
        )

    write_matlab(path, SURVEY | {"values": STORED})
    content = path.read_bytes()
    path.write_bytes(content + string("operator"))
    np.testing.assert_array_equal(values_of(path), STORED)
    path.write_bytes(content + string("quantity") + string("operator"))
    with pytest.raises(se.InputError, match=r"'quantity' is .*a string"):
        se.load(path)
