"""What all figures share: their panels, colours, titles and legends."""

import io
import math
import re
import textwrap
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..model.arrays import IntArray

# The palette of Okabe and Ito, which readers with any kind of colour vision can tell apart.
BLUE, ORANGE, GREEN, RED = "#0072B2", "#E69F00", "#009E73", "#D55E00"
PALETTE = (BLUE, RED, GREEN, ORANGE, "#CC79A7", "#56B4E9", "#000000")
UNEXPLAINED: dict[str, Any] = {
    "label": "unexplained target",
    "color": ORANGE,
    "ls": "none",
    "marker": "X",
    "markersize": 8,
    "mec": "black",
    "mew": 0.6,
    "zorder": 4,
}

_DOTS_PER_INCH = 150
_LETTERS_PER_INCH = 12
_MOST_TITLE_LINES = 4
_LONGEST_LABEL = 200
_UNDECODED_BYTES = re.compile("[\\udc80-\\udcff]+")


class _NotebookFigure(Figure):
    """A notebook cannot show a plain figure until pyplot has been used."""

    def _repr_png_(self) -> bytes:
        return rendered(self, "png", dpi=96)


def rendered(figure: Figure, kind: str, **options: Any) -> bytes:
    """Return a figure's file. On a full disk, Matplotlib's writers may stop without an error."""
    figure.savefig(content := io.BytesIO(), format=kind, **options)
    return content.getvalue()


def panels(
    count: int, size: tuple[float, float], title: str, columns: int = 3
) -> tuple[Figure, list[Axes]]:
    """Return a figure with `count` panels in rows, each of `size` inches."""
    columns = min(count, columns)
    rows = math.ceil(count / columns)
    margin = 0.35 + (0.3 if title else 0)
    figure = _NotebookFigure((columns * size[0], rows * size[1] + margin), _DOTS_PER_INCH)
    figure.set_layout_engine("constrained", h_pad=0.06, w_pad=0.06)
    if title:
        width = int(_LETTERS_PER_INCH * columns * size[0])
        lines = [part for line in str(title).splitlines() for part in _wrapped(line, width)]
        figure.suptitle("\n".join(lines[:_MOST_TITLE_LINES]), parse_math=False)
    return figure, [figure.add_subplot(rows, columns, index + 1) for index in range(count)]


def _wrapped(line: str, width: int) -> list[str]:
    return textwrap.wrap(legible(line, width * _MOST_TITLE_LINES), width)


def legible(text: object, longest: int = _LONGEST_LABEL) -> str:
    """Return text from a user or a file as one line that every format of figure can hold."""
    # A file's name that is not UTF-8 is most likely in Windows' Western code page.
    line = _UNDECODED_BYTES.sub(
        lambda run: run[0].encode(errors="surrogateescape").decode("cp1252", "replace"), str(text)
    )
    line = "".join(filter(str.isprintable, re.sub(r"\s", " ", line)))
    return line if len(line) <= longest else line[: longest - 3] + "..."


def add_legend(figure: Figure, columns: int = 5) -> None:
    """Explain each label in the panels once, underneath them, where it hides nothing."""
    handles: dict[str, Artist] = {}
    for axes in figure.axes:
        artists, labels = axes.get_legend_handles_labels()
        handles |= dict(zip(labels, artists, strict=True))
    for count in range(min(len(handles), columns), 0, -1):
        legend = figure.legend(
            handles=list(handles.values()),
            loc="outside lower center",
            ncols=count,
            frameon=False,
            fontsize="small",
        )
        for text in legend.get_texts():
            text.set_parse_math(False)
        if count == 1 or legend.get_window_extent().width < figure.bbox.width:
            return
        legend.remove()


def colour(index: int) -> str:
    """Return the colour of one of several series."""
    return PALETTE[index % len(PALETTE)]


def unit_label(quantity: str, unit: str) -> str:
    """Return the label of an axis, whose unit may be unknown."""
    return f"{quantity} ({unit.replace('u', 'µ')})" if unit else quantity


def evenly_picked(count: int, most: int) -> IntArray:
    """Return up to `most` of `count` indices, evenly spread."""
    shown = min(count, most)
    return (2 * np.arange(shown) + 1) * count // (2 * shown)
