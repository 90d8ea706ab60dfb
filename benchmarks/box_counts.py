"""How far box counting is from the truth on generated pictures: python benchmarks/box_counts.py"""

import argparse
import warnings

import numpy as np
from PIL import Image, ImageDraw

from fic import attractors

PLAIN = {"line": 1, "ring": 1, "disc": 2, "triangle": 2}
CLASSICS = (
    *("sierpinski", "carpet", "koch", "cross", "three-halves", "pentagon"),
    *("koch-square", "cantor-dust", "sierpinski-right"),
)


def drawn(shape: str, rng: np.random.Generator, sides: list[int]) -> Image.Image:
    """With a pen 1 to 8 wide. Half the pictures are anti-aliased."""
    side = int(rng.integers(*sides, endpoint=True))
    pen, fine = int(rng.integers(1, 9)), int(rng.choice([1, 3]))
    image = Image.new("L", (side * fine,) * 2, 255)
    draw, middle, radius = (
        ImageDraw.Draw(image),
        image.width / 2,
        image.width * rng.uniform(0.3, 0.47),
    )
    angles = rng.uniform(0, 2 * np.pi) + np.array(
        [0, rng.uniform(1.3, 2.6), -rng.uniform(1.3, 2.6)]
    )
    x, y = middle + radius * np.cos(angles), middle + radius * np.sin(angles)
    if shape == "line":
        draw.line([x[0], y[0], 2 * middle - x[0], 2 * middle - y[0]], 0, pen * fine)
    elif shape == "triangle":
        draw.polygon(list(zip(x, y, strict=True)), 0)
    else:
        draw.circle((middle, middle), radius, 0 if shape == "disc" else None, 0, pen * fine)
    return image.reduce(fine)


def measured(picture) -> float:
    with warnings.catch_warnings(action="ignore"):
        return attractors.box_count(attractors.pictured_set(picture)).dimension


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=25)
    parser.add_argument("--seed", type=int, default=2026)
    parser.add_argument("--sides", type=int, nargs=2, default=[256, 1200], help="least and most")
    options = parser.parse_args()
    rng = np.random.default_rng(options.seed)
    for shape, truth in PLAIN.items():
        pictures = (drawn(shape, rng, options.sides) for _ in range(options.count))
        errors = np.abs([measured(picture) - truth for picture in pictures])
        print(f"{shape:<18}mean error {errors.mean():.3f}, worst {errors.max():.3f}")
    for name in CLASSICS:
        system = attractors.classic(name)
        truth = attractors.dimensions(system)["similarity"].value
        print(f"{name:<18}{measured(attractors.chaos_game(system)) - truth:+.3f}")


if __name__ == "__main__":
    main()
