"""The module on a user's page in Chromium: `decode`, and <fic-image> beside <img>."""

import gzip
import io
import shutil

import numpy as np
import pytest
from browser import served
from PIL import Image
from web_cases import COLOUR_TAGS, CONFORMANCE, SUMMARY, TESTS, looks, oversized

# Every event that an element has fired is in its `events`.
HEAD = """<!doctype html><meta charset="utf-8"><link rel="icon" href="data:,">
<script>
  for (const type of ["load", "error"]) document.addEventListener(type, ({ target, message }) =>
    (target.events ??= []).push(message ?? `${type} ${target.offsetWidth}×${target.offsetHeight}`), true);
</script>"""  # noqa: E501
SETTLED = "() => [...document.querySelectorAll('fic-image, img')].every((one) => one.complete)"


@pytest.fixture(scope="module")
def folder(package, pairs):
    shutil.copytree(pairs, package.parent, dirs_exist_ok=True)
    for name in CONFORMANCE:
        (package.parent / name).parent.mkdir(exist_ok=True)
        shutil.copy(TESTS / name, package.parent / name)
    (package.parent / "oversized.fic").write_bytes(oversized())
    return package.parent


@pytest.fixture
def visit(new_page, folder):
    with served(folder) as (address, asked):

        def visit(body, module="./fic/fic.js", until=SETTLED):
            script = f'<script type="module" src="{module}"></script>'
            (folder / "index.html").write_text(HEAD + script + body, "utf-8")
            page = new_page()
            page.goto(address)
            page.wait_for_function(until)
            return page

        visit.asked = asked
        yield visit


def events_of(page):
    return page.locator("fic-image").evaluate_all("all => all.map((one) => one.events ?? [])")


def test_every_conformance_file_gives_its_pixels_with_no_work_on_the_page(visit):
    page = visit("<script>delete window.WebAssembly</script>")
    script = f"""async (names) => {{
        const {{ decode }} = await import("./fic/fic.js");
        const decoded = async (name) => decode(await (await fetch(name)).blob()).then({SUMMARY});
        return Promise.all(names.map(decoded));
    }}"""
    found = page.evaluate(script, list(CONFORMANCE))
    assert dict(zip(CONFORMANCE, found, strict=True)) == CONFORMANCE


def test_a_signal_stops_long_work_and_frees_its_worker(visit):
    one_core = "Object.defineProperty(navigator, 'hardwareConcurrency', { value: 1 })"
    page = visit(f"<script>{one_core}</script>")
    story = page.evaluate("""async () => {
        const { decode } = await import("./fic/fic.js");
        const file = await (await fetch("textbook/list.fic")).blob();
        await decode(file);
        const long = decode(file, { scale: 300, signal: AbortSignal.timeout(20) });
        return [await long.catch(({ name }) => name), (await decode(file)).width];
    }""")
    assert story == ["TimeoutError", 25]
    assert visit.asked.count("/fic/fic-worker.js") == 2


def test_it_looks_as_the_png_file_does(visit):
    rows = (f'<img src="{name}.png"><fic-image src="{name}.fic"></fic-image>' for name in looks())
    style = "<style>body { margin: 0; width: 182px; line-height: 0; background: #c60 }</style>"
    page = visit(style + "".join(rows))
    seen = np.array(Image.open(io.BytesIO(page.screenshot(full_page=True))))
    shown = dict(zip(looks(), seen[: 75 * len(looks()), :182].reshape(-1, 75, 182, 3), strict=True))
    assert [name for name, pair in shown.items() if (pair[:, :91] != pair[:, 91:]).any()] == []
    assert [name for name in COLOUR_TAGS if (shown[name] == shown["v2-colour"]).all()] == []


SIZINGS = [
    "",
    'width="200"',
    'height="30"',
    'width="40" height="100"',
    'width="50%"',
    'style="width: 150px"',
    'style="height: 150px"',
    'style="max-height: 25px"',
    'style="display: block; margin: auto"',
    'style="position: absolute; inset: 0"',
    'width="910" height="750" style="max-width: 100%; height: auto"',
    'width="20" class="wide"',
    'style="width: 60px; aspect-ratio: 1; object-fit: cover; padding: 3px"',
    "hidden",
]


def test_css_sizes_it_as_an_img(visit):
    def boxes(tag, source):
        parents = ("block", "flex", "grid")
        return "".join(
            f'<div style="display: {display}"><{tag} src="{source}" loading="eager" {sizing}></div>'
            for sizing in SIZINGS
            for display in parents
        )

    style = "<style>div { width: 300px; height: 200px; position: relative } .wide { width: 70% }"
    page = visit(f"{style}</style>{boxes('img', 'v2-grey.png')}{boxes('fic-image', 'v2-grey.fic')}")
    measure = """all => all.map((one) => [one.offsetLeft, one.offsetTop, one.offsetWidth,
        one.offsetHeight, one.naturalWidth, one.events])"""
    ours, theirs = (page.locator(tag).evaluate_all(measure) for tag in ("fic-image", "img"))
    assert ours == theirs


