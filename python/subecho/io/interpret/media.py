"""The medium that a file states, with its layers and its polarisation."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ...model import arrays
from ...model.errors import InputError
from ...model.medium import Layer, Medium, Polarisation, checked_polarisation
from ..files import located, quoted
from ..names import GROUND_ROLES, LAYER_ROLES, warn
from ..options import Options, ReadOptions
from .conventions import ROUNDING, Items, lengths, scale, single


def medium(items: Items, options: ReadOptions) -> Medium:
    """Return the medium of the option, or else that of the file."""
    stated = polarisation(items, options)
    return settled(options.medium or _stack(items, options, stated or "TM"), stated, options)


def settled(ground: Medium, stated: Polarisation | None, options: Options) -> Medium:
    """Return a medium in the polarisation that the user asks for, or else in the file's.

    That belongs to the measurement, so it stays when another ground takes the place of the file's.
    """
    try:
        return polarised(ground, options.asked_polarisation or stated or ground.polarisation)
    except InputError as error:
        raise InputError(f"{error} TE is for radar: check the option polarisation.") from None


def polarised(ground: Medium, wanted: Polarisation) -> Medium:
    """Return the same materials in a polarisation."""
    if ground.polarisation == wanted:
        return ground
    # Before TE had a name, it was stated by a density ratio that equals the permittivity.
    density = ground.density_ratio if wanted == "TE" else 1.0
    layers = tuple(Layer(polarised(each, wanted), thickness) for each, thickness in ground.layers)
    return replace(ground, density_ratio=density, polarisation=wanted, layers=layers)


def polarisation(items: Items, options: Options) -> Polarisation | None:
    """Return the polarisation that a file states, if it is one of ours."""
    word = None
    with suppress(*[InputError] if options.asked_polarisation else []):
        word = single(items["polarisation"]) if "polarisation" in items else None
    with suppress(InputError):
        return None if word is None else checked_polarisation(word)
    if not options.asked_polarisation:  # What HH or VV means depends on how the obstacles run.
        warn(
            f"{quoted(items['polarisation'].name)} is {quoted(word)}, which is neither TM nor TE. "
            "It is taken for TM, with E along the obstacles. Give the option polarisation."
        )
    return None


def _stack(items: Items, options: ReadOptions, stated: Polarisation) -> Medium:
    own = {role: items[role] for role in GROUND_ROLES if role in items}
    ground = _material(own, options, stated)
    if ground is None:
        raise InputError(
            "It does not say what the ground is. Give the option medium, or store the ratio of "
            "the wave number below to that above as 'ratio' (1 if there is no interface)."
        )
    for number, (cover, thickness) in reversed(list(enumerate(_layers(items, options)))):
        with located(f"layer {number} (from 0 at the top)"):
            layer = _material(cover, options, stated)
            if layer is None:
                raise InputError(
                    "It has a thickness, but no material. Store 'layer_ratio' or "
                    "'layer_permittivity', or give the option medium."
                )
            ground = ground.covered_by(layer, thickness)
    return ground


def _layers(items: Items, options: ReadOptions) -> Iterator[tuple[Items, float]]:
    """Yield what is said of each layer's material, and its thickness, from the top down."""
    stated = (role for role in LAYER_ROLES if role in items and items[role].data.size)
    lists = {role.removeprefix("layer_"): items[role] for role in stated}
    if not lists:
        return
    if "thickness" not in lists:
        raise InputError(
            f"It has {quoted(next(iter(lists.values())).name)}, but no 'layer_thickness'. "
            "Store that too, or give the option medium."
        )
    thickness = lists.pop("thickness")
    for item in lists.values():
        if item.data.size != thickness.data.size:
            raise InputError(
                f"{quoted(thickness.name)} is stated {thickness.data.size} times, but "
                f"{quoted(item.name)} {item.data.size}. Give each once for every layer, from the "
                "top down."
            )
    for index, length in enumerate(np.ravel(lengths(thickness, items, options)).tolist()):
        yield {x: y._replace(data=y.data.ravel()[[index]]) for x, y in lists.items()}, length


def _material(items: Items, options: ReadOptions, stated: Polarisation) -> Medium | None:
    """Return the ground or one layer, or None if nothing says what it is."""
    found: dict[str, Any] = {}
    for role, item in items.items():
        if (value := single(item)) is not None:
            number = arrays.complex_number(quoted(item.name), value)
            found[role] = number * (scale(role, item, options) or 1)
    main = "ratio" if "ratio" in found else "permittivity"
    if main not in found:
        return None
    value = found.pop(main) + 1j * found.pop("ratio_imag", 0)
    value = value.conjugate() if options.time_sign == 1 else value
    if value.imag < 0:
        raise InputError(
            f"{quoted(items[main].name)} would amplify waves. If the file's time dependence is "
            f"exp({'-' if options.time_sign == 1 else '+'}i w t), "
            f"give the option time_sign={-(options.time_sign or -1):+}."
        )
    if main == "permittivity":
        material = Medium.dielectric(value, found.pop("conductivity", 0.0), polarisation=stated)
        implied = {role: getattr(material, role) for role in ("density_ratio", "conduction")}
        implied["speed"] = material.speed_above
    else:
        if found.pop("conductivity", 0):
            raise InputError("It has both a ratio and a conductivity. Give the option medium.")
        own = {role: found[role] for role in found.keys() & {"density_ratio", "conduction"}}
        material = Medium(value, **own, speed_above=found.get("speed"), polarisation=stated)
        implied = {"permittivity": (value.conjugate() if options.time_sign == 1 else value) ** 2}
    for role in sorted(found.keys() & implied.keys()):
        number = implied[role] or 0.0
        is_default = role == "density_ratio" and found[role] == 1
        if abs(found[role] - number) > 2 * ROUNDING * abs(number) and not is_default:
            raise InputError(
                f"{quoted(items[role].name)} is {found[role].real:g}, but by "
                f"{quoted(items[main].name)} it would be {number.real:g}. Remove the one that is "
                "wrong, or give the option medium."
            )
    return material
