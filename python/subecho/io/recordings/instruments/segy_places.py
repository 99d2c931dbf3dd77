"""Where the traces of a SEG-Y file were measured. Programs fill different fields of its headers."""

from dataclasses import replace
from typing import TypeAlias

import numpy as np

from ....model.arrays import BoolArray, FloatArray
from ..options import RecordingOptions
from ..stated import Places, Stated
from . import survey

Facts: TypeAlias = dict[str, FloatArray]

_LONG = {"offset": 36, "receiver_elevation": 40, "source_elevation": 44, "source_depth": 48}
_LONG |= {"source_water": 60, "receiver_water": 64, "source_x": 72, "source_y": 76}
_LONG |= {"receiver_x": 80, "receiver_y": 84, "midpoint_x": 180, "midpoint_y": 184}
FIELDS = {name: ("i4", at) for name, at in _LONG.items()}
FIELDS |= {"height_scale": ("i2", 68), "scale": ("i2", 70), "coordinates": ("i2", 88)}
_FULL_TURNS = {2: 360 * 3600, 3: 360, 4: 360_00_00}  # in seconds of arc, degrees, and DDDMMSS
_EQUATOR, _FLATTENING = 6_378_137.0, 1 / 298.257223563  # WGS 84


def factor(scale: FloatArray) -> FloatArray:
    """Return what a scalar field stands for: a negative one divides."""
    return np.maximum(abs(scale), 1) ** np.sign(scale)


def placed(
    stated: Stated, facts: Facts, is_live: BoolArray, unit: float, options: RecordingOptions
) -> Stated:
    """Return `stated` with the places of its traces. `unit` is that of lengths, in metres."""
    notes, live = list(stated.notes), is_live if is_live.any() else ~is_live
    facts = {name: values[live] for name, values in facts.items()}

    def spread(values: FloatArray | None) -> FloatArray | None:
        """Give the traces that were left out a place between their neighbours."""
        every = np.arange(len(live))
        return None if values is None else np.interp(every, every[live], values)

    x, offsets = _along_the_line(facts, unit, notes), unit * facts["offset"]
    source, receiver, middle = (x.get(name) for name in ("source", "receiver", "midpoint"))
    if source is None and receiver is not None:
        # A source at the origin looks like none, so in a gather the offsets have to bear it out.
        is_gather = offsets.any() and np.allclose(abs(receiver), abs(offsets), 0, unit / 2)
        source = np.zeros(len(offsets)) if is_gather or len(offsets) == 1 else None
    offset, doubtful = None, {}
    if source is None or receiver is None or (source == receiver).all():
        offset = 0.0 if source is not None and receiver is not None else None
        moving = (each for each in (middle, source, receiver) if each is not None and np.ptp(each))
        middle, source, receiver = next(moving, None), None, None
        if offsets.any():
            offset, doubtful = float(offsets[0]), {"offset": "its headers"}
        if np.ptp(offsets):
            centre = offsets / 2 if middle is None else middle
            source, receiver = centre - offsets / 2, centre + offsets / 2
    elif len(source) > 1 and not np.ptp(source) and not np.ptp(receiver):
        offset, middle, source, receiver = float(receiver[0] - source[0]), None, None, None
    source_y, receiver_y = _heights(facts, unit, notes if options.height is None else [])
    return replace(
        stated,
        midpoints=spread(middle),
        offset=offset,
        sources=Places(spread(source), spread(source_y)),
        receivers=Places(spread(receiver), spread(receiver_y)),
        doubtful={**stated.doubtful, **doubtful},
        notes=notes,
    )


def _along_the_line(facts: Facts, unit: float, notes: list[str]) -> Facts:
    """Return the x of those of the sources, receivers and midpoints that have coordinates."""
    pairs = {x: np.c_[facts[f"{x}_x"], facts[f"{x}_y"]] for x in ("source", "receiver", "midpoint")}
    points = {name: xy for name, xy in pairs.items() if xy.any()}
    if len(points) == 3:  # Older files use the midpoint's bytes for other things.
        del points["midpoint"]
    if not points:
        return {}
    stored, turn = np.stack(list(points.values())), _FULL_TURNS.get(int(facts["coordinates"][0]))
    every = stored * factor(facts["scale"])[:, None]
    if turn and abs(every).max() > turn:  # Zond radars store floats.
        every = stored.astype(np.int32).view(np.float32).astype(float)
        if not abs(every).max() <= turn or not abs(every).max() > 1e-3:
            return {}
        notes.append("Its coordinates are read as floats, since as integers they are no angles.")
    every = _on_a_map(every, turn) if turn else unit * every
    if not turn and not np.ptp(every[..., 1]):
        return dict(zip(points, every[..., 0], strict=True))
    every -= every[:, 0].mean(axis=0)
    east, north = survey.direction_of(every.reshape(-1, 2))
    x, aside = every @ [east, north], np.ptp(every @ [-north, east])
    is_crooked = aside > survey.STRAIGHT * np.ptp(x)
    crooked = f" They stray from it over {aside:.3g} m." if is_crooked else ""
    notes.append(f"x runs from its first trace, along the line that fits its positions.{crooked}")
    return dict(zip(points, -x if x[:, -1].sum() < 0 else x, strict=True))


def _on_a_map(angles: FloatArray, turn: int) -> FloatArray:
    """Return longitudes and latitudes as metres east and north of the first."""
    if turn == _FULL_TURNS[4]:
        degrees, rest = np.divmod(abs(angles), 10_000)
        angles = np.sign(angles) * (degrees + rest // 100 / 60 + rest % 100 / 3600)
    radians = np.radians(angles / 3600 if turn == _FULL_TURNS[2] else angles)
    latitude, squared = radians[..., 1].mean(), _FLATTENING * (2 - _FLATTENING)
    bulge = 1 - squared * np.sin(latitude) ** 2
    radii = _EQUATOR / np.sqrt(bulge) * np.array([np.cos(latitude), (1 - squared) / bulge])
    return radii * ((radians - radians[0, 0] + np.pi) % (2 * np.pi) - np.pi)


def _heights(facts: Facts, unit: float, notes: list[str]) -> tuple[FloatArray, FloatArray]:
    """Return the y of sources and receivers: above the bed at sea, and on land from the surface."""
    scale = unit * factor(facts["height_scale"])
    depth, elevation = scale * facts["source_depth"], scale * facts["receiver_elevation"]
    water = [scale * facts[f"{name}_water"] for name in ("source", "receiver")]
    if stated := [each for each in water if (each > 0).all()]:
        notes += survey.relief(np.concatenate(stated))
        notes.append("Its depths of water set the probes' heights, unless the option height does.")
        return stated[0].mean() - depth, stated[-1].mean() + np.minimum(elevation, 0)
    notes += survey.relief(elevation) or survey.relief(scale * facts["source_elevation"])
    buried = f", with sources as deep as {depth.max():.3g} m" if depth.any() else ""
    notes.append(
        f"It gives no depth of water, so it is read as measured on the ground{buried}. If it was "
        "not, give the option height."
    )
    return 0.0 - depth, np.zeros(len(depth))