def test_it_waits_until_it_is_near_and_keeps_its_place(visit):
    far = (
        '<fic-image src="v2-colour.fic" width="182" height="150" style="height: auto"></fic-image>'
    )
    eager = '<fic-image src="v2-deep.fic" loading="eager"></fic-image>'
    page = visit(
        f'<fic-image src="v2-grey.fic"></fic-image><div style="height: 9000px"></div>{far}{eager}',
        until="() => [...document.body.children].filter((one) => one.events).length > 1",
    )
    assert events_of(page) == [["load 91×75"], [], ["load 91×75"]]
    assert "/v2-colour.fic" not in visit.asked
    waiting = page.locator("fic-image").nth(1)
    assert waiting.evaluate("one => [one.offsetHeight, one.complete]") == [150, False]
    waiting.scroll_into_view_if_needed()
    page.wait_for_function(SETTLED)
    assert events_of(page)[1] == ["load 182×150"]


def test_errors_name_their_cause_and_screen_readers_get_the_text(visit):
    sources = ["nowhere.fic", "v2-grey.png", "oversized.fic", "", "v2-grey.fic"]
    tags = [f'<fic-image src="{one}" alt="&lt;i&gt; of {one}."></fic-image>' for one in sources]
    page = visit("".join(tags) + '<fic-image src="v2-grey.fic" alt=""></fic-image>')
    causes = ["HTTP status 404", "not a .fic file", "over the limit", "is empty", "load", "load"]
    for cause, [message] in zip(causes, events_of(page), strict=True):
        assert cause in message
    assert page.locator("fic-image").first.bounding_box()["width"] > 50  # its text
    tree = page.context.new_cdp_session(page).send("Accessibility.getFullAXTree")["nodes"]
    images = [node["name"]["value"] for node in tree if node["role"]["value"] == "image"]
    assert images == [f"<i> of {one}." for one in sources]


def test_a_script_may_make_it_and_change_it(visit):
    early = "<script>document.querySelector('fic-image').src = 'v2-grey.fic'</script>"
    page = visit(f"<fic-image></fic-image>{early}")
    story = page.evaluate("""async () => {
        const image = document.querySelector("fic-image");
        const state = () => [image.complete, image.width, image.currentSrc.split("/").pop()];
        image.src = "v2-colour.fic";
        const replaced = image.decode().catch((error) => error.name);
        image.src = "conformance/v2-parts.fic";
        const story = [state(), await replaced];
        await image.decode();
        image.width = 100;
        story.push(state(), image.height);
        image.removeAttribute("src");
        const apart = Object.assign(document.createElement("fic-image"), { src: "v2-deep.fic" });
        await apart.decode();
        return [...story, image.naturalWidth, apart.naturalWidth];
    }""")
    assert story == [
        [False, 91, "v2-grey.fic"],
        "AbortError",
        [True, 100, "v2-parts.fic"],
        65,
        0,
        91,
    ]
    assert events_of(page) == [["load 91×75", "load 200×130"]]


def test_the_module_and_the_file_may_come_from_another_origin(visit, folder):
    with served(folder) as (other, _):
        page = visit(f'<fic-image src="{other}v2-colour.fic"></fic-image>', f"{other}fic/fic.js")
    assert (events_of(page), visit.asked) == ([["load 91×75"]], ["/"])


def test_it_runs_under_the_policy_that_the_manual_gives(visit):
    policy = "default-src 'self'; script-src 'self' 'wasm-unsafe-eval'; img-src 'self' blob:"
    meta = f'<meta http-equiv="Content-Security-Policy" content="{policy}">'
    page = visit(f'{meta}<fic-image src="v2-colour.fic"></fic-image>')
    assert events_of(page) == [["load 91×75"]]


def test_a_missing_table_is_an_error_until_it_is_there(visit, package):
    table = package / "tables/version2_network.bin"
    aside = table.rename(table.with_suffix(".aside"))
    try:
        page = visit('<fic-image src="v2-grey.fic"></fic-image>')
    finally:
        aside.rename(table)
    page.locator("fic-image").evaluate("one => ((one.src += ''), one.decode())")
    [[failure, success]] = events_of(page)
    assert ("version2_network.bin could not be fetched" in failure, success) == (True, "load 91×75")


def test_a_default_file_needs_at_most_300_kb_besides(visit, folder):
    visit('<fic-image src="v2-colour.fic"></fic-image>')
    fetched = [path for path in visit.asked if path.startswith("/fic/")]
    tables = sorted(path for path in fetched if "tables" in path)
    assert tables == ["/fic/tables/version2_network.bin", "/fic/tables/version2_priors.bin"]
    assert sum(len(gzip.compress((folder / path[1:]).read_bytes())) for path in fetched) <= 300_000


def test_an_animation_plays_and_a_frame_can_be_named(visit):
    tags = ('frames.fic" frame="4', "frames.fic", "pages.fic")
    page = visit("".join(f'<fic-image src="conformance/v3-{tag}"></fic-image>' for tag in tags))
    named, playing, pages = page.locator("fic-image").all()
    facts = "(one) => [one.frame, one.frames, one.naturalWidth, one.naturalHeight]"
    assert named.evaluate(facts) == [4, 6, 91, 75]
    page.wait_for_function("() => document.querySelectorAll('fic-image')[1].frame === 4")
    playing.evaluate("(one) => { one.frame = 4 }")
    assert np.array_equal(
        *(np.array(Image.open(io.BytesIO(one.screenshot()))) for one in (named, playing))
    )
    assert pages.evaluate(facts) == [0, 3, 91, 75]
    pages.evaluate("(one) => { one.frame = 2 }")
    page.wait_for_function("() => document.querySelectorAll('fic-image')[2].naturalWidth === 7")
    assert events_of(page) == [["load 91×75"]] * 3
