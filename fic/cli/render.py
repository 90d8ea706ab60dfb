"""`fic render`."""

from collections.abc import Callable, Iterable, Iterator
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from fic.cli import common, systems
from fic.cli.console import report, say, working
from fic.support.text import parse_number

if TYPE_CHECKING:
    from fic.ifs_core import System
    from fic.support.arrays import Bytes

_SHAPE_SUFFIXES = (".svg", ".stl", ".scad")
_TEXT_SUFFIXES = (".ifs", ".toml")
_LOOK = "ink background palette line_width crop"
_FRAMES = 24
_MOST_POINTS = 10**10  # over the default for the largest picture


class Style(StrEnum):
    SET = "set"
    DENSITY = "density"
    MAPS = "maps"
    COLOUR = "colour"


class Method(StrEnum):
    CHAOS = "chaos"
    COPIER = "copier"
    ESCAPE = "escape"


class _Options:
    """The options that were given. One that the chosen kind of output ignores is an error."""

    def __init__(self, **given: Any) -> None:
        self.given = {name: value for name, value in given.items() if value is not None}

    def only(self, purpose: str, names: str) -> dict[str, Any]:
        for name in self.given.keys() - {*names.split(), "threads"}:
            flag = "no-erase" if name == "erase" else name.replace("_", "-")
            raise ValueError(f"--{flag} does not apply to {purpose}")
        chosen = {name: self.given[name] for name in names.split() if name in self.given}
        # One colour is all that a set needs, unless its steps are kept.
        by_map = "palette" in chosen and "style" in names.split() and "erase" not in chosen
        return {"style": Style.MAPS.value} | chosen if by_map else chosen


