"""The figures of docs/libfic.md, each a ratio to a peer in the same run.

python benchmarks/decoding.py FOLDER
"""

import io
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from large import as_landscape, mosaic, peak_megabytes
from PIL import Image
from ratios import ratio

import fic
from fic.codec.request import Request
from fic.decode import Decoder
from fic.support.kernels.workers import Workers

PEER = "import sys, numpy; from PIL import Image; Image.open(sys.argv[1]).save(sys.argv[2])"
REGION_SIDE = 256


def jpeg2000_like(image: np.ndarray, data: bytes) -> bytes:
    """Of the same size."""
    file, layers = io.BytesIO(), [image.size / len(data)]
    Image.fromarray(image).save(file, "JPEG2000", quality_layers=layers, irreversible=True)
    return file.getvalue()


def opened(file: bytes) -> np.ndarray:
    return np.asarray(Image.open(io.BytesIO(file)))


def calls(image: np.ndarray) -> dict[str, float]:
    data = fic.compress(image)
    ours = partial(fic.decompress, data, threads=1)
    peer = partial(opened, jpeg2000_like(image, data))

    def in_python() -> None:
        Decoder(Request(data, 1, image.size)).run(Workers(1))

    return {
        "libfic over JPEG 2000": ratio(ours, peer, runs=7),
        "Python's decoder over JPEG 2000": ratio(in_python, peer, runs=7),
    }


def processes(image: np.ndarray) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder:
        ours, theirs, output = (Path(folder, name) for name in ("a.fic", "a.jp2", "a.png"))
        ours.write_bytes(fic.compress(image))
        theirs.write_bytes(jpeg2000_like(image, ours.read_bytes()))
        arguments = ["decode", ours, "-o", output, "--force"]
        commands = (["-m", "fic", *arguments], ["-c", PEER, theirs, output])
        jobs = [partial(subprocess.check_output, [sys.executable, *one]) for one in commands]
        return {
            "fic decode over a process for JPEG 2000": ratio(*jobs),
            "its peak memory in MB": peak_megabytes(*arguments),
        }


def regions(image: np.ndarray) -> dict[str, float]:
    """At random places, since a region near the corner of a part needs its neighbours too."""
    whole = partial(fic.decompress, fic.compress(image), threads=1)
    corners = np.random.default_rng(0).integers(min(image.shape[:2]) - REGION_SIDE, size=(25, 2))
    shares = [ratio(partial(whole, region=(*at, *at + REGION_SIDE)), whole) for at in corners]
    return {
        "a region of 25 megapixels over the whole, median": np.median(shares),
        "the same, at most": max(shares),
    }


if __name__ == "__main__":
    paths = sorted(Path(sys.argv[1]).glob("*.png"))
    colour = [as_landscape(path) for path in paths]
    grey = [np.array(Image.fromarray(image).convert("L")) for image in colour]
    large = mosaic(colour, 25)
    for kind, images, largest in (("grey", grey, large[..., 1]), ("colour", colour, large)):
        figures = {}
        for rows in (list(map(calls, images)), list(map(processes, images[::6]))):
            figures |= {name: np.median([row[name] for row in rows]) for name in rows[0]}
        for name, value in (figures | regions(largest)).items():
            print(f"{kind:<8}{name:<52}{value:.2f}", flush=True)
