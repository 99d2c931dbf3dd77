"""The focused image that goes under a result."""

from collections.abc import Sequence
from dataclasses import replace

from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap

from ..model import arrays
from ..model.arrays import Region
from ..model.data import Dataset
from ..model.lengths import even_shape
from ..model.recording import Recording
from ..model.results import Image, Result
from .ground import pixel_extent

_PIXELS = 50_000
# It stops short of black, so that what is drawn on a peak can be seen.
_GREYS = LinearSegmentedColormap.from_list("focus", ["white", "0.6", "0.35", "0.15"])


def image_under(result: Result, over: Image | Dataset | Recording) -> Image:
    """Return the image of the result's region, focused through the ground as it was fitted."""
    from ..inverse.images import locate, migrate
    from ..io.to_data import prepared

    arrays.require_type("over", over, Image | Dataset | Recording, "an Image, data or a Recording")
    if isinstance(over, Image):
        return over
    data = replace(
        prepared(over, result.region, is_rough=bool(result.surface)), medium=result.medium
    )
    has_phase = any(each.quantity != "intensity" or each.is_cube for each in data.measurements)
    shape = even_shape(result.region, _PIXELS)
    return (migrate if has_phase else locate)(
        data, region=result.region, shape=shape, surface=result.surface
    )


def draw_focus(strips: Sequence[tuple[Axes, Region]], image: Image) -> None:
    """Draw an image in grey, relative to its highest value, with one colour bar for all strips."""
    values = image.values / (abs(image.values).max() or 1)
    extent = pixel_extent(image.x, image.y)
    for axes, _ in strips:
        picture = axes.imshow(
            values, _GREYS, vmin=0, vmax=1, origin="lower", extent=extent, interpolation="bilinear"
        )
    every = [each for each, _ in strips]
    axes.figure.colorbar(picture, ax=every, label="focused echo", pad=0.015, aspect=30)
