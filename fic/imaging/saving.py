"""The one way out for pictures: a file of the user's choice, and a list of what it cannot hold."""

import contextlib
import io
from collections.abc import Iterable
from importlib.util import find_spec

import numpy as np
from PIL import Image

from fic.imaging import metadata, png_chunks, thin, thin_files, tiff_files
from fic.imaging.file_formats import FileFormat, format_for
from fic.imaging.picture import Picture
from fic.imaging.pixel_limit import limited_to
from fic.imaging.samples import PEAK
from fic.support.arrays import Array, Bytes

_METADATA = {
    "profile": ("the colour profile is", (metadata.PROFILE,)),
    "gamma": ("gamma and chromaticity are", (metadata.GAMMA, metadata.CHROMATICITY)),
    "hdr": ("the HDR colour tags are", metadata.HDR_TAGS),
    "resolution": ("the resolution is", (metadata.RESOLUTION,)),
    "exif": ("EXIF is", (metadata.EXIF,)),
    "xmp": ("XMP is", (metadata.XMP,)),
}
_SCREEN_DOTS = [(72, 72), (96, 96)]  # programs write these when they know of no resolution
_MOST_DOTS = {"JPEG": 65535, "TIFF": 4e9}  # per inch; in the others, what 31 bits per metre hold
_JPEG_SEGMENT = 65500
_LIBPNG_SIDE = 1_000_000


def check_ending(ending: str) -> None:
    format_for(ending)


def check_size(shape: tuple[int, ...], ending: str) -> None:
    (height, width), longest = shape[:2], format_for(ending).longest_side
    if max(height, width) > longest:
        raise ValueError(
            f"{ending} holds at most {longest} pixels a side, and the picture is "
            f"{width}×{height}; use .png or .tif"
        )


def save(picture: Picture, ending: str, *, quickly: bool = False) -> tuple[bytes, str | None]:
    """The file, and a warning if it lacks anything of the picture."""
    chosen = format_for(ending)
    check_size(picture.pixels.shape, ending)
    advice = "; a .tif or .npy file keeps the values" * bool(picture.units)
    picture = fitted(chosen, picture)
    bits = bits_for(chosen, picture)
    if chosen.name == "TIFF":
        data = tiff_files.tiff_file(picture, bits)
    elif chosen.name == "PNG":
        data = png_chunks.tagged(_png_file(picture, bits, 1 if quickly else 6), picture.metadata)
    else:
        data = _other_file(chosen, picture, bits)
    lacking = f"{ending} cannot hold the whole picture: {picture.warning}"
    return data, picture.warning and lacking + advice * (picture.units is None)


def drawn_file(pixels: Bytes, ending: str = ".png", *, quickly: bool = False) -> bytes:
    """For a picture that fic has drawn itself, so that there is no original to fall short of."""
    return save(Picture(pixels), ending, quickly=quickly)[0]


def to_gif(frames: Iterable[Bytes], *, seconds: float = 0.1, pause: float = 0.0) -> bytes:
    """A looping GIF that shows each frame for `seconds`, and the last for `pause` longer."""
    images = [Image.fromarray(frame) for frame in frames]
    if not images:
        raise ValueError("a GIF needs at least one frame")
    durations = [1000 * seconds] * (len(images) - 1) + [1000 * (seconds + pause)]
    buffer = io.BytesIO()
    images[0].save(
        buffer, "GIF", save_all=True, append_images=images[1:], duration=durations, loop=0
    )
    return buffer.getvalue()


def fitted(chosen: FileFormat, picture: Picture) -> Picture:
    """As much of it as the format holds."""
    return _with_metadata_for(chosen, _with_pixels_for(chosen, picture))


def _with_pixels_for(chosen: FileFormat, picture: Picture) -> Picture:
    holds = chosen.holds.split()
    if "deep" not in holds:
        picture = picture.narrowed()
    if "units" not in holds:
        picture = picture.viewable()
    if "alpha" not in holds:
        picture = picture.flattened()
    if "colour" not in holds:
        picture = picture.greyed()
    if chosen.name == "GIF" and Image.fromarray(picture.pixels).getcolors(256) is None:
        picture = picture.losing("colours are reduced to 256")
    if "only-bit" in holds and not _is_black_and_white(picture.pixels):
        picture = picture.losing("greys become black or white")
    if "quality" in chosen.options:
        picture = picture.losing("it is compressed again, with loss")
    return picture


