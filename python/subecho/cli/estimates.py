"""Obstacles and the ground in the terms of their users, each number with its deviation."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import TypeAlias

from ..model.boundary import Boundary
from ..model.lengths import length_unit
from ..model.medium import SPEED_OF_LIGHT, VACUUM_IMPEDANCE, Medium, matters
from ..model.results import Result, is_size_decided, quantities
from ..model.scene import Obstacle, Scene

Estimate: TypeAlias = tuple[float, float]
"""A value, and its standard deviation or NaN."""

# No sound is a thousandth as fast as light, and no radio wave in matter is as slow.
_SLOWEST_RADAR = 1e-3 * SPEED_OF_LIGHT
_DECIBELS = 40 * math.pi / math.log(10)  # a wavelength, for a loss angle of one
_MOST_DIGITS = 6


def with_deviation(value: float, deviation: float, unit: float = 1.0) -> str:
    """Return a number to as many digits as its deviation warrants."""
    value, deviation = value / unit, abs(deviation / unit)
    if math.isinf(deviation):
        return "undecided"
    if not deviation > 10**-_MOST_DIGITS * abs(value):
        return f"{value:z.4g}" if abs(value) < 1e4 else f"{value:.0f}"
    # One digit of the deviation, or two if the first is a 1 or a 2.
    decimals = -math.floor(math.log10(deviation / 3))
    return " +- ".join(f"{round(x, decimals):z.{max(decimals, 0)}f}" for x in (value, deviation))


def _is_radar(medium: Medium) -> bool:
    return (medium.speed_above or 0) > _SLOWEST_RADAR


def _wave(medium: Medium, ratio: complex, deviation: float) -> str:
    """Describe matter whose wave number is `ratio` times that above, as permittivity or speed."""
    assert medium.speed_above is not None
    if _is_radar(medium):
        above = (SPEED_OF_LIGHT / medium.speed_above) ** 2
        value = above * (ratio**2).real
        return f"permittivity {with_deviation(value, 2 * above * ratio.real * deviation)}"
    speed = medium.speed_above / ratio.real
    return f"speed {with_deviation(speed, speed * deviation / ratio.real)} m/s"


def ground(medium: Medium, fitted: Mapping[str, Estimate]) -> str:
    """Describe the ground. What was fitted of it has a deviation."""

    def doubt(name: str) -> float:
        return fitted[name][1] if name in fitted else math.nan

    ratio, facts = medium.ratio, []

    def add(
        name: str, label: str, value: float, usual: float, factor: float = 1, unit: str = ""
    ) -> None:
        if value != usual or name in fitted:
            facts.append(f"{label} {with_deviation(factor * value, factor * doubt(name))}{unit}")

    if medium.speed_above is None:
        add("ratio", "wave number ratio", ratio.real, math.nan)
        add("ratio_imag", "its imaginary part", ratio.imag, 0)
        add("conduction", "conduction", medium.conduction, 0)
    elif _is_radar(medium):
        index = SPEED_OF_LIGHT / medium.speed_above
        facts.append(_wave(medium, ratio, doubt("ratio")))
        add("ratio_imag", "its imaginary part", ratio.imag, 0, 2 * ratio.real * index**2)
        add("conduction", "conductivity", medium.conduction, 0, index / VACUUM_IMPEDANCE, " S/m")
    else:
        facts.append(_wave(medium, ratio, doubt("ratio")))
        add("ratio_imag", "attenuation", ratio.imag, 0, _DECIBELS / ratio.real, " dB a wavelength")
        add("conduction", "conduction", medium.conduction, 0)
    add("density_ratio", "density ratio", medium.density_ratio, 1)
    if "height_change" in fitted:
        rise, deviation = fitted["height_change"]
        unit, name = length_unit(medium, max(abs(rise), deviation))
        facts.append(f"probes raised by {with_deviation(rise, deviation, unit)} {name}".rstrip())
    return f"Ground{', partly fitted' if fitted else ''}: {', '.join(facts)}"


def _material(boundary: Boundary, medium: Medium, known: Mapping[str, Estimate], k: float) -> str:
    kind = boundary.kind
    if (
        medium.speed_above
        and boundary.is_complete
        and (inside := boundary.interior(matters(medium, k)[-1]))
    ):
        deviation = known.get("ratio", (0, math.nan))[1] * medium.ratio_at(k).real
        return f"{kind}, {_wave(medium, inside.k / k, deviation)}"
    if medium.speed_above and kind == "soft":
        return "soft (metal)" if _is_radar(medium) else "soft (void)"
    if boundary.constant is None:
        return kind
    name, value = boundary.parameters[0].field, boundary.constant
    text = f"{kind}, {name} {with_deviation(*known.get(name, (value.real, math.nan)))}"
    imaginary = known.get(f"{name}_imag", (value.imag, math.nan))
    return f"{text}, imaginary {with_deviation(*imaginary)}" if imaginary[0] else text


def _diameter(known: Mapping[str, Estimate], unit: float) -> str:
    radius, deviation = known["radius"]
    if is_size_decided(known):
        return with_deviation(2 * radius, 2 * deviation, unit)
    bound = 2 * (radius + 2 * deviation)
    # A bound that is far over the depth says nothing that the depth does not.
    if not bound < 2 * abs(known["top"][0]):
        return "undecided"
    return f"undecided, under {float(f'{bound / unit:.2g}'):g}"


def highest_k(result: Result) -> float:
    """Return the wave number at which a result's materials are described."""
    return max((step.k for step in result.history), default=1.0)


