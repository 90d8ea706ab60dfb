"""`fic collage`."""

import time
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from fic.cli import batch, common, executors, systems
from fic.cli.console import describe, printable, report, working
from fic.cli.conversions import Converted
from fic.support.files import check_writable, write_atomically
from fic.support.kernels.workers import Progress, Workers, unwatched
from fic.support.limits import DEFAULT_MAX_PIXELS
from fic.support.plurals import counted

if TYPE_CHECKING:
    from fic.collage import Collage
    from fic.shapes.reading import Ink

_PAGE = "index.html"
_NO_FOLDERS = (
    ".ifs",
    ".toml",
    ".html",
    ".png",
    ".pdf",
)  # endings of a name that was meant for a file


@dataclass(frozen=True)
class _Fitting:
    """The keywords of `fit`, with `start` as TOML so that the `repr` names all its numbers."""

    reading: dict[str, Any]
    search: dict[str, Any]
    start: str | None

    def ink_in(self, data: bytes, max_pixels: int) -> Ink:
        from fic.shapes.reading import read_ink

        filled = self.search["mode"] != "strokes"
        return read_ink(data, filled=filled, max_pixels=max_pixels, **self.reading)

    def fitted(
        self, ink: Ink, threads: int | None, progress: Progress
    ) -> tuple[Collage, dict[str, Any]]:
        from fic import attractors
        from fic.collage import fit

        began, start = (
            time.perf_counter(),
            attractors.parse(self.start)[0].system if self.start else None,
        )
        result = fit(
            ink, start=start, threads=threads, progress=progress, **self.reading, **self.search
        )
        return result, _facts(result, time.perf_counter() - began)

    def __call__(
        self, data: bytes, threads: int | None, max_pixels: int, progress: Progress = unwatched
    ) -> Converted:
        """The file begins with its figures as a comment, where a later run's page finds them."""
        from fic import attractors

        ink = self.ink_in(data, max_pixels)
        result, facts = self.fitted(ink._replace(notes=()), threads, progress)
        line = (
            f"{counted(facts['maps'], 'map')}, read as {result.read_as}; IoU {result.iou:.3f}, "
            f"distance {result.distance:.3f}, bound {result.bound:.3f}"
        )
        if result.colour:
            line += f", PSNR {result.psnr:.1f} dB"
            text = f"# {line}\n{attractors.to_toml(result.system)}"
        else:
            text = f"; {line}\n{attractors.to_ifs(result.system)}"
        return Converted(text.encode(), facts, line, list(ink.notes))


def collage(
    shapes: Annotated[
        list[str],
        typer.Argument(
            metavar="SHAPE",
            help="A picture, SVG or list of points; SVG path data; - for a pipe; or many files.",
        ),
    ],
    maps: Annotated[int | None, typer.Option(min=1, help="How many maps; 16.")] = None,
    output: Annotated[
        str | None,
        typer.Option(
            "--output", "-o", help="Save the system as .ifs or .toml; for many, a folder."
        ),
    ] = None,
    figure: Annotated[
        str | None, typer.Option(metavar="OUT", help="Save the figure: .png, .svg or .pdf.")
    ] = None,
    colour: Annotated[bool, typer.Option("--colour", help="Fit the colours too.")] = False,
    similarities: Annotated[
        bool, typer.Option("--similarities", help="Only scale, turn and mirror.")
    ] = False,
    max_factor: Annotated[float, typer.Option(help="The cap on the contraction factor.")] = 0.9,
    start: Annotated[
        str | None, typer.Option(metavar="FILE", help="A system to improve, or with --maps extend.")
    ] = None,
    entry: systems.EntryName = None,
    fill: Annotated[bool, typer.Option("--fill", help="Close the outline and fill it.")] = False,
    strokes: Annotated[bool, typer.Option("--strokes", help="Fit the lines themselves.")] = False,
    invert: Annotated[bool, typer.Option("--invert", help="Fit the background instead.")] = False,
    threshold: common.Threshold = None,
    outline: Annotated[bool, typer.Option("--outline", help="Fit only the boundary.")] = False,
    mask: common.MaskFile = None,
    seconds: Annotated[float | None, typer.Option(help="A time budget for the search.")] = None,
    seed: Annotated[int, typer.Option(min=0, help="The random seed.")] = 0,
    threads: common.Threads = None,
    jobs: executors.Jobs = None,
    scheduler: executors.Scheduler = None,
    max_pixels: common.MaxPixels = DEFAULT_MAX_PIXELS,
    force: common.Force = False,
    as_json: common.Json = False,
) -> None:
    """Find a system whose attractor looks like a shape, and check the collage theorem on it."""
    from fic import attractors
    from fic.collage import check_options
    from fic.shapes.reading import is_written_out

    if fill and strokes:
        raise ValueError("give --fill or --strokes, not both")
    if entry and not start:
        raise ValueError("--entry chooses within the file of --start")
    first = systems.find_system(start, common.read_input(start), entry, {}, None) if start else None
    mode = "fill" if fill else "strokes" if strokes else "auto"
    search: dict[str, Any] = {
        "maps": maps,
        "max_factor": max_factor,
        "mode": mode,
        "seconds": seconds,
        "seed": seed,
    }
    check_options(start=first, outline=outline, **search)
    fitting = _Fitting(
        {"invert": invert, "threshold": threshold, "outline": outline},
        search | {"colour": colour, "similarities": similarities},
        attractors.to_toml(first) if first else None,
    )
    written_out = len(shapes) == 1 and is_written_out(shapes[0])
    if not written_out and batch.is_wanted(shapes, output, scheduler):
        if figure or mask:
            raise ValueError(f"--figure and --mask are for one shape; {_PAGE} will show them all")
        options = batch.Options(threads, max_pixels, jobs, scheduler, force, as_json)
        _fit_many(fitting, shapes, output, options)
        return

    name = "shape" if written_out else shapes[0]
    data = shapes[0].encode() if written_out else common.read_input(name)
    ending = Path(output or "").suffix.lower()
    if colour and ending == ".ifs":
        raise ValueError("an .ifs file holds no colours; name a .toml file with -o")
    output = output and common.choose_output(output, name, "", force=force)
    figure = figure and common.choose_output(figure, name, "", force=force)
    figure_format = common.plot_format(figure)
    mask = common.mask_output(mask, name, force=force)
    common.check_distinct(output, figure, mask)

    with working("fitting") as progress, common.blaming(name):
        result, facts = fitting.fitted(fitting.ink_in(data, max_pixels), threads, progress)
    system = result.system.replace(name="shape" if name == common.PIPE else Path(name).stem)
    text = attractors.to_toml(system) if colour or ending == ".toml" else attractors.to_ifs(system)
    if output:
        common.write_output(output, text.encode(), force=force)
    if figure:
        common.write_output(figure, result.figure(figure_format), force=force)
    if mask:
        common.write_mask(mask, result.shape, force=force)
    lines = _lines(result, facts["seconds"]) + ([] if output else ["", *text.splitlines()])
    report(facts, lines, as_json=as_json, aside=common.PIPE in (output, figure, mask))


