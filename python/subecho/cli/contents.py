"""What data, recordings and scene files hold, in words."""

from collections.abc import Collection, Iterator, Mapping
from itertools import groupby
from typing import Any

import numpy as np

from ..model.arrays import as_xy
from ..model.data import Dataset, Measurement
from ..model.probes import Directions, Probes
from ..model.recording import Recording
from ..model.survey import Scan, Setup, Survey
from ..model.units import in_units
from . import estimates
from .bodies import bodies
from .report import counted, listed, medium, notes, number, obstacle, surface
from .wording import in_terms_of_flags


def recording(scan: Recording, lacking: Mapping[str, str]) -> Iterator[str]:
    """Describe a recording, and say how to give each length that is `lacking`."""
    if scan.medium is None:
        yield "Medium: not stated. To image or invert the recording, give --medium."
    else:
        yield from medium(scan.medium)
        yield from estimates.ground(scan.medium, {})
    yield from _traces(scan, scan.samples.ndim == 3, len(scan.samples), scan.start, lacking)
    for name, request in lacking.items():
        yield f"  {name:<10} not stated. {in_terms_of_flags(request)}"
    missing = np.isnan(scan.samples).all(axis=0).sum()
    if missing < scan.samples[0].size:
        span = _span(np.array([np.nanmin(scan.samples), np.nanmax(scan.samples)]))
        yield f"  values     {span}"
    if missing:
        yield f"  missing    {counted(missing, 'trace')}"


def _traces(
    scan: Recording | Scan,
    is_array: bool,
    samples: int,
    start: float,
    lacking: Collection[str] = (),
) -> Iterator[str]:
    sources, receivers = scan.sources, scan.receivers
    count = counted(len(sources) * (len(receivers) if is_array else 1), "trace")
    yield (
        f"An array of {count}, from each source to each receiver"
        if is_array
        else f"A scan of {count}"
    )
    times = in_units("s", start, start + (samples - 1) * scan.interval)
    yield f"  time       {times}: {samples:,} samples, {in_units('s', scan.interval)} apart"
    if not lacking:
        yield f"  sources    {_probes(sources)}"
        yield f"  receivers  {_probes(receivers)}"
    if not is_array and len(sources) > 1:
        midpoints = (sources.positions + receivers.positions).real / 2
        offsets = (receivers.positions - sources.positions).real
        if lacking and "step" not in lacking:
            yield f"  midpoints  x {_span(midpoints)}"
        for name, values in ("step", np.diff(midpoints)), ("offset", offsets):
            if name not in lacking:
                yield f"  {name:<10} {_span(values).removeprefix('at ')}"


def data(dataset: Dataset) -> Iterator[str]:
    """Describe data. Neighbouring measurements that differ only in k share their lines."""
    yield from medium(dataset.medium)
    if dataset.preparation and (speed := dataset.medium.speed_above):
        hertz = [each.k * speed / (2 * np.pi) for each in dataset.measurements]
        yield f"The spectra of a recording, from {in_units('Hz', min(hertz), max(hertz))}"
    for facts, group in groupby(dataset.measurements, key=lambda m: _measurement(m, dataset)):
        members = list(group)
        yield f"{counted(len(members), 'measurement')} at k = {listed([m.k for m in members])}"
        yield from facts
        # Row by row, so that a cube needs no second cube.
        missing = sum(np.isnan(row).sum() for each in members for row in each.values)
        total = sum(each.values.size for each in members)
        yield f"  values     {total:,}" + (f", of which {missing:,} are missing" if missing else "")
    yield from notes(dataset.notes)


def _measurement(measurement: Measurement, dataset: Dataset) -> list[str]:
    noise = "unknown" if measurement.noise is None else number(measurement.noise)
    if dataset.preparation:  # It differs at each frequency, which would repeat all these lines.
        noise = _span(np.array([each.noise or 0 for each in dataset.measurements]))
    gain = "" if measurement.calibrated else ", and the gain is unknown"
    return [*_layout(measurement, measurement.is_cube), f"  noise      {noise}{gain}"]


def _layout(plan: Measurement | Survey, is_cube: bool) -> Iterator[str]:
    switched = "one source at a time" if plan.pairs is None else counted(len(plan.pairs), "pair")
    if isinstance(plan, Measurement) and plan.traces is not None:
        switched = f"a list of {counted(len(plan.traces), 'trace')}"
    yield f"  quantity   {plan.quantity}, for {'every pair of sources' if is_cube else switched}"
    yield f"  sources    {_probes(plan.sources)}"
    yield f"  receivers  {_probes(plan.receivers)}"


def _probes(probes: Probes) -> str:
    if not len(probes):
        return "none"
    if isinstance(probes, Directions):
        return f"{counted(len(probes), 'direction')}, {_span(np.degrees(probes.angles))} degrees"
    x, y = as_xy(probes.positions).T
    kind = counted(len(probes), "face" if probes.width else "point")
    width = f" {number(probes.width)} wide" if probes.width else ""
    return f"{kind}{width}, x {_span(x)}, y {_span(y)}"


def _span(values: Any) -> str:
    low, high = number(values.min()), number(values.max())
    return f"at {low}" if low == high else f"from {low} to {high}"


def setup(content: Setup) -> Iterator[str]:
    """Describe what a scene file holds."""
    scene = content.scene
    if content.title:
        yield content.title
    yield from medium(scene.medium)
    yield from surface(scene.surface)
    k = max((survey.k.max() for survey in content.surveys), default=1.0)
    if content.scan and (speed := scene.medium.speed_above):
        wavelet, step = content.scan.wavelet, speed * content.scan.interval
        k = 2 * np.pi * max(int(abs(np.fft.rfft(wavelet)).argmax()), 1) / (len(wavelet) * step)
    for body in bodies(scene.obstacles, scene.medium, k):
        yield from obstacle(body, k)
    for index, survey in enumerate(content.surveys):
        yield f"Survey {index}: k = {listed(survey.k.tolist())}"
        yield from _layout(survey, isinstance(survey.pairs, str))
    if scan := content.scan:
        yield from _traces(scan, scan.every_pair, len(scan.wavelet), 0.0)
    yield f"Noise {number(content.noise)}, seed {content.seed}"
    if content.region is not None:
        yield "Region: x from {:g} to {:g}, y from {:g} to {:g}".format(*content.region)
    if content.start is not None:
        yield "Start: " + ", ".join(f"({x:g}, {y:g})" for x, y in content.start)
