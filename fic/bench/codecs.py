"""One small adapter for each codec and each of its tunings, on one thread."""

import importlib
import importlib.metadata
import io
import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from PIL import AvifImagePlugin, Image, features

import fic
from fic.encode import compress_picture
from fic.encoder.settings import EFFORT_NAMES, Settings
from fic.imaging.picture import Picture
from fic.support.arrays import Bytes
from fic.support.overrides import overriding
from fic.textbook import encoder as textbook
from fic.textbook.options import Options


@dataclass(frozen=True)
class Codec:
    """A codec for the benchmark.

    Attributes:
        encode: Takes a uint8 array, grey or RGB, and a setting, and returns the file. It may
            return a `fic.textbook.Report` instead, whose comparisons are then recorded.
        decode: Takes the file, and returns the array.
        settings: Numbers in the order of rising size. If all are ints, so is any tried between.
        version: Results are measured again when it changes.
        options: Its fixed options. They are kept with the results, which are measured again when
            they change.
        lossless: It must give back every pixel, and is compared with others that do.
    """

    name: str
    encode: Callable[[Bytes, Any], bytes | textbook.Report]
    decode: Callable[[bytes], Bytes]
    settings: Sequence[float]
    version: str = ""
    options: Mapping[str, Any] = field(default_factory=dict, hash=False)
    lossless: bool = False


class _CountedFile(bytes):
    """A file that also tells the work of its search."""

    comparisons: int


class _Peer(NamedTuple):
    """A codec in Pillow: its names for the format and the library, and how it is set up."""

    format: str
    library: str
    settings: Sequence[float]
    options: dict[str, Any]
    in_grey: dict[str, Any] = {}  # noqa: RUF012
    in_colour: dict[str, Any] = {}  # noqa: RUF012


def _avif(speed: int, tune: str | None) -> _Peer:
    """With no `tune`, as Pillow saves it by default, but without the tiles that cost it bytes."""
    options: dict[str, Any] = {"speed": speed, "max_threads": 1, "autotiling": False}
    options |= {"advanced": {"tune": tune}} if tune else {}
    qualities = (5, 15, 25, 35, 45, 55, 65, 78, 86) if speed > 2 else (5, 20, 35, 50, 65, 80)
    in_colour = {"subsampling": "4:4:4" if tune else "4:2:0"}
    return _Peer("AVIF", "avif", qualities, options, {"subsampling": "4:0:0"}, in_colour)


_FIC_QUALITIES = (1.0, 14.0, 26.0, 38.0, 50.0, 62.0, 74.0, 86.0, 95.0)
_ONE_SETTING = (0,)
_JPEG_XL: dict[str, Any] = {"effort": 7, "num_threads": 0}  # 1 would start a thread
_PEERS = {
    "jpeg": _Peer(
        "JPEG",
        "jpg",
        (3, 5, 8, 12, 20, 30, 45, 60, 75, 85, 92),
        {"optimize": True},
        in_colour={"subsampling": "4:2:0"},
    ),
    "jpeg2000": _Peer(
        "JPEG2000",
        "jpg_2000",
        (0.08, 0.125, 0.18, 0.25, 0.35, 0.5, 0.7, 1.0, 1.5),
        {"irreversible": True, "no_jp2": True},
        in_colour={"mct": 1},
    ),
    "webp": _Peer("WEBP", "webp", (0, 3, 10, 25, 45, 65, 80, 88, 93), {"method": 6}),
    "avif": _avif(6, "psnr"),
    "avif-speed2": _avif(2, "psnr"),
    "avif-ssim": _avif(6, "ssim"),
    "avif-default": _avif(6, None),
    "avif-default-speed2": _avif(2, None),
    "jpegxl": _Peer("JXL", "", (1, 10, 25, 45, 65, 80, 88, 94), _JPEG_XL),
}
_LOSSLESS_PEERS = {
    "png": _Peer("PNG", "zlib", _ONE_SETTING, {"optimize": True}),
    "jpeg2000-lossless": _Peer(
        "JPEG2000", "jpg_2000", _ONE_SETTING, {"no_jp2": True}, in_colour={"mct": 1}
    ),
    "webp-lossless": _Peer(
        "WEBP", "webp", _ONE_SETTING, {"lossless": True, "quality": 100, "method": 6}
    ),
    "jpegxl-lossless": _Peer("JXL", "", _ONE_SETTING, _JPEG_XL | {"lossless": True}),
}
_OWN_LOSSLESS: dict[str, dict[str, Any]] = {
    "fic-lossless" + f"-{effort}" * (effort != "default"): {"lossless": True, "effort": effort}
    for effort in EFFORT_NAMES
}
_OWN: dict[str, dict[str, Any]] = {
    **{f"fic-{effort}": {"effort": effort} for effort in EFFORT_NAMES},
    "fic-perceptual": {"tune": "perceptual"},
    "fic-hybrid": {"hybrid": True},
    "fic-hybrid-best": {"hybrid": True, "effort": "best"},
    "fic-hybrid-perceptual": {"hybrid": True, "tune": "perceptual"},
    "fic-hybrid-no-domains": {"hybrid": True, "families": ()},
}
_TEXTBOOK: dict[str, dict[str, Any]] = {
    "textbook-grid": {"partition": "grid", "search": "full"},
    **{f"textbook-{search}": {"search": search} for search in ("full", "fisher", "saupe")},
    **{f"textbook-{partition}": {"partition": partition} for partition in ("hv", "jacquin")},
}
_TEXTBOOK_RATES = (0.08, 0.16, 0.3, 0.5, 0.8, 1.3)
_GRID_SPAN, _GRID_COUNTS = 96, (4, 6, 8, 12, 16, 24)  # so many blocks to so many pixels
_SIZED_BY_BLOCK = ("grid", "jacquin")
NAMES = (
    *("fic-fast", "fic-default", "fic-best", "jpeg", "jpeg2000", "webp"),
    *("avif", "avif-speed2", "avif-ssim", "avif-default", "jpegxl"),
)
HYBRID_NAMES = ("fic-hybrid", "fic-hybrid-no-domains")
TEXTBOOK_NAMES = tuple(_TEXTBOOK)
LOSSLESS_NAMES = (*_OWN_LOSSLESS, *_LOSSLESS_PEERS)

