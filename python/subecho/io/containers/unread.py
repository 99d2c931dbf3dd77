"""The formats that are known and not read, and what to do with each."""

from pathlib import Path

from ...model.errors import InputError

_EXPORT = "which is not read. Export it as SEG-Y, or as an array in HDF5, MATLAB or CSV"
# What each format is, by the bytes that start it and by its suffixes.
_FORMATS: dict[str, tuple[tuple[bytes, ...], str]] = {
    "a project of Sensors & Software. Export its lines as DT1": ((), ".gpz"),
    "a spreadsheet. Save it as CSV": ((b"\xd0\xcf\x11\xe0",), ".xlsx .xlsm .xlsb .ods"),
    "a zip archive. Unpack it, or if it is a spreadsheet, save it as CSV": (
        (b"PK\3\4", b"PK\5\6"),
        "",
    ),
    "compressed with gzip. Unpack it": ((b"\x1f\x8b",), ""),
    "an archive. Unpack it": ((b"\xfd7zXZ", b"BZh9", b"7z\xbc\xaf", b"Rar!"), ".tar .zst"),
    "classic netCDF. Convert it with nccopy -k nc4": ((b"CDF\x01", b"CDF\x02", b"CDF\x05"), ""),
    "in a format of Octave's. Save it with -v7": ((b"Octave-1-", b"# Created by Octave"), ""),
    "a pickle, which is never loaded. Use numpy.savez": ((b"\x80\x04\x95", b"\x80\x05\x95"), ""),
    "a picture. Export the samples": ((b"\x89PNG", b"\xff\xd8\xff", b"%PDF"), ".tif .tiff .bmp"),
    f"SEG-2, {_EXPORT}": ((b"\x55\x3a\x01\0", b"\x3a\x55\0\x01"), ".sg2 .seg2"),
    f"SEG-D, {_EXPORT}": ((), ".sgd .segd"),
    f"Seismic Unix, {_EXPORT}": ((), ".su"),
    f"miniSEED or SAC, {_EXPORT}": ((), ".mseed .miniseed .sac"),
    f"a file of GeoScan32, Geoscanners or Easyrad, {_EXPORT}": ((), ".gpr .gpr2 .gsf"),
    f"OpenGPR, {_EXPORT}": ((b"ogpr",), ".ogpr"),
    f"a file of 3D-Radar, {_EXPORT}": ((), ".3dra .vol"),
    f"a file of US Radar, {_EXPORT}": ((), ".ra1 .ra2 .rad"),
    f"a file of ReflexW, {_EXPORT}": ((), ".par .00r .00t .01t"),
    f"a file of OmniScan or TomoView, {_EXPORT}": ((), ".opd .oud .rdt .odat"),
    f"TDMS, {_EXPORT}": ((b"TDSm",), ""),
    f"DICONDE, {_EXPORT}": ((), ".dcm"),
    f"a sound file, {_EXPORT}": ((), ".wav"),
    f"a file of R, {_EXPORT}": ((), ".rds .rdata"),
    "truncated, or is not HDF5, NumPy, or MATLAB from -v6 on": ((), ".h5 .hdf5 .npz .npy .mat"),
}


def refuse(path: Path, start: bytes) -> None:
    """Name the format of a file that no reader claims. A suffix counts only if it is no text."""
    is_binary = b"\0" in start and not start.startswith((b"\xff\xfe", b"\xfe\xff"))
    for advice, (signatures, suffixes) in _FORMATS.items():
        is_signed = start.startswith(signatures) and (is_binary or not start[:4].isalpha())
        if is_signed or (is_binary and path.suffix.lower() in suffixes.split()):
            raise InputError(f"It is {advice}.")
