"""The public calls that form images: the paper's Algorithm 1, migration, and phase retrieval."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from ..forward.solver.solution import require_off
from ..forward.threads import serial_blas
from ..model import arrays
from ..model.antenna import Antenna
from ..model.arrays import FloatArray, Region
from ..model.data import Dataset, Measurement
from ..model.errors import InputError
from ..model.limits import MAX_GRID_POINTS, require_count, require_memory
from ..model.peaks import peaks_of
from ..model.recording import Recording
from ..model.results import Image
from ..model.scene import require_surface
from ..model.strata import wavelength
from ..model.surface import Surface
from ..signals.spectra import spectra
from ..signals.total_fields import total_fields
from .calibration import as_from_dipoles
from .fitting.scans import focus_of, is_scan, section_of, tabulated, view_of
from .imaging.imagers import (
    Imager,
    direct_imager,
    fields_in,
    first_look,
    focused,
    migration,
    searched_part,
    usable,
    with_phase,
)
from .imaging.phase_retrieval import (
    FEWEST_PARTNERS,
    FEWEST_SOURCES,
    FEWEST_WITHOUT_RECIPROCITY,
    recover,
)
from .imaging.region import bright_part, field_of_view
from .imaging.scans.echoes import echoes_of
from .imaging.scans.image import Migration, ScanImage, envelope_on, spectra_for_any_speed, top_of
from .imaging.surface_echo import buried_echoes

# Maxima nearer than this many wavelengths are side lobes of one another.
_SEPARATION = 1.5
_ZOOM_MARGIN = 4.0  # wavelengths
_SCAN_FINENESS = 2.0  # An envelope on a grid this much finer than the search's can be interpolated.


@serial_blas
def locate(
    data: Dataset | Recording,
    *,
    region: ArrayLike | None = None,
    shape: tuple[int, int] = (256, 256),
    fit: str | Sequence[str] = (),
    antenna: Antenna | None = None,
    surface: Surface | None = None,
) -> Image:
    """Return an image that is large near obstacles, and its peaks: the paper's Algorithm 1.

    With a cube of intensities in the data, the one of highest wave number is used alone, and the
    image is the paper's I_A. It also shows each obstacle mirrored in the origin. Without a cube,
    fields and total intensities are migrated, or else the measured pairs are summed in the same way
    as a cube's.

    A recording is weighted by its clutter and migrated, and the image then lists `targets` too.

    Args:
        data: The measurements, or a recording.
        region: `(x0, x1, y0, y1)`. By default it is the bright part of all that the survey sees.
            To look above the ground, give one that lies wholly there.
        shape: The number of grid points, `(ny, nx)`.
        fit: "speed" finds the ground in which a recording's targets focus best, and gives it as the
            image's `medium`. A radar's recording then needs none.
        antenna: That of a radar's recording, whose time zero and offset are then used.
        surface: A known rough surface, such as `reconstruct` finds. Its own echo is taken out, and
            the rest is migrated through it.
    """
    fits_speed = _fits_speed(fit)
    if surface is not None:
        if fits_speed or antenna is not None:
            raise InputError("Through a surface, locate takes no antenna and fits no speed.")
        return migrate(data, region=region, shape=shape, surface=surface)
    if fits_speed and isinstance(data, Recording):
        data = spectra_for_any_speed(data, None if region is None else arrays.region(region))
    data = prepared(data, region)
    if antenna is not None:
        data = as_from_dipoles(antenna, data)
    if fits_speed or is_scan(data):
        return _scan_image(data, region, shape, fits_speed)
    return _with_a_word_on_bumps(data, _draw(data, direct_imager(data), region, shape))


def _with_a_word_on_bumps(data: Dataset, image: Image) -> Image:
    reach = wavelength(data.medium, max(each.k for each in data.measurements))
    is_strong = 2 * image.heights > image.heights.max(initial=0)
    if data.medium.is_uniform or not (abs(image.peaks[is_strong, 1]) < reach).any():
        return image
    note = (
        "A strong peak lies within a wavelength of the ground, so it may be a bump of the surface. "
        "Give the surface, or let reconstruct fit it."
    )
    return replace(image, notes=(*image.notes, note))


@serial_blas
def migrate(
    data: Dataset | Recording,
    *,
    region: ArrayLike | None = None,
    shape: tuple[int, int] = (256, 256),
    surface: Surface | None = None,
) -> Image:
    """Return an image that focuses both the sources and the receivers, and its peaks.

    It shows the lit sides of obstacles more sharply than `locate`, and has no mirror image under an
    interface. It uses all fields and total intensities in the data, and the fields that
    `retrieve_phase` finds in cubes. A recording's frequencies are summed in phase, and the image is
    their envelope. The arguments are those of `locate`.
    """
    data = prepared(data, region, is_rough=surface is not None)
    if surface is not None:
        return _through(surface, data, region, shape)
    if is_scan(data):
        return _scan_image(data, region, shape)
    box = None if region is None else arrays.region(region)
    fields = fields_in(data)
    fields += [_retrieved(data, cube, box) for cube in with_phase(data)]
    if not fields:
        raise InputError(
            "Migration needs a field, total intensities, or a cube of intensities. "
            "Use locate instead."
        )
    return _draw(data, migration(data.medium, fields), region, shape)


@serial_blas
def retrieve_phase(data: Dataset, *, region: ArrayLike | None = None) -> Dataset:
    """Return the fields `[receiver, source]` behind the intensities of pairs in the data.

    Each is right up to one phase, so it is marked as not calibrated. In a uniform medium it may
    also be the conjugate of the true field, which looks like the scene mirrored in the origin.

    Args:
        data: Measurements with at least one cube, or list of pairs, whose receivers are its sources
            run backwards, or are directions within their aperture. Pairs may be missing: six
            partners for each source are enough in the first case, and twelve in the second.
        region: `(x0, x1, y0, y1)` that holds the obstacles. It tells the field from its conjugate.
    """
    data = usable(data)
    cubes = with_phase(data)
    if not cubes:
        raise InputError(
            "Phase retrieval needs a cube: intensities [receiver, source, source] for all pairs "
            f"of at least {FEWEST_SOURCES} sources. Some of the pairs will do, if each source has "
            f"{FEWEST_PARTNERS} partners, or {FEWEST_WITHOUT_RECIPROCITY} unless the receivers "
            "are the sources run backwards."
        )
    box = None if region is None else arrays.region(region)
    return Dataset(data.medium, [_retrieved(data, cube, box) for cube in cubes])


def prepared(
    data: Dataset | Recording, region: ArrayLike | None, is_rough: bool = False
) -> Dataset:
    """Return usable measurements, which for a recording are the spectra that can hear a region.

    Over a rough ground all become tables.
    """
    if isinstance(data, Recording):
        return total_fields(data) if is_rough else spectra(data, region=region)
    data = usable(data)
    if is_rough and data.preparation:
        raise InputError(
            "These spectra have lost their first arrivals, which are the surface's own echo. With "
            "a surface, give the recording itself."
        )
    return tabulated(data, is_forced=True) if is_rough else data


def _through(surface: Surface, data: Dataset, region: ArrayLike | None, shape: ArrayLike) -> Image:
    require_clear(data, surface)
    echoes = buried_echoes(data, surface)
    if region is None:  # Beside the surface's points it would only be dearer than without it.
        x0, x1, y0, y1 = field_of_view(data)
        x0, x1 = (
            (max(x0, surface.x[0]), min(x1, surface.x[-1]))
            if x0 < surface.x[-1] and surface.x[0] < x1
            else (x0, x1)
        )
        region = x0, x1, max(y0, x0 - x1), y1
    image = _draw(echoes, migration(echoes.medium, list(echoes.measurements)), region, shape)
    return replace(image, medium=data.medium, notes=data.notes)


def require_clear(data: Dataset, surface: Surface) -> None:
    """Refuse a surface that the data's layers or probes contradict."""
    require_surface(surface, data.medium)
    if data.medium.is_uniform:
        raise InputError("A surface needs a ground, but the medium is uniform. State the ground.")
    for m in data.measurements:
        require_off("sources", m.sources, surface)
        require_off("receivers", m.receivers, surface)


