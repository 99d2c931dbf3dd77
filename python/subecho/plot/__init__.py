"""Figures of scenes, data and results.

Each function returns a Matplotlib `Figure`, and touches neither pyplot nor the global style.
Keep it with `figure.savefig("name.pdf")`; a notebook shows it as it is.
"""

from .maps import field, image, scene
from .measurements import data, fit
from .outcomes import overview, result
from .studies import sweep

__all__ = ["data", "field", "fit", "image", "overview", "result", "scene", "sweep"]
