"""The materials of a radar's obstacles in a site's words, where the data prefer one."""

import numpy as np

from ...model.scene import top_of
from ...model.strata import matter_at
from ...model.substances import UNKNOWN, name_of
from ..fitting.local_misfit import LocalMisfit, is_trusted
from ..fitting.objective import Fit
from ..shapes.outline import Outline
from .moves.screening import Screen
from .selection import penalty


def _name(outline: Outline, fit: Fit) -> str:
    return name_of(outline.obstacle, matter_at(fit.medium, fit.ground.k, outline.centre))


def names_of(fit: Fit, screen: Screen | None) -> list[str]:
    """Return one for each obstacle. Without a screen, the user has stated the kind."""
    names = [_name(each, fit) for each in fit.outlines]
    if screen is None:
        return names
    misfit = LocalMisfit(fit)
    for index, outline in enumerate(fit.outlines):
        # A fitted constant has had to beat metal clearly already.
        if not outline.fits_constant and not _is_preferred(
            names[index], index, fit, misfit, screen
        ):
            names[index] = UNKNOWN
    # A fitted pulse may have either sign, which swaps metal and void, and an antenna may ring. One
    # body that rings beside one that does not settles both.
    is_calibrated = fit.ground.antenna and fit.ground.antenna.pulses
    is_signed = is_trusted(fit) or is_calibrated or 0 < names.count("water") < len(names)
    return names if is_signed else [UNKNOWN] * len(names)


def _is_preferred(name: str, index: int, fit: Fit, misfit: LocalMisfit, screen: Screen) -> bool:
    """Return whether a circle of this material explains an echo better than one of the others."""
    prediction, tops = misfit.prediction, np.array([top_of(fit.outlines[index].obstacle)])
    overlaps = screen.overlaps(prediction.residual + prediction.echoes[index], tops)
    matches = sorted(screen.matches(overlaps, prediction.pulse.gains, tops), key=lambda m: m.gain)
    gains = {_name(each.circle, fit): misfit.unit * each.gain for each in matches}
    own = gains.pop(name, 0)
    lead = own - max((gain for other, gain in gains.items() if other != UNKNOWN), default=0)
    if name == "water":  # Its later echoes may be clutter, or those of a second body.
        return lead > penalty("kind", own / 2) + penalty("tie", misfit.echoes[index].near.left)
    # A void half a wavelength off misses only a tenth of metal's echo. Half of that counts.
    return lead > penalty("tie", own / 2)
