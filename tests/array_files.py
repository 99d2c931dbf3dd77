"""Named arrays, written in each format as other people's programs write them."""

import h5py
import numpy as np
import scipy.io


def write_npz(path, entries):
    with path.open("wb") as stream:
        np.savez_compressed(stream, **entries)


def write_hdf5(path, entries):
    with h5py.File(path, "w") as file:
        file.update(entries)


def write_matlab(path, entries):
    scipy.io.savemat(path, entries, appendmat=False, do_compression=True)


def write_matlab73(path, entries):
    """Write as MATLAB does: reversed axes, parts of complex numbers, and text as 16-bit codes."""

    def store(group, name, value):
        if isinstance(value, dict):
            node, kind = group.create_group(name), "struct"
            for key, item in value.items():
                store(node, key, item)
        elif np.asarray(value).dtype == object:
            hidden = group.file.require_group("#refs#")
            items = [[store(hidden, str(len(hidden)), item).ref] for item in value]
            node, kind = group.create_dataset(name, data=items, dtype=h5py.ref_dtype), "cell"
        else:
            kind = "char" if isinstance(value, str) else "double"
            array = np.atleast_2d(np.uint16(list(value.encode())) if kind == "char" else value).T
            if array.dtype.kind == "c":
                array = np.rec.fromarrays([array.real, array.imag], names="real,imag")
            node = group.create_dataset(name, data=array)
        node.attrs["MATLAB_class"] = np.bytes_(kind)
        return node

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in entries.items():
            store(file, name, value)
    with path.open("r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


WRITERS = [write_npz, write_hdf5, write_matlab, write_matlab73]
