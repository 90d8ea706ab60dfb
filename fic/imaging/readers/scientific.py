"""Measured data: NumPy's arrays, astronomers' FITS and clinics' DICOM."""

import io
import math
import re
from typing import Any

import numpy as np

from fic.errors import InputError
from fic.imaging.libraries import library
from fic.imaging.picture import Picture
from fic.imaging.readers import by_pillow
from fic.imaging.readers.pillow_images import FROM_YCBCR
from fic.imaging.readers.upright import NOT_INVERTED, first_of, upright
from fic.support.arrays import Array
from fic.support.limits import check_input_size

_FITS_BLOCK = 2880
_OVERLAY_GROUPS, _OVERLAY_DATA = range(0x6000, 0x6020, 2), 0x3000


def read_npy(data: bytes, max_pixels: int) -> Picture:
    """The header is read apart, so that nothing is unpickled and nothing is allocated unchecked."""
    file, npy = io.BytesIO(data), np.lib.format
    old = npy.read_magic(file) == (1, 0)
    shape, by_columns, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(
        file
    )
    if dtype.hasobject:
        raise InputError("its array holds Python objects; save one of numbers")
    if 0 in shape or not (len(shape) == 2 or (len(shape) == 3 and shape[2] <= 4)):
        raise InputError(
            f"its array has shape {shape}; save one picture, with shape (height, width) or "
            "(height, width, 1 to 4)"
        )
    check_input_size(shape[0], shape[1], max_pixels)
    values = np.frombuffer(data, dtype, math.prod(shape), file.tell())
    return upright(values.reshape(shape, order="F" if by_columns else "C"), {}, [])


def read_fits(data: bytes, max_pixels: int) -> Picture:
    """In physical values. The first row is the lowest, as astronomers' viewers show it."""
    try:
        fits = library("astropy.io.fits", "reading FITS")
    except InputError:
        head = data[:_FITS_BLOCK]
        plain = re.match(rb".{80}BITPIX  = +8 .*NAXIS   = +2 .*END  ", head, re.DOTALL)
        if plain and not re.search(rb"BZERO|BSCALE", head):  # all that Pillow reads rightly
            return by_pillow.read(data, max_pixels)
        raise
    with fits.open(io.BytesIO(data)) as units:
        images = [unit for unit in units if unit.is_image and len(unit.shape) >= 2]
        if not images:
            raise InputError("this FITS file holds no picture")
        *stacked, height, width = images[0].shape
        check_input_size(height, width, max_pixels)
        values = np.array(images[0].section[(0,) * len(stacked) + (slice(None),)])
        planes = sum(math.prod(unit.shape[:-2]) for unit in images)
        return upright(values[::-1], {}, first_of(planes, "planes"))


def read_dicom(data: bytes, max_pixels: int) -> Picture:
    """In the modality's units, such as Hounsfield's. Nothing of the patient is taken."""
    pydicom = library("pydicom", "reading DICOM")
    record = pydicom.dcmread(io.BytesIO(data))
    if "Rows" not in record:
        raise InputError("this DICOM file holds no picture")
    check_input_size(record.Rows, record.Columns, max_pixels)
    losses = first_of(int(record.get("NumberOfFrames") or 1), "frames")
    model = record.PhotometricInterpretation
    try:
        values = pydicom.pixels.pixel_array(record, index=0)
    except (RuntimeError, NotImplementedError) as error:
        packing = record.file_meta.TransferSyntaxUID.name
        raise InputError(
            f"its pixels are packed as {packing}, and could not be unpacked; "
            "pip install 'pylibjpeg[all]' adds more decoders"
        ) from error
    millimetres = [float(one) for one in record.get("PixelSpacing") or () if float(one)]
    dots = [25.4 / one for one in millimetres[::-1]]
    info = {"dpi": dots, "icc_profile": record.get("ICCProfile")}
    if any((group, _OVERLAY_DATA) in record for group in _OVERLAY_GROUPS):
        losses.append("its overlays are left out")
    if model == "PALETTE COLOR":
        return upright(pydicom.pixels.apply_color_lut(values, record), info, losses)
    if model == "MONOCHROME1" or record.get("PresentationLUTShape") == "INVERSE":
        losses.append(NOT_INVERTED)
    if model.startswith("YBR_FULL"):
        losses.append(FROM_YCBCR)
    scaled = _physical(pydicom, values, record)
    if not np.array_equal(scaled, values):
        whole = scaled.astype(np.int16) if np.abs(scaled).max() < 2**15 else scaled
        values = whole if np.array_equal(whole, scaled) else scaled
    return upright(values, info, losses)


def _physical(pydicom: Any, stored: Array, record: Any) -> Array:
    """DICOM has three ways to say what the stored numbers stand for."""
    holder = _first_item(record, "PixelValueTransformationSequence") or record
    values: Array = pydicom.pixels.apply_modality_lut(stored, holder)
    if record.get("DoseGridScaling"):
        return values * float(record.DoseGridScaling)
    mapping = _first_item(record, "RealWorldValueMappingSequence")
    if not mapping or not np.array_equal(values, stored):
        return values
    if "RealWorldValueLUTData" in mapping:
        places = stored.astype(np.int64) - mapping.RealWorldValueFirstValueMapped
        table = np.array(mapping.RealWorldValueLUTData, float)
        return np.asarray(table.take(places, mode="clip"))
    slope, start = mapping.get("RealWorldValueSlope", 1), mapping.get("RealWorldValueIntercept", 0)
    return np.asarray(stored * float(slope) + float(start))


def _first_item(record: Any, sequence: str) -> Any:
    """The first frame's own, or else that of all frames."""
    groups = ("PerFrameFunctionalGroupsSequence", "SharedFunctionalGroupsSequence")
    holders = [first for group in groups for first in record.get(group, [])[:1]]
    return next((one.get(sequence)[0] for one in (*holders, record) if one.get(sequence)), None)
