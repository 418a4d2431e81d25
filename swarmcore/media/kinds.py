"""Telling a format by its content, and refusing by name those that are known but not read."""

import re
from pathlib import Path

from swarmcore.core.errors import InputError
from swarmcore.media.files import is_tiff, is_zarr, ndtiff_index, read_bytes

HDF5_MARK = b"\x89HDF\r\n\x1a\n"
_HEAD = 1024  # bytes
_MICROSCOPES = {
    "nd2": rb"\xda\xce\xbe\x0a",
    "czi": rb"ZISRAWFILE",
    "lif": rb"\x70\0\0\0....\x2a....<\0",
    "ndtiff": rb"II\*\0....(.{16})?\x91\x61\x07\0",
}

_FIJI = "Open it in Fiji with Bio-Formats and save it as OME-TIFF, or convert it with bfconvert."
_AS_TIFF = "Save its frames as a TIFF stack, for example with tifffile.imwrite in Python."
_PICKLE = (
    "a Python pickle",
    "Loading one can run any code, so Swarmscope never does. From idtracker.ai use trajectories.h5 or .csv, "
    "from DeepLabCut its .h5 or .csv, and from Cellpose the masks saved as PNG or TIFF.",
)
# What a file begins with, what it is, and how to convert it.
_FOREIGN = {
    rb"\x80[\x02-\x05][\x95(\]}c]|\(dp[01]\n|\(lp[01]\n": _PICKLE,
    rb"\x93NUMPY[^\n]*'\|O": _PICKLE,
    rb"\x93NUMPY": ("a bare NumPy array", _AS_TIFF),
    rb"MATLAB [0-9]": ("a MATLAB MAT file", "Write frames with imwrite, or tracks with writetable as CSV."),
    rb"\xed\xfe\0\0": ("a Norpix SEQ recording", "Export it from StreamPix as AVI or as a TIFF sequence."),
    rb"\x03\0\0\0.\0\0\0(MONO|RAW|RGB|YUV|ARGB)": (
        "an FMF (Fly Movie Format) recording",
        "Read it with the package motmot.FlyMovieFormat and save a TIFF stack.",
    ),
    rb"ufmf": ("a UFMF (micro Fly Movie Format) recording", "Convert it with ufmf2avi or ufmf2fmf."),
    rb"PV[0-9]{1,2}\0": ("a TRex PV file", "Open the original video, and import TRex's NPZ or CSV tracks."),
    rb"OLYMPUSRAWFORMAT": ("an Olympus OIR file", _FIJI),
    rb"SIS\0": ("an Olympus ETS file", _FIJI),
    rb"DCIMG": ("a Hamamatsu DCIMG recording", _FIJI),
    rb"Andor Technology": ("an Andor SIF file", _FIJI),
    rb".{96}(\xa0\xc0|\xc0\xa0)(?<=^.{12}[\0-\x07]\0\0\0.{82})": ("a DeltaVision DV file", _FIJI),
    rb".{208}MAP ": ("an MRC stack", _FIJI),
    rb".{128}DICM": ("a DICOM file", _FIJI),
    rb"\x5c\x01\0\0.{340}n[+i]1\0": ("a NIfTI volume", _FIJI),
    rb"NRRD000": ("an NRRD volume", _FIJI),
    rb"\s*ics_version": ("an ICS file", _FIJI),
    rb"%PDF": ("a PDF document", "Choose the footage itself."),
    rb"\x1f\x8b\x08|7z\xbc\xaf|Rar!\x1a|BZh[1-9]1AY|\xfd7zXZ": ("a compressed archive", "Unpack it first."),
    rb"PAR1": ("a Parquet table", "Save it as CSV with the columns frame, id, x and y."),
    rb"\s*<\?xml.{0,200}<annotations>": ("CVAT XML", "Export the task from CVAT as MOT or COCO."),
}
# These have no mark of their own, or are TIFF files that hold only a preview or raw sensor data.
_BY_SUFFIX = {
    ".vsi": ("an Olympus VSI file", _FIJI),
    ".oif": ("an Olympus OIF file", _FIJI),
    ".oib": ("an Olympus OIB file", _FIJI),
    ".zvi": ("a Zeiss ZVI file", _FIJI),
    ".ims": ("an Imaris IMS file (HDF5)", _FIJI),
    ".spe": ("a Princeton SPE file", _FIJI),
    ".sld": ("a SlideBook SLD file", _FIJI),
    ".xlef": ("a Leica XLEF project", "Save it from LAS X as LIF."),
    ".nd": ("a MetaMorph ND list", "Open the folder that holds its TIFF files."),
    ".fmf": ("an FMF (Fly Movie Format) recording", "Convert it to a TIFF stack with motmot.FlyMovieFormat."),
    ".sbfmf": ("an SBFMF recording", "Convert it to AVI with Ctrax."),
    ".mraw": ("a Photron MRAW recording", "Export it from Photron's viewer as AVI or TIFF."),
    ".pkl": _PICKLE,
    ".pickle": _PICKLE,
} | dict.fromkeys((".dng", ".nef", ".cr2", ".arw"), ("a camera's RAW picture", "Develop it to TIFF first."))
# Containers that may hold tracks, so that they are foreign only as footage.
_NO_FOOTAGE = {
    HDF5_MARK: ("HDF5 in a layout of its own", _AS_TIFF),
    b"PK\x03\x04": ("a ZIP archive", "Unpack it first."),
    b"\xd0\xcf\x11\xe0": ("an OLE file, such as Olympus OIB or Zeiss ZVI", _FIJI),
}


def microscope_format(path: Path) -> str | None:
    """Which of nd2, czi, lif, ndtiff and zarr a file or folder is, if any."""
    if path.is_dir():
        return "zarr" if is_zarr(path) else "ndtiff" if ndtiff_index(path) else None
    head = read_bytes(path, _HEAD)
    if path.suffix.lower() == ".nd2" and head[4:8] == b"jP  ":  # the oldest kind is a JPEG 2000 file
        return "nd2"
    return next((name for name, mark in _MICROSCOPES.items() if re.match(mark, head, re.DOTALL)), None)


def refuse_foreign(path: Path, as_footage: bool = False) -> None:
    """Raise if this is a format that is known and not read."""
    if path.is_dir():
        return
    head = read_bytes(path, _HEAD)
    if head[4:8] == b"ftyp" or head.startswith((b"RIFF", b"\x89PNG", b"\xff\xd8")):
        return  # an ordinary video or picture, whatever it is called
    marks = {} if is_tiff(path) else _FOREIGN  # its pixels may spell any mark
    found = next((known for mark, known in marks.items() if re.match(mark, head, re.DOTALL)), None)
    found = found or _BY_SUFFIX.get(path.suffix.lower())
    if found is None and as_footage:
        found = next((known for mark, known in _NO_FOOTAGE.items() if head.startswith(mark)), None)
    if found is not None:
        raise InputError(f"{path} is {found[0]}, which Swarmscope does not read. {found[1]}")
