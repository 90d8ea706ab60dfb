"""The figures of two fitted collages: a leaf and an arrow."""

import io
from pathlib import Path

from PIL import Image

from fic.collage import fit

LEAF = Path(__file__).parents[2] / "datasets" / "shapes" / "leaf.png"
ARROW = [(0, 2), (5, 2), (5, 0), (9, 3), (5, 6), (5, 4), (0, 4)]


def make(folder: Path) -> None:
    for name, shape, maps in (("collage.png", LEAF, 12), ("arrow.png", ARROW, 8)):
        figure = Image.open(io.BytesIO(fit(shape, maps=maps).figure()))
        figure.convert("RGB").save(folder / name, optimize=True)
