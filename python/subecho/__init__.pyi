"""The public names. To add one, add its line here."""

from . import plot as plot
from .batch.run import run_batch as run_batch
from .batch.summary import Summary as Summary
from .forward.derivative import shape_derivative as shape_derivative
from .forward.field import total_field as total_field
from .forward.pulses.record import record as record
from .forward.scatter import scatter as scatter
from .forward.simulate import simulate as simulate
from .forward.waves.green import green as green
from .forward.waves.green import green_gradient as green_gradient
from .inverse.calibration import calibrate as calibrate
from .inverse.images import locate as locate
from .inverse.images import migrate as migrate
from .inverse.images import retrieve_phase as retrieve_phase
from .inverse.reconstruct import reconstruct as reconstruct
from .io import example as example
from .io import load as load
from .io import load_antenna as load_antenna
from .io import load_outlines as load_outlines
from .io import load_recording as load_recording
from .io import load_result as load_result
from .io import load_setup as load_setup
from .model.antenna import Antenna as Antenna
from .model.boundary import Hard as Hard
from .model.boundary import Impedance as Impedance
from .model.boundary import Penetrable as Penetrable
from .model.boundary import Soft as Soft
from .model.curves.curve import Curve as Curve
from .model.data import Dataset as Dataset
from .model.data import Measurement as Measurement
from .model.errors import AccuracyWarning as AccuracyWarning
from .model.errors import InputError as InputError
from .model.medium import Medium as Medium
from .model.probes import Directions as Directions
from .model.probes import Points as Points
from .model.recording import Recording as Recording
from .model.results import Image as Image
from .model.results import Result as Result
from .model.scene import Obstacle as Obstacle
from .model.scene import Scene as Scene
from .model.surface import Surface as Surface
from .model.survey import Setup as Setup
from .model.survey import Survey as Survey
from .site.mapping import map_site as map_site

__version__: str
