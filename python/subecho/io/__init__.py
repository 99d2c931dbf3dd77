"""Files to the model and back. Each format's libraries are imported when it is first used."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ..model import arrays
from ..model.curve import Curve
from ..model.data import Dataset
from ..model.medium import Medium
from ..model.results import Result
from ..model.survey import Setup
from . import formats
from .files import PathLike
from .formats import identify, save
from .options import ReadOptions
from .output import check_output

__all__ = [
    "example",
    "identify",
    "load",
    "load_outlines",
    "load_result",
    "load_setup",
    "read_toml",
    "referenced_files",
    "result_to_mapping",
    "save",
    "save_outlines",
    "save_result",
    "setup_from_mapping",
]


def load(
    path: PathLike,
    *,
    names: Mapping[str, str | int] | None = None,
    medium: Medium | None = None,
    k: float | None = None,
    frequency: float | None = None,
    quantity: str | None = None,
    angle_unit: str | None = None,
    phase_unit: str | None = None,
    frequency_unit: str | None = None,
    length_unit: str | None = None,
    time_sign: int | None = None,
    y_axis: str | None = None,
    incidence: str | None = None,
    axes: str | Sequence[str] | None = None,
    index_base: int | None = None,
    noise: float | None = None,
    calibrated: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Dataset:
    """Return the data in an HDF5, npz, MATLAB, CSV or Fresnel file.

    Files that subecho wrote need no options. For others, an option overrides what the file says,
    and an `InputError` names any that is needed.

    Args:
        path: The file. Its content shows its format.
        names: The variable or column that has each role, as `{"values": "S21", "k": "k0"}`.
            A column may be given by its number, from 1.
        medium: The medium.
        k: The wave number above the interface, for a file of one frequency.
        frequency: In place of `k`, the frequency.
        quantity: What the values are: "field", "intensity", "amplitude" or "decibels".
        angle_unit: The unit of directions, "radians" or "degrees".
        phase_unit: The unit of phases, "radians" or "degrees".
        frequency_unit: "Hz", "kHz", "MHz" or "GHz".
        length_unit: The unit of positions, such as "mm". They are converted to metres.
        time_sign: +1 if the file's time dependence is exp(+i w t), so that it is conjugated.
        y_axis: "down" if positions count depth as positive, or "up".
        incidence: "from" if a source's angle is where its wave comes from, or "to".
        axes: The order of the axes of the values, such as "source,receiver,frequency".
        index_base: The index of the first source in `pairs`: 1 in MATLAB files, 0 in others.
        noise: The relative noise level.
        calibrated: False if the values carry an unknown gain.
        decimal: The decimal mark of a text file, "." or ",".
        encoding: The encoding of a text file.
    """
    options = {name: value for name, value in locals().items() if name != "path"}
    return formats.read(path, ReadOptions(**options))


def load_setup(path: PathLike) -> Setup:
    """Return the scene, the surveys and the hints in a TOML scene file."""
    from . import scenes

    return scenes.load_setup(path)


def example(n: int) -> Setup:
    """Return the set-up of the paper's Example `n`, from 1 to 7."""
    from . import scenes

    return scenes.load_setup(scenes.example_path(n))


def read_toml(path: PathLike) -> dict[str, Any]:
    """Return what a TOML file holds, whatever its encoding and line ends."""
    from . import scenes

    return scenes.read_toml(path)


def setup_from_mapping(mapping: Mapping[str, Any], folder: PathLike, name: str) -> Setup:
    """Return the set-up that the content of a scene file describes.

    Args:
        mapping: The content, which is not changed.
        folder: Where the files that it refers to are sought.
        name: What to call it in messages.
    """
    from . import scenes

    return scenes.setup_from_mapping(mapping, folder, name)


def referenced_files(mapping: Mapping[str, Any], folder: PathLike, name: str) -> list[Path]:
    """Return the other files that `setup_from_mapping` reads for the same arguments."""
    from . import scenes

    return scenes.referenced_files(mapping, folder, name)


def save_result(result: Result, path: PathLike, extra: Mapping[str, Any] | None = None) -> None:
    """Write a result as JSON with any `extra` keys, or its outlines if the suffix is .csv."""
    from . import results

    arrays.require_type("result", result, Result, "a Result")
    if check_output(path, suffixes=formats.RESULT_SUFFIXES).suffix.lower() == ".csv":
        save_outlines([obstacle.curve for obstacle in result.obstacles], path)
    else:
        results.write(result, path, extra or {})


def result_to_mapping(result: Result) -> dict[str, Any]:
    """Return the content of a result file, in the types that JSON has."""
    from . import results

    return results.result_to_mapping(result)


def load_result(path: PathLike) -> Result:
    """Return the result in a JSON file."""
    from . import results

    return results.read(path)


def save_outlines(curves: Sequence[Curve], path: PathLike) -> None:
    """Write curves as a CSV table, with 256 or more points each."""
    from . import outlines

    outlines.write(curves, path)


def load_outlines(path: PathLike) -> list[Curve]:
    """Return the curves through the points in a CSV table with the columns x and y."""
    from . import outlines

    return outlines.read(path)