def render(
    subject: Annotated[
        str, typer.Argument(metavar="NAME|FILE", help="A name from fic list, or a file of systems.")
    ],
    output: Annotated[
        str | None,
        typer.Option(
            "--output", "-o", help="Ends in .png, .gif, .svg, .stl, .scad, .ifs or .toml."
        ),
    ] = None,
    entry: systems.EntryName = None,
    parameter: systems.Parameters = None,
    size: Annotated[int | None, typer.Option(help="The longer side in pixels; 800.")] = None,
    style: Annotated[
        Style | None, typer.Option(help="As a set, a measure, by map, or in colour.")
    ] = None,
    method: Annotated[
        Method | None, typer.Option(help="By default, as other options imply.")
    ] = None,
    probabilities: systems.Probabilities = None,
    points: Annotated[
        int | None, typer.Option(min=1, max=_MOST_POINTS, help="Chaos game: how many points.")
    ] = None,
    seed: Annotated[int | None, typer.Option(min=0, help="Chaos game: the random seed.")] = None,
    window: Annotated[
        str | None, typer.Option(metavar="LEFT,BOTTOM,RIGHT,TOP", help="Chaos game: zoom in.")
    ] = None,
    steps: Annotated[
        int | None, typer.Option("--steps", "--depth", min=0, help="Copier: how many steps.")
    ] = None,
    start: Annotated[
        str | None,
        typer.Option(
            help="Copier: triangle, square, disc, line, a polyline 'X,Y X,Y', or a picture."
        ),
    ] = None,
    no_erase: Annotated[bool, typer.Option("--no-erase", help="Copier: keep every step.")] = False,
    view: Annotated[
        str | None, typer.Option(metavar="AZIMUTH,ELEVATION", help="3D: the eye, in degrees.")
    ] = None,
    frames: Annotated[int | None, typer.Option(min=1, max=500, help="GIF: how many; 24.")] = None,
    iterations: Annotated[int | None, typer.Option(min=1, help="Escape time: the limit.")] = None,
    ink: Annotated[
        str | None, typer.Option(metavar="COLOUR", help="The set's colour: navy, or 0072b2.")
    ] = None,
    background: Annotated[
        str | None, typer.Option(metavar="COLOUR", help="A colour, or transparent.")
    ] = None,
    palette: Annotated[
        str | None,
        typer.Option(
            metavar="COLOUR,...", help="For the maps, steps or density; or a colormap: viridis."
        ),
    ] = None,
    line_width: Annotated[
        float | None, typer.Option(help="How wide points and lines are, in pixels.")
    ] = None,
    crop: Annotated[bool, typer.Option("--crop", help="Leave no empty margins.")] = False,
    threads: common.Threads = None,
    force: common.Force = False,
    as_json: common.Json = False,
) -> None:
    """Draw an attractor. A GIF shows the steps, the points, or -p NAME=FROM:TO moving."""
    data = common.read_input(subject) if systems.is_file(subject) else None
    source = subject if data is not None or output else subject.lower()
    output = common.choose_output(output, source, ".png", force=force)
    options = _Options(
        size=size,
        style=style and style.value,
        points=points,
        seed=seed,
        window=window and systems.numbers_in(window),
        steps=steps,
        start=start and _start(start),
        erase=False if no_erase else None,
        view=view and systems.numbers_in(view),
        frames=frames,
        iterations=iterations,
        ink=ink,
        background=background,
        palette=palette,
        line_width=line_width,
        crop=crop or None,
        threads=threads,
    )
    suffix, settings = Path(output).suffix.lower() or ".png", systems.split_parameters(parameter)
    _check_holds(suffix, background)

    def system_for(values: dict[str, str]) -> System:
        return systems.find_system(subject, data, entry, values, probabilities)

    with working("rendering") as progress:
        if data is None and subject.lower() in systems.QUADRATIC:
            options.given |= {"entry": entry} if entry else {}
            options.given |= {"probabilities": probabilities} if probabilities else {}
            result = _picture(_quadratic(subject.lower(), settings, method, options), suffix)
        elif method == Method.ESCAPE:
            raise ValueError("escape time is for julia and mandelbrot")
        elif any(":" in value for value in settings.values()):
            if suffix != ".gif" or method == Method.COPIER:
                raise ValueError("a moving parameter is drawn by the chaos game, into a .gif")
            result = _morph(system_for, settings, options, progress)
        elif suffix in _SHAPE_SUFFIXES + _TEXT_SUFFIXES:
            if method == Method.CHAOS:
                raise ValueError(f"the chaos game makes pictures, not {suffix} files")
            result = _export(system_for(settings), suffix, options)
        else:
            result = _draw(system_for(settings), suffix, method, options, progress)
    common.write_output(output, result, force=force)
    facts = {"input": subject, "output": output, "bytes": len(result)}
    report(facts, [f"{output}: {len(result)} bytes"], as_json=as_json, aside=output == common.PIPE)


def _start(text: str) -> Any:
    from fic.ifs_core import Figure

    if "," in text and not Path(text).is_file():
        return Figure("polyline", [systems.numbers_in(vertex) for vertex in text.split()])
    if not systems.is_file(text):
        return text
    return common.warned_picture(text, common.read_input(text))


def _check_holds(suffix: str, background: str | None) -> None:
    """Refuse, before the work, a transparent background that the file would lay on white."""
    if background is None or suffix in (".gif", *_SHAPE_SUFFIXES, *_TEXT_SUFFIXES):
        return
    import numpy as np

    from fic.attractors.drawing.look import is_transparent
    from fic.imaging.picture import Picture
    from fic.imaging.saving import save

    clear = Picture(np.zeros((16, 16, 4), np.uint8))
    if is_transparent(background) and "transparency" in (save(clear, suffix)[1] or ""):
        raise ValueError(
            f"{suffix} cannot hold a transparent background; use .png, .svg, .gif, .webp or .tif"
        )


def _picture(pixels: Bytes, suffix: str) -> bytes:
    from fic.attractors import to_gif
    from fic.imaging.saving import drawn_file

    if suffix == ".gif" and pixels.shape[2] == 4:
        return to_gif([pixels])
    return drawn_file(pixels, suffix)


