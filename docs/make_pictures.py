"""Make the illustrations of the README and the docs: python docs/make_pictures.py"""

import io
from pathlib import Path

import numpy as np
import skimage.data
from PIL import Image, ImageDraw, ImageFont

import fic
from fic import attractors, collage, explain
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


def save(name: str, image: Image.Image) -> None:
    image.convert("RGB").quantize().save(PICTURES / name, optimize=True)


def main() -> None:
    save("gallery.png", contact_sheet(gallery(), COLUMNS))
    gasket = classic("sierpinski")
    steps = {f"step {n}": copier(gasket, n, start="disc", size=SIDE) for n in (0, 1, 2, 3, 7)}
    save("copier.png", contact_sheet(steps, COLUMNS))

    leaf = PICTURES.parents[1] / "datasets" / "shapes" / "leaf.png"
    arrow = [(0, 2), (5, 2), (5, 0), (9, 3), (5, 6), (5, 4), (0, 4)]
    for name, shape, maps in (("collage.png", leaf, 12), ("arrow.png", arrow, 8)):
        save(name, Image.open(io.BytesIO(collage.fit(shape, maps=maps).figure())))

    data, start = fic.compress(skimage.data.camera(), bpp=0.25), skimage.data.astronaut()[..., 1]
    animation = explain.animation(data, start, steps=12, scale=320 / len(start))
    (PICTURES / "convergence.gif").write_bytes(animation)


if __name__ == "__main__":
    main()
