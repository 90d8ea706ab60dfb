"""The picture of the lab's Copier tab. It needs Chromium and Playwright, as the lab's tests do."""

import io
import runpy
from pathlib import Path

from PIL import Image

DRIVER = Path(__file__).parents[2] / "tests" / "browser.py"


def make(folder: Path) -> None:
    driver = runpy.run_path(str(DRIVER))
    with driver["lab_and_browser"]() as (address, browser):
        page = browser.new_page(viewport={"width": 1440, "height": 790})
        tab = driver["Tab"](page, address, "copier")
        tab["catalogue"].select_option("fern")
        tab.settle()
        tab["chips"].locator("button").nth(3).click()
        tab.settle()
        picture = Image.open(io.BytesIO(page.screenshot()))
    picture.convert("RGB").save(folder / "lab.png", optimize=True)