def _with_metadata_for(chosen: FileFormat, picture: Picture) -> Picture:
    holds, info = set(chosen.holds.split()), metadata.info_from(picture.metadata)
    if info.get("icc_profile", b"")[16:20] == b"GRAY" and "grey-profile" not in holds:
        holds.discard("profile")  # the file will be in colour, which that profile does not fit
    if max(info.get("dpi", [0])) > _MOST_DOTS.get(chosen.name, 5e7):
        holds.discard("resolution")
    if chosen.name == "TIFF" and tiff_files.is_big(picture):
        holds -= {"exif", "xmp"}
    if chosen.name in ("TIFF", "AVIF") and not tiff_files.tags_in(info.get("exif", b"")):
        holds.discard("exif")  # it is damaged, and these writers take it apart
    if chosen.name == "JPEG":
        holds -= {key for key in ("exif", "xmp") if len(info.get(key, b"")) > _JPEG_SEGMENT}
    for key, (name, tags) in _METADATA.items():
        if key not in holds and picture.metadata.keys() & set(tags):
            missed = key != "resolution" or info["dpi"] not in _SCREEN_DOTS
            kept = metadata.without(picture.metadata, *tags)
            picture = picture.losing(f"{name} left out" if missed else None, metadata=kept)
    return picture


def _suits_pillow(picture: Picture) -> bool:
    """It has no mode for several channels of 16 bits, and is wasteful with thin pictures."""
    pixels = picture.pixels
    return not (picture.units or thin.is_thin(pixels.shape) or pixels.itemsize * pixels.ndim == 6)


def _is_black_and_white(pixels: Array) -> bool:
    return bool(((pixels == 0) | (pixels == PEAK)).all())


def bits_for(chosen: FileFormat, picture: Picture) -> Array | None:
    """The pixels as booleans, if the file is to have one bit."""
    holds, pixels = chosen.holds.split(), picture.pixels
    had_one = metadata.ONE_BIT in picture.metadata and (pixels.ndim, pixels.itemsize) == (2, 1)
    if not ("only-bit" in holds or ("bit" in holds and had_one)):
        return None
    if chosen.name == "PNG" and not _is_black_and_white(pixels):
        return None  # the default format shows what was decoded, with its errors
    return pixels > PEAK // 2


def _png_file(picture: Picture, bits: Array | None, level: int) -> bytes:
    shape, file = picture.pixels.shape, io.BytesIO()
    if _suits_pillow(picture):
        image = Image.fromarray(picture.pixels if bits is None else bits)
        image.save(file, "PNG", compress_level=level)
    elif thin.is_thin(shape) or max(shape) > _LIBPNG_SIDE or not find_spec("imagecodecs"):
        thin_files.write_png(picture, file)
    else:
        import imagecodecs

        file.write(imagecodecs.png_encode(np.ascontiguousarray(picture.pixels), level))
    return file.getvalue()


def _reads_back(file: io.BytesIO, image: Image.Image) -> bool:
    """Some versions of Pillow garble a narrow PCX."""
    with contextlib.suppress(OSError), limited_to(image.width * image.height):
        return Image.open(file).tobytes() == image.tobytes()
    return False


def _other_file(chosen: FileFormat, picture: Picture, bits: Array | None) -> bytes:
    pixels, info, file = picture.pixels, metadata.info_from(picture.metadata), io.BytesIO()
    if chosen.name == "NPY":
        np.save(file, picture.values)
    elif chosen.name == "PPM" and bits is None and not _suits_pillow(picture):
        magic, (height, width) = b"P6" if picture.is_colour else b"P5", pixels.shape[:2]
        file.write(b"%s\n%d %d\n%d\n" % (magic, width, height, np.iinfo(pixels.dtype).max))
        file.write(pixels.astype(pixels.dtype.newbyteorder(">")).data)
    elif chosen.name == "BMP" and not _suits_pillow(picture):
        thin_files.write_bmp(picture, info.get("dpi", _SCREEN_DOTS[-1]), file)
    else:
        image = Image.fromarray(pixels if bits is None else bits)
        if f"no-{image.mode}" in chosen.holds.split():
            image = image.convert("RGBA" if picture.has_alpha else "RGB")
        sizes = {"sizes": [image.size]} if chosen.name == "ICO" else {}  # or it would be shrunk
        image.save(file, chosen.name, **chosen.options, **info, **sizes)
        if chosen.checked and not _reads_back(file, image):
            raise ValueError(f"Pillow cannot write this picture as {chosen.name}; use .png or .tif")
    return file.getvalue()
