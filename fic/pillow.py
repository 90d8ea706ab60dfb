"""A Pillow plugin: once this module is imported, Pillow opens and saves `.fic` files.

So do imageio and scikit-image, which go through Pillow. `save` takes the options of
`fic.compress`, and `icc_profile`, `dpi`, `transparency`, `exif` and `xmp`. With `textbook=True` it
takes those of `fic.textbook.compress` instead. With `save_all` or `append_images` it takes those of
`fic.compress_frames` too.

>>> import io, fic.pillow
>>> from PIL import Image
>>> file = io.BytesIO()
>>> Image.new("RGB", (40, 30), "teal").save(file, "FIC", quality=70)
>>> Image.open(file).size
(40, 30)
"""

import contextlib
import inspect
import itertools
import sys
import warnings
from collections.abc import Callable, Iterator
from numbers import Integral
from typing import IO, Any

import numpy as np
from PIL import Image, ImageFile, PngImagePlugin

import fic
from fic.codec.format import frame_table
from fic.codec.format.file_header import MAGIC, read_file_header
from fic.codec.request import Request
from fic.codec.summary import surveyed
from fic.imaging import metadata
from fic.imaging.frames.sequence import Frame
from fic.imaging.picture import Picture, from_values
from fic.imaging.pixel_format import NUMBER_TYPES
from fic.playing import Frames
from fic.support.arrays import Array
from fic.support.limits import DEFAULT_MAX_PIXELS

__all__: list[str] = []

_FORMAT = "FIC"
_MODES = ("L", "LA", "RGB", "RGBA")
_GREY_MODES = {None: "I;16"} | {
    name: "I" if name in ("int8", "int16", "int32") else "F" for name in NUMBER_TYPES
}
_RAW_TYPES = {"I;16": "<u2", "I": "=i4", "F": "=f4"}
_OF_FRAMES = ("duration", "loop", "key_interval")
_TARGETS, _OPTIONS = (
    ("quality", "bpp", "psnr"),
    ("effort", "hybrid", "tune", "keep_type", "threads", "max_pixels"),
)
_NOT_TEXTBOOK = ("quality", "lossless", "hybrid")
_TAGS, _PRIVATE = ("icc_profile", "dpi", "transparency"), ("exif", "xmp")
_KEY_KINDS: dict[str, tuple[type, ...]] = {
    **dict.fromkeys(("1", "L", "I"), (Integral,)),
    "P": (Integral, bytes),
    "RGB": (tuple, list),
}


class _FicImageFile(ImageFile.SeekableImageFile):
    format = _FORMAT
    format_description = "fic fractal image"
    n_frames, is_animated = 1, False
    _number = 0
    _frames: Frames | None = None

    def _open(self) -> None:
        assert self.fp is not None
        self._start = self.fp.tell()
        with _as_os_error():
            self._table = frame_table.read(self.fp.read, read_file_header(self.fp.read))
            self._describe(0)
        self.n_frames = len(self._table.entries)
        self.is_animated = self.n_frames > 1

    def _describe(self, number: int) -> None:
        file_header, _, _, microseconds = self._table.entries[number]
        self.info = {}
        self.info.update(metadata.info_from(file_header.metadata))
        if microseconds or self._table.loop != 1 or self._table.entries[-1].microseconds:
            self.info |= {
                "duration": frame_table.milliseconds(microseconds),
                "loop": self._table.loop,
            }
        self._size, pixel_format = (file_header.width, file_header.height), file_header.pixel_format
        self._mode = _MODES[pixel_format.channels - 1]
        if pixel_format.deep and pixel_format.channels == 1:
            self._mode = _GREY_MODES[pixel_format.units and pixel_format.units.dtype]
        self.tile = [ImageFile._Tile(_FORMAT, (0, 0, *self.size), self._start)]
        self._number = number

    def _seek_to(self, frame: int) -> None:
        header = self._table.entries[frame].header
        Image._decompression_bomb_check((header.width, header.height))
        with _as_os_error():
            self._describe(frame)
        self._im = None

    def tell(self) -> int:
        return self._number

    def load(self) -> Any:
        """The first frame to be loaded reads the whole file, which may then be written over."""
        if self.is_animated and self.tile:
            with _as_os_error():
                self._frames = self._frames or self._read_frames()
                pixels = self._frames[self._number]
            self.im = Image.frombytes(self.mode, self.size, _raw(pixels, self.mode)).im
            self.tile, self.readonly = [], 0
        return super().load()

    def _read_frames(self) -> Frames:
        if self.fp is None:
            raise ValueError("Operation on closed image")
        self.fp.seek(self._start)
        frames = Frames(self.fp.read(), max_pixels=self._table.pixel_count)  # Pillow has its own
        if self._exclusive_fp:
            self.fp.close()
        self.fp = None
        return frames

    def load_seek(self, position: int) -> None:
        """That this exists tells `ImageFile.Parser` to wait for the whole file."""
        assert self.fp is not None
        self.fp.seek(position)

    def verify(self) -> None:
        if self.fp is None or not self.tile:
            raise RuntimeError("verify must be called directly after open")
        self.fp.seek(self.tile[0].offset)
        try:
            with _as_os_error():
                surveyed(Request(self.fp.read(), 1, self._table.pixel_count))
        finally:
            super().verify()


class _FicDecoder(ImageFile.PyDecoder):
    _pulls_fd = True

    def decode(self, buffer: Any) -> tuple[int, int]:
        assert self.fd is not None
        with _as_os_error():  # Pillow has applied its own limit
            pixels = fic.decompress(self.fd.read(), max_pixels=self.state.xsize * self.state.ysize)
        self.set_as_raw(_raw(pixels, self.mode))
        return -1, 0


