"""The options, inputs and outputs that commands share. `-` stands for a pipe."""

import contextlib
import errno
import itertools
import sys
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from fic.cli.console import say
from fic.support.files import check_writable, write_atomically
from fic.support.limits import DEFAULT_MAX_PIXELS

if TYPE_CHECKING:
    from fic.imaging.picture import Picture
    from fic.support.arrays import Array

PIPE = "-"

Force = Annotated[bool, typer.Option("--force", "-f", help="Replace the output if it exists.")]
Json = Annotated[bool, typer.Option("--json", help="Report as JSON.")]
Threads = Annotated[int | None, typer.Option(min=1, help="Threads to use; one a core by default.")]
Quality = Annotated[
    float | None, typer.Option("--quality", "-q", help="1 to 100; 50 if no target is given.")
]
Bpp = Annotated[float | None, typer.Option(help="At most this many bits per pixel.")]
Psnr = Annotated[float | None, typer.Option(help="At least this PSNR, in dB.")]
Hybrid = Annotated[
    bool, typer.Option("--hybrid", help="Add DCT coefficients: smaller, but not purely fractal.")
]
KeepMetadata = Annotated[
    bool, typer.Option("--keep-metadata", help="Keep EXIF and XMP: camera, time, place.")
]
Threshold = Annotated[
    float | None, typer.Option(help="Part set from background at this level of the picture.")
]
MaskFile = Annotated[
    str | None, typer.Option("--mask", metavar="OUT", help="Save what was taken as the set.")
]
MaxPixels = Annotated[int, typer.Option(min=1, help="Refuse pictures with more pixels than this.")]


def read_input(name: str) -> bytes:
    return sys.stdin.buffer.read() if name == PIPE else Path(name).read_bytes()


@contextlib.contextmanager
def blaming(name: str) -> Iterator[None]:
    """Put an input's name in front of complaints about its content."""
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{'standard input' if name == PIPE else name}: {error}") from error


@contextlib.contextmanager
def blaming_port(port: int) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        reason = "is in use" if error.errno == errno.EADDRINUSE else f"is closed ({error.strerror})"
        raise ValueError(f"port {port} {reason}; choose another with --port") from error


def announce(page: str, address: str, *, browser: bool) -> None:
    import webbrowser

    print(f"{page} is at {address} (Ctrl-C ends it)", flush=True)
    if browser:  # a browser in the terminal would not return
        threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()


def choose_output(output: str | None, source: str, suffix: str, *, force: bool) -> str:
    """The output's name, by default the source's with another ending, checked before any work."""
    if output is None:
        output = PIPE if source == PIPE else str(Path(source).with_suffix(suffix))
    if output == PIPE:
        if sys.stdout.isatty():
            raise ValueError("will not write binary data to a terminal; name a file with -o")
        return output
    path = Path(output)
    if path.is_file() and Path(source).is_file() and path.samefile(source):
        raise ValueError(f"{output} is the input itself; name another file with -o")
    check_writable(path, replace=force)
    return output


def write_output(name: str, data: bytes, *, force: bool) -> None:
    if name == PIPE:
        sys.stdout.buffer.write(data)
        sys.stdout.buffer.flush()
    else:
        write_atomically(Path(name), data, replace=force)


def picture_in(data: bytes, max_pixels: int) -> Picture:
    from fic.imaging.reading import read_picture

    return read_picture(data, max_pixels)


def warned_picture(name: str, data: bytes, max_pixels: int = DEFAULT_MAX_PIXELS) -> Picture:
    """What is lost in reading is told at once."""
    with blaming(name):
        picture = picture_in(data, max_pixels)
    if picture.warning:
        say(f"warning: {name}: {picture.warning}")
    return picture.losing(None, losses=())


def plain_picture(name: str, data: bytes, max_pixels: int, *, colour: bool) -> Picture:
    """In 8 bits and without alpha; in grey too, unless colour is allowed."""
    with blaming(name):
        picture = picture_in(data, max_pixels).narrowed().flattened()
    return picture if colour else picture.greyed()


def plot_format(name: str | None) -> str:
    file_format = Path(name or "").suffix.lower()[1:] or "png"
    if file_format not in ("png", "svg", "pdf"):
        raise ValueError(f"{name} must end in .png, .svg or .pdf")
    return file_format


def check_distinct(*names: str | None) -> None:
    for first, second in itertools.combinations(filter(None, names), 2):
        if Path(first).resolve() == Path(second).resolve():
            raise ValueError(f"two outputs cannot both go to {first}")


def mask_output(name: str | None, source: str, *, force: bool) -> str | None:
    from fic.imaging.saving import check_ending

    check_ending(Path(name or "").suffix or ".png")
    return name and choose_output(name, source, "", force=force)


def write_mask(name: str, mask: Array, *, force: bool) -> None:
    """The set is black, on white."""
    from fic.imaging.saving import drawn_file

    pixels = (~mask).astype("uint8") * 255
    write_output(name, drawn_file(pixels, Path(name).suffix or ".png"), force=force)
