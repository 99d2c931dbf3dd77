"""What was done to a recording to make its spectra, so that a fit can do the same to its model."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Preparation:
    """Plain numbers and text, so that files can hold it as JSON. Times are as recorded.

    Attributes:
        windows: The spans of time that were kept.
        taper: How long each takes to fade in, and to fade out.
        is_background_removed: Whether each trace has lost the mean of those of its offset.
        departure: When the peak of the pulse left the source.
        first_arrival: Its spectrum in a typical trace, as (real, imaginary) for each measurement.
        reference: The offset, the source's height and the receiver's in that trace.
        has_direct_wave: Whether the first arrival holds the direct wave, besides the surface echo.
        is_clipped: Whether the first arrival is clipped, and so has lost its size.
        noise: The standard deviation of the white noise in each real number of the spectra.
        noise_ceiling: The highest that it can be, if the noise is not white.
        notes: What was done, in sentences.
    """

    windows: tuple[tuple[float, float], ...]
    taper: float
    is_background_removed: bool
    departure: float
    first_arrival: tuple[tuple[float, float], ...]
    reference: tuple[float, float, float]
    has_direct_wave: bool
    is_clipped: bool
    noise: float
    noise_ceiling: float
    notes: tuple[str, ...] = ()
