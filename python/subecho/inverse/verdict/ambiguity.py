"""What rivals that fit as well do to a result: wider deviations, and a note on how to decide."""

from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np
import shapely

from ...forward.simulate import superpose
from ...model import arrays
from ...model.arrays import Array, ComplexArray
from ...model.medium import wavelength
from ...model.results import Doubt, quantities
from ...model.scene import Obstacle
from ..fitting.objective import Fit
from ..fitting.simulator import Simulator
from ..search import tuning
from ..shapes.outline import Outline


def ambiguity_notes(fit: Fit, doubts: Sequence[Doubt], rivals: Sequence[Fit]) -> list[str]:
    """Return a sentence on each way in which a clearly different scene fits about as well."""
    notes = []
    others = [each for each in rivals if _is_another_scene(fit, doubts, each)]
    if others:
        rival, more = others[0], " So do others." * (len(others) > 1)
        notes.append(
            f"Another scene fits about as well or better, with a misfit of {rival.misfit:.1%}: "
            f"{described(rival)}.{more} {_deciding_measurement(fit, rival)}"
        )
    for index, (outline, doubt) in enumerate(zip(fit.outlines, doubts, strict=True)):
        spread = max(doubt.deviations["x"], doubt.deviations["top"])
        if 2 * spread > _same_place(fit, outline):
            notes.append(
                f"Obstacle {index} fits about as well {2 * spread:.2g} from its place. Phase, "
                "higher frequencies or a wider aperture would decide, or else a known ground."
            )
    return notes


def described(fit: Fit) -> str:
    """Return the kinds and the places of a fit's obstacles."""
    parts = []
    for obstacle in (each.obstacle for each in fit.outlines):
        x, top, radius, *_ = quantities(obstacle).values()
        kind = "filled " * bool(obstacle.inside) + obstacle.boundary.kind
        parts.append(
            f"one {kind} obstacle of radius {radius:.2g}, at x = {x:.3g} with its top at {top:.3g}"
        )
    return "; and ".join(parts)


def widened(obstacle: Obstacle, doubt: Doubt, rivals: Sequence[Fit]) -> Doubt:
    """Return deviations of which two also reach the nearest obstacle of each rival."""
    band, deviations, own = doubt.band, dict(doubt.deviations), quantities(obstacle)
    points = shapely.points(obstacle.curve.points(len(band)))
    for other in (_counterpart(obstacle, each) for each in rivals):
        ring = shapely.linearrings(arrays.as_xy(other.curve.vertices))
        band = np.maximum(band, shapely.distance(points, ring) / 2)
        for name in ("x", "top", "radius"):
            deviations[name] = max(deviations[name], abs(quantities(other)[name] - own[name]) / 2)
    return doubt._replace(band=band, deviations=deviations)


def _counterpart(obstacle: Obstacle, rival: Fit) -> Obstacle:
    others = (each.obstacle for each in rival.outlines)
    return min(others, key=lambda other: obstacle.curve.distance_to(other.curve))


def _same_place(fit: Fit, outline: Outline) -> float:
    """Return how far an obstacle may move and still be the same answer."""
    shortest = min(wavelength(fit.medium, each.k) for each in fit.observations)
    return max(tuning.SAME_PLACE * outline.radius, tuning.SAME_PLACE_WAVELENGTHS * shortest)


def _is_another_scene(fit: Fit, doubts: Sequence[Doubt], rival: Fit) -> bool:
    """Return whether a rival differs in count, kind or place, or in shape beyond the bands."""
    for outline, doubt in zip(fit.outlines, doubts, strict=True):
        own, other = outline.obstacle, _counterpart(outline.obstacle, rival)
        move = max(abs(quantities(own)[name] - quantities(other)[name]) for name in ("x", "top"))
        same_shape = max(tuning.SAME_SHAPE * outline.radius, tuning.BANDS_APART * doubt.band.mean())
        if (
            own.boundary.kind != other.boundary.kind
            or move > _same_place(fit, outline)
            or own.curve.distance_to(other.curve) > same_shape
        ):
            return True
    return len(rival.outlines) != len(fit.outlines)


def _deciding_measurement(fit: Fit, rival: Fit) -> str:
    """Return a sentence on the easiest further measurement in which two scenes differ clearly."""
    noise = max(max(each.noise for each in fit.observations), fit.misfit)
    for group in _further_measurements(fit, rival):
        difference, name = max(group, default=(0.0, ""))
        if difference > tuning.DECIDING_DIFFERENCE * noise:
            return f"Measuring {name} would decide: there the two differ by {difference:.0%}."
    return "Probes in other places would decide, or a region that holds only one of the two."


def _further_measurements(fit: Fit, rival: Fit) -> Iterator[list[tuple[float, str]]]:
    """Yield how much two scenes differ in: other pairs, other frequencies, and the phase."""
    by_k = sorted(fit.observations, key=lambda each: (not each.is_recovered, each.k))
    last = by_k[-1]
    pairs, has_phase = last.measurement.pairs, last.measurement.quantity != "intensity"

    def difference(fields: list[ComplexArray], pairs: Array | None, has_phase: bool) -> float:
        a, b = (superpose(each, pairs) for each in fields)
        a, b = (a, b) if has_phase else (abs(a) ** 2, abs(b) ** 2)
        gain = 1 if last.gain == "known" else np.vdot(b, a) / (np.vdot(b, b) + 1e-300)
        return float(np.linalg.norm(a - gain * b) / (np.linalg.norm(a) + 1e-300))

    def fields_at(k: float) -> list[ComplexArray]:
        return [
            Simulator().single_sources(f.medium, f.outlines, last.over(f.ground), k)
            for f in (fit, rival)
        ]

    here, count = fields_at(last.k), len(last.measurement.sources)
    if not has_phase:
        step = -(-count // tuning.PAIRED_SOURCES)
        yield [
            (difference(here, np.array([(i, j)]), False), f"sources {i} and {j} together")
            for i, j in combinations(range(0, count, step), 2)
        ]
    ks = min(o.k for o in by_k) / tuning.FURTHER_FREQUENCY, last.k * tuning.FURTHER_FREQUENCY
    yield [(difference(fields_at(k), pairs, has_phase), f"at k = {k:.3g} too") for k in ks]
    yield [(difference(here, pairs, True), "the phase")] * (not has_phase)
