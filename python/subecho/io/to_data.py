"""From what a file holds to what can be inverted: a set-up is simulated, a recording prepared."""

from numpy.typing import ArrayLike

from ..forward.pulses.record import record
from ..forward.simulate import simulate
from ..model.arrays import Progress
from ..model.data import Dataset
from ..model.errors import InputError
from ..model.recording import Recording
from ..model.survey import Setup
from ..signals.spectra import spectra
from ..signals.total_fields import total_fields

# Far under any noise, and under the error with which a pulse can be fitted.
_SCAN_TOLERANCE = 1e-4


def simulated(setup: Setup, progress: Progress | None = None) -> Dataset | Recording:
    """Return what the scan or the surveys of a set-up would measure."""
    scene, scan, noise, seed = setup.scene, setup.scan, setup.noise, setup.seed
    if scan is None:
        return simulate(scene, setup.surveys, noise=noise, seed=seed, progress=progress)
    return record(
        scene,
        scan.sources,
        scan.receivers,
        scan.wavelet,
        scan.interval,
        every_pair=scan.every_pair,
        noise=noise,
        seed=seed,
        tol=_SCAN_TOLERANCE,
        progress=progress,
    )


def prepared(
    measured: Dataset | Recording,
    region: ArrayLike | None = None,
    *,
    band: ArrayLike | None = None,
    window: ArrayLike | None = None,
    is_rough: bool = False,
) -> Dataset:
    """Return the spectra of a recording, as far as it hears the region. Data stay as they are."""
    if isinstance(measured, Recording) and is_rough:
        if window is not None:
            raise InputError("Over a rough surface the whole traces are fitted. Leave out window.")
        return total_fields(measured, band)
    if isinstance(measured, Recording):
        return spectra(measured, band=band, window=window, region=region)
    if band is not None or window is not None:
        raise InputError(
            f"{'window' if band is None else 'band'} is for a recording in time, and these are "
            "data at single frequencies. Leave it out, or give the recording itself."
        )
    return measured
