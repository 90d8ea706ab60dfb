"""A Pillow plugin: once this module is imported, Pillow opens and saves `.fic` files.

So do imageio and scikit-image, which go through Pillow. `save` takes the options of
`fic.compress`, and `icc_profile`.

>>> import io, fic.pillow
>>> from PIL import Image
>>> file = io.BytesIO()
>>> Image.new("RGB", (40, 30), "teal").save(file, "FIC", quality=70)
>>> Image.open(file).size
(40, 30)
"""

import warnings
from typing import IO, Any

from imageio.config import FileExtension, known_extensions
from PIL import Image, ImageFile

import fic
from fic.format import container
from fic.imaging import colour_space
from fic.imaging.picture import Picture

__all__: list[str] = []

_FORMAT = "FIC"
_MODES = ("L", "LA", "RGB", "RGBA")
_TARGETS, _OPTIONS = (
    ("quality", "bpp", "psnr"),
    ("effort", "hybrid", "tune", "threads", "max_pixels"),
)


class _FicImageFile(ImageFile.ImageFile):
    format = _FORMAT
    format_description = "fic fractal image"

    def _open(self) -> None:
        assert self.fp is not None
        start = self.fp.tell()
        try:
            file_header = container.read_file_header(self.fp.read)
            self.info.update(colour_space.info_from(file_header.metadata))
        except fic.FormatError as error:
            raise OSError(str(error)) from error
        self._size, pixel_format = (file_header.width, file_header.height), file_header.pixel_format
        self._mode = (
            "I;16"
            if pixel_format.deep and pixel_format.channels == 1
            else _MODES[pixel_format.channels - 1]
        )
        self.tile = [ImageFile._Tile(_FORMAT, (0, 0, *self.size), start)]


class _FicDecoder(ImageFile.PyDecoder):
    _pulls_fd = True

    def decode(self, buffer: Any) -> tuple[int, int]:
        assert self.fd is not None
        try:  # Pillow has applied its own limit
            pixels = fic.decompress(self.fd.read(), max_pixels=self.state.xsize * self.state.ysize)
        except fic.FormatError as error:
            raise OSError(str(error)) from error
        if self.mode == "I;16":
            self.set_as_raw(pixels.astype("<u2").tobytes())
            return -1, 0
        picture = Picture(pixels).narrowed()
        if picture.warning:
            message = f"Pillow has no mode for this picture, so its {picture.warning}"
            warnings.warn(message, fic.LossWarning, stacklevel=2)
        self.set_as_raw(picture.pixels.tobytes())
        return -1, 0


def _save(image: Image.Image, file: IO[bytes], _: str | bytes) -> None:
    given, own_info = image.encoderinfo, image.info
    lossless = bool(given.get("lossless"))  # as in Pillow's WebP, it overrides a quality
    options = {name: given[name] for name in _OPTIONS + _TARGETS * (not lossless) if name in given}
    if "icc_profile" in given:
        image.info = own_info | {"icc_profile": given["icc_profile"]}
    try:
        file.write(fic.compress(image, lossless=lossless, **options))
    finally:
        image.info = own_info


Image.register_open(_FORMAT, _FicImageFile, lambda prefix: prefix.startswith(container.MAGIC))
Image.register_decoder(_FORMAT, _FicDecoder)
Image.register_save(_FORMAT, _save)
Image.register_extension(_FORMAT, ".fic")
Image.register_mime(_FORMAT, "image/x-fic")

# imageio would find the plugin by trial, but forgets an `extension=` argument on the way.
known_extensions[".fic"] = [FileExtension(extension=".fic", priority=["pillow"])]
