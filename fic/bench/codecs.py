"""One small adapter for each codec, each set up for the best PSNR on one thread."""

import importlib
import importlib.metadata
import io
import warnings
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from PIL import Image, features

import fic
from fic.encode import compress_picture
from fic.encoder.settings import EFFORT_NAMES, Settings
from fic.imaging.picture import Picture
from fic.support.arrays import Bytes
from fic.support.overrides import overriding


@dataclass(frozen=True)
class Codec:
    """A codec for the benchmark.

    Attributes:
        encode: Takes a uint8 array, grey or RGB, and a setting, and returns the file.
        decode: Takes the file, and returns the array.
        settings: Numbers in the order of rising size. If all are ints, so is any tried between.
        version: Results are measured again when it changes.
    """

    name: str
    encode: Callable[[Bytes, Any], bytes]
    decode: Callable[[bytes], Bytes]
    settings: Sequence[float]
    version: str = ""


_FIC_QUALITIES = (1.0, 14.0, 26.0, 38.0, 50.0, 62.0, 74.0, 86.0, 95.0)
_JPEG_2000_RATES = (0.08, 0.125, 0.18, 0.25, 0.35, 0.5, 0.7, 1.0, 1.5)
_AVIF = {"speed": 6, "subsampling": "4:0:0", "max_threads": 1, "advanced": {"tune": "psnr"}}

# Pillow's name for the format and for its library, fixed options, and the settings.
_PEERS: dict[str, tuple[str, str, dict[str, Any], Sequence[float]]] = {
    "jpeg": ("JPEG", "jpg", {"optimize": True}, (3, 5, 8, 12, 20, 30, 45, 60, 75, 85, 92)),
    "jpeg2000": ("JPEG2000", "jpg_2000", {"irreversible": True, "no_jp2": True}, _JPEG_2000_RATES),
    "webp": ("WEBP", "webp", {"method": 6}, (0, 3, 10, 25, 45, 65, 80, 88, 93)),
    "avif": ("AVIF", "avif", _AVIF, (5, 15, 25, 35, 45, 55, 65, 78, 86)),
    "jpegxl": ("JXL", "", {"effort": 7, "num_threads": 1}, (1, 10, 25, 45, 65, 80, 88, 94)),
}
_IN_COLOUR: dict[str, dict[str, Any]] = {
    "jpeg": {"subsampling": "4:2:0"},
    "jpeg2000": {"mct": 1},
    "avif": {"subsampling": "4:4:4"},
}
_OWN = {
    **{f"fic-{effort}": Settings(effort=effort) for effort in EFFORT_NAMES},
    "fic-hybrid": Settings(hybrid=True),
    "fic-hybrid-best": Settings(effort="best", hybrid=True),
    "fic-hybrid-no-domains": Settings(hybrid=True, families=()),
}
_THREAD_SETTINGS = {
    "avif": ("PIL.AvifImagePlugin", "DEFAULT_MAX_THREADS", 1),
    "jpegxl": ("pillow_jxl.JpegXLImagePlugin", "DECODE_THREADS", 0),
}
NAMES = ("fic-fast", "fic-default", "fic-best", *_PEERS)
HYBRID_NAMES = ("fic-hybrid", "fic-hybrid-no-domains")


def standard_codecs(names: Sequence[str] = NAMES) -> list[Codec]:
    """fic at each effort, and its peers. One that is not installed is named in a warning."""
    codecs = []
    for name in names:
        if name not in _OWN | _PEERS:
            known = ", ".join(_OWN | _PEERS)
            raise ValueError(f"there is no codec named {name!r}; there are {known}")
        if name in _OWN:
            encode = partial(_fic_encode, _OWN[name])
            codecs.append(Codec(name, encode, _fic_decode, _FIC_QUALITIES, fic.__version__))
        elif version := _peer_version(name):
            adapter = partial(_peer_encode, name), partial(_peer_decode, name)
            codecs.append(Codec(name, *adapter, _PEERS[name][3], version))
        else:
            lacking = (
                "pillow-jxl-plugin is not installed" if name == "jpegxl" else "Pillow lacks it"
            )
            warnings.warn(f"{name} is skipped: {lacking}", stacklevel=2)
    return codecs


def _fic_encode(settings: Settings, image: Bytes, quality: float) -> bytes:
    return compress_picture(Picture(image), replace(settings, quality=quality), threads=1).data


def _fic_decode(data: bytes) -> Bytes:
    return fic.decompress(data, threads=1)


def _peer_version(name: str) -> str | None:
    try:
        if name == "jpegxl":
            return importlib.metadata.version("pillow-jxl-plugin")
        return (
            features.version(_PEERS[name][1])
            if _PEERS[name][1] in features.get_supported()
            else None
        )
    except importlib.metadata.PackageNotFoundError:
        return None


def _on_one_thread(name: str) -> AbstractContextManager[None]:
    """Entered wherever the work runs, which may be another machine."""
    if name not in _THREAD_SETTINGS:
        return nullcontext()
    module, setting, value = _THREAD_SETTINGS[name]
    return overriding(importlib.import_module(module), setting, lambda _: value)


def _peer_encode(name: str, image: Bytes, setting: float) -> bytes:
    format_name, _, options, _ = _PEERS[name]
    bits = 8 if image.ndim == 2 else 24
    options = options | (_IN_COLOUR.get(name, {}) if image.ndim > 2 else {})
    level = {"quality_layers": [bits / setting]} if name == "jpeg2000" else {"quality": setting}
    buffer = io.BytesIO()
    with _on_one_thread(name):
        Image.fromarray(image).save(buffer, format_name, **options, **level)
    return buffer.getvalue()


def _peer_decode(name: str, data: bytes) -> Bytes:
    with _on_one_thread(name):
        return np.array(Image.open(io.BytesIO(data)))
