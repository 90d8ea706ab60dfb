"""A count of one takes the singular, wherever a user meets it."""

import numpy as np
import pytest
from commands import run
from random_codes import lossy


@pytest.mark.parametrize(
    ("text", "wanted"),
    [
        (".5,0,0,.5,0,0\n7\n.5,0,0,.5,1,0\n", "it has 1 cell,"),
        ("x { 1 }", "1 number,"),
    ],
)
def test_in_an_error(text, wanted):
    assert run("render", "-", "-o", "-", stdin=text.encode()).failed_with(wanted)


def test_on_the_explaining_page(tmp_path):
    (tmp_path / "flat.fic").write_bytes(lossy(np.zeros((8, 8), np.uint8)))
    assert run("explain", tmp_path / "flat.fic").status == 0
    assert "cut into 1 range block." in (tmp_path / "flat.html").read_text("utf-8")