def _fits_speed(fit: str | Sequence[str]) -> bool:
    names = set(arrays.sequence_of("fit", fit, str))
    for name in names - {"speed"}:
        raise InputError(f"locate can fit only 'speed', not {name!r}. reconstruct fits more.")
    return bool(names)


def _scan_image(
    data: Dataset, region: ArrayLike | None, shape: ArrayLike, fits_speed: bool = False
) -> Image:
    box = None if region is None else arrays.region(region)
    echoes = echoes_of(data) if data.preparation else None
    top = top_of(echoes, data.medium, box) if echoes else None
    if echoes and top is not None:
        fields = Migration(data, echoes, box, top).fields(fits_speed)
        section, x = fields["focused"], np.real(echoes.layout)
        imager = Imager(partial(envelope_on, section), section.wavelength / 2)
        image = _draw(data, imager, box or (x.min(), x.max(), section.y[-1], min(top, 0)), shape)
        return ScanImage(**(vars(image) | fields))
    if fits_speed:
        raise InputError(
            "locate finds the speed only from a recording, or its spectra, whose probes lie at "
            "about one height on or above the ground. Use reconstruct with fit=['speed']."
        )
    return _matched_image(data, region, shape)


def _matched_image(data: Dataset, region: ArrayLike | None, shape: ArrayLike) -> Image:
    """Return the matched filter's image, which suits any probes and needs no common phase."""
    medium, section = data.medium, section_of(data)
    box = view_of(data, section) if region is None else arrays.region(region)
    focus = focus_of(medium, section, searched_part(box, medium), _SCAN_FINENESS)
    overlaps = focus.overlaps(section.sampling.centred(section.sampling.spectra(section.values)))
    if data.preparation or section.gain == "known":
        envelope = focus.envelope(overlaps, section.pulse.guess)
    else:  # The frequencies have no common phase.
        envelope = np.sqrt((abs(overlaps) ** 2 / focus.power).sum(axis=2))
    envelope /= np.linalg.norm(section.values) + 1e-300

    def draw(x: FloatArray, y: FloatArray) -> FloatArray:
        cells = [(new - old[0]) / (old[1] - old[0]) for new, old in ((y, focus.y), (x, focus.x))]
        power = ndimage.map_coordinates(
            envelope**2, np.meshgrid(*cells, indexing="ij"), mode="nearest"
        )
        return np.sqrt(np.maximum(power, 0)) * ((y <= 0) | medium.is_uniform | (y[0] >= 0))[:, None]

    return _draw(data, Imager(draw, focus.wavelength / 2), box, shape)