def obstacles(result: Result) -> Iterator[str]:
    """Tabulate what was found, with one row an obstacle."""
    known = [result.estimates(index) for index in range(len(result.obstacles))]
    return _table("obstacle", result.obstacles, known, result.medium, highest_k(result))


def truth(scene: Scene, result: Result) -> Iterator[str]:
    """Tabulate the true obstacles as those of a result are."""
    known = [{n: (v, math.nan) for n, v in quantities(each).items()} for each in scene.obstacles]
    return _table("truth", scene.obstacles, known, scene.medium, highest_k(result))


def _table(
    heading: str,
    bodies: Sequence[Obstacle],
    known: Sequence[Mapping[str, Estimate]],
    medium: Medium,
    k: float,
) -> Iterator[str]:
    if not bodies:
        return
    extent = max(max(abs(each["top"][0]), each["radius"][0]) for each in known)
    unit, name = length_unit(medium, extent)

    def length(each: Mapping[str, Estimate], key: str, sign: int = 1) -> str:
        value, deviation = each[key]
        # Digits far below the size, such as the 1e-17 of a centred shape, only distract.
        return with_deviation(sign * value * (abs(value) > 1e-9 * extent), deviation, unit)

    top, sign = ("y of top", 1) if medium.is_uniform else ("depth of top", -1)
    x, top, diameter = (f"{title} ({name})" if name else title for title in ("x", top, "diameter"))
    columns = [
        _aligned(heading.rjust(len("obstacle")), [str(index) for index in range(len(bodies))]),
        _aligned(x, [length(each, "x") for each in known]),
        _aligned(top, [length(each, "top", sign) for each in known]),
        _aligned(diameter, [_diameter(each, unit) for each in known]),
        [
            "material",
            *(_material(b.boundary, medium, e, k) for b, e in zip(bodies, known, strict=True)),
        ],
    ]
    yield from map("   ".join, zip(*columns, strict=True))


def _aligned(title: str, cells: Sequence[str]) -> list[str]:
    """Return a column under its title, with the signs +- under one another."""
    tails = [len(cell.partition(" +- ")[2]) for cell in cells]
    padded = [c + " " * (max(tails) - n) if n else c for c, n in zip(cells, tails, strict=True)]
    width = max(map(len, [title, *padded]))
    return [cell.rjust(width) for cell in (title, *padded)]
