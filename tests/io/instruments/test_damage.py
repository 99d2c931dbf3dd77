"""Whatever is done to a binary file, its reader gives data or an InputError.

For a longer search, set SUBECHO_FUZZ to the number of examples for each format.
"""

import os
import struct
import warnings
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import subecho as se
from instrument_files import (
    SAMPLES,
    conquest,
    dt1,
    dzt,
    ids,
    impulseradar,
    mala,
    mfmc,
    segy,
    touchstone,
)

EXAMPLES = int(os.environ.get("SUBECHO_FUZZ", "25"))
EDGES = [
    *(struct.pack(order + "i", n) for order in "<>" for n in (0, 1, -1, 2**31 - 1, -(2**31))),
    *(struct.pack("<f", x) for x in (np.nan, np.inf, -1, 3e38, 1e-45)),
    *(bytes([n]) for n in (0, 1, 2, 4, 5, 14, 15, 17, 255)),
    *(b"e308", b"e-320", b"-", b"9" * 30, b"\n", b"nan"),
]


# The file that is damaged, what writes it, and where its headers lie if it is mostly samples.
FORMATS = {
    "a.dzt": (lambda path: path.write_bytes(dzt(gain=(0, 6))), range(140)),
    "b.dzt": (lambda path: path.write_bytes(dzt(32, 3, 2)), [*range(58), *range(1024, 1082)]),
    "a.dt1": (lambda path: dt1(path, kind="<f4"), None),
    "b.HD": (lambda path: dt1(path.with_suffix(".dt1")), None),
    "a.rd7": (mala, None),
    "b.rad": (lambda path: mala(path.with_suffix(".rd3")), None),
    "c.dt1": (conquest, None),
    "a.iprb": (impulseradar, None),
    "b.iprh": (lambda path: impulseradar(path.with_suffix(".iprb")), None),
    "a.dt": (ids, [*range(6), *range(1300, 1470), *range(1560, 1564)]),
    "b.dt": (ids, [at + 260 * record for record in range(1, 5) for at in range(90)]),
    "a.sgy": (segy, [*range(3216, 3280), *range(3500, 3820)]),
    "b.sgy": (lambda path: segy(path, order="<", head={3501: ("B", 2)}), range(3216, 4100)),
    "a.mfmc": (lambda path: mfmc(path, SAMPLES.T[None, :2], [(0, 0), (0, 1)], elements=2), None),
    "a.s2p": (lambda path: touchstone(path, 1e8 * np.arange(1, 9), np.ones((8, 2, 2))), None),
}


@pytest.mark.parametrize("name", FORMATS)
def test_any_damage_gives_a_recording_or_an_input_error(name, tmp_path):
    write, places = FORMATS[name]
    write(path := tmp_path / name)
    whole = path.read_bytes()
    options = {"offset": 0.1, "height": 0}
    options = {} if name == "b.dt" else options  # Its antennas are read only if they are needed.
    options |= {"names": {"samples": 2}} if name == "b.dzt" else {}
    assert np.isfinite(se.load_recording(path, **options).samples).all()
    change = st.tuples(
        st.sampled_from(places or range(len(whole))),
        st.sampled_from(EDGES) | st.binary(min_size=1, max_size=4),
    )

    @settings(max_examples=EXAMPLES, derandomize=True, deadline=None, database=None)
    @given(st.lists(change, min_size=1, max_size=4), st.integers(1, 5 * len(whole)))
    def check(changes, length):
        content = bytearray(whole)
        for start, new in changes:
            content[start : start + len(new)] = new
        content = content[:length] if length % 2 else content
        path.write_bytes(content)
        with suppress(se.InputError), warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            found = se.load_recording(path, **options)
            assert not np.isinf(found.samples).any() and 0 < found.interval < np.inf
            assert np.isfinite([*found.sources.xy.flat, found.start]).all()

    check()


def test_a_first_trace_beyond_any_file(tmp_path):
    segy(path := tmp_path / "a.sgy", head={3501: ("B", 2), 3521: ("Q", 2**64 - 1)})
    with pytest.raises(se.InputError, match="truncated"):
        se.load_recording(path)


@pytest.mark.parametrize("name", ["a.dt", "c.dt1", "a.iprb", "b.iprh"])
def test_any_bytes_give_a_recording_or_an_input_error(name, tmp_path):
    FORMATS[name][0](path := tmp_path / name)
    whole = path.read_bytes()

    @settings(max_examples=EXAMPLES, derandomize=True, deadline=None, database=None)
    @given(st.integers(0, len(whole)), st.binary(max_size=600))
    def check(kept, rest):
        path.write_bytes(whole[:kept] + rest)
        with suppress(se.InputError), warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            assert isinstance(se.load_recording(path), se.Recording)

    check()
