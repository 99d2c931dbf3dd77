"""The settings of a fit as flags and study files give them, turned into arguments."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from ..io.scene_tables import Table
from ..io.schema import Complex, PointList, Real, Reals, Whole, lowered, validated
from ..model import arrays
from ..model.boundary import KINDS, Boundary, Impedance, Penetrable
from ..model.errors import InputError

_CONSTANTS = {"impedance": ("admittance",), "penetrable": ("inside_ratio", "inside_density_ratio")}


class _Settings(Table):
    region: Reals | None = None
    method: Annotated[Literal["auto", "recursive"], lowered] = "auto"
    boundary: Annotated[Any, lowered] = "soft"
    admittance: Complex | None = None
    inside_ratio: Complex | None = None
    inside_density_ratio: Real | None = None
    count: Whole | None = None
    start: PointList | None = None
    start_radius: Real | None = None
    modes: Whole | None = None
    sobolev: Real | None = None
    rho: Real | None = None
    tau: Real | None = None

    def build(self) -> dict[str, Any]:
        constants = [key for keys in _CONSTANTS.values() for key in keys]
        arguments = self.given(*(key for key in type(self).model_fields if key not in constants))
        if self.region is not None:
            arguments["region"] = arrays.region(self.region)
        return arguments | {"boundary": self._boundary()}

    def _boundary(self) -> Boundary | str:
        kind, names = self.boundary, [*KINDS, "auto"]
        if not isinstance(kind, Boundary) and not (isinstance(kind, str) and kind in names):
            raise InputError(f"boundary must be one of {', '.join(names)}, not {kind!r}.")
        for owner, keys in _CONSTANTS.items():
            for key in self.given(*keys) if kind != owner else ():
                raise InputError(f"{key} is for the boundary {owner}. Choose that, or omit it.")
        if kind == "impedance":
            return Impedance(self.admittance)
        if kind == "penetrable":
            density = 1.0 if self.inside_density_ratio is None else self.inside_density_ratio
            return Penetrable(self.inside_ratio, density)
        return KINDS[kind]() if kind in KINDS else kind


def fit_arguments(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Return the keyword arguments of `reconstruct`. A boundary may be given by its name."""
    given = {key: value for key, value in settings.items() if value is not None}
    return validated(_Settings, given).build()
