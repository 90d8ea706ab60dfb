"""`fic view` and `fic web`."""

import itertools
import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from fic.cli import batch, common, naming
from fic.cli.console import describe, printable, report, say
from fic.support.files import write_atomically
from fic.support.plurals import counted

if TYPE_CHECKING:
    from fic.view.page import Entry

_MOST_MB = 250  # of files in one page


def view(
    sources: Annotated[
        list[str] | None,
        typer.Argument(metavar="[IN...]", help=".fic files or folders; none for an empty viewer."),
    ] = None,
    output: Annotated[
        str | None,
        typer.Option("--output", "-o", metavar="OUT.html", help="Write the page, to keep or send."),
    ] = None,
    port: Annotated[int, typer.Option(min=0, max=65535, help="Serve the page here; 0: any.")] = 0,
    browser: Annotated[bool, typer.Option(help="Open the page.")] = True,
    force: common.Force = False,
    as_json: common.Json = False,
) -> None:
    """Show .fic files in a browser, or write one page that holds them."""
    from fic.view.page import page
    from fic.view.server import make_server

    if output is not None:
        if Path(output).suffix.lower() not in ("", ".html", ".htm"):
            raise ValueError(f"{output} must end in .html")
        for source in sources or [""]:
            common.choose_output(output, source, ".html", force=force)
    elif as_json:
        raise ValueError("--json reports on a written page; name one with -o")
    entries = _entries(sources) if sources else []
    html = page(entries, opens_any=output is None or not entries)
    if output is None:
        with common.blaming_port(port):
            server, address = make_server(html, port)
        with server:
            common.announce("The viewer", address, browser=browser)
            server.serve_forever()
        return
    common.write_output(output, html, force=force)
    count = sum(not entry.problem for entry in entries)
    line = f"{output}: {counted(count, 'picture')}, {counted(len(html), 'byte')}"
    facts = {"output": output, "pictures": count, "bytes": len(html)}
    report(facts, [line], as_json=as_json, aside=output == common.PIPE)


def _entries(sources: Sequence[str]) -> list[Entry]:
    """A file that cannot be shown is a warning, unless no other can."""
    for source in set(sources) - {common.PIPE}:
        Path(source).stat()  # a mistyped name is an error, and not a line of the list
    errors: list[OSError] = []
    paths = list(naming.meant_files(sources, batch.is_fic, errors))
    if sum(path.stat().st_size for path in paths if path.is_file()) > _MOST_MB * 1e6:
        raise ValueError(f"a page holds at most {_MOST_MB} MB of files; name fewer")
    entries = [_entry(path, name) for path, name in zip(paths, _names(paths), strict=True)]
    problems = [describe(error) for error in errors] + [
        f"{path}: {entry.problem}"
        for path, entry in zip(paths, entries, strict=True)
        if entry.problem
    ]
    failure = None
    if all(entry.problem for entry in entries):
        failure = problems.pop() if problems else f"there is no .fic file in {', '.join(sources)}"
    for problem in problems:
        say(f"warning: {problem}")
    if failure:
        raise ValueError(failure)
    return entries


def _names(paths: Sequence[Path]) -> list[str]:
    """Without the folders that they all share, which are no business of the page's readers."""
    whole = [Path(os.path.normpath(path.absolute())).parts for path in paths]
    levels = zip(*(parts[:-1] for parts in whole), strict=False)
    shared = len(list(itertools.takewhile(lambda names: len(set(names)) == 1, levels)))
    return [printable("/".join(parts[shared:])) for parts in whole]


def _entry(path: Path, name: str) -> Entry:
    from fic.view.page import Entry

    try:
        data = common.read_input(str(path))
    except OSError as error:
        return Entry(name, problem=error.strerror)
    return Entry.of("picture.fic" if str(path) == common.PIPE else name, data)


def web(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="It is made if need be.")],
    force: Annotated[bool, typer.Option("--force", "-f", help="Replace files that exist.")] = False,
    as_json: common.Json = False,
) -> None:
    """Write the decoder for your own site: <fic-image>, and an npm package."""
    from fic.view.package import package_files

    if folder.exists() and not folder.is_dir():
        raise ValueError(f"{folder} is a file; name a folder")
    files = {folder / name: data for name, data in package_files().items()}
    _check_manifest(folder / "package.json")
    if not force and (taken := next(filter(Path.exists, files), None)):
        raise ValueError(f"{taken} already exists; pass --force to replace it")
    for path, data in files.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(path, data, replace=force)
    size = sum(map(len, files.values()))
    line = f"{folder}: {counted(len(files), 'file')}, {counted(size, 'byte')}"
    report({"output": str(folder), "files": len(files), "bytes": size}, [line], as_json=as_json)


def _check_manifest(path: Path) -> None:
    """Even --force, which is for upgrading, must not replace that of the user's own project."""
    from fic.view.package import is_own_manifest

    if path.is_file() and not is_own_manifest(path.read_bytes()):
        raise ValueError(f"{path} is another package's; give the decoder a folder of its own")
