"""Data under a known rough surface, less that surface's own echo."""

import numpy as np

from ...forward.scatter import scattered
from ...forward.simulate import superpose
from ...forward.traces import unperturbed
from ...model.arrays import ComplexArray
from ...model.data import Dataset, Measurement, TotalField
from ...model.medium import Medium
from ...model.scene import Scene
from ...model.strata import levelled, roughened
from ...model.surface import Surface
from .indicators import against_a_reference
from .phase_retrieval import holds_the_phase, recover

_TOLERANCE = 1e-3


def buried_echoes(data: Dataset, surface: Surface) -> Dataset:
    """Return fields that hold only what is buried, with a medium through which they focus.

    A cube gives its recovered field. Other intensities are holograms, with the surface's echo as
    their reference wave. Where there are better data, those of scattered waves are left out.
    """
    scene = Scene(data.medium, [], surface)
    best = [m for m in data.measurements if m.quantity != "intensity" or holds_the_phase(m)]
    fields = [_buried(scene, each) for each in best or data.measurements]
    return Dataset(roughened(data.medium, surface), fields)


def _buried(scene: Scene, m: Measurement) -> Measurement:
    echo = scattered(scene, m.k, m.sources, m.receivers, _TOLERANCE)[0]
    if m.quantity == "total_intensity" or isinstance(m, TotalField):
        echo = echo + _level(scene.medium, m)
    if m.quantity == "field":
        values = np.diagonal(m.values, axis1=1, axis2=2) / 2 if m.is_cube else m.values
        echo = superpose(echo, m.pairs)
        values = values - echo if m.calibrated else _less_its_share(values, echo)
        return Measurement(m.k, m.sources, m.receivers, values, pairs=m.pairs)
    if holds_the_phase(m) and (field := recover(m)).phases != "free":
        choices = (_less_its_share(each, echo) for each in (field.values, field.values.conj()))
        values = min(choices, key=lambda each: float(np.nansum(abs(each) ** 2)))
        return Measurement(m.k, m.sources, m.receivers, values)
    return against_a_reference(m, echo)


def _level(medium: Medium, m: Measurement) -> ComplexArray:
    return unperturbed(levelled(medium), m.k, m.sources, m.receivers, _TOLERANCE**2)


def _less_its_share(values: ComplexArray, echo: ComplexArray) -> ComplexArray:
    """Return values of unknown gain less as much of an echo as they hold."""
    echo = np.where(np.isnan(values + echo), 0, echo)
    gain = np.vdot(echo, np.nan_to_num(values)) / (np.vdot(echo, echo) + 1e-300)
    return values - gain * echo
