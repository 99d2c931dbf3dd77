"""Numbers with their units, for messages and figures."""

import math

_PREFIXES = {-12: "p", -9: "n", -6: "u", -3: "m", 0: "", 3: "k", 6: "M", 9: "G", 12: "T"}


def prefix(size: float) -> tuple[float, str]:
    """Return the factor and the prefix of the unit in which `size` is between 1 and 1000."""
    power = 3 * math.floor(math.log10(size) / 3) if 0 < size < math.inf else 0
    power = min(max(power, -12), 12)
    return 10.0**power, _PREFIXES[power]


def in_units(unit: str, *values: float) -> str:
    """Return one value, or a range of two, as in "0.45 to 2.6 GHz"."""
    factor, letter = prefix(max(map(abs, values)))
    return " to ".join(f"{value / factor:.3g}" for value in values) + f" {letter}{unit}"
