"""The table of a scene file that describes a scan or an array, and its pulse."""

# ruff: noqa: RUF012 (pydantic copies the defaults of a table)

import math
from typing import Annotated, Literal

import numpy as np

from ...model import arrays
from ...model.arrays import FloatArray
from ...model.errors import InputError
from ...model.limits import MAX_CURVE_POINTS, MAX_VALUES, require_count
from ...model.probes import Points
from ...model.rays import vertical_time
from ...model.recording import require_speed
from ...model.scene import Scene
from ...model.survey import Scan
from ..schema import Real, Whole, lowered
from .tables import Table

_SAMPLES_A_PERIOD = 16
_FEWEST_SAMPLES_A_PERIOD = {"ricker": 6, "burst": 4}
_USUAL_CYCLES = 2.0
# How long before its peak each pulse is under 1e-8 of it: in periods, and in half-height widths.
_RICKER_LEAD, _BURST_LEAD = 1.5, 2.6
# An echo's hyperbola is kept out to this many times its depth, along the slant.
_SLANT = 1.5
_LEAST_DEPTH = 3.0  # wavelengths, under any layers
# Only a wrong unit gives a trace so many periods.
_MOST_PERIODS = 100_000


class ScanTable(Table):
    synonyms = {"elements": "traces", "count": "traces"}

    first: Real = 0.0
    step: Real
    traces: Whole
    offset: Real = 0.0
    height: Real = 0.0
    width: Real = 0.0
    every_pair: bool = False
    pulse: Annotated[Literal["ricker", "burst"], lowered] = "ricker"
    frequency: Real
    cycles: Real | None = None
    interval: Real | None = None
    duration: Real | None = None

    def build(self, scene: Scene, depth: float) -> Scan:
        """Return the scan. By default it lasts until layers, obstacles and `depth` have echoed."""
        count = arrays.whole_number("traces", self.traces)
        require_count(count, MAX_CURVE_POINTS, "traces", "Ask for fewer.")
        if not self.step:
            raise InputError("step must not be zero. It is the distance between traces.")
        middles = self.first + self.step * np.arange(count)
        sources, receivers = (
            Points(np.c_[middles + shift, np.full(count, self.height)], width=self.width)
            for shift in (-self.offset / 2, self.offset / 2)
        )
        times, interval = self._clock(self._latest_echo(scene, depth))
        return Scan(sources, receivers, self._wavelet(times), interval, self.every_pair)

    @property
    def _cycles(self) -> float:
        return arrays.positive("cycles", _USUAL_CYCLES if self.cycles is None else self.cycles)

    @property
    def _lead(self) -> float:
        """The periods from the start of the recording to the peak of the pulse."""
        if self.pulse == "burst":
            return _BURST_LEAD * self._cycles
        self.refuse('pulse = "ricker"', "cycles")
        return _RICKER_LEAD

    def _latest_echo(self, scene: Scene, depth: float) -> float:
        """Return how many periods the echoes of interest take at most."""
        medium = scene.medium
        above = require_speed(medium) / arrays.positive("frequency", self.frequency)
        bounds = [each.curve.bounds for each in scene.obstacles]
        lowest = min(0, -depth, *(bottom for _, _, bottom, _ in bounds))
        heights = [lowest, min(medium.levels, default=0)]
        to_lowest, to_ground = vertical_time(medium, 0, heights, 2 * math.pi / above) / above
        down = max(float(to_lowest), float(to_ground) + _LEAST_DEPTH)
        across = abs(self.offset) + self.every_pair * abs(self.step) * self.traces
        # An obstacle above the ground echoes once more by way of the surface.
        up = self.height + 2 * _SLANT * max([0, *(top for *_, top in bounds)])
        return math.hypot(2 * max(up, abs(self.height)), across) / above + 2 * _SLANT * down

    def _clock(self, latest_echo: float) -> tuple[FloatArray, float]:
        """Return the times of the samples in periods, and the seconds between them."""
        period = 1 / self.frequency
        interval = period / _SAMPLES_A_PERIOD if self.interval is None else self.interval
        longest = period / _FEWEST_SAMPLES_A_PERIOD[self.pulse]
        if arrays.positive("interval", interval) > longest:
            raise InputError(
                f"interval is {interval:g}, which is too coarse for the pulse. Give {longest:.3g} "
                "seconds or less, or leave it out."
            )
        pulse = 2 * self._lead * period
        duration = pulse + latest_echo * period if self.duration is None else self.duration
        if duration < pulse:
            raise InputError(
                f"duration is {duration:g}, but the pulse alone lasts {pulse:.3g} seconds. "
                "Lengthen it, or leave it out."
            )
        units = "Check that times are in seconds, frequency in hertz and lengths in metres."
        require_count(duration / period, _MOST_PERIODS, "periods a trace", units)
        require_count(duration / interval * self.traces, MAX_VALUES // 16, "samples", units)
        return np.arange(round(duration / interval) + 1) * interval / period, interval

    def _wavelet(self, periods: FloatArray) -> FloatArray:
        lag = periods - self._lead
        if self.pulse == "ricker":
            return (1 - 2 * (np.pi * lag) ** 2) * np.exp(-((np.pi * lag) ** 2))
        # A sine has no mean, which a source in two dimensions would turn into a long tail.
        return np.sin(2 * np.pi * lag) * 0.5 ** ((2 * lag / self._cycles) ** 2)
