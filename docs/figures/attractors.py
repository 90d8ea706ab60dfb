"""The gallery of attractors, the copier's steps, and the options for a slide."""

from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from fic.attractors import chaos_game, classic, copier, escape_time, julia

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
        "koch-island": chaos_game(classic("koch-island"), size=SIDE, line_width=1),
        **{name: chaos_game(classic(name), size=SIDE, style="maps") for name in by_map},
        "pythagoras-tree, 8 steps": copier(
            classic("pythagoras-tree", angle=38), 8, size=SIDE, style="maps"
        ),
        "cantor, 5 steps": copier(classic("cantor"), 5, size=SIDE, erase=False),
        "menger, 3 steps": copier(classic("menger"), 3, size=SIDE),
        "tetrahedron, 4 steps": copier(classic("tetrahedron"), 4, size=SIDE, style="maps"),
        "julia": julia(size=SIDE, style="maps", line_width=1),
        "mandelbrot": escape_time(size=SIDE),
    }


def looks() -> dict[str, np.ndarray]:
    fern, tight = classic("fern"), {"size": SIDE, "crop": True}
    return {
        "ink, transparent, crop": chaos_game(
            fern, ink="forestgreen", background="transparent", **tight
        ),
        "density on black": chaos_game(fern, size=SIDE, style="density", background="black"),
        "a palette of two": chaos_game(
            classic("dragon"), style="maps", palette=["crimson", "gold"], **tight
        ),
        "line width 3": copier(classic("koch-island"), 3, line_width=3, **tight),
        "a colormap for the steps": copier(
            classic("sierpinski"), 4, erase=False, palette="viridis", **tight
        ),
    }


def contact_sheet(pictures: dict[str, np.ndarray]) -> Image.Image:
    """A chequered ground shows where a picture is transparent."""
    pitch_x, pitch_y = SIDE + 8, SIDE + CAPTION + 8
    sheet = Image.new("RGB", (COLUMNS * pitch_x, -(-len(pictures) // COLUMNS) * pitch_y), "white")
    pen, font = ImageDraw.Draw(sheet), ImageFont.load_default(15)
    for number, (caption, pixels) in enumerate(pictures.items()):
        x, y = number % COLUMNS * pitch_x + 4, number // COLUMNS * pitch_y + 4
        squares = (np.indices(pixels.shape[:2]) // 10).sum(axis=0) % 2
        ground = Image.fromarray((255 - 25 * squares).astype(np.uint8)).convert("RGBA")
        ground.alpha_composite(Image.fromarray(pixels).convert("RGBA"))
        sheet.paste(ground, (x + (SIDE - ground.width) // 2, y + (SIDE - ground.height) // 2))
        pen.text((x + SIDE / 2, y + SIDE + 4), caption, "#444", font, anchor="ma")
    return sheet


def make(folder: Path) -> None:
    gasket = classic("sierpinski")
    steps = {f"step {n}": copier(gasket, n, start="disc", size=SIDE) for n in (0, 1, 2, 3, 7)}
    for name, pictures in (("gallery", gallery()), ("copier", steps), ("looks", looks())):
        contact_sheet(pictures).save(folder / f"{name}.png", optimize=True)
