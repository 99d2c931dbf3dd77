"""What a reader returns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from ...model.arrays import Array, FloatArray
from ...model.medium import Medium, Polarisation


class Places(NamedTuple):
    """What a file says of its sources, or of its receivers: an x and a y for each, or for all."""

    x: FloatArray | None = None
    y: FloatArray | None = None
    width: float = 0.0


@dataclass(frozen=True, kw_only=True)
class Stated:
    """What a file says, in metres and seconds. None is what it leaves to the options.

    Attributes:
        samples: `[time, trace]` or `[time, receiver, source]`.
        midpoints: The x of each trace of a scan, if source and receiver have none of their own.
        marks: The traces, from 0, that the operator marked.
        surface: The y of the ground among the file's positions.
        doubtful: For the interval and the lengths, the name of what gave each without a unit.
        remarks: For an option that may be needed, a sentence on why this file needs it.
        notes: Sentences on what was done to the samples, or had to be assumed.
        unused: The names of what the file holds and nothing reads.
    """

    samples: Array
    interval: float | None
    delay: float = 0.0
    step: float | None = None
    midpoints: FloatArray | None = None
    marks: Sequence[int] = ()
    offset: float | None = None
    height: float | None = None
    surface: float | None = 0.0
    sources: Places = field(default_factory=Places)
    receivers: Places = field(default_factory=Places)
    medium: Medium | None = None
    polarisation: Polarisation | None = None
    doubtful: Mapping[str, str] = field(default_factory=dict)
    remarks: Mapping[str, str] = field(default_factory=dict)
    notes: Sequence[str] = ()
    unused: Sequence[str] = ()
