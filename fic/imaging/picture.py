"""A picture as the codec takes it, made from any array that plainly is one."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from fic.imaging import exif, levels, metadata, thin
from fic.imaging.pixel_format import Units
from fic.imaging.samples import PEAK, WHITE
from fic.support.arrays import Array
from fic.support.limits import check_input_size

LUMA_WEIGHTS = np.array([0.299, 0.587, 0.114], np.float32)
_SENSOR_DEPTHS = (8, 10, 12, 14)  # which files of 16 bits often hold without saying so


class Untagged(str):
    """A loss of metadata alone, after which the pixels are still those of the input."""

    __slots__ = ()


class Recast(str):
    """A change of the pixels' numbers but not of their look. Only a lossless file warns of it."""

    __slots__ = ()


class Wanted(Recast):
    """A change that was asked for, of which nothing warns."""

    __slots__ = ()


@dataclass(frozen=True)
class Picture:
    """Pixels, with what is known of them.

    Attributes:
        pixels: uint8 or uint16, with shape (height, width) or (height, width, 2 to 4).
        metadata: See `fic.imaging.metadata`.
        losses: What was left out on the way here, each as a phrase.
        changes: How else its numbers came to differ from the input's.
        units: What the pixels stand for, if the picture is of signed, wide or floating numbers.
        exact: Whether `values` are the very numbers that were given.
        highest: The highest level of the whole picture, if this may be only a part of it.
    """

    pixels: Array
    metadata: Mapping[int, bytes] = field(default_factory=dict)
    losses: tuple[str, ...] = ()
    units: Units | None = None
    exact: bool = True
    changes: tuple[Recast, ...] = ()
    highest: int = 0

    @property
    def values(self) -> Array:
        """The pixels in their own type and units."""
        return levels.values_of(self.pixels, self.units)

    @property
    def is_colour(self) -> bool:
        return self.pixels.shape[2:] in [(3,), (4,)]

    @property
    def has_alpha(self) -> bool:
        return self.pixels.shape[2:] in [(2,), (4,)]

    @property
    def warning(self) -> str | None:
        """One sentence that names all the losses."""
        return "; ".join(self.losses) or None

    @property
    def is_untouched(self) -> bool:
        """Whether it has all of the input's pixels, as they were."""
        only_tags = all(isinstance(loss, Untagged) for loss in self.losses)
        return self.exact and only_tags and not self.changes

    def losing(self, *losses: str | None, **fields: object) -> Picture:
        picture = dataclasses.replace(self, **fields)  # type: ignore[arg-type]
        quiet = [one for one in losses if isinstance(one, Recast)]
        loud = [one for one in losses if one and one not in quiet]
        return dataclasses.replace(
            picture, losses=(*picture.losses, *loud), changes=(*picture.changes, *quiet)
        )

    def viewable(self) -> Picture:
        """Without units. Numbers from 0 to 1, or to 255, show as such; others fill the range."""
        if self.units is None:
            return self
        shades = self.pixels[..., :-1] if self.has_alpha else self.pixels
        values = self.units.offset + self.units.step * np.arange(int(shades.max()) + 1)
        low, high = values[shades.min()], values[-1]
        if low >= 0 and high <= PEAK + 1e-6:
            low, high = 0, 1 if high <= 1 + 1e-6 else PEAK
        table = np.rint((values - low) * (WHITE / (high - low or 1))).clip(0).astype(np.uint16)
        pixels = (
            np.dstack([table[shades], self.pixels[..., -1]]) if self.has_alpha else table[shades]
        )
        loss = f"its {self.units.dtype} values from {low:g} to {high:g} become black to white"
        return self.losing(loss, pixels=pixels, units=None)

    def narrowed(self, advice: str = "") -> Picture:
        """In 8 bits, looking the same."""
        if self.pixels.dtype == np.uint8:
            return self
        shown, depth = self.viewable(), self._depth_in_use()
        loss = f"16 bits are reduced to 8{advice}"
        if depth < 16:
            white = 2**depth - 1
            loss = f"it uses {depth} of its 16 bits, so 0 to {white} become 0 to 255{advice}"
        pixels = _in_8_bits(shown.pixels, depth)
        if self.has_alpha and shown.pixels[..., -1].max() != 2**depth - 1:
            pixels[..., -1] = _in_8_bits(shown.pixels[..., -1], 16)
        return shown.losing(loss, pixels=pixels)

    def _depth_in_use(self) -> int:
        """Units and HDR tags say what the levels mean, however low they are."""
        if self.units or metadata.CICP in self.metadata:
            return 16
        shades = self.pixels[..., :-1] if self.has_alpha else self.pixels
        highest = max(int(shades.max()), self.highest)
        return next((depth for depth in _SENSOR_DEPTHS if 0 < highest < 2**depth), 16)

    def rgba(self) -> Array:
        """In 8 bits, with all four channels."""
        return thin.converted(self.narrowed().pixels, lambda image: image.convert("RGBA"))

    def flattened(self) -> Picture:
        """Without alpha, laid on white."""
        if not self.has_alpha:
            return self
        white, alpha = np.iinfo(self.pixels.dtype).max, self.pixels[..., -1:].astype(np.uint32)
        laid = white - ((white - self.pixels[..., :-1]) * alpha + white // 2) // white
        pixels = (laid if self.is_colour else laid[..., 0]).astype(self.pixels.dtype)
        loss = "transparency is laid on white" if alpha.min() < white else None
        return self.losing(loss, pixels=pixels)

    def greyed(self, *, on_purpose: bool = False) -> Picture:
        """As Pillow's `convert("L")` makes it, at any depth and with its alpha."""
        if not self.is_colour:
            return self
        if self.pixels.dtype == np.uint8:
            mode = "LA" if self.has_alpha else "L"
            pixels = thin.converted(self.pixels, lambda image: image.convert(mode))
        else:
            grey = np.rint(self.pixels[..., :3] @ LUMA_WEIGHTS).astype(np.uint16)
            pixels = np.dstack([grey, self.pixels[..., 3]]) if self.has_alpha else grey
        unseen = (self.pixels[..., :2] == self.pixels[..., 1:3]).all()
        kept = metadata.without(self.metadata, metadata.PROFILE, metadata.CHROMATICITY)
        loss = None if unseen else (Wanted if on_purpose else str)("colour is turned to grey")
        return self.losing(loss, pixels=pixels, metadata=kept)

    def anonymous(self, *, saying_so: bool = False) -> Picture:
        """Without EXIF and XMP. An orientation that is still to be applied is always missed."""
        private = {tag: self.metadata[tag] for tag in self.metadata.keys() & metadata.PRIVATE_TAGS}
        info, names = metadata.info_from(private), []
        tags = info.get("exif", b"")
        if exif.orientation_in(tags) != 1 or (saying_so and exif.describes(tags)):
            names.append("EXIF")
        if saying_so and "xmp" in info:
            names.append("XMP")
        verb, pronoun = ("are", "them") if len(names) > 1 else ("is", "it")
        loss = f"its {' and '.join(names)} {verb} left out; `keep_metadata=True` keeps {pronoun}"
        kept = metadata.without(self.metadata, *private)
        return self.losing(Untagged(loss) if names else None, metadata=kept)


def _in_8_bits(levels: Array, depth: int) -> Array:
    table = np.rint(np.arange(WHITE + 1) * (PEAK / (2**depth - 1))).clip(0, PEAK)
    return np.asarray(table.astype(np.uint8)[levels])


def from_values(image: ArrayLike, max_pixels: int) -> Picture:
    """Numbers of any type, to be given back in it. The array is copied only if it must be."""
    values = _checked(image, max_pixels)
    if values.dtype == bool:
        chunks = {metadata.ONE_BIT: b""} if values.ndim == 2 else {}
        return Picture(np.where(values, np.uint8(PEAK), np.uint8(0)), chunks)
    if values.dtype.kind == "u" and values.itemsize <= 2:
        return Picture(np.require(values, f"=u{values.itemsize}", ["C", "A", "W"]))
    pixels, units, exact = levels.levels_of(values, alpha=values.shape[2:] in [(2,), (4,)])
    return Picture(pixels, units=units, exact=exact)


def from_array(image: ArrayLike, max_pixels: int) -> Picture:
    """Likewise, but floats from 0 to 1, and whole numbers from 0 to 65535, are plain levels."""
    values = _checked(image, max_pixels)
    if values.dtype == bool or (values.dtype.kind == "u" and values.itemsize <= 2):
        return from_values(values, max_pixels)
    low, high = levels.check_finite(values)
    slack = 1e-6  # what arithmetic in float32 can leave
    if values.dtype.kind == "f" and -slack <= low <= high <= 1 + slack:
        scaled = np.multiply(values, PEAK, dtype=np.float32)
        pixels = np.rint(scaled).astype(np.uint8, order="C")
        return Picture(pixels, exact=bool(np.abs(scaled - pixels).max() < 1e-3))
    if values.dtype.kind != "f" and 0 <= low <= high <= WHITE:
        deep = values.itemsize == 2 or high > PEAK
        return Picture(values.astype(np.uint16 if deep else np.uint8, order="C"))
    return from_values(values, max_pixels)


def _checked(image: ArrayLike, max_pixels: int) -> Array:
    values = np.asarray(image)
    if values.dtype.kind not in "buif":
        raise TypeError(
            "image must be an array of real numbers, a Pillow image, or a file as its path, its "
            f"bytes or a binary file object; got dtype {values.dtype}"
        )
    _check_shape(values.shape)
    check_input_size(values.shape[0], values.shape[1], max_pixels)
    return values[..., 0] if values.shape[2:] == (1,) else values


def _check_shape(shape: tuple[int, ...]) -> None:
    if 0 in shape:
        raise ValueError(f"image is empty, with shape {shape}; it needs at least one pixel")
    if len(shape) == 2 or (len(shape) == 3 and shape[2] <= 4):
        return
    if len(shape) < 2:
        remedy = "give it rows with image.reshape(height, width)"
    elif len(shape) == 3 and shape[0] <= 4:
        remedy = "if its channels come first, pass numpy.moveaxis(image, 0, -1)"
    else:
        remedy = "compress one frame or one channel at a time, or all by compress_frames"
    raise ValueError(
        f"image must have shape (height, width) or (height, width, 1 to 4); got {shape}: {remedy}"
    )
