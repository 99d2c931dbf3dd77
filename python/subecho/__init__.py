"""Find buried obstacles, and their shapes, from waves measured above the ground."""

import lazy_loader as _lazy_loader

# Loaded at once, since threadpoolctl can limit only the thread pools that are already there.
from . import _core  # noqa: F401

__version__ = "1.0.0"

# The public names are listed in __init__.pyi, and each is imported when it is first used.
__getattr__, __dir__, __all__ = _lazy_loader.attach_stub(__name__, __file__)
