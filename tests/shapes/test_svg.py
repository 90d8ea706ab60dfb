"""An SVG drawing gives the ink that a browser shows."""

import numpy as np
import pytest
from PIL import Image

from fic.shapes.reading import read_ink

_Y, _X = (np.indices((768, 768)) + 0.5) / 7.68
TRIANGLE, IN_TRIANGLE = '<path d="M10 10H90L10 90Z"/>', (_X > 10) & (_Y > 10) & (_X + _Y < 100)
BARS = "M10 40H90V60H10Z M40 10H60V90H40Z"
ACROSS, DOWN = (abs(_X - 50) < 40) & (abs(_Y - 50) < 10), (abs(_X - 50) < 10) & (abs(_Y - 50) < 40)
SQUARE = '<rect width="100" height="100" {}/>'


def svg(body, frame='viewBox="0 0 100 100"'):
    return f'<svg xmlns="http://www.w3.org/2000/svg" {frame}>{body}</svg>'.encode()


@pytest.mark.parametrize(
    ("drawing", "expected"),
    [
        (svg(f'<path d="{BARS}"/>'), ACROSS | DOWN),
        (svg(f'<path fill-rule="evenodd" d="{BARS}"/>'), ACROSS ^ DOWN),
        (svg(SQUARE.format('fill="#f4f0e0"') + TRIANGLE), IN_TRIANGLE),
        (svg(SQUARE.format('fill="navy"') + f'<g fill="gold">{TRIANGLE}</g>'), IN_TRIANGLE),
        (svg(SQUARE.format('visibility="hidden"') + TRIANGLE), IN_TRIANGLE),
        (svg("<style>rect { display: none }</style>" + SQUARE.format("") + TRIANGLE), IN_TRIANGLE),
        (svg(f"<defs>{SQUARE.format('')}</defs>{TRIANGLE}"), IN_TRIANGLE),
        (svg(TRIANGLE, 'width="6.25em" height="75pt"'), IN_TRIANGLE),
        (svg('<path d="M10 50H90" stroke="black" stroke-width="20"/>'), ACROSS),
        (
            svg(f'<clipPath id="c">{TRIANGLE}</clipPath>' + SQUARE.format('clip-path="url(#c)"')),
            IN_TRIANGLE,
        ),
    ],
    ids=range(10),
)
def test_it_is_read_as_shown(drawing, expected):
    assert (read_ink(drawing).mask != expected).mean() < 0.003


def test_no_other_file_is_opened(tmp_path):
    Image.new("L", (9, 9)).save(tmp_path / "black.png")
    link = f'<image href="{tmp_path / "black.png"}" width="100" height="100"/>'
    mask, notes, _ = read_ink(svg(link + TRIANGLE))
    assert (mask != IN_TRIANGLE).mean() < 0.003
    assert "other files" in notes[0]


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("<g>" * 5000 + "</g>" * 5000, "nested deeper than the limit of 64"),
        ('<g id="a"><use href="#a"/></g>', "contains itself"),
        (
            "".join(f'<g id="a{n}">' + f'<use href="#a{n + 1}"/>' * 10 + "</g>" for n in range(9)),
            "more elements than the limit",
        ),
        (" " * 2**23, "at most 8388608 characters"),
    ],
    ids=range(4),
)
def test_past_a_limit_it_is_refused(body, message):
    with pytest.raises(ValueError, match=message):
        read_ink(svg(body + TRIANGLE))
