"""Files with frames beside other formats: a slow pan, and any screen recordings in a folder.

python benchmarks/frames.py [FOLDER]
"""

import io
import sys
from pathlib import Path

import numpy as np
import skimage.data
from PIL import Image, ImageSequence

import fic.pillow
from fic.bench.bjontegaard import bd_rate
from fic.imaging.metrics import psnr

FRAMES, QUALITIES = 20, (30, 50, 70)
AVIF = {"speed": 6, "subsampling": "4:4:4"}
AVIF_QUALITIES = (25, 45, 65, 85)


def frames_in(file) -> list[Image.Image]:
    frames = zip(range(FRAMES), ImageSequence.Iterator(Image.open(file)), strict=False)
    return [one.convert("RGB") for _, one in frames]


def saved(frames: list[Image.Image], name: str, **options) -> io.BytesIO:
    file = io.BytesIO()
    frames[0].save(file, name, save_all=True, append_images=frames[1:], duration=40, **options)
    return file


def curve(groups: list[list[Image.Image]], name: str, qualities, **options) -> list:
    """The bytes and the PSNR over all frames, where each group is one file."""
    points, shown = [], np.array([one for group in groups for one in group])
    for quality in qualities:
        files = [saved(group, name, quality=quality, **options) for group in groups]
        back = np.array([one for file in files for one in frames_in(file)])
        points.append((sum(len(file.getvalue()) for file in files), psnr(back, shown)))
    return points


def pan(photo: np.ndarray, across: float = 1.3, down: float = 0.4) -> list[Image.Image]:
    image, corners = Image.fromarray(photo), np.outer(range(FRAMES), (across, down)) + 8
    boxes = [(x, y, x + 384, y + 256) for x, y in corners]
    return [image.resize((384, 256), Image.Resampling.LANCZOS, box) for box in boxes]


def against_singly(frames: list[Image.Image], together: list) -> float | None:
    return bd_rate(together, curve([[one] for one in frames], "FIC", QUALITIES))


def over_webp(frames: list[Image.Image]) -> float:
    ours = saved(frames, "FIC", lossless=True)
    assert np.array_equal(list(fic.Frames(ours)), frames)
    webp = saved(frames, "WEBP", lossless=True, method=4, minimize_size=True)
    return len(ours.getvalue()) / len(webp.getvalue())


if __name__ == "__main__":
    frames = pan(skimage.data.coffee())
    avif, own = curve([frames], "AVIF", AVIF_QUALITIES, **AVIF), curve([frames], "FIC", QUALITIES)
    hybrid = curve([frames], "FIC", QUALITIES, hybrid=True)
    print(f"pan: {against_singly(frames, own):+.0f}% against its frames singly")
    print(f"pan: {bd_rate(own, avif):+.0f}% against AVIF, and hybrid {bd_rate(hybrid, avif):+.0f}%")
    for path in sorted(Path(sys.argv[1]).iterdir()) if sys.argv[1:] else ():
        frames = frames_in(path)
        lossy = against_singly(frames, curve([frames], "FIC", QUALITIES))
        print(f"{path.stem}: {over_webp(frames):.2f} of WebP, lossy {lossy:+.0f}% against singly")
