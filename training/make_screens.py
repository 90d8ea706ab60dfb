"""Make screenshots and scanned pages to train on, by rendering random HTML in Chromium.

    python training/make_screens.py FOLDER [--count N] [--seed S]

Needs Playwright and these Debian packages: chromium fonts-dejavu-core fonts-liberation
fonts-noto-core fonts-open-sans fonts-firacode. The text is from Python's standard library.
"""

import argparse
import base64
import io
import os
import random
import re
import shutil
from collections.abc import Callable
from functools import cache
from html import escape
from itertools import accumulate
from pathlib import Path
from random import choice, randint, uniform
from tempfile import NamedTemporaryFile

import numpy as np
import pygments
import skimage.data
from PIL import Image, ImageFilter
from playwright.sync_api import BrowserType, sync_playwright
from pygments.formatters import HtmlFormatter
from pygments.lexers import PythonLexer

WIDTH, HEIGHT = 768, 512
SANS = ("DejaVu Sans", "Liberation Sans", "Noto Sans", "Open Sans")
SERIF = ("DejaVu Serif", "Liberation Serif", "Noto Serif")
MONO = ("DejaVu Sans Mono", "Liberation Mono", "Fira Code")
# None of those that `fic bench` measures on.
PHOTOS = ("motorcycle_left.png", "motorcycle_right.png", "hubble_deep_field.jpg", "ihc.png")
SOURCES = sorted(p for p in Path(os.__file__).parent.glob("*.py") if p.stat().st_size > 20_000)
DOCSTRINGS = [d for p in SOURCES for d in re.findall(r'(?s)"""(.*?)"""', p.read_text("utf-8"))]
PROSE = " ".join(" ".join(DOCSTRINGS).split())
SENTENCES = list(dict.fromkeys(re.findall(r"[A-Z][a-z][\w ,()']{30,200}\.(?= )", PROSE)))
WORDS = re.findall(r"\b[a-z]{4,11}\b", " ".join(SENTENCES))
FONTCONFIG = """<fontconfig><include>/etc/fonts/fonts.conf</include><match target="font">
<edit name="rgba"><const>{lcd}</const></edit>
<edit name="hintstyle"><const>hint{hinting}</const></edit></match></fontconfig>"""
STYLE = """*{box-sizing:border-box}body{margin:0;height:100vh;overflow:hidden}a{color:var(--accent)}
pre{margin:0;font:inherit}p{margin:.5em 0}h2{margin:.4em 0;border-bottom:1px solid #8888}
table{border-collapse:collapse;font:inherit;white-space:nowrap}th,nav{background:var(--panel)}
td,th{border:1px solid #8887;padding:.1em .5em}nav{padding:.3em .7em;white-space:nowrap}
main{display:flex;gap:1em}button,input,select{font:inherit;margin:.2em}text{fill:currentColor}"""


def repeat(make: Callable[[], str], count: int, separator: str = "") -> str:
    return separator.join(make() for _ in range(count))


def label(most_words: int = 2) -> str:
    return " ".join(random.choices(WORDS, k=randint(1, most_words))).capitalize()


def colour(lightness: int = 50) -> str:
    return f"hsl({randint(0, 359)} {randint(35, 85)}% {lightness}%)"


def icon() -> str:
    return f"""<span style="display:inline-block;width:1.2em;line-height:1.2;text-align:center;
    font-family:DejaVu Sans;border-radius:{choice((0, 3, 9))}px;color:{colour(choice((20, 95)))};
    background:linear-gradient({colour(75)},{colour()})">{choice("✎✂★⚙✉⌂↻▶✔⚑☰♫")}</span> """


def paragraph(link_share: float = 0.08) -> str:
    start = random.randrange(len(SENTENCES) - 5)
    words = " ".join(SENTENCES[start : start + randint(2, 5)]).split()
    marks = ("<a>{}</a>", "<a><u>{}</u></a>", "<b>{}</b>", "<i>{}</i>")
    return (
        "<p>"
        + " ".join(choice(marks).format(w) if random.random() < link_share else w for w in words)
        + "</p>"
    )


