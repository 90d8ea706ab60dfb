"""Add the conformance files that are missing, and list their hashes in tests/conformance/README.md.

    python tests/make_conformance.py

It never replaces a file or a listed hash: they stand for files that users have stored.
"""

import hashlib
import re
import zlib
from pathlib import Path

import numpy as np
from PIL import Image, ImageCms
from random_codes import file_of, random_code

import fic
from fic.model.blocks import MAPPED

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


def coded(seed, size, wanted, hybrid=False):
    """The first random code from a seed on whose header is as wanted, and that has many maps."""
    while True:
        code = random_code(seed, size=size, hybrid=hybrid)
        if wanted(code.header) and np.count_nonzero(code.blocks["type"] == MAPPED) > 30:
            return code
        seed += 1


def noted(**info):
    image = Image.fromarray(np.uint8(255 * np.dstack([scene(16, 16, turn) for turn in range(3)])))
    image.info = info
    return fic.compress(image)


def recipes():
    grey, colour = scene(), np.dstack([scene(turn=turn) for turn in range(3)])
    alpha = np.clip(3 - np.hypot(*np.indices(grey.shape) - 40) / 11, 0, 1)
    rgba, profile = np.dstack([colour, alpha]), ImageCms.createProfile("sRGB")
    long = np.tile(scene(40, 91), 92)
    plain = coded(0, (130, 139), lambda header: not header.smoothing and header.log_reach == 5)
    far = coded(0, (70, 72), lambda header: header.smoothing and header.step < 2000, hybrid=True)
    future = {1: zlib.compress(b"not a real profile"), 200: b"unknown"}
    return {
        "one-pixel": ("The smallest picture", fic.compress([[0.3]])),
        "strip": ("One row: no domains, partial roots", fic.compress(scene(1, 300), quality=80)),
        "grey": ("Maps, ramps and the network", fic.compress(grey, quality=60)),
        "every-map": ("Random maps at the widest reach; no smoothing", file_of([plain])),
        "two-runs": ("Over 128 roots", fic.compress(long, quality=12)),
        "colour": ("Luma and chroma", fic.compress(colour, quality=60)),
        "grey-alpha": ("Alpha, with its pinned extremes", fic.compress(rgba[..., 2:])),
        "colour-alpha": ("Four planes", fic.compress(rgba)),
        "deep": ("16 bits at their own range", fic.compress(np.uint16(900 + 3000 * grey))),
        "deep-fine": (
            "A step below a grey level; large misses",
            fic.compress(np.uint16(65535 * grey[20:44, 20:44]), psnr=85),
        ),
        "deep-colour-alpha": ("Four planes of 16 bits", fic.compress(np.uint16(65535 * rgba))),
        "profile": ("An ICC chunk", noted(icc_profile=ImageCms.ImageCmsProfile(profile).tobytes())),
        "gamma": ("Gamma and chromaticity metadata", noted(gamma=1.0, chromaticity=(0.3,) * 8)),
        "unknown-note": (
            "A chunk to pass over",
            file_of([random_code(1, size=(9, 9), hybrid=False)], metadata=future),
        ),
        "hybrid": ("DCT terms, and their network", fic.compress(grey, quality=60, hybrid=True)),
        "hybrid-every-term": ("Random terms of every size, on maps too", file_of([far])),
        "hybrid-colour-alpha": (
            "Hybrid planes beside a plain one",
            fic.compress(rgba, hybrid=True),
        ),
        "hybrid-deep": (
            "Terms at 16 bits",
            fic.compress(np.uint16(4095 * grey), psnr=60, hybrid=True),
        ),
    }


if __name__ == "__main__":
    for name, (about, data) in recipes().items():
        path = FOLDER / f"{name}.fic"
        if not path.exists() and path.name not in listed():
            path.write_bytes(data)
            pixels = fic.decompress(data)
            result = f"{'×'.join(map(str, pixels.shape))} {pixels.dtype}"
            with LIST.open("a", encoding="utf-8") as file:
                file.write(f"| `{path.name}` | {about} | {result} | `{pixel_hash(pixels)}` |\n")
