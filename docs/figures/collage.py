"""The figure of a collage that is fitted to a leaf."""

import io
from pathlib import Path

from PIL import Image

from fic.collage import fit

LEAF = Path(__file__).parents[2] / "datasets" / "shapes" / "leaf.png"


def make(folder: Path) -> None:
    figure = Image.open(io.BytesIO(fit(LEAF, maps=12).figure()))
    figure.convert("RGB").save(folder / "collage.png", optimize=True)
