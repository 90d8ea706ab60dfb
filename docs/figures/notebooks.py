"""The tutorial and the recipes as notebooks, and the outputs that their pages show.

A page is the one source. What stands straight after a block of code is that code's output: a
```text block, and a picture named after the page for each figure. Both are made again here.
"""

import base64
import io
import re
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from PIL import Image

DOCS = Path(__file__).parents[1]
PAGES = (DOCS / "tutorial.md", DOCS / "recipes.md")

_KERNEL = {"name": "python3", "display_name": "Python 3", "language": "python"}
_PICTURE = re.compile(r"\(pictures/([\w-]+\.png)\)")


def _code_blocks(page: Path) -> re.Pattern[str]:
    return re.compile(
        r"^```python\n(?P<code>.*?)\n```\n(?:\n```text\n.*?^```\n)?"
        rf"(?P<figures>(?:\n?!\[[^\n]*\(pictures/{page.stem}-[^\n]*\n)*)",
        re.MULTILINE | re.DOTALL,
    )


def notebook_of(page: Path) -> nbformat.NotebookNode:
    """Without outputs. Other pictures are attached, so that it can be handed out alone."""
    pieces, cells = _code_blocks(page).split(page.read_text("utf-8")), []
    for prose, code in zip(pieces[::3], [*pieces[1::3], ""], strict=True):
        if prose.strip():
            cells.append(
                nbformat.v4.new_markdown_cell(_PICTURE.sub(r"(attachment:\1)", prose).strip())
            )
        for name in _PICTURE.findall(prose):
            content = base64.b64encode((DOCS / "pictures" / name).read_bytes()).decode()
            cells[-1].setdefault("attachments", {})[name] = {"image/png": content}
        if code:
            cells.append(nbformat.v4.new_code_cell(code))
    for number, cell in enumerate(cells):
        cell.id = f"cell-{number}"
    return nbformat.v4.new_notebook(cells=cells, metadata={"kernelspec": _KERNEL})


def outputs_of(notebook: nbformat.NotebookNode) -> list[tuple[str, list[bytes]]]:
    """Run it, and give each code cell's text and figures."""
    results = []
    for cell in NotebookClient(notebook, timeout=600).execute().cells:
        if cell.cell_type == "code":
            text, figures = "", []
            for output in cell.outputs:
                if output.output_type == "stream":
                    text += output.text
                elif "image/png" in output.data:
                    figures.append(base64.b64decode(output.data["image/png"]))
                else:
                    text += output.data["text/plain"] + "\n"
            results.append((text, figures))
    return results


def _refresh(page: Path, folder: Path) -> None:
    outputs = iter(outputs_of(notebook_of(page)))

    def with_output(block: re.Match[str]) -> str:
        text, figures = next(outputs)
        for name, figure in zip(_PICTURE.findall(block["figures"]), figures, strict=True):
            image = Image.open(io.BytesIO(figure)).convert("RGB")
            image.quantize(method=Image.Quantize.MAXCOVERAGE).save(folder / name, optimize=True)
        printed = f"\n```text\n{text}```\n" if text else ""
        return f"```python\n{block['code']}\n```\n{printed}{block['figures']}"

    page.write_text(_code_blocks(page).sub(with_output, page.read_text("utf-8")), "utf-8")
    nbformat.write(notebook_of(page), page.with_suffix(".ipynb"))


def make(folder: Path) -> None:
    for page in PAGES:
        _refresh(page, folder)
