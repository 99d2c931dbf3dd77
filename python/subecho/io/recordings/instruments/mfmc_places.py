"""Which element of an MFMC file sent and heard each trace, and where it lay over the specimen."""

from typing import Any, NamedTuple

import numpy as np

from ....model import arrays
from ....model.arrays import Array, BoolArray, FloatArray, IntArray
from ....model.errors import InputError
from ...files import quoted
from . import survey

_LEVEL = 0.02  # radians
_IN_PLANE = 0.01  # of the line's length
_DIGITS = 10  # Places that differ only by rounding must be one.
_Z = np.array([0.0, 0.0, 1.0])


class Elements(NamedTuple):
    """The element that sent each trace, or the one that heard it."""

    x: FloatArray
    y: FloatArray
    width: float
    delay: FloatArray
    weight: FloatArray
    is_dead: BoolArray


class Plane(NamedTuple):
    """The surface of the specimen, in the file's global coordinates."""

    point: FloatArray
    up: FloatArray
    is_stated: bool


def field(node: Any, name: str, default: float | None = None) -> FloatArray:
    """Return the numbers in a dataset or an attribute. Writers differ on which a field is."""
    if default is not None and not has(node, name):
        return np.array([default])
    values = _content(node, name)
    return np.asarray(arrays.numbers(name, values * 1.0 if values.dtype == bool else values))


def has(node: Any, name: str) -> bool:
    """Whether a group has a field."""
    return name in node or name in node.attrs


def linked(node: Any, name: str) -> list[Any]:
    """Return the groups to which a field refers."""
    root = node.file
    return [root[each] for each in _content(node, name).flat]


def _content(node: Any, name: str) -> Array:
    from ...containers.hdf5 import fetch

    if not has(node, name):
        raise InputError(f"{quoted(node.name)} has no {name}, which version 2 of MFMC needs.")
    return fetch(node[name]) if name in node else np.asarray(node.attrs[name])


def elements(
    sequence: Any, shape: tuple[int, int], frames: slice, notes: list[str]
) -> tuple[Elements, Elements, Plane]:
    """Return the sources and the receivers of some frames, of the `shape` [frame, trace]."""
    placements = field(sequence, "PROBE_PLACEMENT_INDEX").reshape(shape)[frames].astype(int) - 1
    probes = linked(sequence, "PROBE_LIST")
    origins, x, y = (
        field(sequence, f"PROBE_{name}").reshape(-1, len(probes), 3)
        for name in ("POSITION", "X_DIRECTION", "Y_DIRECTION")
    )
    poses = np.stack([x, y, np.cross(x, y)], axis=2)  # [placement, probe, axis, 3]
    poses /= _length(poses)[..., None]
    if not 0 <= placements.min() <= placements.max() < len(origins):
        raise ValueError("a PROBE_PLACEMENT_INDEX has no PROBE_POSITION")
    ends = [_laws(sequence, f"{role}_LAW", probes, shape[1]) for role in ("TRANSMIT", "RECEIVE")]
    owners, numbers, delays, weights = np.array(ends).transpose(2, 0, 1)[:, :, None, :]
    owners, numbers = owners.astype(int), numbers.astype(int)

    # These are [end, frame, trace, 3].
    axes = poses[placements, owners]
    centres, minor, major = (
        np.einsum("...i,...ij->...j", _of_elements(probes, name, owners, numbers), axes)
        for name in ("ELEMENT_POSITION", "ELEMENT_MINOR", "ELEMENT_MAJOR")
    )
    centres += origins[placements, owners]
    first = placements[0, 0], owners[0, 0, 0]
    plane = _surface(probes[first[1]], origins[first], poses[first], notes)
    heights = (centres - plane.point) @ plane.up
    along = _line(centres - heights[..., None] * plane.up, plane)
    if abs(axes[..., 2, :] @ plane.up).min() < np.cos(_LEVEL):
        notes.append("Its probe is tilted. Each element keeps its place, but is modelled as level.")

    is_minor = abs(minor @ along) * _length(major) >= abs(major @ along) * _length(minor)
    widths = 2 * np.where(is_minor | (_length(major) == 0), _length(minor), _length(major))
    is_dead = _of_elements(probes, "DEAD_ELEMENT", owners, numbers)[..., 0] != 0
    sent, heard = (
        Elements(
            (centres[end] @ along).ravel().round(_DIGITS),
            heights[end].ravel().round(_DIGITS),
            float(np.median(widths[end])),
            *(np.tile(each[end, 0], len(placements)) for each in (delays, weights, is_dead)),
        )
        for end in (0, 1)
    )
    return sent, heard, plane


