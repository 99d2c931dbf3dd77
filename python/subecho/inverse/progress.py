"""Shaping the calls to a progress callback."""

from ..model.arrays import Progress
from ..model.errors import InputError


def monotone(progress: Progress | None) -> Progress:
    """Return a callback whose fraction never falls, though a search may go back."""
    if progress is not None and not callable(progress):
        raise InputError("progress must be a function of a stage's name and a fraction.")
    furthest = 0.0

    def report(stage: str, fraction: float) -> None:
        nonlocal furthest
        furthest = max(furthest, fraction)
        if progress:
            progress(stage, furthest)

    return report


def part_of(progress: Progress, index: int, parts: float) -> Progress:
    """Return the callback for one of several equal parts of the work."""
    return lambda stage, fraction: progress(stage, (index + fraction) / parts)
