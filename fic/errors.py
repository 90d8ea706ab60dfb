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


def missing_package(error: ModuleNotFoundError) -> str:
    """What to tell the user of an install that was made for decoding alone."""
    return (
        f"this needs the module {error.name}, which is not installed; "
        '"pip install ." in a clone of fic brings all that it needs'
    )
