"""The bulky parts of a result file, whose numbers are singles in base 64."""

import base64
from typing import Annotated, Any

import numpy as np
from pydantic import BaseModel, ConfigDict, PlainValidator

from ...model import arrays
from ...model.arrays import FloatArray
from ...model.curves.curve import Curve
from ...model.errors import InputError
from ...model.posterior import Block, Posterior
from ...model.surface import Series
from ..schema import Complex, Real


def _packed(values: FloatArray) -> str:
    return base64.b64encode(values.astype("<f4").tobytes()).decode("ascii")


def _unpacked(text: Any) -> FloatArray:
    try:
        return np.frombuffer(base64.b64decode(text, validate=True), "<f4").astype(float)
    except (TypeError, ValueError):
        raise InputError("It must be 32-bit floats in base 64. The file is damaged.") from None


_Singles = Annotated[Any, PlainValidator(_unpacked)]


def curve_entry(curve: Curve) -> dict[str, Any]:
    """Return a curve's Fourier series. Its centre keeps all digits, since it may lie far out."""
    modes = curve.modes
    return {"centre": complex(modes[0]), "modes": _packed(arrays.as_xy(modes[1:]))}


class PackedCurve(BaseModel):
    """What `curve_entry` gives."""

    centre: Complex
    modes: _Singles

    def curve(self) -> Curve:
        """Return the curve, without any test of its geometry."""
        if not len(self.modes) or len(self.modes) % 4:
            raise InputError("Its modes are cut short. The file is damaged.")
        return Curve.of_modes(np.concatenate([[self.centre], self.modes.view(complex)]))


def posterior_entry(posterior: Posterior) -> dict[str, Any]:
    """Return a posterior, with each row of its root from the first nonzero to the diagonal."""
    rows = (row[(row != 0).argmax() : i + 1] for i, row in enumerate(posterior.root))
    return {
        "blocks": [[block._asdict() for block in own] for own in posterior.blocks],
        "ground": posterior.ground,
        "k": posterior.k,
        "surface": posterior.surface and posterior.surface._asdict(),
        "root": list(map(_packed, rows)),
    }


class PackedPosterior(BaseModel):
    """What `posterior_entry` gives."""

    model_config = ConfigDict(allow_inf_nan=False)
    blocks: tuple[tuple[Block, ...], ...]
    ground: list[str] = []
    k: Real
    surface: Series | None = None
    root: list[_Singles]

    def build(self) -> Posterior:
        """Return the posterior."""
        blocks, series = self.blocks, self.surface
        count = sum(block.size for own in blocks for block in own) + len(self.ground)
        count += series.terms if series else 0
        if len(self.root) != count or any(len(row) > i + 1 for i, row in enumerate(self.root)):
            raise InputError(f"Its root is no triangle of {count} rows. The file is damaged.")
        root = np.zeros((count, count))
        for end, row in enumerate(self.root, start=1):
            root[end - 1, end - len(row) : end] = row
        return Posterior(blocks, tuple(self.ground), root, arrays.positive("k", self.k), series)
