"""Bristol's `exp_data`, as BRAIN saves it: an array's traces, with the elements of each."""

from dataclasses import replace

import numpy as np

from ....model.errors import InputError
from ...containers.opened import Opened
from ...files import listed
from ...interpret.conventions import reals
from ...names import Item
from .. import plain
from ..options import RecordingOptions
from ..stated import Stated

_ROLES = {"time_data": "samples", "time": "times", "tx": "source", "rx": "receiver"}
_SPEEDS = ("material/vel_spherical_harmonic_coeffs", "ph_velocity")  # The newer comes first.
_IN_LINE = 0.01  # of the array's length


def claims(file: Opened) -> bool:
    """Whether a structure of any name has the fields of `exp_data`."""
    return bool(_structures(file))


def _structures(file: Opened) -> list[str]:
    roots = [x.removesuffix("time_data") for x in file.variables if x.endswith("time_data")]
    return [x for x in roots if all(x + y in file.variables for y in (*_ROLES, "array/el_xc"))]


def read(file: Opened, options: RecordingOptions) -> Stated:
    """Return what the structure states. Its units are seconds and metres."""
    found, chosen = _structures(file), (options.names or {}).get("samples", "")
    roots = [x for x in found if chosen in ("", x[:-1], "time_data", f"{x}time_data")]
    if len(roots) != 1:
        names = listed([each[:-1] for each in found])
        raise InputError(f"Its captures are {names}. Choose with the option names (samples=NAME).")
    fields = {x[len(roots[0]) :]: y for x, y in file.variables.items() if x.startswith(roots[0])}
    items = {role: fields[name].read() for name, role in _ROLES.items()}
    if empty := [each.name for each in items.values() if not each.data.size]:
        raise InputError(f"It has nothing in {listed(empty)}. Save the capture again.")
    items["times"] = items["times"]._replace(unit="s")
    at = {x[-2:]: reals(y.read()).ravel() for x, y in fields.items() if x.startswith("array/el_")}
    if len({each.size for each in at.values()}) > 1 or not at["xc"].size:
        raise InputError("The lists el_xc, el_yc and so on of its array differ in length.")
    if options.step is None and np.ptp(at.get("yc", 0)) > _IN_LINE * np.ptp(at["xc"]):
        raise InputError("Its elements do not lie along x, and the model has two dimensions.")
    # Two points of each element lie half its width and half its length from its centre.
    width = 2 * max(np.median(abs(at.get(each, at["xc"]) - at["xc"])) for each in ("x1", "x2"))
    lengths = {"x": at["xc"], "height": 0.0 - at.get("zc", np.zeros(1)), "width": np.array(width)}
    items |= {role: Item(f"its elements' {role}", "m", data) for role, data in lengths.items()}
    notes = ["It does not say if the array was in contact, and is read so."]
    # More than one number is a speed that depends on the direction.
    if (speed := next((fields[x] for x in _SPEEDS if x in fields), None)) and speed.size == 1:
        items |= {"speed": speed.read(), "ratio": Item("ratio", None, np.ones(1))}
    stated = plain.stated(items, replace(options, axes=options.axes or "time,trace"))
    return replace(stated, notes=notes if options.height is None else [])
