"""What a result says of the gains that were fitted."""

import numpy as np

from ..fitting.gains import Sharing
from ..fitting.objective import Fit

_DEAD = 0.2  # A probe with less than this share of the usual gain.


def gain_notes(fit: Fit, sharing: Sharing | None, is_asked: bool) -> list[str]:
    """Return a sentence on their spread, and one on the probes that have next to none."""
    if not (sharing and fit.outlines):
        return []
    spreads, dead = {}, []
    for side, role in enumerate(("receiver", "source")):
        tables = [fit.gains.values[o.channels[side]] for o in fit.observations if o.channels]
        spreads[role] = np.sqrt(np.mean([np.var(g) / np.mean(abs(g) ** 2) for g in tables]))
        weak = {i for g in tables for i in np.flatnonzero(abs(g) < _DEAD * np.median(abs(g)))}
        dead += [f"{role} {index}" for index in sorted(weak)]
    notes = [
        f"{'Each' if is_asked else 'The data need it, so each'} source and receiver has a fitted "
        f"gain{' at each frequency' * (sharing == 'each frequency')}. The sources' gains differ by "
        f"{spreads['source']:.0%}, and the receivers' by {spreads['receiver']:.0%}."
    ]
    return notes + [f"Nearly dead, by the fitted gain: {'; '.join(dead)}."] * bool(dead)