def _length(vectors: FloatArray) -> FloatArray:
    return np.linalg.norm(vectors, axis=-1)


def _laws(sequence: Any, name: str, probes: list[Any], count: int) -> list[Array]:
    """Return the probe, element, delay and weight of the focal law of each trace."""
    known: dict[Any, Array] = {}
    groups = linked(sequence, name)
    if len(groups) != count:
        raise ValueError(f"it has {count:,} traces a frame, but {len(groups):,} in {name}")
    for law in groups:
        if law.id in known:
            continue
        numbers, delays, weights, owners = np.broadcast_arrays(
            field(law, "ELEMENT").ravel(),
            field(law, "DELAY", 0.0).ravel(),
            field(law, "WEIGHTING", 1.0).ravel(),
            [probes.index(each) for each in linked(law, "PROBE")],
        )
        if len(working := np.flatnonzero(weights)) != 1:
            raise InputError(
                f"{quoted(law.name)} uses {len(working)} elements together, and a trace has one "
                "source and one receiver. Record a full matrix, with one element at a time."
            )
        known[law.id] = np.array([owners, numbers - 1, delays, weights])[:, working[0]]
    return [known[law.id] for law in groups]


def _of_elements(probes: list[Any], name: str, owners: IntArray, numbers: IntArray) -> FloatArray:
    """Return three numbers for each element that is given by its probe and its index there."""
    found = np.zeros((*numbers.shape, 3))
    for index, probe in enumerate(probes):
        own, count = owners == index, field(probe, "ELEMENT_POSITION").size // 3
        if not ((numbers[own] >= 0) & (numbers[own] < count)).all():
            raise ValueError(f"a law has an ELEMENT that is not from 1 to {count}")
        if (values := field(probe, name, 0.0)).any():
            found[own] = values.reshape(count, -1)[numbers[own]]
    return found


def _surface(probe: Any, origin: FloatArray, axes: FloatArray, notes: list[str]) -> Plane:
    """Return the face of a probe's wedge, or else the plane z = 0. Up is towards the probe."""
    point, normal = (field(probe, f"WEDGE_SURFACE_{name}", 0.0) for name in ("POINT", "NORMAL"))
    if not np.nan_to_num(normal).any():
        # A probe that is nearer to lying on its side than to either way up has its own z.
        down = _Z * np.sign(axes[2, 2]) if abs(axes[2, 2]) > 0.5 else axes[2]
        return Plane(np.zeros(3), -down, False)
    reach = np.broadcast_to(point.ravel(), 3) @ axes
    up = normal.ravel() @ axes / _length(normal.ravel())
    is_on_zero = abs((origin + reach)[2]) <= 1e-3 * _length(reach)
    is_as_tilted = abs(np.arccos(abs(up @ axes[2]).clip(0, 1)) - np.arccos(abs(axes[2, 2]))) < 1e-3
    if is_on_zero and is_as_tilted and abs(up[2]) < np.cos(_LEVEL):
        up = _Z
        notes.append(
            "Its probe is placed with the wedge on z = 0, which is taken for the surface, though "
            "its WEDGE_SURFACE_NORMAL leans the other way."
        )
    return Plane(origin + reach, up * -np.sign((reach @ up) or (axes[2] @ up)), True)


def _line(feet: FloatArray, plane: Plane) -> FloatArray:
    """Return the direction of the line over which all the elements `[end, frame, trace, 3]` lie."""
    first, every = feet[:, 0].reshape(-1, 3), feet.reshape(-1, 3)
    along = survey.direction_of(first if np.ptp(first, axis=0).max() > 1e-9 else every)
    across, frames = np.cross(plane.up, along), feet.shape[1]
    if np.ptp(first @ across) > _IN_PLANE * np.ptp(first @ along) + 1e-9:
        raise InputError("Its elements do not lie along one line. Export one row of them.")
    is_aside = np.ptp(every @ across) > _IN_PLANE * np.ptp(every @ along) + 1e-9
    if is_aside or (frames > 1 and np.ptp(feet, axis=1).max() < 1e-9):
        where = "side by side, not along the array" if is_aside else "at one place"
        raise InputError(
            f"Its {frames:,} frames lie {where}. Choose one with the option names "
            "(samples=NUMBER), counted from 1."
        )
    return along