def _facts(result: Collage, seconds: float) -> dict[str, Any]:
    system = result.system
    facts: dict[str, Any] = {"read_as": result.read_as, "maps": len(system.maps)}
    for key in ("contraction_factor", "collage_distance", "bound", "distance", "iou", "pixel"):
        facts[key] = getattr(result, key)
    facts["seconds"] = seconds
    facts["system"] = [[*f.matrix.ravel().tolist(), *f.offset.tolist()] for f in system.maps]
    if result.colour:
        facts |= {"colour": result.colour._asdict(), "psnr": result.psnr}
        facts["tints"] = [[tint.contrast, *tint.offset] for tint in system.tints]
    return facts


def _lines(result: Collage, seconds: float) -> list[str]:
    maps = counted(len(result.system.maps), "map")
    lines = [
        f"{maps} in {seconds:.1f} s; the shape was read as {result.read_as}",
        f"contraction factor c      {result.contraction_factor:.3f}",
        f"collage distance ε        {result.collage_distance:.4f}",
        f"bound (ε + grid)/(1-c)    {result.bound:.4f}",
        f"distance to the attractor {result.distance:.4f}",
        f"intersection over union   {result.iou:.3f}",
    ]
    if colour := result.colour:
        lines += [
            "for the colours, at the worst place and in levels of 255:",
            f"largest contrast s        {colour.contraction_factor:.3f}",
            f"collage distance ε        {colour.collage_distance:.1f}",
            f"bound min(ε/(1-s), 255)   {colour.bound:.1f}",
            f"distance to the attractor {colour.distance:.1f}",
            f"PSNR inside the shape     {result.psnr:.2f} dB",
        ]
    return lines


def _is_shape(path: Path) -> bool:
    return path.suffix.lower() in (".svg", ".svgz", ".csv") or batch.is_picture(path)


def _fit_many(
    fitting: _Fitting, sources: list[str], output: str | None, options: batch.Options
) -> None:
    from fic import attractors
    from fic.shapes import gallery

    if output is None or (Path(output).suffix.lower() in _NO_FOLDERS and not Path(output).is_dir()):
        raise ValueError(f"name a folder with -o, for the systems and their page, {_PAGE}")
    page = Path(output, _PAGE)
    if page.exists():  # the page of an earlier run is renewed
        ours = page.is_file() and page.read_bytes().startswith(gallery.SIGNATURE.encode())
        check_writable(page, replace=ours or options.force)

    def card(outcome: dict[str, Any]) -> str:
        source = Path(outcome["input"])
        roots = (root for root in sources if Path(root) in source.parents)
        name = printable(str(source.relative_to(next(roots, source.parent))))
        if outcome["status"] == "failed":
            return gallery.failed_card(name, printable(outcome["error"]))
        try:
            text = Path(outcome["output"]).read_text("utf-8")
            ink = fitting.ink_in(source.read_bytes(), options.max_pixels)
            return gallery.card(name, ink, attractors.load(text.encode()), text.splitlines()[0][2:])
        except (OSError, ValueError) as error:
            return gallery.failed_card(name, printable(describe(error)))

    def write_page(outcomes: list[dict[str, Any]]) -> list[str]:
        with working("drawing"), Workers(options.jobs) as workers:
            write_atomically(page, gallery.page(workers.map(card, outcomes)).encode(), replace=True)
        return [f"{page} shows them all"]

    ending = ".toml" if fitting.search["colour"] else ".ifs"
    batch.run(fitting, sources, output, ending, _is_shape, options, write_page)