def table(rows: int, columns: int) -> str:
    cells = (
        lambda: f"<td>{label()}",
        lambda: f"<td align=right>{random.lognormvariate(6, 2):,.2f}",
        lambda: f"<td>{randint(1995, 2025)}-{randint(1, 12):02}-{randint(1, 28):02}",
        lambda: f"<td align=right style='background:#4a6{randint(0, 7)}'>{randint(0, 99)}%",
    )
    layout, stripe = random.choices(cells, (3, 4, 1, 1), k=columns), choice(("none", "#8882"))
    html = "<table><tr><th>" + repeat(lambda: f"<th>{label(1)}", columns)
    for row in range(1, rows):
        html += f"<tr style='background:{stripe if row % 2 else 'none'}'><th>{row}"
        html += "".join(cell() for cell in layout)
    return html + "</table>"


def toolbar() -> str:
    menus = repeat(lambda: label(1), randint(4, 7), " &emsp;")
    return f"<nav>{menus}</nav><nav>{repeat(icon, randint(4, 14))}<input value='{label(4)}'></nav>"


def sidebar(bullet: Callable[[], str] = str) -> str:
    return (
        "<nav>"
        + repeat(
            lambda: (
                f"<b>{label(1)}</b><br>"
                + repeat(lambda: f"{bullet()}<a>{label()}</a><br>", randint(3, 7))
            ),
            8,
        )
        + "</nav>"
    )


def article(dark: bool) -> str:
    text = repeat(
        lambda: f"<h2>{label(4)}</h2>{paragraph()}{choice((paragraph(), table(5, 4)))}", 6
    )
    return f"{choice(('', toolbar()))}<main>{sidebar()}<div>{text}</div></main>"


def source_code(dark: bool, *, numbered: bool) -> str:
    styles = ("monokai", "one-dark", "gruvbox-dark") if dark else ("default", "vs", "tango")
    formatter = HtmlFormatter(style=choice(styles), noclasses=True, nowrap=True)
    lines = pygments.highlight(choice(SOURCES).read_text("utf-8"), PythonLexer(), formatter).split(
        "\n"
    )
    start = random.randrange(len(lines) - 60)
    margin = "<span style='color:#888'>{:4}  </span>" if numbered else ""
    return "\n".join(margin.format(n) + lines[n] for n in range(start, start + 60))


def editor(dark: bool) -> str:
    code = f"<pre style='font-family:{choice(MONO)}'>{source_code(dark, numbered=True)}</pre>"
    return f"{toolbar()}<main>{choice(('', sidebar(icon)))}{code}</main>"


def terminal(dark: bool) -> str:
    text, prompt = "", f"<b style='color:#3a4'>{choice(WORDS)}@{choice(WORDS)}</b>:<a>~</a>$"
    for path in random.sample(SOURCES, 8):
        text += f"{prompt} ls -l\n"
        for listed in random.sample(SOURCES, randint(2, 7)):
            date = f"Mar {randint(1, 31):2} {randint(0, 23):02}:{randint(0, 59):02}"
            text += (
                f"-rw-r--r-- 1 root staff {listed.stat().st_size:7} {date} <a>{listed.name}</a>\n"
            )
        found = re.findall(r"(?m)^.* if .*$", path.read_text("utf-8"))[: randint(4, 14)]
        text += f"{prompt} grep if {path.name}\n" + "".join(f"{escape(s)}\n" for s in found)
    return f"<pre style='font-family:{choice(MONO)};white-space:pre-wrap;margin:4px'>{text}</pre>"


def control() -> str:
    return choice(
        (
            f"<label><input type={choice(('checkbox', 'radio'))} checked>{label(4)}</label>",
            f"{label()}: <input value='{label(3)}' size=14>",
            f"{icon()}{label()} <input type=range value={randint(0, 99)}>",
            f"{label()}: <select><option>{label(3)}</select>",
        )
    )


