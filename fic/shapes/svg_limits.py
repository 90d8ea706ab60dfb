"""Making an SVG safe to render: of bounded size, and reaching for nothing outside itself."""

import base64
import re
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from fic.imaging.reading import read_picture

MOST_CHARACTERS = 1 << 23
DEEPEST, MOST_ELEMENTS = 64, 100_000  # once every reference is followed
NAMESPACE = "http://www.w3.org/2000/svg"

_MOST_EMBEDDED_PIXELS = 1 << 25
_EMBEDDED = re.compile(r"data:image/(?:png|jpe?g|gif|webp);base64,(.*)", re.DOTALL)
_URL = re.compile(r"""url\(\s*["']?#([^"')\s]+)""")


def parsed(text: str) -> tuple[Element, list[str]]:
    """The root, and a warning if a link to another file had to be cut."""
    if len(text) > MOST_CHARACTERS:
        raise ValueError(f"an SVG drawing can have at most {MOST_CHARACTERS} characters")
    if "xlink:" in text and "xmlns:xlink" not in text:  # as when it was cut out of a web page
        text = text.replace("xlink:href", "href")
    try:
        root = ElementTree.fromstring(text)
    except ElementTree.ParseError as error:
        raise ValueError(f"the SVG cannot be read: {error}") from None
    if root.tag not in ("svg", f"{{{NAMESPACE}}}svg"):
        raise ValueError("the SVG cannot be read: it has no <svg> element")
    _check_expansion(root)
    cut = False
    for element in root.iter():
        element.tag = element.tag if "}" in element.tag else f"{{{NAMESPACE}}}{element.tag}"
        for key in _link_keys(element):
            if not _stays_inside(element.attrib[key]):
                cut |= not element.tag.endswith("}a")
                del element.attrib[key]
    return root, ["what the SVG takes from other files or other SVGs is left out"] * cut


def _link_keys(element: Element) -> list[str]:
    return [key for key in element.attrib if key.rpartition("}")[2] == "href"]


def _stays_inside(link: str) -> bool:
    if found := _EMBEDDED.fullmatch(link):
        data = base64.b64decode(found[1] + "==")
        if data.startswith((b"\x89PNG", b"\xff\xd8", b"GIF8", b"RIFF")):
            return read_picture(data, _MOST_EMBEDDED_PIXELS).pixels.size > 0
    return re.fullmatch(r"#[^/\\]*", link) is not None


def _check_expansion(root: Element) -> None:
    by_name = {element.get("id"): element for element in root.iter()}
    known: dict[Element, tuple[int, int]] = {}

    def measured(element: Element, within: tuple[Element, ...]) -> tuple[int, int]:
        """How many elements it comes to, and how deep they are nested."""
        if element in within:
            raise ValueError(f"the SVG's element {element.get('id', '')[:40]!r} contains itself")
        if element not in known and len(within) < DEEPEST:
            links = [] if element.tag.endswith("}a") else _link_keys(element)
            names = [element.attrib[key][1:] for key in links]
            names += _URL.findall(" ".join(element.attrib.values()))
            parts = [*element, *(by_name[name] for name in names if name in by_name)]
            sizes = [measured(part, (*within, element)) for part in parts]
            depth = 1 + max((depth for _, depth in sizes), default=0)
            known[element] = 1 + sum(count for count, _ in sizes), depth
        count, depth = known.get(element, (1, 1))
        if len(within) + depth > DEEPEST:
            raise ValueError(f"the SVG is nested deeper than the limit of {DEEPEST}")
        if count > MOST_ELEMENTS:
            raise ValueError(
                f"with its copies, the SVG has more elements than the limit of {MOST_ELEMENTS}; "
                "save it as PNG instead"
            )
        return count, depth

    measured(root, ())
