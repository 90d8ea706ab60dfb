"""Finding the system that a command is asked about, and the `fic list` command."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from fic.cli import common
from fic.cli.console import report
from fic.support.plurals import counted
from fic.support.text import parse_number

if TYPE_CHECKING:
    from fic.attractors import Entry
    from fic.ifs_core import System

QUADRATIC = {
    "julia": "The Julia set of z² + c, from its inverse branches or by escape time",
    "mandelbrot": "The Mandelbrot set, by escape time",
}

EntryName = Annotated[
    str | None, typer.Option("--entry", "-e", help="Which entry of a file; by default the first.")
]
Parameters = Annotated[
    list[str] | None,
    typer.Option("--param", "-p", metavar="NAME=VALUE", help="Set a parameter; see fic list."),
]
Probabilities = Annotated[
    str | None, typer.Option(metavar="P,P,...", help="A weight for each map, in place of its own.")
]


def numbers_in(text: str) -> list[float]:
    return [parse_number(word) for word in text.replace(",", " ").split()]


def split_parameters(settings: list[str] | None) -> dict[str, str]:
    for setting in settings or []:
        if "=" not in setting:
            raise ValueError(f"a parameter is set as NAME=VALUE; got {setting!r}")
    return dict(setting.split("=", 1) for setting in settings or [])


def is_file(subject: str) -> bool:
    """Whether an argument is meant as a file. No name in the catalogue has a dot or a slash."""
    looks_like_path = bool(Path(subject).suffix) or Path(subject).name != subject
    return subject == common.PIPE or looks_like_path or Path(subject).is_file()


def read_entries(name: str, data: bytes) -> list[Entry]:
    from fic.attractors import parse

    with common.blaming(name):
        if not data:
            raise ValueError("it is empty")
        return parse(data, "system" if name == common.PIPE else Path(name).stem)


def find_system(
    subject: str,
    data: bytes | None,
    entry: str | None,
    parameters: dict[str, str],
    probabilities: str | None,
) -> System:
    """The system in a file's data or, with no data, the catalogue's of that name."""
    from fic.attractors import catalogue, classic
    from fic.attractors.files.any_form import choose
    from fic.attractors.names import not_found

    if data is not None:
        if parameters:
            raise ValueError("only systems of the catalogue have parameters")
        entries = read_entries(subject, data)
        with common.blaming(subject):
            system = choose(entries, entry)
    elif entry is not None:
        raise ValueError(f"--entry chooses within a file, and there is no file {subject!r}")
    elif subject.lower() in QUADRATIC:
        raise ValueError(f"{subject} is not an affine system; render it to a picture instead")
    elif subject.lower() not in (names := [one.name for one in catalogue()]):
        raise ValueError(not_found("system or file", subject, [*names, *QUADRATIC]))
    else:
        system = classic(subject, **{key: parse_number(text) for key, text in parameters.items()})
    return (
        system if probabilities is None else system.replace(probabilities=numbers_in(probabilities))
    )


def list_systems(
    source: Annotated[
        str | None, typer.Argument(metavar="[FILE]", help="An .ifs or TOML file, or - for a pipe.")
    ] = None,
    as_json: common.Json = False,
) -> None:
    """List the catalogue of classic systems, or the entries of a file."""
    from fic.attractors import catalogue, classic
    from fic.attractors.drawing.quadratic import RABBIT

    rows: list[dict[str, Any]]
    if source is None:
        rows = [
            _facts(one.name, classic(one.name)) | {"about": one.about, "parameters": one.parameters}
            for one in catalogue()
        ]
        rows += [
            _facts(name, None) | {"dimension": 2, "about": about, "parameters": {}}
            for name, about in QUADRATIC.items()
        ]
        rows[-2]["parameters"] = {"c": str(RABBIT).strip("()")}
    else:
        entries = read_entries(source, common.read_input(source))
        rows = [
            _facts(one.name, one.system)
            | {"line": one.line, "error": one.error, "warning": one.warning}
            for one in entries
        ]
        if not rows:
            raise ValueError(f"{source}: it holds no systems")
    width = max(len(row["name"]) for row in rows)
    report(rows, [f"{row['name']:<{width}}  {_described(row)}" for row in rows], as_json=as_json)


def _facts(name: str, system: System | None) -> dict[str, Any]:
    return {
        "name": name,
        "dimension": system and system.dimension,
        "maps": system and len(system.maps),
        "contraction_factor": system and system.contraction_factor,
        "kind": system and system.stability.kind,
    }


def _described(row: dict[str, Any]) -> str:
    if row.get("error"):
        return f"cannot be read: {row['error']}"
    count = " " * (row["maps"] < 10) + counted(row["maps"], "map") if row["maps"] else ""
    maps = count and f"{count:<7}  c = {row['contraction_factor']:.3f}"
    settings = "".join(f" [{key}={value}]" for key, value in row.get("parameters", {}).items())
    settings += f"; {row['warning']}" if row.get("warning") else ""
    return f"{row['dimension']}D  {maps:<18}  {row.get('about', row['kind'])}{settings}"
