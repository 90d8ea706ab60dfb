"""The Python examples in the README and the docs run, each page's in turn."""

import importlib
import re
from pathlib import Path

import nbformat
import pytest

from fic.attractors import parse

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), ROOT / "datasets" / "README.md"]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


NOTEBOOKS = [page for page in PAGES if page.with_suffix(".ipynb").exists()]
EXAMPLES = [page for page in PAGES if blocks(page, "python") and page not in NOTEBOOKS]


@pytest.mark.parametrize("page", NOTEBOOKS, ids=lambda page: page.name)
def test_a_notebook_is_its_page_and_runs_in_jupyter(page, monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "docs")
    notebooks = importlib.import_module("figures.notebooks")
    stored = nbformat.read(page.with_suffix(".ipynb"), nbformat.NO_CONVERT)
    assert stored.cells == notebooks.notebook_of(page).cells, "run docs/make_pictures.py notebooks"
    figures = [figure for _, figures in notebooks.outputs_of(stored) for figure in figures]
    assert len(figures) == page.read_text("utf-8").count(f"(pictures/{page.stem}-") > 0


@pytest.mark.parametrize("page", EXAMPLES, ids=lambda page: page.name)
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


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"(?ms)^```.*?^```|`[^`\n]*`", "", page.read_text("utf-8"))
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / name if name else page
        assert target.exists(), name
        assert not anchor or anchor in anchors(target), f"{name}#{anchor}"


def test_every_picture_is_shown_on_a_page():
    text = "".join(page.read_text("utf-8") for page in PAGES)
    pictures = [path.name for path in (ROOT / "docs" / "pictures").iterdir()]
    assert [name for name in pictures if f"pictures/{name})" not in text] == []
