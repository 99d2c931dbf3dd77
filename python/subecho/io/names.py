"""What the names of columns and variables mean, and the units that they state."""

import logging
import math
import re
import unicodedata
import warnings
from collections.abc import Collection, Container, Mapping
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ..model.arrays import Array
from ..model.errors import InputError
from .files import listed, quoted, suggestion

Content = TypeVar("Content")

_log = logging.getLogger(__name__)

ANGLE_UNITS = {"radians": 1.0, "degrees": math.pi / 180}
FREQUENCY_UNITS = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9}
LENGTH_UNITS = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "km": 1e3, "in": 0.0254, "ft": 0.3048}
TIME_UNITS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "ps": 1e-12}
TIME_ROLES = ("interval", "delay", "times")


class Dimension(NamedTuple):
    """The roles that measure one kind of thing, and the size of each unit that they may have."""

    roles: tuple[str, ...]
    units: Mapping[str, float]
    option: str = ""


def _of_probes(*parts: str) -> tuple[str, ...]:
    return tuple(probe + part for probe in ("source", "source2", "receiver") for part in parts)


_LENGTH_ROLES = ("layer_thickness", "x", "y", "depth", "step", "offset", "height", "width")
_LENGTHS = LENGTH_UNITS | {"nm": 1e-9, "yd": 0.9144}
_ANGLES = ANGLE_UNITS | {"mrad": 1e-3}
_SPEEDS = "m/s km/s cm/s ft/s m/ms mm/us cm/us in/us m/us mm/ns cm/ns m/ns ft/ns"
_SPEED_UNITS = {u: _LENGTHS[u.split("/")[0]] / TIME_UNITS[u.split("/")[1]] for u in _SPEEDS.split()}
_PLACE_ROLES = _of_probes("_x", "_y", "_z", "_depth", "_points", "_width")
_FREQUENCIES = FREQUENCY_UNITS | {"thz": 1e12, "rad/s": 1 / math.tau}
_CONDUCTIVITIES = {"s/m": 1.0, "ms/m": 1e-3, "us/cm": 1e-4, "ms/cm": 0.1}
_LEVELS = {"db": 1.0, "np": 20 / math.log(10)}
DIMENSIONS = {
    "angle": Dimension(_of_probes("_angle"), _ANGLES, "angle_unit"),
    "phase": Dimension(("phase",), _ANGLES, "phase_unit"),
    "length": Dimension((*_PLACE_ROLES, *_LENGTH_ROLES), _LENGTHS, "length_unit"),
    "frequency": Dimension(("frequency", "rate"), _FREQUENCIES, "frequency_unit"),
    "time": Dimension(TIME_ROLES, TIME_UNITS, "time_unit"),
    "wave number": Dimension(("k",), {f"1/{unit}": 1 / size for unit, size in _LENGTHS.items()}),
    "conduction": Dimension(("conduction", "layer_conduction"), {"1/m": 1.0}),
    "speed": Dimension(("speed",), _SPEED_UNITS),
    "conductivity": Dimension(("conductivity", "layer_conductivity"), _CONDUCTIVITIES),
    "share": Dimension(("noise",), {"%": 0.01}),
    "level": Dimension(("values", "intensity", "amplitude", "decibels"), _LEVELS),
}
_DIMENSION_OF = {role: each for each in DIMENSIONS.values() for role in each.roles}
_PREFIXES = {"": "", "k": "kilo", "c": "centi", "m": "milli", "u": "micro", "n": "nano"}
FIELD_UNITS = {p + unit for p in _PREFIXES for unit in ("v", "pa", "v/m", "a/m", "vpp", "vrms")}
POWER_UNITS = {p + unit for p in _PREFIXES for unit in ("w", "w/m2", "w/cm2", "v2", "pa2")}

