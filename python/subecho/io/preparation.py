"""The preparation of spectra as one line of JSON, which every format of data can hold."""

import dataclasses
import json

from ..model.errors import InputError
from ..model.preparation import Preparation


def text(preparation: Preparation) -> str:
    """Return all fields, in ASCII. Without clutter they are those of version 2."""
    fields = dataclasses.asdict(preparation)
    if not preparation.has_clutter:
        del fields["clutter_by_time"], fields["clutter_by_frequency"]
    return json.dumps(fields, default=lambda array: array.tolist())


def parsed(content: str) -> Preparation:
    """Return the preparation that `text` wrote."""
    from pydantic import TypeAdapter

    try:
        return TypeAdapter(Preparation).validate_python(json.loads(content))
    except (ValueError, RecursionError):
        raise InputError(
            "Its 'preparation' is truncated or damaged. Make the spectra again."
        ) from None
