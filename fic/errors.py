"""The error and the warning that fic adds to Python's own."""


class FormatError(ValueError):
    """The bytes are not a `.fic` file that this version can decode within the pixel limit."""


class TargetWarning(UserWarning):
    """A `bpp` or `psnr` target could not be met, so the nearest file was returned."""
