"""Measured data: NumPy's arrays, astronomers' FITS and clinics' DICOM."""

import io
import math
import re

import numpy as np

from fic.errors import InputError
from fic.imaging.libraries import library
from fic.imaging.picture import Picture
from fic.imaging.readers import by_pillow
from fic.imaging.readers.upright import first_of, upright
from fic.support.limits import check_input_size

_FITS_BLOCK = 2880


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
    try:
        values = pydicom.pixels.pixel_array(record, index=0)
    except (RuntimeError, NotImplementedError) as error:
        packing = record.file_meta.TransferSyntaxUID.name
        raise InputError(
            f"its pixels are packed as {packing}, and could not be unpacked; "
            "pip install 'pylibjpeg[all]' adds more decoders"
        ) from error
    if record.PhotometricInterpretation == "PALETTE COLOR":
        return upright(pydicom.pixels.apply_color_lut(values, record), {}, losses)
    if record.PhotometricInterpretation == "MONOCHROME1":
        losses.append("its values are kept, but not its note to show the lowest as white")
    holder = record
    for group in ("SharedFunctionalGroupsSequence", "PerFrameFunctionalGroupsSequence"):
        for first in record.get(group, [])[:1]:
            holder = first.get("PixelValueTransformationSequence", [holder])[0]
    scaled = pydicom.pixels.apply_modality_lut(values, holder)
    if not np.array_equal(scaled, values):
        whole = scaled.astype(np.int16) if np.abs(scaled).max() < 2**15 else scaled
        values = whole if np.array_equal(whole, scaled) else scaled
    millimetres = [float(one) for one in record.get("PixelSpacing") or () if float(one)]
    return upright(values, {"dpi": [25.4 / one for one in millimetres[::-1]]}, losses)
