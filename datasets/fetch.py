"""Download a set of pictures into a folder, checking each. What is there already is kept."""

import argparse
import http.client
import io
import urllib.parse
import urllib.request
from pathlib import Path
from typing import NamedTuple

import imagecodecs
import numpy as np
from checksums import Listed
from PIL import Image

from fic.support.files import write_atomically

LISTINGS = Path(__file__).with_name("listings")


class PictureSet(NamedTuple):
    listing: str
    source: str  # the address of a folder
    pattern: str  # a picture's name there, from the stem of its name here
    every: int = 1


_KODAK = "https://r0k.us/graphics/kodak/kodak"
_URBAN = "https://github.com/jbhuang0604/SelfExSR/raw/HEAD/data/Urban100/image_SRF_2"
_GB82 = "https://github.com/gianni-rosato/gb82-image-set/raw/HEAD"
_CID22 = "https://github.com/imazen/codec-corpus/raw/HEAD/CID22/CID22-512/training"
SETS = {
    "kodak": PictureSet("kodak", _KODAK, "{}.png"),
    "photographs": PictureSet("kodak", _KODAK, "{}.png", every=3),
    "buildings": PictureSet("buildings", _URBAN, "img_{}_SRF_2_HR.png"),
    "screenshots": PictureSet("screenshots", f"{_GB82}/sc-jxl", "{}.jxl"),
    "gb82": PictureSet("gb82", f"{_GB82}/jxl", "{}-lossless.jxl"),
    "cid22": PictureSet("cid22", _CID22, "{}.png"),
    "training-buildings": PictureSet("training-buildings", _URBAN, "img_{}_SRF_2_HR.png"),
}


def listed_in(pictures: PictureSet) -> list[Listed]:
    lines = (LISTINGS / f"{pictures.listing}.txt").read_text("utf-8").splitlines()
    return [Listed.parse(line) for line in lines[:: pictures.every]]


def rgb_of(data: bytes, name: str) -> np.ndarray:
    if name.endswith(".jxl"):
        return np.asarray(Image.fromarray(imagecodecs.jpegxl_decode(data)).convert("RGB"))
    return np.asarray(Image.open(io.BytesIO(data)).convert("RGB"))


def crop_of(original: np.ndarray, wanted: Listed) -> np.ndarray:
    """The listed picture, wherever it lies. Only windows with the right sum are hashed."""
    height, width = wanted.height, wanted.width
    table = np.pad(original.sum(2, np.int64).cumsum(0).cumsum(1), (1, 0))
    strips = table[height:] - table[:-height]
    for y, x in np.argwhere(strips[:, width:] - strips[:, :-width] == wanted.total):
        crop = original[y : y + height, x : x + width]
        if Listed.of(crop, wanted.name) == wanted:
            return crop
    raise ValueError("it is not the expected picture")


def fetch(pictures: PictureSet, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for wanted in listed_in(pictures):
        path = folder / wanted.name
        name = urllib.parse.quote(pictures.pattern.format(path.stem))
        origin = str(path) if path.exists() else f"{pictures.source.rstrip('/')}/{name}"
        try:
            if not path.exists():
                with urllib.request.urlopen(origin, timeout=60) as reply:
                    crop = crop_of(rgb_of(reply.read(), name), wanted)
                write_atomically(path, imagecodecs.png_encode(crop.copy()), replace=False)
            elif Listed.of(rgb_of(path.read_bytes(), path.name), path.name) != wanted:
                raise ValueError("it is not the expected picture")
        # imagecodecs raises RuntimeErrors.
        except (OSError, ValueError, RuntimeError, http.client.HTTPException) as error:
            raise SystemExit(f"cannot take {origin}: {error}") from None
        print(path)


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("set", choices=SETS)
    parser.add_argument("folder", type=Path, nargs="?", help="by default, the set's name")
    parser.add_argument("--source", help="the address of another folder that has the originals")
    options = parser.parse_args(arguments)
    pictures = SETS[options.set]
    pictures = pictures._replace(source=options.source or pictures.source)
    fetch(pictures, options.folder or Path(options.set))


if __name__ == "__main__":
    main()