@contextlib.contextmanager
def _as_os_error() -> Iterator[None]:
    try:
        yield
    except fic.FormatError as error:
        raise OSError(str(error)) from error


def _raw(pixels: Array, mode: str) -> bytes:
    if mode in _RAW_TYPES:
        picture = Picture(pixels.astype(_RAW_TYPES[mode]))
        if not np.array_equal(picture.pixels, pixels):
            picture = picture.losing(f"{pixels.dtype} values are rounded to 32-bit floats")
    else:
        picture = from_values(pixels, pixels.size).narrowed()
    if picture.warning:
        message = f"Pillow has no mode for this picture, so its {picture.warning}"
        warnings.warn(message, fic.LossWarning, stacklevel=2)
    return picture.pixels.tobytes()


def _save(image: Image.Image, file: IO[bytes], _: str | bytes) -> None:
    if image.encoderinfo.get("append_images"):
        raise ValueError("append_images needs save_all=True")
    compress, options = _coder_for(image.encoderinfo)
    file.write(compress(_picture_of(image, image.encoderinfo), keep_metadata=True, **options))


def _picture_of(image: Image.Image, given: dict[str, Any]) -> Picture:
    """As Pillow's own writers do, it neither turns the pixels nor changes an orientation."""
    from fic.imaging.readers.by_pillow import from_opened

    tags = dict.fromkeys(() if given.get("keep_metadata") else _PRIVATE)
    tags |= {key: given[key] for key in given.keys() & {*_TAGS, *_PRIVATE}}
    if isinstance(exif := tags.get("exif"), Image.Exif):
        tags["exif"] = exif.tobytes() if exif else None
    _check_key(given.get("transparency"), image.mode)
    limit, keep_type = given.get("max_pixels", DEFAULT_MAX_PIXELS), bool(given.get("keep_type"))
    return from_opened(image, limit, keep_type=keep_type, tags=tags, turn=False)


def _check_key(key: Any, mode: str) -> None:
    kinds = _KEY_KINDS.get(mode.partition(";")[0], ())
    fits = np.size(key) == 3 or mode != "RGB"
    if key is not None and not (fits and isinstance(key, kinds)):
        raise ValueError(f"cannot use transparency={key!r} for an image of mode {mode}")


def _coder_for(given: dict[str, Any]) -> tuple[Callable[..., bytes], dict[str, Any]]:
    """The function that compresses, with those of the options that are meant for it."""
    if given.get("textbook"):
        if refused := [name for name in _NOT_TEXTBOOK if given.get(name)]:
            raise ValueError(f"the textbook coder takes no {refused[0]}; give bpp or psnr")
        names = inspect.signature(fic.textbook.compress).parameters.keys() - {"keep_metadata"}
        return fic.textbook.compress, {name: given[name] for name in names & given.keys()}
    lossless = bool(given.get("lossless"))  # as in Pillow's WebP, it overrides a quality
    options = {name: given[name] for name in _OPTIONS + _TARGETS * (not lossless) if name in given}
    return fic.compress, options | {"lossless": lossless}


def _save_all(image: Image.Image, file: IO[bytes], name: str | bytes) -> None:
    from fic.imaging.frames.reading import frames_of, loop_of

    given = image.encoderinfo
    if not (given.get("append_images") or getattr(image, "n_frames", 1) > 1):
        return _save(image, file, name)
    if given.get("textbook"):
        raise ValueError("a textbook file holds one picture; save each frame to a file of its own")
    frames: Iterator[Frame] = (
        frame
        for one in itertools.chain([image], given.get("append_images") or ())
        for frame in frames_of(one, lambda shown: _picture_of(shown, given))
    )
    options: dict[str, Any] = _coder_for(given)[1] | {"loop": loop_of(image)}
    options |= {key: given[key] for key in _OF_FRAMES if given.get(key) is not None}
    fic.compress_frames(frames, file, keep_metadata=True, **options)
    return None


def _png_chunk_reader(key: str) -> Callable[[PngImagePlugin.PngStream, int, int], bytes]:
    """Pillow drops a PNG's HDR tags as it reads, and no writer sees the file. This notes them."""

    def read(stream: PngImagePlugin.PngStream, position: int, length: int) -> bytes:
        assert stream.fp is not None
        data = stream.im_info[key] = ImageFile._safe_read(stream.fp, length)
        return data

    return read


def _tell_imageio() -> None:
    """It would find the plugin by trial, but forgets an `extension=` argument on the way."""
    with contextlib.suppress(ImportError):
        from imageio.config import FileExtension, known_extensions

        known_extensions[".fic"] = [FileExtension(extension=".fic", priority=["pillow"])]


class _ImageioWatcher:
    """Finds no module, but sees imageio load, so that nobody else need wait for it."""

    def find_spec(self, name: str, *_: object, **__: object) -> None:
        if name == "imageio.v3":  # which imageio imports after its table of endings
            _tell_imageio()


Image.register_open(_FORMAT, _FicImageFile, lambda prefix: prefix.startswith(MAGIC))
Image.register_decoder(_FORMAT, _FicDecoder)
Image.register_save(_FORMAT, _save)
Image.register_save_all(_FORMAT, _save_all)
Image.register_extension(_FORMAT, ".fic")
Image.register_mime(_FORMAT, "image/x-fic")
for _tag, _key in metadata.HDR_KEYS.items():
    if not hasattr(PngImagePlugin.PngStream, _name := f"chunk_{metadata.PNG_NAMES[_tag].decode()}"):
        setattr(PngImagePlugin.PngStream, _name, _png_chunk_reader(_key))

if "imageio" in sys.modules:
    _tell_imageio()
else:
    sys.meta_path.insert(0, _ImageioWatcher())
