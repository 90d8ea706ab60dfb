"""Add the conformance files that are missing, and list their hashes in tests/conformance/README.md.

    python tests/make_conformance.py

It never replaces a file or a listed hash: they stand for files that users have stored. Those of
version 1, whose names have no prefix, were made by release 1.0.0.
"""

import hashlib
import re
import zlib
from pathlib import Path
from unittest import mock

import numpy as np
from PIL import Image, ImageCms
from random_codes import Grower, file_of, random_code, random_header

import fic
from fic import encode
from fic.codec.model.blocks import COPIED, EXTENDED, MAPPED
from fic.codec.model.modes import LATEST_VERSION, Mode

FOLDER = Path(__file__).with_name("conformance")
LIST = FOLDER / "README.md"


def pixel_hash(pixels):
    little_endian = pixels.astype(pixels.dtype.newbyteorder("<"))
    return hashlib.sha256(little_endian.tobytes()).hexdigest()


def listed():
    """By file name: the decoded array's shape, dtype and hash."""
    rows = re.findall(
        r"^\| `(\S+)` \|.*\| ([\d×]+) (\w+) \| `(\w+)` \|$", LIST.read_text("utf-8"), re.M
    )
    return {name: (tuple(map(int, shape.split("×"))), *rest) for name, shape, *rest in rows}


def scene(height=75, width=91, turn=0):
    """Generated: rings, an edge and a slope, from 0 to 1."""
    y, x = np.indices((height, width))
    rings = np.cos(np.hypot(y - 30, x - 25 - 9 * turn) ** 1.5 / 14) * (x < 55)
    return 0.2 + 0.15 * rings + 0.35 * (3 * y > 2 * x + 20 * turn) + 0.25 * x / width


def coded(size, header_fits, blocks_fit=lambda blocks: True, mode=Mode.FRACTAL):
    """The file of the first random code that is as wanted, and has many 2:1 maps."""
    for rng in map(np.random.default_rng, range(2000)):
        if header_fits(header := random_header(rng, size, LATEST_VERSION, mode)):
            code = Grower(rng, header).code()
            if np.count_nonzero(code.blocks["type"] == MAPPED) > 16 and blocks_fit(code.blocks):
                return file_of(code)
    raise LookupError(f"no random code of {size} is as wanted")


def has_every_source(blocks):
    copies, extensions = (blocks[blocks["type"] == one] for one in (COPIED, EXTENDED))
    return (
        len(set(copies[["blur", "fit"]].tolist())) == 15 and len(set(extensions["direction"])) == 34
    )


