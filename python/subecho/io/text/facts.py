"""What the lines above a table say in the form "name = value"."""

import re
from collections.abc import Callable, Collection

import numpy as np

from ...model.errors import InputError
from ..files import located, quoted
from ..names import LAYER_ROLES, Item, Label, unit_of
from .numerals import Numerals, is_number

_NEXT_FACT = re.compile(r"[,;\t]\s*(?=[A-Za-z][\w ]*=)")
_FACT = re.compile(r"([^=:,;\t|]+)[=:,;\t|](.*)")
_PADDING = ' \t,;|"'


def read_facts(
    lines: list[str],
    numerals: Numerals | None,
    label_of: Callable[[str], Label | None],
    words: Collection[str] = (),
    numbers: Collection[str] = (),
) -> dict[str, Item]:
    """Return the facts by role.

    Args:
        lines: The lines above the table.
        numerals: The table's spelling, or None if any mark is a decimal one, as in our own files.
        label_of: The meaning of each name that is wanted.
        words: The roles that hold text.
        numbers: The roles that must hold a number. For others, text shows that it is a title.
    """
    facts: dict[str, Item] = {}
    for statement in (part for line in lines for part in _NEXT_FACT.split(line[:1000])):
        match = _FACT.fullmatch(statement.lstrip("#%!/" + _PADDING))
        label = match and label_of(match[1])
        if not match or not label:
            continue
        name, value = match[1].strip(_PADDING), match[2].strip(_PADDING)
        if label.role in words:
            item = Item(name, None, np.array([value]))
        else:
            value, unit = _without_unit(value)
            if not is_number(value) and label.role not in numbers:
                continue
            item = Item(name, unit or label.unit, np.array([_number(name, value, numerals)]))
        if label.role in LAYER_ROLES and facts.get(label.role, item).unit != item.unit:
            raise InputError(f"{quoted(name)} is not in one unit for all layers. Convert it.")
        if label.role in facts and label.role != "format":
            item = item._replace(data=np.r_[facts[label.role].data, item.data])
        facts[label.role] = item
    return facts


def number_in(name: str, text: str, unit: str | None) -> Item:
    """Return the number that a text spells, in its own unit if it has one and else in `unit`."""
    value, own = _without_unit(text.strip())
    return Item(name, own or unit, np.array([_number(name, value, None)]))


def _without_unit(value: str) -> tuple[str, str | None]:
    parts = re.fullmatch(r"(.*\d)\s*([^\d\s].*)", value)
    unit = unit_of(parts[2]) if parts else None
    return parts[1] if parts and unit else value, unit


def _number(name: str, value: str, numerals: Numerals | None) -> complex:
    with located(quoted(name)):
        try:
            return (numerals or Numerals("," if "," in value else ".")).parse(value)
        except ValueError:
            raise InputError(f"{quoted(value)} is not clearly one number. Mend it.") from None
