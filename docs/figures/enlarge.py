"""enlarge.png: reduced pictures, enlarged again by Lanczos and by fic, beside their originals."""

from pathlib import Path

import numpy as np
import skimage.data
from PIL import Image, ImageDraw, ImageFont
from PIL.Image import Resampling

import fic

SCALE, SIDE, GAP, CAPTION = 4, 240, 6, 28


def panels(photo: np.ndarray, left: int, top: int) -> dict[str, Image.Image]:
    original = Image.fromarray(photo).crop(
        (0, 0, *(n // SCALE * SCALE for n in photo.shape[1::-1]))
    )
    small = original.resize([side // SCALE for side in original.size], Resampling.BICUBIC)
    pictures = {
        f"Reduced to 1/{SCALE}": small.resize(original.size, Resampling.NEAREST),
        "Lanczos": small.resize(original.size, Resampling.LANCZOS),
        "fic enlarge": Image.fromarray(fic.enlarge(small, SCALE)),
        "Original": original,
    }
    return {name: one.crop((left, top, left + SIDE, top + SIDE)) for name, one in pictures.items()}


def make(folder: Path) -> None:
    rows = [panels(skimage.data.astronaut(), 260, 260), panels(skimage.data.camera(), 150, 70)]
    pitch = SIDE + GAP
    sheet = Image.new("RGB", (len(rows[0]) * pitch - GAP, len(rows) * pitch + CAPTION), "white")
    pen, font = ImageDraw.Draw(sheet), ImageFont.load_default(16)
    for column, name in enumerate(rows[0]):
        for number, row in enumerate(rows):
            sheet.paste(row[name], (column * pitch, number * pitch))
        pen.text((column * pitch + SIDE / 2, len(rows) * pitch), name, "#444", font, anchor="ma")
    sheet.save(folder / "enlarge.png", optimize=True)


if __name__ == "__main__":
    make(Path(__file__).parents[1] / "pictures")