def has_maps_in_two_runs(blocks):
    return set(blocks["x"][blocks["type"] == MAPPED] // (64 * 128)) == {0, 1}


def in_parts(image):
    with mock.patch.object(encode, "part_counts", return_value=(2, 3)):
        return fic.compress(image, quality=25)


def tagged(**info):
    image = Image.fromarray(np.uint8(255 * np.dstack([scene(16, 16, turn) for turn in range(3)])))
    image.info = info
    return fic.compress(image, keep_metadata=True)


def recipes():
    grey, colour = scene(), np.dstack([scene(turn=turn) for turn in range(3)])
    alpha = np.clip(3 - np.hypot(*np.indices(grey.shape) - 40) / 11, 0, 1)
    rgba, profile = np.dstack([colour, alpha]), ImageCms.createProfile("sRGB")
    wide = np.random.default_rng(0).integers(3, 65000, size=(9, 11, 3), dtype=np.uint16)
    long = coded((16, 8800), lambda header: header.step > 200_000, has_maps_in_two_runs)
    plain = coded((130, 139), lambda header: not header.smoothing and header.log_reach == 5)
    far = coded(
        (100, 102), lambda header: header.smoothing and header.step < 2000, mode=Mode.HYBRID
    )
    future = {1: zlib.compress(b"not a real profile"), 200: b"unknown"}
    return {
        "one-pixel": ("The smallest picture", fic.compress([[0.3]])),
        "strip": ("One row: no domains, partial roots", fic.compress(scene(1, 300), quality=80)),
        "grey": ("Maps, ramps and the network", fic.compress(grey, quality=60)),
        "every-map": ("Random maps at the widest reach; no smoothing", plain),
        "two-runs": ("Over 128 roots", long),
        "every-source": (
            "Random copies and extensions of every sort",
            coded(
                (390, 400),
                lambda header: header.step > 20_000 and not header.smoothing,
                has_every_source,
            ),
        ),
        "parts": (
            "Six parts, smoothed as one",
            in_parts(np.dstack([scene(130, 200, turn) for turn in range(3)])),
        ),
        "best": ("The deep network", fic.compress(grey, quality=40, effort="best")),
        "perceptual": ("The eye's axes, and tilted means", fic.compress(rgba, tune="perceptual")),
        "hybrid-perceptual": (
            "Tilted coefficients",
            fic.compress(colour, quality=70, hybrid=True, tune="perceptual"),
        ),
        "lossless": (
            "Exact colour and alpha",
            fic.compress(
                np.tile(np.uint8(np.rint(255 * rgba[20:40, 8:32])), (2, 2, 1)), lossless=True
            ),
        ),
        "lossless-deep": ("Differences that wrap at 16 bits", fic.compress(wide, lossless=True)),
        "colour": ("Luma and chroma", fic.compress(colour, quality=60)),
        "grey-alpha": ("Alpha, with its pinned extremes", fic.compress(rgba[..., 2:])),
        "colour-alpha": ("Four planes", fic.compress(rgba)),
        "deep": ("16 bits at their own range", fic.compress(np.uint16(900 + 3000 * grey))),
        "deep-fine": (
            "A step below a grey level; large residuals",
            fic.compress(np.uint16(65535 * grey[20:44, 20:44]), psnr=85),
        ),
        "deep-colour-alpha": ("Four planes of 16 bits", fic.compress(np.uint16(65535 * rgba))),
        "signed": ("Whole numbers with an offset", fic.compress(np.int16(3000 * grey - 1000))),
        "float": ("Levels as float32 values", fic.compress(np.float32(77.7 * grey - 20.1))),
        "float-colour-alpha": (
            "Units beside alpha from 0 to 1",
            fic.compress(rgba[20:50, :30], keep_type=True),
        ),
        "tags": (
            "Resolution, HDR tags, EXIF and XMP",
            tagged(
                dpi=(300, 150),
                cicp=bytes([9, 16, 0, 1]),
                mdcv=bytes(24),
                clli=bytes(8),
                exif=Image.Exif().tobytes(),
                xmp=b"<x/>",
            ),
        ),
        "profile": (
            "An ICC chunk",
            tagged(icc_profile=ImageCms.ImageCmsProfile(profile).tobytes()),
        ),
        "gamma": ("Gamma and chromaticity metadata", tagged(gamma=1.0, chromaticity=(0.3,) * 8)),
        "unknown-chunk": (
            "A chunk to pass over",
            file_of(random_code(1, size=(9, 9), version=LATEST_VERSION), metadata=future),
        ),
        "hybrid": (
            "DCT coefficients, and their network",
            fic.compress(grey, quality=60, hybrid=True),
        ),
        "hybrid-every-term": ("Random coefficients of every size, on maps too", far),
        "hybrid-colour-alpha": (
            "Hybrid planes beside a plain one",
            fic.compress(rgba, hybrid=True),
        ),
        "hybrid-deep": (
            "Coefficients at 16 bits",
            fic.compress(np.uint16(4095 * grey), psnr=60, hybrid=True),
        ),
    }


if __name__ == "__main__":
    for name, (about, data) in recipes().items():
        path = FOLDER / f"v{LATEST_VERSION}-{name}.fic"
        if not path.exists() and path.name not in listed():
            path.write_bytes(data)
            pixels = fic.decompress(data)
            result = f"{'×'.join(map(str, pixels.shape))} {pixels.dtype}"
            with LIST.open("a", encoding="utf-8") as file:
                file.write(f"| `{path.name}` | {about} | {result} | `{pixel_hash(pixels)}` |\n")
