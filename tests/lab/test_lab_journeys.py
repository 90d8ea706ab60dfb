"""One whole journey through each tab of the lab, in a real browser."""

import io
import os
from pathlib import Path

import numpy as np
import pytest
import skimage.data
from browser import Tab, find_chromium, lab_and_browser
from PIL import Image
from playwright.sync_api import expect

import fic
from fic import attractors

pytestmark = pytest.mark.skipif(
    not find_chromium(), reason="no Chromium on PATH or in FIC_CHROMIUM"
)
MARKUP = "<img src=x onerror=alert(1)>"


@pytest.fixture(scope="module")
def lab():
    with lab_and_browser() as running:
        yield running


@pytest.fixture
def open_tab(lab):
    """Afterwards, checks that no script failed and that nothing left the lab's own address."""
    address, browser = lab
    page, faults = browser.new_page(viewport={"width": 1440, "height": 860}, has_touch=True), []
    page.on("pageerror", faults.append)
    page.on("dialog", faults.append)
    page.on(
        "request",
        lambda sent: sent.url.startswith((address, "blob:", "data:")) or faults.append(sent),
    )
    yield lambda name: Tab(page, address, name)
    page.close()
    assert not faults


def photograph(tab, name):
    """To look at the pages, set FIC_SCREENSHOTS to a folder."""
    if folder := os.environ.get("FIC_SCREENSHOTS"):
        tab.page.screenshot(path=Path(folder, f"{name}.png"))


def touch(tab, *moves):
    """Each move lists where the fingers are on the left canvas."""
    session = tab.page.context.new_cdp_session(tab.page)
    for kind, fingers in zip(
        ["touchStart"] + ["touchMove"] * (len(moves) - 1) + ["touchEnd"], [*moves, []], strict=True
    ):
        points = [dict(zip("xy", tab.spot("left", *finger), strict=True)) for finger in fingers]
        session.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
    tab.settle()


def test_the_copier(open_tab):
    tab = open_tab("copier")
    assert (tab.fact("Similarity dimension"), tab.fact("Contraction factor c")) == (
        "1.585",
        "0.500",
    )
    gasket = tab.picture("right")
    photograph(tab, "copier")

    tab.drag("left", (0.25, 0.75), (0.35, 0.7), release=False)
    assert tab.picture("right") != gasket  # while the button is still down
    tab.page.mouse.up()
    tab.settle()
    assert tab.number("e") == pytest.approx(0.116, abs=0.01)
    tab.click("Undo")
    assert (tab.number("e"), tab.picture("right")) == (0, gasket)

    tab.drag("left", (0.5, 0.5), (0.45, 0.55))  # the first lens's scaling handle
    assert tab.number("fx") == tab.number("fy") == pytest.approx(0.384, abs=0.02)
    touch(tab, [(0.25, 0.75)], [(0.28, 0.7)], [(0.3, 0.65)])
    assert tab.number("f") == pytest.approx(0.174, abs=0.02)
    for key in ("r", "r", "m", "Control+z"):
        tab["left"].press(key)
    tab.settle()
    assert (tab.number("wx"), tab.number("fy") > 0) == (10, True)
    tab["left"].press("s")
    tab.settle()
    assert tab.number("wy") < 9

    tab.type("fx", "6/5")
    assert "does not contract" in tab["factor"].inner_text()
    photograph(tab, "copier-flagged")
    tab.type("a", "a lot")
    assert "will not do" in tab.message
    assert tab.number("fx") == 1.2
    tab.click("Add")
    tab.type("d", "0,25")
    tab.reload()
    assert tab["chips"].inner_text().split() == ["1", "!", "2", "3", "4"]
    tab.click("Remove")
    name, text = tab.download("Save .ifs")
    assert (name, attractors.parse(text)[0].system.maps[2].matrix[1, 1]) == ("sierpinski.ifs", 0.25)

    tab.drop("bad.ifs", b"broken { 1 2 3 }")
    assert "bad.ifs: Line 1" in tab.message
    assert tab["chips"].locator("button").count() == 3
    tab.drop("mine.ifs", text.replace(b"sierpinski", MARKUP.encode()))
    assert (tab.fact("Name"), tab.message) == (MARKUP, None)
    tab["catalogue"].select_option("carpet")
    tab.click("Count boxes")
    assert (tab.fact("By counting boxes"), tab["boxCount"].inner_text()) == (
        "≈ 1.89",
        "9 across: 64 meet it",
    )
    photograph(tab, "copier-boxes")

    tab["catalogue"].select_option("sierpinski")
    tab.click("Step by step")
    tab["start"].select_option("drawing")
    tab.drag("right", (0.2, 0.8), (0.5, 0.2), (0.8, 0.8), (0.3, 0.5))
    pictures = {tab.picture("right")}
    for action in ("Copy", "Copy", "Erase"):
        tab.click(action)
        pictures.add(tab.picture("right"))
    assert (len(pictures), tab["stepCount"].inner_text()) == (4, "Step 2")
    photograph(tab, "copier-steps")

    tab.click("Chaos game")
    for action in ["One point", "By this lens"] * 3:
        tab.click(action)
    assert tab["pointCount"].inner_text() == "6 points"
    tab["run"].click()
    expect(tab["pointCount"]).to_contain_text(",")
    tab["run"].click()
    tab.settle()
    photograph(tab, "copier-chaos")

    tab.click("Attractor")
    tab["catalogue"].select_option("fern")
    tab.settle()
    photograph(tab, "copier-fern")
    fern = tab.picture("right")
    touch(tab, [(0.4, 0.4), (0.6, 0.6)], [(0.35, 0.35), (0.7, 0.7)], [(0.2, 0.2), (0.9, 0.9)])
    assert tab.picture("right") != fern
    photograph(tab, "copier-zoom")
    tab.click("Fit view")
    assert Image.open(io.BytesIO(tab.download("Save PNG")[1])).width == 1600


