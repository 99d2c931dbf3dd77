"""From foci to targets: one for each body, without its side lobes and its later echoes."""

import numpy as np

from ....model.arrays import Array
from ....model.medium import Medium
from ....model.rays import travel_time
from .echoes import Echoes
from .foci import evidence

# A focus under this share of a near one's size is its side lobe.
SIDE_LOBE = 0.35
_STRONGER = 1.5  # Two bodies are at least so much stronger than the echo between them.
_FAINTEST_TOP = -0.2  # In evidence. The first echo of a pipe full of water is not its clearest.
_ABOVE, NEAR = 0.5, 1.5  # In wavelengths along the line.
RINGING = 3.5  # In durations: the longest pause in the echoes of one body.
# Under a body, another needs this evidence, and this much more along its own hyperbola.
_UNDER, _OWN_HYPERBOLA = 1.5, 1.2


def targets_among(foci: Array, echoes: Echoes, medium: Medium, wavelength: float) -> Array:
    """Return the top of each body, with the contrast of its clearest echo, the clearest first."""
    foci = foci[np.argsort(-foci["size"], kind="stable")]
    is_free, bodies = np.ones(len(foci), bool), []
    for first in np.flatnonzero(evidence(foci) > 0):
        if not is_free[first]:
            continue
        across = abs(foci["x"] - foci["x"][first]) / wavelength
        later = (foci["time"] - foci["time"][first]) / echoes.duration
        is_faint = foci["size"] < SIDE_LOBE * foci["size"][first]
        own = np.flatnonzero(is_free & (across < _ABOVE) & ~is_faint)
        own = own[np.argsort(later[own], kind="stable")]
        trains = np.r_[0, np.cumsum(np.diff(later[own]) > RINGING)]
        own = own[trains == trains[own == first]]
        own = own[np.argmax(evidence(foci[own]) > _FAINTEST_TOP) :]
        # Each echo is there once for each speed, and the largest is the best focused.
        top = foci[own[later[own] < later[own[0]] + 1 / 2].min()].copy()
        clearest = foci[own[evidence(foci[own]).argmax()]]
        top["contrast"], top["coherence"] = clearest["contrast"], clearest["coherence"]
        bodies.append(top)
        is_free[own] = False
        beyond = np.maximum(later[own[0]] - later, later - later[own[-1]])
        is_free &= ~(is_faint & (across < NEAR) & (beyond < RINGING))
    tops = np.array(bodies, foci.dtype)
    is_multiple = [
        _is_late_echo(each, tops, echoes, medium, wavelength)
        or _is_between(each, tops, echoes, medium, wavelength)
        for each in tops
    ]
    tops = tops[~np.array(is_multiple, bool)]
    return tops[np.argsort(-tops["contrast"], kind="stable")]


def _is_late_echo(
    top: Array, tops: Array, echoes: Echoes, medium: Medium, wavelength: float
) -> bool:
    """Return whether a focus is the late echo of a body above it, whose hyperbola is narrower."""
    above = tops[(abs(tops["x"] - top["x"]) < _ABOVE * wavelength) & (tops["time"] < top["time"])]
    above = above[_STRONGER * above["contrast"] > top["contrast"]]
    if not len(above):
        return False
    upper = above[above["contrast"].argmax()]
    if evidence(top) < np.minimum(_UNDER, evidence(upper)):
        return True
    near = np.flatnonzero(abs(echoes.layout.midpoints - top["x"]) < wavelength - top["y"])
    ends = np.array(echoes.layout.taken(near))
    stacks = []
    for each in top, upper:
        times = travel_time(medium, ends, each["x"] + 1j * each["y"]).sum(axis=0)
        stacks.append(abs(echoes.at(near, times + top["time"] - each["time"]).sum()))
    return bool(stacks[0] < _OWN_HYPERBOLA * stacks[1])


def _is_between(top: Array, tops: Array, echoes: Echoes, medium: Medium, wavelength: float) -> bool:
    """Return whether a focus is a wave that went from one stronger body to the next."""
    others = tops[(tops["size"] > _STRONGER * top["size"]) & (tops["time"] < top["time"])]
    others = others[np.argsort(others["x"])]
    index = np.searchsorted(others["x"], top["x"])
    if not 0 < index < len(others):
        return False
    bodies = (others["x"] + 1j * others["y"])[index - 1 : index + 1]
    legs = travel_time(medium, np.array(echoes.reference) + top["x"], bodies[:, None]).mean(axis=1)
    late = (top["time"] - legs.sum() - travel_time(medium, *bodies)) / echoes.duration
    apex = np.average(bodies.real, weights=abs(bodies.imag[::-1]) + wavelength)
    return bool(abs(apex - top["x"]) < _ABOVE * wavelength and abs(late) < RINGING / 2)
