"""The libraries that only a site needs."""

from importlib.util import find_spec

from ..model.errors import InputError

_LIBRARIES = "jinja2", "ezdxf", "pyproj", "pynmea2"


def require_extra() -> None:
    """Say how to get them before any work is done."""
    if missing := [name for name in _LIBRARIES if not find_spec(name)]:
        raise InputError(
            f"A site needs {', '.join(missing)}. Run pip install {' '.join(missing)}, or install "
            'subecho with its extra "site".'
        )