def _draw(data: Dataset, imager: Imager, region: ArrayLike | None, shape: ArrayLike) -> Image:
    sizes = arrays.finite_reals("shape", shape)
    if sizes.shape != (2,):
        raise InputError(f"shape must be two numbers, (ny, nx), not {shape!r}.")
    ny, nx = (arrays.whole_number("shape", size, least=2) for size in sizes)
    require_count(ny * nx, MAX_GRID_POINTS, "grid points", "Use a smaller shape.")
    require_memory(64 * ny * nx, f"an image of {ny} by {nx} points", "Use a smaller shape.")
    if region is None:
        wide = first_look(data, imager, field_of_view(data))
        region = bright_part(*wide, _ZOOM_MARGIN * imager.wavelength)
    x0, x1, y0, y1 = arrays.region(region)
    x, y = np.linspace(x0, x1, nx), np.linspace(y0, y1, ny)
    separation = _SEPARATION * imager.wavelength
    values = imager.draw(x, y)
    peaks = peaks_of(x, y, values, separation, buried=not data.medium.is_uniform)
    return Image(x, y, values, *peaks, medium=data.medium, notes=tuple(data.notes))


def _retrieved(data: Dataset, cube: Measurement, region: Region | None) -> Measurement:
    field = recover(cube)
    if field.phases == "free":
        raise InputError(
            f"The cube at k = {cube.k:g} gives each receiver's field only up to a phase of its "
            "own, because the receivers are not among the sources run backwards. "
            "locate and reconstruct can still use it."
        )
    box = searched_part(region or field_of_view(data, cube), data.medium)
    return focused(data, cube, field, box)[0]
