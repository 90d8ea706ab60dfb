"""Make the attractor pictures of the README and the docs: python docs/make_gallery.py"""

from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from fic import attractors
from fic.attractors import chaos_game, classic, copier

PICTURES = Path(__file__).parent / "pictures"
SIDE, CAPTION, COLUMNS = 240, 26, 5


def gallery() -> dict[str, np.ndarray]:
    fern = classic("fern")
    spot = fern.point([1, 1, 2, 1, 1, 3, 1, 1, 2, 1, 3, 1, 1, 1, 2], repeating=[1, 2, 1])
    window = (*(spot - 0.005), *(spot + 0.005))
    by_map = ("dragon", "leaf", "tree", "pentagon")
    return {
        "fern": chaos_game(fern, size=SIDE),
        "fern at 1000x": chaos_game(fern, size=SIDE, window=window),
        "fern, density": chaos_game(fern, size=SIDE, style="density"),
        "sierpinski": chaos_game(classic("sierpinski"), size=SIDE),
        "koch-island": chaos_game(classic("koch-island"), size=SIDE),
        **{name: chaos_game(classic(name), size=SIDE, style="maps") for name in by_map},
        "pythagoras-tree, 8 steps": copier(
            classic("pythagoras-tree", angle=38), 8, size=SIDE, style="maps"
        ),
        "cantor, 5 steps": copier(classic("cantor"), 5, size=SIDE, erase=False),
        "menger, 3 steps": copier(classic("menger"), 3, size=SIDE),
        "tetrahedron, 4 steps": copier(classic("tetrahedron"), 4, size=SIDE, style="maps"),
        "julia": attractors.julia(size=SIDE, style="maps"),
        "mandelbrot": attractors.escape_time(size=SIDE),
    }


def contact_sheet(pictures: dict[str, np.ndarray], columns: int) -> Image.Image:
    pitch_x, pitch_y = SIDE + 8, SIDE + CAPTION + 8
    sheet = Image.new("RGB", (columns * pitch_x, -(-len(pictures) // columns) * pitch_y), "white")
    pen, font = ImageDraw.Draw(sheet), ImageFont.load_default(15)
    for number, (caption, picture) in enumerate(pictures.items()):
        x, y = number % columns * pitch_x + 4, number // columns * pitch_y + 4
        sheet.paste(Image.fromarray(picture), (x, y))
        pen.text((x + SIDE / 2, y + SIDE + 4), caption, "#444", font, anchor="ma")
    return sheet


if __name__ == "__main__":
    PICTURES.mkdir(exist_ok=True)
    contact_sheet(gallery(), COLUMNS).quantize().save(PICTURES / "gallery.png", optimize=True)
