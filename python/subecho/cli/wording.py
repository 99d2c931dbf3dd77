"""Messages of the library, with the options that they name spelled as flags."""

import re

from .flags import FIT, READING

_MEDIA = {
    r"Medium\.dielectric\(([\d.]+)\)": r"permittivity=\1",
    r"Medium\.acoustic\(([\d.]+), ([\d.]+)\)": r"speed=\1,density=\2",
    r"make it with Medium\.acoustic or Medium\.dielectric": (
        "describe it by permittivity, or by speed and density"
    ),
    r"Add one with covered_by": "Give --medium a scene file with [[medium.layers]]",
}


def in_terms_of_flags(message: str) -> str:
    """Return a message with flags in place of Python's names for the same things."""

    def flag(found: re.Match[str]) -> str:
        value = found.groupdict().get("value")
        value = "none" if value == "()" else value
        return "--" + found["name"].replace("_", "-") + (f" {value}" if value else "")

    settings, options = "|".join(FIT), "|".join([*READING, *FIT])
    for pattern in (
        rf"^(?P<name>{settings})(?= must | is |: )",
        rf"(?<=[Tt]he option )(?P<name>{options})\b(?:=(?P<value>\S+))?",
        rf"""(?<![\w-])(?P<name>{settings})=(['"]?)(?P<value>\w+|\(\))\2""",
    ):
        message = re.sub(pattern, flag, message)
    for python, keys in _MEDIA.items():
        message = re.sub(python, keys, message)
    return message
