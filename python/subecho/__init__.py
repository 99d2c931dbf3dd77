"""Find buried obstacles, and their shapes, from waves measured above the ground."""

from .forward.derivative import shape_derivative
from .forward.field import total_field
from .forward.green import green, green_gradient
from .forward.scatter import scatter
from .forward.simulate import simulate
from .io import example, load, load_outlines, load_result, load_setup
from .model.boundary import Hard, Impedance, Penetrable, Soft
from .model.curve import Curve
from .model.data import Dataset, Measurement
from .model.errors import AccuracyWarning, InputError
from .model.medium import Medium
from .model.probes import Directions, Points
from .model.results import Image, Result
from .model.scene import Obstacle, Scene
from .model.survey import Setup, Survey

__version__ = "1.0.0"

__all__ = [
    "AccuracyWarning",
    "Curve",
    "Dataset",
    "Directions",
    "Hard",
    "Image",
    "Impedance",
    "InputError",
    "Measurement",
    "Medium",
    "Obstacle",
    "Penetrable",
    "Points",
    "Result",
    "Scene",
    "Setup",
    "Soft",
    "Survey",
    "example",
    "green",
    "green_gradient",
    "load",
    "load_outlines",
    "load_result",
    "load_setup",
    "scatter",
    "shape_derivative",
    "simulate",
    "total_field",
]
