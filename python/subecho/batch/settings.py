"""The settings of a fit as flags and study files give them, turned into arguments."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from ..inverse.reconstruct import (
    checked_depths,
    checked_fit,
    checked_parameters,
    checked_shape,
    checked_start,
)
from ..inverse.recursive import Parameters
from ..io import load_antenna, load_surface
from ..io.scenes.tables import Table
from ..io.schema import PointList, Real, Reals, Whole, lowered, validated, with_parameters
from ..model import arrays
from ..model.antenna import Antenna
from ..model.boundary import KINDS, PARAMETERS, Boundary
from ..model.errors import InputError

RECURSIVE_ONLY = Parameters._fields
PREPARATION = {"band": "hertz", "window": "seconds"}
"""The settings that turn a recording into spectra, with their units."""


@with_parameters("setting")
class _Settings(Table):
    region: Reals | None = None
    method: Annotated[Literal["auto", "recursive"], lowered] = "auto"
    boundary: Annotated[Any, lowered] = None
    shape: Annotated[str, lowered] | None = None
    fit: Annotated[Any, lowered] = None
    band: Reals | None = None
    window: Reals | None = None
    count: Whole | None = None
    start: PointList | None = None
    start_radius: Real | None = None
    antenna: Any = None
    profile: Any = None
    depths: PointList | None = None
    time_limit: Real | None = None
    modes: Whole | None = None
    sobolev: Real | None = None
    rho: Real | None = None
    tau: Real | None = None

    def build(self) -> dict[str, Any]:
        constants = [each.setting for _, each in PARAMETERS]
        arguments = self.given(*(key for key in type(self).model_fields if key not in constants))
        if self.region is not None:
            arguments["region"] = arrays.region(self.region)
        self._require_usable()
        if self.antenna is not None and not isinstance(self.antenna, Antenna):
            arguments["antenna"] = load_antenna(self.antenna)
        if self.profile is not None:  # The readers' option surface is a level, hence this name.
            arguments["surface"] = load_surface(arguments.pop("profile"))
        if self.depths is not None:
            arguments["depths"] = checked_depths(self.depths)
        if self.fit is not None:
            arguments["fit"] = _fitted_names(self.fit)
        # Without a boundary, the kind of the data decides it.
        boundary = self._boundary()
        return arguments if boundary is None else arguments | {"boundary": boundary}

    def _require_usable(self) -> None:
        """Refuse at once what `reconstruct` would refuse for every job, whatever its data."""
        for key in self.given(*RECURSIVE_ONLY) if self.method != "recursive" else ():
            raise InputError(f"{key} is for the method recursive. Choose that, or omit it.")
        checked_parameters(self.given(*RECURSIVE_ONLY))
        if self.shape is not None:
            checked_shape(self.shape)
        for key, pair in self.given(*PREPARATION).items():
            if pair.shape != (2,) or not pair[0] < pair[1]:
                raise InputError(
                    f"{key} must be two rising numbers in {PREPARATION[key]}, not {pair.tolist()}."
                )
        if self.count is not None:
            arrays.whole_number("count", self.count)
        for key, value in self.given("start_radius", "time_limit").items():
            arrays.positive(key, value)
        if self.start is not None:
            checked_start(self.start, self.count)

    def _boundary(self) -> Boundary | str | None:
        kind, names = self.boundary, [*KINDS, "auto"]
        if not isinstance(kind, Boundary | None) and not (isinstance(kind, str) and kind in names):
            raise InputError(f"boundary must be one of {', '.join(names)}, not {kind!r}.")
        own = {each.setting: each.field for owner, each in PARAMETERS if owner == kind}
        for owner, each in PARAMETERS:
            if each.setting not in own and self.given(each.setting):
                raise InputError(
                    f"{each.setting} is for the boundary {owner}. Choose that, or omit it."
                )
        fields = {own[setting]: value for setting, value in self.given(*own).items()}
        return KINDS[kind](**fields) if kind in KINDS else kind


def _fitted_names(fit: Any) -> Any:
    """Return `fit` as `reconstruct` takes it, from a list, names with commas, or "none"."""
    if isinstance(fit, str) and fit != "auto":
        fit = () if fit == "none" else fit.replace(",", " ").split()
    checked_fit(fit)
    return fit if isinstance(fit, str) else tuple(sorted(set(fit)))


def fit_arguments(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Return the keyword arguments of `reconstruct`, and any of the `PREPARATION`."""
    given = {key: value for key, value in settings.items() if value is not None}
    return validated(_Settings, given).build()


def parted(arguments: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the arguments of `prepared`, and those of `reconstruct`. Both get the region."""
    fit = dict(arguments)
    shared = {"region": fit.get("region"), "is_rough": "surface" in (*fit, *fit.get("fit", ()))}
    return {key: fit.pop(key, None) for key in PREPARATION} | shared, fit