def desktop(dark: bool) -> str:
    bevel = "border:2px outset #eee;border-radius:0;background:#ccc;color:#000;color-scheme:light"
    soft = "border:0;border-radius:7px;background:var(--panel);box-shadow:0 0 1px,0 3px 14px #0006"
    frame, wallpaper = choice(
        (
            (bevel + ";--panel:#ccc;--accent:#008", colour(30)),
            (soft, f"linear-gradient(130deg,{colour()},{colour(25)})"),
        )
    )
    html = f"<div style='height:100vh;background:{wallpaper};color:#fff;padding:1em'>"
    html += repeat(lambda: f"<div style='font-size:2em'>{icon()}</div>{label(1)}", 9) + "</div>"
    for left in random.sample((7, 28, 49), 3):
        buttons = repeat(lambda: f"<button style='{frame}'>{label(1)}</button>", 3)
        form = (
            f"<fieldset><legend>{label()}</legend>{repeat(control, 5, '<br>')}</fieldset>{buttons}"
        )
        html += f"""<div style="position:absolute;left:{left}%;top:{randint(1, 45)}%;width:50%;
        max-height:75%;overflow:hidden;{frame}"><nav style="color:#fff;background:linear-gradient(
        90deg,{colour(25)},{colour(45)})"><span style="float:right">– □ ×</span>{icon()}{label(3)}
        </nav>{choice((form, form + paragraph(), toolbar() + table(12, 5), article(dark)))}</div>"""
    return html


def spreadsheet(dark: bool) -> str:
    return toolbar() + table(45, 14)


def chart() -> str:
    svg, step, bars = "", choice((2, 5, 25, 100)), random.random() < 0.35
    for n in range(6):
        x, y = 40 + 62 * n, 190 - 34 * n
        svg += f"""<path d="M40 {y}H350M{x} 20V190" stroke="#8886"/><text x=34 y={y + 4}
        text-anchor=end>{n * step}</text><text x={x} y=208 text-anchor=middle>{2010 + n}</text>"""
    for series in range(randint(2, 3)):
        ink, spacing = colour(), 31 if bars else choice((2, 5, 10))
        walk = accumulate(
            (random.gauss(0, 2 * spacing**0.5) for _ in range(310)), initial=randint(70, 150)
        )
        points = zip(
            range(45 + 8 * series * bars, 350, spacing), np.clip(list(walk), 22, 185), strict=False
        )
        path = "".join(f"M{x} 190V{y}" if bars else f"L{x} {y}" for x, y in points)
        svg += f"""<path d="M{path[1:]}" fill=none stroke="{ink}" stroke-width={7 if bars else 1.5}
        /><text x={40 + 105 * series} y=13 style="fill:{ink}">■ {label(1)}</text>"""
    return f"<svg viewBox='0 0 375 215' font-size={randint(10, 13)}>{svg}</svg>"


def dashboard(dark: bool) -> str:
    columns = choice((1, 2, 2, 3))
    cards = repeat(lambda: f"<div><nav><b>{label(4)}</b></nav>{chart()}</div>", 9)
    return f"<div style='display:grid;gap:.6em;grid:auto/repeat({columns},1fr)'>{cards}</div>"


@cache
def photo_address(name: str) -> str:
    data = (Path(skimage.data.__file__).parent / name).read_bytes()
    return f"data:image/{Path(name).suffix[1:]};base64,{base64.b64encode(data).decode()}"


def photo_page(dark: bool) -> str:
    return f"""{toolbar()}<div style="margin:0 1.5em"><h2>{label(5)}</h2><img style="margin:.6em;
    float:{choice(("left", "right"))};width:{randint(35, 60)}%;height:{randint(40, 70)}vh;
    object-fit:cover" src="{photo_address(choice(PHOTOS))}">{repeat(paragraph, 12)}</div>"""


