"""`fic encode --textbook` and `--maps`: their options, and what they do to one file."""

import functools
import traceback
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from fic.cli.conversions import Converted, Encoding, encoded, size_of
from fic.support.kernels.workers import Progress, unwatched
from fic.support.plurals import counted
from fic.support.scripts import importing_beside

if TYPE_CHECKING:
    from fic.imaging.picture import Picture
    from fic.support.arrays import Array, Floats
    from fic.textbook.options import Options


def _option(help_text: str, *names: str, metavar: str | None = None) -> Any:
    return typer.Option(*names, help=help_text, metavar=metavar, rich_help_panel="Textbook coder")


Textbook = Annotated[bool, _option("Use Jacquin's and Fisher's coder.", "--textbook")]
Partition = Annotated[
    str | None, _option("grid, quadtree (default), hv or jacquin.", metavar="NAME")
]
Block = Annotated[
    int | None, _option("The side of a grid's blocks, or of Jacquin's parents; 8 by default.")
]
MinBlock = Annotated[int | None, _option("The smallest side; 4 by default, or 2 in hv.")]
MaxBlock = Annotated[int | None, _option("The largest side; 32 by default.")]
DomainStep = Annotated[int | None, _option("Pixels between domains; 4, or more if large.")]
Isometries = Annotated[int | None, _option("1, 2, 4 or, by default, 8.")]
Search = Annotated[
    str | None,
    _option("full, fisher, saupe, jacquin, or a FILE.py with a function search.", metavar="NAME"),
]
Tolerance = Annotated[float | None, _option("The RMS error to allow; 8 by default.")]
ContrastBits = Annotated[int | None, _option("Bits for each contrast s; 5 by default.")]
OffsetBits = Annotated[int | None, _option("Bits for each offset o; 7 by default.")]
NoMeans = Annotated[bool, _option("In hv, store offsets in place of means.", "--no-means")]
NoEntropy = Annotated[bool, _option("In hv, use fields of fixed length.", "--no-entropy")]
NoSmoothing = Annotated[bool, _option("In hv, leave the blocks' edges.", "--no-smoothing")]
FromMaps = Annotated[bool, _option("IN is a CSV table of maps: build its file.", "--maps")]


@dataclass(frozen=True)
class ScriptSearch:
    """The function `search` of a Python file. It holds the source, so that it can run anywhere."""

    name: str
    source: bytes

    def __call__(
        self, blocks: Floats, pool: Floats, block_places: Array, domain_places: Array
    ) -> Iterable[Any]:
        from fic.textbook.searches import asked_for

        search = _search_in(self)
        places = asked_for(search, block_places=block_places, domain_places=domain_places)
        try:
            with importing_beside(self.name):
                return list(search(blocks, pool, **places))
        except Exception as error:
            raise _failure(self.name, error) from error


@functools.lru_cache(maxsize=1)
def _search_in(script: ScriptSearch) -> Any:
    names: dict[str, Any] = {"__name__": "search", "__file__": script.name}
    try:
        with importing_beside(script.name):
            exec(compile(script.source, script.name, "exec"), names)
    except Exception as error:
        raise _failure(script.name, error) from error
    if not callable(names.get("search")):
        raise ValueError(f"{script.name} defines no function search(blocks, pool)")
    return names["search"]


def _failure(name: str, error: Exception) -> ValueError:
    frames = traceback.extract_tb(error.__traceback__)
    lines = [f" at line {frame.lineno}" for frame in frames if frame.filename == name]
    return ValueError(f"{name} failed{''.join(lines[-1:])}: {type(error).__name__}: {error}")


def options_of(given: dict[str, Any]) -> Options:
    from fic.textbook.options import Options

    if given.get("search", "").lower().endswith(".py"):
        script = ScriptSearch(given["search"], Path(given["search"]).read_bytes())
        _search_in(script)
        given = given | {"search": script}
    chosen: dict[str, Any] = {
        name.removeprefix("no_"): False if name.startswith("no_") else one
        for name, one in given.items()
    }
    return Options(**chosen)


@dataclass(frozen=True, kw_only=True)
class TextbookEncoding(Encoding):
    options: Options

    def of_frames(self, *_: object, **__: object) -> None:
        """A textbook file holds one picture."""

    def of_picture(self, picture: Picture, threads: int | None, progress: Progress) -> Converted:
        from fic.textbook.encoder import compress_picture

        try:
            report, miss = compress_picture(picture, self.options, progress)
        except TypeError as error:  # the answer of the user's search
            raise ValueError(error) from error
        result = encoded(picture, report.data, miss, report.seconds, threads)
        return result._replace(
            facts=result.facts | {"comparisons": report.comparisons},
            line=f"{result.line}, {counted(report.comparisons, 'comparison')}",
        )


@dataclass(frozen=True)
class Building:
    contrast_bits: int | None = None
    offset_bits: int | None = None

    def __call__(
        self, data: bytes, threads: int | None, max_pixels: int, progress: Progress = unwatched
    ) -> Converted:
        from fic.codec.format.file_header import unsealed
        from fic.textbook import from_maps

        file = from_maps(data, **vars(self), max_pixels=max_pixels)
        height, width = unsealed(file)[0][:2]
        facts, line = size_of(file, height, width)
        progress(1)
        return Converted(file, facts | {"input_bytes": len(data)}, f"{width}x{height}, {line}", [])


def is_table(path: Path) -> bool:
    return path.suffix.lower() in (".csv", ".tsv", ".txt")
