"""Output files: checked before the work starts, and written whole or not at all."""

from collections.abc import Collection, Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from ..io.formats import expecting
from ..io.output import atomic, check_output
from ..model.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FIGURE_SUFFIXES = (".png", ".pdf", ".svg", ".jpg", ".jpeg", ".tif", ".tiff")


def check_outputs(
    *outputs: tuple[Path | None, Collection[str]], inputs: Iterable[Path | None] = ()
) -> None:
    """Refuse outputs that cannot be written, or that would replace an input or each other.

    Args:
        outputs: Each path, or None if it was not asked for, with the suffixes that it may have.
        inputs: The files that are read.
    """
    sources = [path for path in inputs if path is not None]
    targets: set[Path] = set()
    for path, suffixes in outputs:
        if path is not None:
            target = check_output(path, sources, suffixes).resolve()
            if target in targets:
                raise InputError(f"Two outputs would both be {path}. Give each its own name.")
            targets.add(target)


def scene_files(scene: Path | None) -> list[Path]:
    """Return a scene file and the outline files that it refers to."""
    if scene is None:
        return []
    from ..io.scenes.scene_file import read_toml, referenced_files

    with expecting(scene, "scene"):
        return [scene, *referenced_files(read_toml(scene), scene.parent, str(scene))]


def save_figure(figure: "Figure", path: Path) -> None:
    """Write a figure in the format that the suffix names."""
    with atomic(path) as temporary:
        figure.savefig(temporary, format=path.suffix[1:].lower(), bbox_inches="tight")
