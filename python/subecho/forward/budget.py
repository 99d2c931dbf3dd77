"""Whether a whole simulation can be done, found before any of it is."""

from collections.abc import Sequence

from ..model.limits import MAX_VALUES, require_count, require_memory
from ..model.scene import Scene, components_of, surroundings
from ..model.survey import Survey
from .solver import resolution
from .solver.crowds import require_room
from .solver.solution import spectral_level

_BYTES_A_MEASUREMENT = 1000  # Besides its values.
_WORKING_BYTES = 48  # For each entry of the table that is being solved for, or given its noise.


def require_simulation(scene: Scene, surveys: Sequence[Survey], tol: float) -> None:
    """Refuse surveys whose data do not fit in memory together, or whose last solve would not."""
    kept = working = 0
    for survey in surveys:
        rows, columns = len(survey.receivers), len(survey.sources)
        if isinstance(survey.pairs, str):
            values, table = rows * columns**2, max(rows, columns) * columns
        else:
            values = rows * (columns if survey.pairs is None else len(survey.pairs))
            table = max(values, rows * columns)
        require_count(values, MAX_VALUES, "values", "Use fewer sources or receivers in one call.")
        size = (16 if survey.quantity == "field" else 8) * values + _BYTES_A_MEASUREMENT
        kept += len(survey.k) * size
        working = max(working, _WORKING_BYTES * table)
    count = sum(len(each.k) for each in surveys)
    what = f"the data at {count:,} wave numbers" if count > 1 else "the data"
    cure = "Use fewer wave numbers, sources or receivers in one call."
    require_memory(kept + working, what, cure)
    if count > 1:
        _require_solvable(scene, float(max(k for each in surveys for k in each.k)), tol)


def _require_solvable(scene: Scene, k: float, tol: float) -> None:
    """Refuse a scene whose waves alone need too many unknowns."""
    components = components_of(scene.obstacles)
    if all(each.boundary.is_complete for each in components):  # If not, the first solve says so.
        level = spectral_level(resolution.checked_tolerance(tol))
        counts = (
            resolution.count_for_waves(
                surroundings(scene.ground, k, components, index), each, level
            )
            for index, each in enumerate(components)
        )
        require_room(sum(counts), components)
