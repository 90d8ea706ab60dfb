"""Hooks for MkDocs, so that the same pages read well in the repository and as a site.

README.md is the front page, and its table of pages is the menu. A file or folder outside docs/
that a page links to gets a page of its own.
"""

import importlib
import logging
import os
import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

DOCS = Path(__file__).resolve().parent
ROOT = DOCS.parent
README = ROOT / "README.md"

_CODE_OR_LINK = re.compile(r"(?ms)^```.*?^```|`[^`\n]*`|\]\((?!\w+:)(?P<target>[^)#]+)")


def _place_of(path: Path) -> str:
    """Where in the site a file of the repository stands."""
    if path == README:
        return "index.md"
    if path.is_relative_to(DOCS) and path.suffix != ".py":
        return path.relative_to(DOCS).as_posix()
    return f"repository/{path.relative_to(ROOT).as_posix().removesuffix('.md').lstrip('.')}.md"


def _page_of(path: Path) -> tuple[str, list[Path]]:
    """Its Markdown, with links that hold in the site, and the files that they lead to."""
    title, linked = f"# `{path.relative_to(ROOT).as_posix()}`\n\n", []
    if path.is_dir():
        names = sorted(one.name for one in path.iterdir() if one.name != "__pycache__")
        return title + "".join(f"- `{name}`\n" for name in names), []
    text = path.read_text("utf-8")
    if path.suffix != ".md":
        return f"{title}````{path.suffix.lstrip('.')}\n{text}````\n", []

    def in_site(match: re.Match[str]) -> str:
        if not match["target"]:
            # GitHub needs a bar escaped in a table's code, and MkDocs would show the backslash.
            return match[0] if match[0].startswith("```") else match[0].replace(r"\|", "|")
        target = (path.parent / match["target"]).resolve()
        if not target.exists():
            return match[0]  # MkDocs reports it
        linked.append(target)
        way = os.path.relpath(_place_of(target), Path(_place_of(path)).parent)
        return f"]({Path(way).as_posix()}"

    return _CODE_OR_LINK.sub(in_site, text), linked


def on_config(config: MkDocsConfig) -> None:
    config.nav = [{"Overview": "index.md"}]
    table = README.read_text("utf-8").partition("\n## Documentation\n")[2]
    for section, cell in re.findall(r"(?m)^\| (.*?) \| (.*\]\(.*) \|$", table):
        links = re.findall(r"\[(.*?)\]\((.*?)\)", cell)
        pages = [{text[0].upper() + text[1:]: _place_of(ROOT / name)} for text, name in links]
        config.nav.append({section: pages})


def on_files(files: Files, config: MkDocsConfig) -> None:
    paths = [README, *DOCS.glob("*.md")]
    for path in paths:  # which grows
        text, linked = _page_of(path)
        if file := files.get_file_from_path(_place_of(path)):
            files.remove(file)
        files.append(File.generated(config, _place_of(path), content=text))
        paths += {one for one in linked if _place_of(one).endswith(".md")} - set(paths)


def on_page_content(html: str, page: Page, **_: object) -> None:
    """A strict build fails if the reference leaves out a public name."""
    for module in re.findall(r"(?m)^::: (fic(?:\.\w+)?)$", page.markdown or ""):
        for name in importlib.import_module(module).__all__:
            if not re.search(rf'id="{module}\.{name}[".]', html):
                logging.getLogger("mkdocs").warning(f"the reference lacks {module}.{name}")
