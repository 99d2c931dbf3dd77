"""ImpulseRadar's files: for each channel a text header in .iprh, and bare samples in .iprb."""

import numpy as np

from ....model.errors import InputError
from ...containers.opened import Opened
from ...files import quoted
from ..options import RecordingOptions
from ..stated import Stated
from . import binary, mala, sides

SUFFIXES, HEADER = (".iprb",), ".iprh"
_WIDTHS = {16: 2, 32: 4}


def claims(file: Opened) -> bool:
    """Whether it is either file of the pair."""
    return file.path.suffix.lower() in (*SUFFIXES, HEADER)


def read(file: Opened, options: RecordingOptions) -> Stated:
    """Return what the pair states. Its keys for the clock and the ground are MALA's."""
    path, side = sides.pair(file.path, SUFFIXES, HEADER)
    binary.chosen_channel(1, options)
    header = sides.TextHeader(side, ":", options)
    points, width = header.count("SAMPLES"), _WIDTHS.get(header.count("DATA VERSION") or 0)
    if not points or not width:
        raise InputError(f"{header.name} must give SAMPLES, and a DATA VERSION of 16 or 32.")
    count = binary.trace_count(path, 0, points, points * width, header.count("LAST TRACE"))
    stored = np.fromfile(path, f"<i{width}").reshape(count, points)
    trigger = header.word("TRIG SOURCE")
    return mala.stated(
        path, header, stored, "" if trigger.lower() == "wheel" else trigger and quoted(trigger)
    )
