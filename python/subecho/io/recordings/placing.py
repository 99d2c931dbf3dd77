"""The options that place a line's traces in the stead of its file: marks and places."""

from dataclasses import replace

from ...model.errors import InputError
from ..names import LENGTH_UNITS
from . import marks, places
from .options import RecordingOptions
from .stated import Stated


def placed(stated: Stated, options: RecordingOptions) -> Stated:
    """Return what the file would state if it held the positions that the options give."""
    presses = marks.presses(stated.marks)
    if options.marks is None and len(presses):
        stated = replace(stated, unused=[*stated.unused, "its marks"])
    if options.marks is None and options.places is None:
        return stated
    if stated.samples.ndim != 2:
        raise InputError(
            f"It is the capture of an array, and the option {options.placers[0]} is for a line of "
            "traces. Leave it out, and give the option step if the elements have no positions."
        )
    count = stated.samples.shape[1]
    if options.places is not None:
        x, notes = places.along(options.places, count, options)
    elif options.marks is not None and len(presses) >= 2:
        spacing = options.marks * LENGTH_UNITS[options.length_unit or "m"]
        x, notes = marks.along(presses, count, spacing)
    else:
        raise InputError(
            f"The option marks needs two marks or more, and it has {len(presses) or 'none'}. Marks "
            "are read from DZT, DT1 and IDS files, and not from a .mrk file. Give the option step "
            "or the option places instead."
        )
    sources, receivers = stated.sources, stated.receivers
    if sources.x is not None and receivers.x is not None:
        half = (receivers.x - sources.x) / 2
        sources, receivers = sources._replace(x=x - half), receivers._replace(x=x + half)
    notes = [*stated.notes, *notes]
    return replace(stated, midpoints=x, sources=sources, receivers=receivers, notes=notes)


def other_ways(stated: Stated) -> str:
    """Return a sentence on what else than a step can place these traces."""
    if stated.samples.ndim != 2:
        return ""
    table = "the option places, a table of their east and north."
    if (count := len(marks.presses(stated.marks))) < 2:
        return f"Or give {table}"
    return f"Or give the option marks, the distance between its {count} marks, or {table}"