def _draw(
    system: System,
    suffix: str,
    method: Method | None,
    options: _Options,
    progress: Callable[[float], None],
) -> bytes:
    from fic import attractors
    from fic.imaging.saving import check_ending

    check_ending(suffix)
    if method == Method.COPIER or (
        not method and options.given.keys() & {"steps", "start", "erase"}
    ):
        given = options.only("the copier", f"size style steps start erase view {_LOOK}")
        if suffix != ".gif":
            return _picture(attractors.copier(system, **given), suffix)
        pictures = list(attractors.copier_frames(system, **given))
        return attractors.to_gif(pictures, seconds=min(0.7, 6 / len(pictures)), pause=1.5)
    names = f"size style points seed window view threads {_LOOK}"
    if suffix == ".gif":
        given = options.only("the chaos game", f"{names} frames")
        filling = _counted(attractors.chaos_frames(system, **given), given.get("frames"), progress)
        return attractors.to_gif(filling, seconds=0.15, pause=1.5)
    given = options.only("a still picture by the chaos game", names)
    return _picture(attractors.chaos_game(system, progress=progress, **given), suffix)


def _morph(
    system_for: Callable[[dict[str, str]], System],
    settings: dict[str, str],
    options: _Options,
    progress: Callable[[float], None],
) -> bytes:
    from fic import attractors

    names = f"size style points seed window view threads frames {_LOOK}"
    given = options.only("a moving parameter", names)
    count = given.pop("frames", _FRAMES)

    def at(text: str, share: float) -> str:
        first, _, last = text.partition(":")
        return repr((1 - share) * parse_number(first) + share * parse_number(last or first))

    shares = [number / max(count - 1, 1) for number in range(count)]
    moving = [
        system_for({key: at(text, share) for key, text in settings.items()}) for share in shares
    ]
    there = list(_counted(attractors.morph_frames(moving, **given), count, progress))
    return attractors.to_gif(there + there[-2:0:-1], seconds=0.06)


def _counted(
    frames: Iterable[Bytes], count: int | None, progress: Callable[[float], None]
) -> Iterator[Bytes]:
    for frame in frames:
        progress(1 / (count or _FRAMES))
        yield frame


def _export(system: System, suffix: str, options: _Options) -> bytes:
    from fic import attractors

    purpose = f"{suffix} files"
    if suffix == ".svg":
        given = options.only(purpose, f"size style steps start erase {_LOOK}")
        if system.tints and not given.keys() & {"style", "ink"}:
            say("warning: an SVG drawing shows the shape alone; a .png or .gif shows its colours")
        return attractors.to_svg(system, **given).encode()
    if suffix == ".stl":
        return attractors.to_stl(system, **options.only(purpose, "steps start"))
    if suffix == ".scad":
        return attractors.to_openscad(system, **options.only(purpose, "steps start")).encode()
    options.only(purpose, "")
    return (attractors.to_ifs(system) if suffix == ".ifs" else attractors.to_toml(system)).encode()


def _quadratic(
    name: str, settings: dict[str, str], method: Method | None, options: _Options
) -> Bytes:
    from fic.attractors.drawing.quadratic import RABBIT, escape_time, julia

    for key in settings.keys() - ({"c"} if name == "julia" else set()):
        raise ValueError(f"{name} has no parameter {key!r}")
    try:
        c = complex(settings["c"].replace("i", "j").replace(" ", "")) if settings else RABBIT
    except ValueError:
        raise ValueError(f"c is written like -0.8+0.156i; got {settings['c']!r}") from None
    if method == Method.COPIER or (name == "mandelbrot" and method == Method.CHAOS):
        raise ValueError(f"{name} cannot be drawn by --method {method}")
    zoomed = not method and options.given.keys() & {"window", "iterations"}
    if name == "mandelbrot" or method == Method.ESCAPE or zoomed:
        names = "size window iterations threads ink background palette crop"
        given = options.only("escape time", names)
        return escape_time(c if name == "julia" else None, **given)
    return julia(c, **options.only("the inverse branches", f"size style {_LOOK}"))