# By metric, the peers to measure against: each in the tuning that suits it.
ANCHORS = {
    "psnr": ("jpeg", "jpeg2000", "avif", "avif-speed2"),
    "ssim": ("jpeg", "jpeg2000", "avif-ssim"),
    "ssimulacra2": ("jpeg", "jpegxl", "avif-default", "avif-default-speed2"),
}


def standard_codecs(names: Sequence[str] = NAMES) -> list[Codec]:
    """fic at each effort, and its peers. One that is not installed is named in a warning."""
    codecs = []
    for name in names:
        if name in _OWN:
            adapter = partial(_fic_encode, Settings(**_OWN[name])), _fic_decode
            codecs.append(Codec(name, *adapter, _FIC_QUALITIES, fic.__version__, _OWN[name]))
        elif own := _OWN_LOSSLESS.get(name):
            adapter = partial(_fic_encode_exactly, Settings(**own)), _fic_decode
            codecs.append(Codec(name, *adapter, _ONE_SETTING, fic.__version__, own, lossless=True))
        elif own := _TEXTBOOK.get(name):
            settings = _GRID_COUNTS if own.get("partition") in _SIZED_BY_BLOCK else _TEXTBOOK_RATES
            adapter = partial(_textbook_encode, own), _fic_decode
            codecs.append(Codec(name, *adapter, settings, fic.__version__, own))
        elif (peer := (_PEERS | _LOSSLESS_PEERS).get(name)) is None:
            known = ", ".join([*_OWN, *_TEXTBOOK, *_PEERS, *LOSSLESS_NAMES])
            raise ValueError(f"there is no codec named {name!r}; there are {known}")
        elif version := _peer_version(peer):
            encode, decode = partial(_peer_encode, peer), partial(_peer_decode, peer)
            options = peer.options | {"in_grey": peer.in_grey, "in_colour": peer.in_colour}
            exact = name in _LOSSLESS_PEERS
            codecs.append(Codec(name, encode, decode, peer.settings, version, options, exact))
        else:
            lacking = "Pillow lacks it" if peer.library else "pillow-jxl-plugin is not installed"
            warnings.warn(f"{name} is skipped: {lacking}", stacklevel=2)
    return codecs


def _fic_encode(settings: Settings, image: Bytes, quality: float) -> bytes:
    settings = replace(settings, quality=quality, exact_if_smaller=False)
    return compress_picture(Picture(image), settings, threads=1).data


def _fic_encode_exactly(settings: Settings, image: Bytes, _: float) -> bytes:
    return compress_picture(Picture(image), settings, threads=1).data


def _textbook_encode(options: dict[str, Any], image: Bytes, setting: float) -> bytes:
    by_block = options.get("partition") in _SIZED_BY_BLOCK
    size = {"block": int(_GRID_SPAN // setting)} if by_block else {"bpp": setting}
    report = textbook.compress_picture(Picture(image), Options(**options | size))[0]
    file = _CountedFile(report.data)
    file.comparisons = report.comparisons
    return file


def _fic_decode(data: bytes) -> Bytes:
    return fic.decompress(data, threads=1)


def _peer_version(peer: _Peer) -> str | None:
    if peer.library:
        return features.version(peer.library) if peer.library in features.get_supported() else None
    try:
        return importlib.metadata.version("pillow-jxl-plugin")
    except importlib.metadata.PackageNotFoundError:
        return None


def _on_one_thread(peer: _Peer) -> AbstractContextManager[None]:
    """Entered wherever the work runs, which may be another machine."""
    if peer.format != "AVIF":
        return nullcontext()
    return overriding(AvifImagePlugin, "DEFAULT_MAX_THREADS", lambda _: 1)


def _peer_encode(peer: _Peer, image: Bytes, setting: float) -> bytes:
    bits, own = (8, peer.in_grey) if image.ndim == 2 else (24, peer.in_colour)
    level: dict[str, Any] = {}
    if peer.settings != _ONE_SETTING:
        by_rate = peer.format == "JPEG2000"
        level = {"quality_layers": [bits / setting]} if by_rate else {"quality": setting}
    if peer.format == "JXL":
        importlib.import_module("pillow_jxl")  # which adds the format to Pillow
    buffer = io.BytesIO()
    with _on_one_thread(peer):
        Image.fromarray(image).save(buffer, peer.format, **peer.options, **own, **level)
    return buffer.getvalue()


def _peer_decode(peer: _Peer, data: bytes) -> Bytes:
    if peer.format == "JXL":  # Pillow 13.1 cannot load the plugin's pictures
        _, about, pixels, *_ = importlib.import_module("pillow_jxl").Decoder(num_threads=0)(data)
        return np.array(Image.frombytes(about.mode, (about.width, about.height), pixels))
    with _on_one_thread(peer):
        return np.array(Image.open(io.BytesIO(data)))
