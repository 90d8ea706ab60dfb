"""Download the 24 Kodak photographs into a folder, checking each. What is there already is kept."""

import argparse
import io
import urllib.request
from pathlib import Path

from checksums import checksum
from PIL import Image

from fic.support.files import write_atomically

SOURCE = "https://r0k.us/graphics/kodak/kodak"


def fetch(folder: Path, source: str, listing: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for wanted, name in map(str.split, listing.read_text().splitlines()):
        path = folder / name
        if path.exists():
            origin, data = str(path), path.read_bytes()
        else:
            origin = f"{source.rstrip('/')}/{name}"
            with urllib.request.urlopen(origin, timeout=60) as reply:
                data = reply.read()
        if checksum(Image.open(io.BytesIO(data))) != wanted:
            raise OSError(f"{origin} is not the expected picture")
        if not path.exists():
            write_atomically(path, data, replace=False)
        print(path)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--source", default=SOURCE, help="the address of a folder that has them")
    parser.add_argument("--listing", type=Path, default=Path(__file__).with_name("kodak.sha256"))
    options = parser.parse_args()
    try:
        fetch(options.folder, options.source, options.listing)
    except OSError as error:
        raise SystemExit(f"cannot fetch Kodak: {error}") from None
