"""Save one of the photographs that scikit-image ships, in grey, as NAME.png. Needs no network."""

import argparse
from pathlib import Path

import imageio.v3 as iio
import numpy as np
import skimage.data
from PIL import Image

NAMES = ("camera", "astronaut", "chelsea", "coffee", "coins", "moon", "rocket", "brick", "gravel")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("name", choices=NAMES)
    name = parser.parse_args().name
    path = Path(f"{name}.png")
    if path.exists():
        print(f"{path} is already there; left as it is")
        return
    iio.imwrite(path, np.asarray(Image.fromarray(getattr(skimage.data, name)()).convert("L")))
    print(path)


if __name__ == "__main__":
    main()