_UNIT_SPELLINGS = {
    "radians": "rad rads radian",
    "degrees": "deg degs degree",
    "in": "inch inches",
    "ft": "foot feet",
    "um": "micron microns",
    "hz": "hertz",
    "khz": "kilohertz kc/s",
    "mhz": "megahertz",
    "ghz": "gigahertz",
    "m/s": "mps ms-1 m/sec",
    "%": "percent pct",
    "np": "neper nepers",
    "linear": "linear lin a.u. a.u au arb. arb arb.units arb.u. arbitrary counts normalised "
    "normalized rel. relative rms",
}
_UNITS = {unit: unit for each in DIMENSIONS.values() for unit in each.units}
# These fit no role. They are here to be refused, and not taken for remarks.
_OTHERS = ("f/m", "pf/m", "kg/m3", "g/cm3", "ppm", "gon", "grad", "knots")
_UNITS |= {unit: unit for unit in (*FIELD_UNITS, *POWER_UNITS, *_OTHERS)}
_UNITS |= {word: unit for unit, words in _UNIT_SPELLINGS.items() for word in words.split()}
for _short, _long in _PREFIXES.items():
    for _name in "metre", "meter", "second", "sec", "volt", "watt":
        _UNITS |= dict.fromkeys([_long + _name, f"{_long}{_name}s"], _short + _name[0])
for _form in "rad/{}", "/{}", "{}-1", "rad{}-1", "per{}", "radper{}":
    _UNITS |= {_form.format(unit): f"1/{unit}" for unit in _LENGTHS}
_NO_UNIT = ("", "1", "-", "none", "unitless", "dimensionless")
# The reference of a level, as in dBm or dB re 1 uPa, is only a gain.
_DECIBELS = re.compile(r"(?:decibels?|db)(?:(?:[_ ,(]+|re\b).*|[a-z]{0,3}(?:/m2?)?(?<!db/m))")
_BRACKETED = re.compile(r"[(\[{]((?:[^()\[\]{}]|[(\[{][^()\[\]{}]*[)\]}])*)[)\]}]")
_WORD_BREAK = re.compile(r"[\W_]+")

# A full turn, typed as 6.3 or stored in single precision, is still radians.
_FULL_TURN = 6.3

_PROBE_WORDS = {
    "source": "source sources src tx transmitter transmitters emitter incident incidence inc "
    "source1 src1 tx1 sourcea firstsource",
    "source2": "source2 src2 tx2 transmitter2 incident2 inc2 sourceb secondsource",
    "receiver": "receiver receivers rec rcv recv rx observation observer obs detector sensor",
}
_PART_WORDS = {
    "": "index idx id number no",
    "_angle": "angle angles theta phi direction directions dir",
    "_x": "x",
    "_y": "y height",
    "_z": "z",
    "_depth": "depth",
    "_width": "width",
    "_points": "points point positions position pos xy coordinates coords locations",
}
_PLAIN_WORDS = {
    # Not theta_s, which is the source's angle to some and the scattered wave's to others.
    "source_angle": "thetai phii",
    "source_x": "sx xs",
    "source_y": "sy ys ty",
    "receiver_x": "xr",
    "receiver_y": "ry yr",
    "k": "k k0 ks wavenumber wavenumbers kp kplus kabove",
    "frequency": "frequency frequencies freq freqs f",
    "values": "values value data field fields u us uinf farfield scattered scatteredfield",
    "intensity": "intensity intensities power totalintensity",
    "amplitude": "amplitude amplitudes amp magnitude mag abs modulus",
    "decibels": "db decibels level",
    "phase": "phase phases arg",
    "real": "real re realpart",
    "imag": "imag im imaginary imagpart imaginarypart",
    "pairs": "pairs sourcepairs",
    "pair": "pair pairindex",
    "measurement": "measurement measurementindex",
    "noise": "noise noiselevel",
    "ratio": "ratio mediumratio wavenumberratio ratioreal ratiore",
    "ratio_imag": "ratioimag ratioim",
    "density_ratio": "densityratio rhoratio mediumdensityratio",
    "speed": "speed speedabove c c0 wavespeed soundspeed",
    "permittivity": "permittivity relativepermittivity epsr",
    "polarisation": "polarisation polarization",
    "version": "version formatversion",
    "angle_unit": "angleunit angleunits angles",
    "phase_unit": "phaseunit phaseunits",
    "frequency_unit": "frequencyunit frequencyunits",
    "length_unit": "lengthunit lengthunits",
    "units": "unit units",
    "time_sign": "timesign timeconvention timedependence",
    "index_base": "indexbase",
    "fill": "fillvalue missingvalue nodatavalue",
    "scaling": "scalefactor scalingfactor addoffset",
    "y_axis": "yaxis",
}
_ONLY_NAMES = ("quantity", "calibrated", "conduction", "conductivity", "format", "rows", "axes")
_PLAIN_WORDS |= {role: role for role in _ONLY_NAMES}


