"""Telling a file's format by its first bytes, and saying why one cannot be read."""

import contextlib
import re
from collections.abc import Iterator

from PIL import Image

from fic.errors import InputError

HEAD_BYTES = 1024

_AS_TIFF, _AS_PNG = "save it as TIFF first", "save it as PNG first"
RAW_REMEDY = "develop it to TIFF or PNG first, as darktable or RawTherapee do"

# The first match counts. A format with a remedy cannot be read.
_SIGNATURES: list[tuple[bytes, str, str | None]] = [
    (rb"II\*\0....CR|FUJIFILMCCD|II(RO|RS|U\0)|MMOR|....ftypcrx ", "a camera raw file", RAW_REMEDY),
    (rb".{128}DICM", "DICOM", None),
    (rb"II[*+]\0|MM\0[*+]", "TIFF", None),
    (rb"\x93NUMPY", "NPY", None),
    (rb"SIMPLE  =", "FITS", None),
    (rb"\xff\x0a|\0\0\0\x0cJXL ", "JPEG XL", None),
    (rb"....ftyp(....){0,8}avi[fs]", "AVIF", None),
    (rb"....ftyp(hei[cxms]|hev[cx]|m[is]f1)", "HEIF", None),
    (rb"....ftyp|\x1aE\xdf\xa3|RIFF....AVI |\0\0\x01\xb3", "a video", "save a frame as PNG first"),
    (rb"\x89FIC", "a .fic file", "fic decode turns it into a picture"),
    (rb"v/1\x01", "an OpenEXR file", _AS_TIFF),
    (rb"#\?(RADIANCE|RGBE)", "a Radiance HDR file", _AS_TIFF),
    (rb"P[F7]\s", "a PAM or colour PFM file", _AS_TIFF),
    (rb"II\xbc", "a JPEG XR file", _AS_TIFF),
    (rb"8BPS.{18}\0[\x10\x20]|8BPS\0\x02", "a deep or large Photoshop file", _AS_TIFF),
    (rb"gimp xcf", "a GIMP file", _AS_PNG),
    (rb"\x89HDF|CDF[\x01\x02\x05]|.{344}n\+1\0", "an HDF5, netCDF or NIfTI file", _AS_TIFF),
    (rb"%PDF-", "a PDF document", "save its page or picture as PNG first"),
    (rb"PK\x03\x04", "a ZIP archive, such as .npz or .xlsx", "unpack it, or save a sheet as CSV"),
    (rb"\x1f\x8b", "packed by gzip", "unpack it first"),
]


class NotAPictureError(InputError):
    """The data is no picture at all, as opposed to a damaged one."""


def format_of(data: bytes) -> str | None:
    """None for those that are left to Pillow. One that cannot be read is named in an error."""
    for pattern, name, remedy in _SIGNATURES:
        if re.match(pattern, data[:HEAD_BYTES], re.DOTALL):
            if remedy:
                raise unreadable(name, remedy)
            return name
    return None


def unreadable(name: str, remedy: str) -> InputError:
    return InputError(f"it is {name}, which fic cannot read as a picture; {remedy}")


@contextlib.contextmanager
def blaming_the_file() -> Iterator[None]:
    """On a damaged file, the libraries raise errors of any class."""
    try:
        yield
    except InputError, MemoryError:
        raise
    except Image.DecompressionBombError as error:
        raise InputError(str(error)) from error
    except Exception as error:
        raise InputError(f"the picture is damaged: {error or type(error).__name__}") from error
