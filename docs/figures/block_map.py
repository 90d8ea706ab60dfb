"""The tutorial's diagram of one block map."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

DOMAIN = np.array([[30, 50, 70, 90]] * 2 + [[110, 130, 190, 210]] * 2)
RANGE = np.array([[72, 49], [130, 89]])


def make(folder: Path) -> None:
    shrunk = DOMAIN.reshape(2, 2, 2, 2).mean(axis=(1, 3))
    mirrored = np.fliplr(shrunk)
    s, o = np.polyfit(mirrored.ravel(), RANGE.ravel(), 1)
    stages = [
        ("domain block", DOMAIN, "shrink"),
        ("2×2 means", shrunk, "mirror"),
        ("D", mirrored, f"× {s:.1f}\n+ {o:.0f}"),
        ("s·D + o", s * mirrored + o, "≈"),
        ("range block R", RANGE, ""),
    ]
    figure = Figure(figsize=(10, 2.4), dpi=100)
    axes, left = figure.add_axes((0, 0, 1, 1)), 0.0
    for title, block, step in stages:
        side = len(block)
        extent = (left, left + side, -side / 2, side / 2)
        axes.imshow(block, cmap="gray", vmin=0, vmax=255, extent=extent)
        axes.text(left + side / 2, side / 2 + 0.2, title, ha="center", size=12)
        for (row, column), value in np.ndenumerate(block):
            place, colour = (left + column + 0.5, side / 2 - row - 0.5), "wk"[int(value > 125)]
            axes.text(*place, f"{value:.0f}", ha="center", va="center", color=colour, size=12)
        left += side + 2
        if step == "≈":
            axes.text(left - 1, 0, step, ha="center", va="center", size=26)
        elif step:
            axes.annotate("", (left - 0.2, 0), (left - 1.8, 0), arrowprops={"arrowstyle": "->"})
            axes.text(left - 1, 0.15, step, ha="center", va="bottom", size=11, color="#0072b2")
    axes.set(xlim=(-0.3, left - 1.4), ylim=(-2.2, 2.8))
    axes.axis("off")
    figure.savefig(folder / "block-map.png")