def printed_page(dark: bool) -> str:
    text = repeat(lambda: f"<h3>{label(4)}</h3>" + repeat(lambda: paragraph(0.02), 3), 4)
    return f"""<div style="font-family:{choice(SERIF)};columns:{choice((18, 40))}em;
    text-align:justify;padding:1em {randint(2, 4)}em;--accent:#000">{text}</div>"""


def scanned(page: Image.Image) -> Image.Image:
    """The page askew and out of focus, on unevenly lit, grainy paper."""
    page = page.convert("L").rotate(uniform(-1.5, 1.5), Image.Resampling.BICUBIC, fillcolor=255)
    grey = np.asarray(page.filter(ImageFilter.GaussianBlur(uniform(0.3, 0.7))), float)
    grey = (grey * 0.88 + 25) * np.linspace(uniform(0.82, 1), uniform(0.92, 1), WIDTH)
    grey += np.random.default_rng(random.getrandbits(32)).normal(0, uniform(1, 4), grey.shape)
    paper = (1, uniform(0.97, 1), uniform(0.88, 0.98))
    return Image.fromarray((grey[..., None] * paper).clip(0, 255).astype(np.uint8))


def render(chromium: BrowserType, executable: str, kind: Callable[[bool], str]) -> Image.Image:
    dark = kind is not printed_page and random.random() < (
        0.65 if kind in (editor, terminal) else 0.25
    )
    scale = choice((1, 1, 1, 1, 1, 2, 2, 1.25, 1.5))
    # Large type at a high scale would leave only a few words in the picture.
    size = randint(10, 20 if scale == 1 and kind is not desktop else 13)
    paper, panel, ink, accent = (
        (f"hsl(220 12% {randint(3, 17)}%)", "#30343b", "#ddd", colour(70))
        if dark
        else ("#fff", choice(("#eee", "#f6f8fa", colour(92))), choice(("#000", "#222")), "#05b")
    )
    font = choice(SANS + SERIF if kind in (article, photo_page) else SANS)
    html = f"""<!doctype html><style>{STYLE}</style><body style="background:{paper};color:{ink};
    --panel:{panel};--accent:{accent};font:{size}px/{uniform(1.2, 1.55):.2f} {font};
    color-scheme:{"dark" if dark else "light"}">{kind(dark)}"""
    # Chromium reads antialiasing and hinting from fontconfig at launch: a browser per picture.
    with NamedTemporaryFile("w") as settings:
        # Only full hinting puts glyphs on whole pixels, so it gets half of the pictures.
        lcd, hinting = choice(("rgb", "none")), choice(("none", "slight", "full", "full"))
        Path(settings.name).write_text(FONTCONFIG.format(lcd=lcd, hinting=hinting))
        environment = {**os.environ, "FONTCONFIG_FILE": settings.name}
        browser = chromium.launch(executable_path=executable, env=environment)
        viewport = {"width": int(WIDTH / scale) + 1, "height": int(HEIGHT / scale) + 1}
        page = browser.new_page(viewport=viewport, device_scale_factor=scale, offline=True)
        page.set_content(html)
        picture = (
            Image.open(io.BytesIO(page.screenshot())).convert("RGB").crop((0, 0, WIDTH, HEIGHT))
        )
        browser.close()
    return scanned(picture) if kind is printed_page else picture


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--count", type=int, default=36)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    executable = shutil.which(os.environ.get("FIC_CHROMIUM", "chromium"))
    if executable is None:
        raise SystemExit("no Chromium found: install it, or name it in FIC_CHROMIUM")
    random.seed(options.seed)
    options.folder.mkdir(parents=True, exist_ok=True)
    kinds = (article, desktop, editor, photo_page, terminal, spreadsheet, dashboard, printed_page)
    with sync_playwright() as driver:
        for index in range(options.count):
            kind = kinds[index % len(kinds)]  # in turn, so that a small set has every kind
            render(driver.chromium, executable, kind).save(
                options.folder / f"{index:02}-{kind.__name__}.png"
            )


if __name__ == "__main__":
    main()
