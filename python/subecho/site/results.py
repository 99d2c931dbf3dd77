"""What a site returns."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..model.arrays import FloatArray
from ..model.medium import Medium
from .linking import axis_of


@dataclass(frozen=True, eq=False)
class Feature:
    """A long body, such as a pipe, a cable or a bar.

    Attributes:
        name: As in the plan and the tables, such as "F1".
        points: `(n, 3)` east, north and the depth of the top, in their order along it.
        lines: The line that sees each point.
    """

    name: str
    points: FloatArray
    lines: tuple[str, ...]

    @property
    def azimuth(self) -> float:
        """Its direction in degrees clockwise from north, from 0 up to 180."""
        return float((90 - np.angle(axis_of(self.points[:, :2] @ [1, 1j]), deg=True)) % 180)

    @property
    def length(self) -> float:
        """How far it was followed, in plan."""
        return float(np.hypot(*np.diff(self.points[:, :2], axis=0).T).sum())


@dataclass(frozen=True, eq=False, repr=False)
class Site:
    """What lies under a site, in metres.

    Attributes:
        features: The long bodies.
        lone: `(m, 3)` east, north and depth of the clear targets that belong to no feature.
        medium: The one ground of all lines.
        crs: The map grid of east and north, or None if they are the site's own.
        notes: What could not be decided, and the lines that disagree.
        failed: Why each line that was left out could not be used, under its name.
        report: The report's file. The other deliverables lie beside it.
    """

    features: tuple[Feature, ...]
    lone: FloatArray
    medium: Medium
    crs: str | None
    notes: tuple[str, ...]
    failed: dict[str, str]
    report: Path

    def __repr__(self) -> str:
        failed = f", without {len(self.failed)} lines that failed" if self.failed else ""
        return f"<Site of {len(self.features)} features and {len(self.lone)} lone targets{failed}>"
