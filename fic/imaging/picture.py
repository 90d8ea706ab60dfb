"""A picture as the codec takes it, made from any array that plainly is one."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from fic.imaging import thin
from fic.imaging.colour_space import GAMMA
from fic.model.samples import PEAK, SAMPLE_UNIT, WHITE
from fic.support.arrays import Array
from fic.support.limits import check_input_size


@dataclass(frozen=True)
class Picture:
    """Pixels, with what is known of them.

    Attributes:
        pixels: uint8 or uint16, with shape (height, width) or (height, width, 2 to 4).
        metadata: See `fic.imaging.colour_space`.
        losses: What was left out on the way here, each as a phrase.
    """

    pixels: Array
    metadata: Mapping[int, bytes] = field(default_factory=dict)
    losses: tuple[str, ...] = ()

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

    def losing(self, loss: str | None, **changes: object) -> "Picture":
        losses = (*self.losses, loss) if loss else self.losses
        return dataclasses.replace(self, losses=losses, **changes)  # type: ignore[arg-type]

    def narrowed(self) -> "Picture":
        """In 8 bits, looking the same."""
        if self.pixels.dtype == np.uint8:
            return self
        pixels = (self.pixels.astype(np.uint32) + SAMPLE_UNIT // 2) // SAMPLE_UNIT
        return self.losing("16 bits are reduced to 8", pixels=pixels.astype(np.uint8))

    def flattened(self) -> "Picture":
        """Without alpha, laid on white."""
        if not self.has_alpha:
            return self
        white, alpha = np.iinfo(self.pixels.dtype).max, self.pixels[..., -1:].astype(np.uint32)
        laid = white - ((white - self.pixels[..., :-1]) * alpha + white // 2) // white
        pixels = (laid if self.is_colour else laid[..., 0]).astype(self.pixels.dtype)
        loss = "transparency is laid on white" if alpha.min() < white else None
        return self.losing(loss, pixels=pixels)

    def greyed(self, *, on_purpose: bool = False) -> "Picture":
        """An 8-bit picture as Pillow's `convert("L")` makes it, with its alpha."""
        if not self.is_colour:
            return self
        mode = "LA" if self.has_alpha else "L"
        pixels = thin.converted(self.pixels, lambda image: image.convert(mode))
        unseen = on_purpose or (self.pixels[..., :2] == self.pixels[..., 1:3]).all()
        metadata = {tag: chunk for tag, chunk in self.metadata.items() if tag == GAMMA}
        loss = None if unseen else "colour is turned to grey"
        return self.losing(loss, pixels=pixels, metadata=metadata)


def from_array(image: ArrayLike, max_pixels: int) -> Picture:
    """The array itself is never changed, and is copied only if it must be."""
    if isinstance(image, str | bytes) or hasattr(image, "__fspath__"):
        raise TypeError("image must be an array of pixels; open a file with PIL.Image.open")
    pixels = np.asarray(image)
    if pixels.dtype.kind not in "buif":
        raise TypeError(f"image must hold real numbers; got dtype {pixels.dtype}")
    _check_shape(pixels.shape)
    check_input_size(pixels.shape[0], pixels.shape[1], max_pixels)
    pixels = _as_levels(pixels[..., 0] if pixels.shape[2:] == (1,) else pixels)
    return Picture(np.require(pixels, requirements=["C", "A", "W"]))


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
        remedy = "compress one frame or one channel at a time"
    raise ValueError(
        f"image must have shape (height, width) or (height, width, 1 to 4); got {shape}: {remedy}"
    )


def _as_levels(pixels: Array) -> Array:
    type_code, size = pixels.dtype.kind, pixels.dtype.itemsize
    if type_code == "b":
        return np.where(pixels, np.uint8(PEAK), np.uint8(0))
    if type_code == "u" and size <= 2:
        return pixels.astype(f"=u{size}", copy=False)
    low, high = pixels.min(), pixels.max()
    if type_code == "f":
        if not np.isfinite([low, high]).all():
            raise ValueError("image holds NaN or infinity; replace them, as numpy.nan_to_num does")
        slack = 1e-6  # what arithmetic in float32 can leave
        if low < -slack or high > 1 + slack:
            raise ValueError(
                f"a float image must lie from 0 to 1; got {low:g} to {high:g}. Scale it, clip it "
                "with image.clip(0, 1), or, if it holds levels to 255, use image.astype('uint8')"
            )
        levels = np.multiply(pixels, PEAK, dtype=np.float32)
        return np.rint(levels, out=levels).astype(np.uint8)
    if low < 0 or int(high) > WHITE:
        raise ValueError(
            f"an integer image must lie from 0 to {WHITE}; got {low} to {high}. "
            "Shift or scale it into that range"
        )
    return pixels.astype(np.uint16 if size == 2 or int(high) > PEAK else np.uint8)