def vocabulary(words: Mapping[str, str]) -> dict[str, str]:
    """Return the role of each name, from the names of each role."""
    return {name: role for role, names in words.items() for name in names.split()}


def _data_vocabulary() -> dict[str, str]:
    """Return the plain names, and those that join two words in either order."""
    plain, probes = vocabulary(_PLAIN_WORDS), vocabulary(_PROBE_WORDS)
    roles = {}
    for word, probe in probes.items():
        for part, suffix in vocabulary(_PART_WORDS).items():
            roles[word + part] = roles[part + word] = probe + suffix
            if probe == "source":
                roles[f"{word}{part}1"] = probe + suffix
                roles[f"{word}{part}2"] = "source2" + suffix
    for whole in _PLAIN_WORDS["values"].split():
        for part, role in plain.items():
            if role in VALUE_ROLES[1:]:
                roles[whole + part] = roles[part + whole] = role
    for word, role in (plain | {"thickness": "thickness", "thicknesses": "thickness"}).items():
        if f"layer_{role}" in LAYER_ROLES:
            roles[f"layer{word}"] = roles[f"layers{word}"] = f"layer_{role}"
    return roles | probes | plain


MAIN_ROLES = ("values", "intensity", "amplitude", "decibels", "real", "imag")
VALUE_ROLES = (*MAIN_ROLES, "phase")
_RATIO_ROLES = ("ratio", "ratio_imag", "density_ratio", "conduction")
_MATERIAL_ROLES = (*_RATIO_ROLES, "permittivity", "conductivity")
GROUND_ROLES = (*_MATERIAL_ROLES, "speed")
LAYER_ROLES = tuple(f"layer_{role}" for role in ("thickness", *_MATERIAL_ROLES))
"""Each is a list with an entry for every layer, from the top down."""
STACK_ROLES = (*GROUND_ROLES, *LAYER_ROLES)
MEDIUM_ROLES = (*STACK_ROLES, "polarisation")
DATA_NAMES = _data_vocabulary()
# In other people's files, a name such as "traces" is likely to mean something else.
STORED_NAMES = DATA_NAMES | {"trace": "trace", "traces": "traces"}


class Label(NamedTuple):
    """What a name says: the role of its numbers, and their unit if it gives one."""

    role: str
    unit: str | None


class Item(NamedTuple):
    """A column or a variable: its name in the file, the unit that it states, and its content."""

    name: str
    unit: str | None
    data: Array


def natural_order(name: str) -> list[tuple[int, str]]:
    """Return a key by which "run 2" comes before "run 10"."""
    parts = re.findall(r"0*([0-9]+)|([^0-9]+)", name)
    return [(len(digits), digits or letters) for digits, letters in parts]


def unit_of(text: str) -> str | None:
    """Return the unit that `text` spells, in brackets or not."""
    text = folded(text).strip("()[] ").removeprefix("in ")
    return "db" if _DECIBELS.fullmatch(text) else _UNITS.get(re.sub(r"[\s()\[\]{}^*]", "", text))


def stated_unit(text: str) -> str | None:
    """Return what stands in the place of a unit. If it is not known, it is kept to be refused."""
    return unit_of(text) or (None if folded(text).strip("()[] ") in _NO_UNIT else text.strip())


def units_in(prose: str) -> list[str]:
    """Return the units that a remark names, other than those that follow a number."""
    if unit := unit_of(prose):
        return [unit]
    words = ["", *re.findall(r"[^\s,;:=#()\[\]]+", folded(prose))]
    free = (word for before, word in pairwise(words) if not before[-1:].isdigit() and word != "in")
    return list(dict.fromkeys(filter(None, (unit_of(word.rstrip(".")) for word in free))))


def dimension(role: str) -> Dimension:
    """Return what a role measures. Any other than those of the table is a plain number."""
    return _DIMENSION_OF.get(role) or Dimension((role,), {})


def agreed_unit(name: str, *units: str | None) -> str | None:
    """Return the unit on which all agree that state one."""
    stated = list(dict.fromkeys(filter(None, units)))
    if len(stated) > 1:
        raise InputError(
            f"{quoted(name)} is said to be in {quoted(stated[0])}, and also in "
            f"{quoted(stated[1])}. Remove the one that is wrong."
        )
    return stated[0] if stated else None


