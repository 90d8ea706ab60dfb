"""The Python examples in the README and the docs run, each page's in turn."""

import re
from pathlib import Path

import pytest

from fic.attractors import parse

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), ROOT / "datasets" / "README.md"]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_the_examples_run(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    names = {}
    for block in blocks(page, "python"):
        exec(compile(block, page.name, "exec"), names)
    assert capsys.readouterr().out or list(tmp_path.iterdir()) or "picture" in names


def test_the_example_files_load():
    page = ROOT / "docs" / "system-files.md"
    entries = [entry for text in blocks(page, "(?:csv|text|toml)") for entry in parse(text)]
    assert [len(entry.system.maps) for entry in entries] == [3, 3, 2]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text("utf-8")):
        assert (page.parent / target).exists(), target
