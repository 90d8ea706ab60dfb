"""The limits on a picture's size."""

from fic.errors import FormatError, InputError

DEFAULT_MAX_PIXELS = 1 << 28
MAX_SIDE = (1 << 30) - 1
MAX_CHUNK_BYTES = 1 << 26


def check_pixel_limit(height: int, width: int, max_pixels: int) -> None:
    if height * width > max_pixels:
        raise FormatError(
            f"decoding needs {width}×{height} pixels, over the limit of {max_pixels}; "
            "raise max_pixels if you trust the file"
        )


def check_input_size(height: int, width: int, max_pixels: int) -> None:
    if height * width > max_pixels:
        raise InputError(
            f"{width}×{height} pixels are over the limit of {max_pixels}; raise max_pixels"
        )
    if max(height, width) > MAX_SIDE:
        raise InputError(f"a side can have at most {MAX_SIDE} pixels; got {width}×{height}")