def warn(message: str) -> None:
    """Tell the user of something that a file states, and that is not used."""
    warnings.warn(message, stacklevel=3)


def passed_over(names: list[str]) -> None:
    """Log what has no role, for those who ask what a file holds."""
    if names:
        _log.info("Not used: %s.", listed(names))


@lru_cache(maxsize=1024)  # A header's few names are asked about again and again.
def bare(name: str) -> str:
    """Return `name` without letter case, spaces or punctuation."""
    return _WORD_BREAK.sub("", folded(name))


def label(
    name: str, known: Mapping[str, str], chosen: Mapping[str, str], present: Container[str] = ()
) -> Label | None:
    """Return what `name` means, by the user's `chosen` names first and then by `known` ones.

    A chosen name that is among those `present` in the file must match exactly, as F beside f.
    """
    stem, unit = _split_unit(name, known)
    for role, wanted in chosen.items():
        is_alike = wanted not in present and bare(wanted) in {bare(name), stem} - {""}
        if wanted and (wanted == name or is_alike):
            return Label(role, unit)
    role = known.get(stem, "")
    return Label(role, unit) if role and role not in chosen else None


def _split_unit(name: str, known: Mapping[str, str]) -> tuple[str, str | None]:
    name = folded(re.sub(r"(?<=[a-z]{2})(?=Deg|Rad|[kMG]?Hz|dB)", " ", name[:200]))
    name = re.sub(r"(?<=\w)%", " %", name)
    brackets = list(_BRACKETED.finditer(name))
    # In "Re(u) [V]" and "level (dB) (raw)", only some brackets hold units.
    units = [each for each in brackets if unit_of(each[1])]
    if bare(name) in known and not units and "%" not in name:
        return bare(name), None
    if units := units or [each for each in brackets if each.end() == len(name)]:
        stem, own = _split_unit(name[: units[0].start()], known)
        stated = [own, *(stated_unit(each[1]) for each in units)]
        # Two that differ make a unit that nothing takes.
        return stem, " or ".join(dict.fromkeys(filter(None, stated))) or None
    for gap in re.finditer(r"[\s_/.,-]+(?:in[\s_]+)?", name):
        if unit := unit_of(name[gap.end() :]) or unit_of(name[gap.end() :].replace("_", "")):
            stem = bare(name[: gap.start()])
            if unit in TIME_UNITS and known.get(stem) not in TIME_ROLES:
                continue  # The s of f_s is no second.
            if unit in (*FIELD_UNITS, *POWER_UNITS, "linear", "np", "grad") and (
                known.get(stem, "values") not in VALUE_ROLES
            ):
                continue  # Nor is c_w in watts.
            if unit in ANGLE_UNITS and stem + "angle" in known:
                stem += "angle"
            return stem, unit
    return bare(name), None


@lru_cache(maxsize=1024)
def folded(text: str) -> str:
    """Return `text` in lower case, with its symbols spelled out."""
    text = unicodedata.normalize("NFKC", re.sub("[\u00b0\u00ba]", " deg", text)).casefold().strip()
    return text.translate({0x3B8: "theta", 0x3C6: "phi", 0x3BC: "u", 0x2212: "-"})


def exceeds_a_turn(angles: ArrayLike) -> bool:
    """Whether some of these angles are so large that they are probably degrees."""
    return bool((np.abs(angles) > _FULL_TURN).any())


def twins(chosen: Mapping[str, str]) -> dict[str, str]:
    """Return each role that was given the same name as an earlier one, with that one."""
    first = {name: role for role, name in reversed(list(chosen.items()))}
    return {role: first[name] for role, name in chosen.items() if name and first[name] != role}


def with_twins(found: Mapping[str, Content], chosen: Mapping[str, str]) -> dict[str, Content]:
    """Return what was `found` for each role, and again for the roles that share its name."""
    shared = {role: found[first] for role, first in twins(chosen).items() if first in found}
    return {**found, **shared}


def require_chosen(chosen: Mapping[str, str], found: Collection[str], names: list[str]) -> None:
    """Refuse a name that the user chose, if its role is not among those `found`."""
    for role, wanted in chosen.items():
        if wanted and role not in found and role not in twins(chosen):
            raise InputError(
                f"The option names takes {wanted!r} for the {role}, but the file has only "
                f"{listed(names)}.{suggestion(wanted, names)}"
            )