def test_the_collage(open_tab):
    tab = open_tab("collage")
    photograph(tab, "collage-empty")
    tab.drag("left", (0.15, 0.85), (0.5, 0.15), (0.85, 0.85), (0.17, 0.85))
    for _ in range(3):
        tab.click("Add")
    terms = ("Collage distance ε", "Contraction factor c", "Bound ε / (1 − c)", "True distance")
    epsilon, factor, bound, distance = (float(tab.fact(term)) for term in terms)
    assert (factor, bound) == pytest.approx((0.5, 2 * epsilon), abs=0.002)
    assert 0.05 < distance <= bound + 0.01  # two cells of the measuring grid
    for lens, corner in enumerate([(0.13, 0.13), (0.87, 0.13), (0.5, 0.87)]):
        tab["chips"].locator("button").nth(lens).click()
        tab.type("e", str(corner[0] / 2))
        tab.type("f", str(corner[1] / 2))
    photograph(tab, "collage-by-hand")
    tab.reload()
    by_hand = float(tab.fact("Collage distance ε"))
    assert by_hand < epsilon
    tab.drag("left", (0.3, 0.75), (0.2, 0.5))
    assert float(tab.fact("Collage distance ε")) > by_hand

    overlap = int(tab.fact("Overlap")[:-1])
    tab["improve"].click()
    expect(tab["progress"]).to_be_visible()
    tab.page.reload()  # the fit goes on
    tab["stop"].click()
    expect(tab["progress"]).to_be_hidden()
    tab.settle()
    assert int(tab.fact("Overlap")[:-1]) > overlap
    assert tab["chips"].locator("button").count() == 3

    tab.drop("notes.txt", b"no picture")
    assert "notes.txt: Not a picture" in tab.message
    assert tab["chips"].locator("button").count() == 3
    tab["open"].set_input_files(Path(__file__).parents[2] / "datasets" / "shapes" / "leaf.png")
    tab.settle()
    tab["fit"].click()
    expect(tab["chips"].locator("button")).to_have_count(8)
    tab.settle()
    assert int(tab.fact("Overlap")[:-1]) > 75
    assert float(tab.fact("True distance")) <= float(tab.fact("Bound ε / (1 − c)"))
    photograph(tab, "collage")
    assert len(attractors.parse(tab.download("Save .ifs")[1])[0].system.maps) == 8


def test_the_codec(open_tab):
    tab = open_tab("codec")
    tab.page.mouse.move(*tab.spot("left", 0.33, 0.36))
    tab.settle()
    photograph(tab, "codec")
    photo, file = skimage.data.chelsea()[30:230, 100:340], io.BytesIO()
    Image.fromarray(photo).save(file, "PNG")
    tab.drop(f"{MARKUP}.png", file.getvalue())
    tab["quality"].fill("45")
    tab.settle()
    tab.drop("cut.png", file.getvalue()[:500])
    assert "cut.png: The picture is damaged" in tab.message
    tab.reload()
    assert tab["photoName"].inner_text() == f"{MARKUP}.png"
    data = tab.download("Download .fic")[1]
    assert data == fic.compress(photo, quality=45)
    assert tab["ownCaption"].inner_text().startswith(f"{len(data):,} bytes")
    jpeg_bytes = int(tab["peerCaption"].inner_text().split()[0].replace(",", ""))
    assert 0.9 * len(data) < jpeg_bytes <= len(data)

    plain = tab.picture("left")
    tab.click("Show the partition")
    assert tab.picture("left") != plain
    blocks = fic.Maps(data).blocks
    block = blocks[np.argmax((blocks["s"] != 0) * blocks["width"] * blocks["height"])]
    x, y = block["x"] + block["width"] / 2, block["y"] + block["height"] / 2
    tab.page.mouse.move(*tab.spot("left", x / 240, (y + 20) / 240))
    expect(tab["blockFacts"]).to_contain_text(
        f"its domain at ({block['domain_x']}, {block['domain_y']})"
    )
    tab.settle()
    photograph(tab, "codec-partition")
    tab.click("Show the partition")

    start = io.BytesIO()
    Image.fromarray(skimage.data.coffee()[::4, ::4]).save(start, "JPEG")
    tab["openStart"].set_input_files(
        {"name": "a.jpg", "mimeType": "image/jpeg", "buffer": start.getvalue()}
    )
    tab.settle()
    assert tab["ownCaption"].inner_text().startswith("step 0")
    tab.click("Step")
    photograph(tab, "codec-step")
    tab["play"].click()
    expect(tab["ownCaption"]).to_contain_text("within 0.")
    tab.click("Finish")
    tab.click("+")
    tab.click("+")
    assert tab["ownCaption"].inner_text().endswith("decoded at 8×")
    photograph(tab, "codec-zoom")
    tab.page.set_viewport_size({"width": 420, "height": 860})
    tab.settle()
    assert tab.page.evaluate("document.documentElement.scrollWidth") <= 420
