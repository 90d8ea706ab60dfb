"""The picture of the viewer. It needs Chromium and Playwright, as the viewer's tests do."""

import io
import runpy
import tempfile
from pathlib import Path

import skimage.data
from PIL import Image

import fic
from fic.view.page import Entry, page

DRIVER = Path(__file__).parents[2] / "tests" / "browser.py"
PHOTOS = ("chelsea", "astronaut", "camera", "coffee", "rocket")


def make(folder: Path) -> None:
    entries = [
        Entry.of(f"{name}.fic", fic.compress(getattr(skimage.data, name)())) for name in PHOTOS
    ]
    with tempfile.TemporaryDirectory() as scratch, runpy.run_path(str(DRIVER))["chromium"]() as web:
        (path := Path(scratch, "viewer.html")).write_bytes(page(entries, opens_any=False))
        tab = web.new_page(viewport={"width": 860, "height": 400}, color_scheme="dark")
        tab.goto(path.as_uri())
        tab.locator("nav canvas[width='88']").nth(len(PHOTOS) - 1).wait_for()
        tab.mouse.move(450, 150)
        tab.mouse.wheel(0, -320)
        tab.locator("main > canvas[aria-busy=true]").wait_for()
        tab.locator("main > canvas[aria-busy=false]").wait_for()
        picture = Image.open(io.BytesIO(tab.screenshot()))
    picture.convert("RGB").save(folder / "viewer.jpg", quality=88, subsampling=0)
