"""From a recording to the spectra of its echoes."""

from numpy.typing import ArrayLike

from ..model.data import Dataset
from ..model.recording import Recording


def spectra(
    recording: Recording,
    *,
    band: ArrayLike | None = None,
    window: ArrayLike | None = None,
    region: ArrayLike | None = None,
) -> Dataset:
    """Return `Recording.spectra`. A region shortens the default window to its echoes."""
    raise NotImplementedError
