"""The errors and the warnings that fic adds to Python's own."""


class FormatError(ValueError):
    """The bytes are not a `.fic` file that this version can decode within the pixel limit."""


class InputError(ValueError):
    """What fic itself finds wrong with a picture, as opposed to a library's complaint."""


class JitDisabledError(RuntimeError):
    """Numba's compiler is switched off, and fic's kernels cannot run as plain Python."""


class TargetWarning(UserWarning):
    """A `bpp` or `psnr` target could not be met, so the nearest file was returned."""


class LossWarning(UserWarning):
    """Something of a picture is not kept, such as its further frames."""
