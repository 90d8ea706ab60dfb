"""`fic dimension`."""

import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from fic.cli import common, systems
from fic.cli.console import report, working
from fic.support.limits import DEFAULT_MAX_PIXELS

if TYPE_CHECKING:
    from fic.attractors import BoxCount
    from fic.attractors.measuring.findings import Dimensions
    from fic.ifs_core import System
    from fic.support.arrays import Array

_KEYS = (
    *("box", "similarity", "affinity", "bedford_mcmullen", "bedford_mcmullen_box"),
    *("measure", "dynamical", "hausdorff", "pseudo_bernoulli"),
)


def dimension(
    subject: Annotated[
        str,
        typer.Argument(
            metavar="NAME|FILE|IMAGE", help="A name from fic list, a file, a picture or an SVG."
        ),
    ],
    entry: systems.EntryName = None,
    parameter: systems.Parameters = None,
    probabilities: Annotated[
        str | None,
        typer.Option(
            metavar="P,P,...", help="A weight for each map; with --period, rows parted by ';'."
        ),
    ] = None,
    period: Annotated[
        float | None,
        typer.Option(help="The period of a pseudo-Bernoulli measure, whose rows take turns."),
    ] = None,
    invert: Annotated[bool, typer.Option("--invert", help="Count a picture's background.")] = False,
    threshold: common.Threshold = None,
    outline: Annotated[
        bool, typer.Option("--outline", help="Count only the boundary, as for a coastline.")
    ] = False,
    mask: common.MaskFile = None,
    box_range: Annotated[
        str | None,
        typer.Option(
            "--box-range",
            "--range",
            metavar="SMALL,LARGE",
            help="The box sides to fit: pixels, or shares of a system's extent.",
        ),
    ] = None,
    plot: Annotated[
        str | None, typer.Option(metavar="OUT", help="Save the log-log plot: .png, .svg or .pdf.")
    ] = None,
    max_pixels: common.MaxPixels = DEFAULT_MAX_PIXELS,
    force: common.Force = False,
    as_json: common.Json = False,
) -> None:
    """Count boxes, and give each other fractal dimension that applies."""
    data = common.read_input(subject) if systems.is_file(subject) else None
    if plot is not None:
        plot = common.choose_output(plot, subject, ".png", force=force)
    plot_format = common.plot_format(plot)
    mask = common.mask_output(mask, subject, force=force)
    common.check_distinct(plot, mask)
    sides = None if box_range is None else systems.numbers_in(box_range.replace(":", ","))

    from fic import attractors
    from fic.attractors.measuring.findings import Dimensions

    with working("counting"):
        pictured = (
            None
            if data is None
            else _pictured(subject, data, invert, threshold, outline, max_pixels)
        )
        if pictured is not None:
            if entry or parameter or probabilities or period is not None:
                raise ValueError("a picture has no entries, parameters or probabilities")
            if mask:  # first, since it may show why the rest fails
                common.write_mask(mask, pictured, force=force)
            name, found = Path(subject).name, Dimensions({}, pictured.ndim)
            boxes = attractors.box_count(pictured, box_range=sides)
        elif invert or outline or mask or threshold is not None:
            raise ValueError("--invert, --threshold, --outline and --mask apply only to a picture")
        else:
            settings = systems.split_parameters(parameter)
            system = systems.find_system(subject, data, entry, settings, None)
            system, found = _formulas(system, probabilities, period)
            name = system.name
            boxes = attractors.box_count(system, box_range=sides)
    (small, large), unit = boxes.box_range, "of the extent" if pictured is None else "pixels"
    note = f"±{boxes.uncertainty:.3f}, the slope for boxes of {small:.3g} to {large:.3g} {unit}, "
    note += boxes.note + (
        f"; the set is {pictured.mean():.1%} of the picture" if pictured is not None else ""
    )
    every = {"box": attractors.Dimension(boxes.dimension, "estimate", note)} | found
    if plot is not None:
        common.write_output(plot, boxes.plot(name, plot_format), force=force)

    facts = {
        "name": name,
        **{key: every[key].value if key in every else None for key in _KEYS},
        "status": {key: one.status for key, one in every.items()},
        "notes": {key: one.note for key, one in every.items()}
        | ({"hausdorff": f"unknown: {found.unknown}"} if found.unknown else {}),
        "box_uncertainty": boxes.uncertainty,
        "box_range": [small, large],
        "box_sides": (boxes.sides * boxes.extent).tolist(),
        "box_counts": boxes.counts.tolist(),
    }
    if round(boxes.dimension, 3) > found.space:
        note = f"the slope of {boxes.dimension:.3f} is more than a set here can have; {note}"
    rows = [("box", f"{min(boxes.dimension, found.space):.3f}", "estimate", note), *found.rows()]
    lines = [
        f"{key.replace('_', ' '):<21}{value:<7} {status}: {why}" for key, value, status, why in rows
    ]
    lines += ["", *_counts(boxes)] if pictured is not None else []
    report(facts, lines, as_json=as_json, aside=common.PIPE in (plot, mask))


def _formulas(
    system: System, probabilities: str | None, period: float | None
) -> tuple[System, Dimensions]:
    """The system with the probabilities that were given, and its dimensions."""
    from fic.attractors import dimensions, pseudo_bernoulli_dimension

    rows = [systems.numbers_in(row) for row in (probabilities or "").split(";") if row.strip()]
    if period is None:
        if len(rows) > 1:
            raise ValueError("several rows of probabilities take turns, and need a --period")
        if probabilities is not None:
            system = system.replace(probabilities=rows[0] if rows else [])
        return system, dimensions(system)
    if not rows:
        raise ValueError("--period needs rows of --probabilities, such as '1,1,1;4,1,1'")
    measure = pseudo_bernoulli_dimension(system, rows, period=period)
    found = dimensions(system)
    found["pseudo_bernoulli"] = measure
    del found["measure"]  # of the system's own probabilities, which the rows have replaced
    return system, found


def _counts(boxes: BoxCount) -> list[str]:
    """At most ten of the fitted sizes; the JSON has all."""
    used = list(zip(boxes.sides[boxes.fitted], boxes.counts[boxes.fitted], strict=True))
    used = used[:: -(-len(used) // 10)]
    return [
        "box side   " + "".join(f"{side * boxes.extent:>8.1f}" for side, _ in used),
        "boxes met  " + "".join(f"{count:>8}" for _, count in used),
    ]


def _pictured(
    name: str, data: bytes, invert: bool, threshold: float | None, outline: bool, max_pixels: int
) -> Array | None:
    """The set in a picture file, or None if the data is no picture."""
    from fic.imaging.masks.foreground import boundary_of
    from fic.shapes.reading import pictured_ink

    with common.blaming(name):
        ink = pictured_ink(data, invert=invert, threshold=threshold, max_pixels=max_pixels)
        if ink is None:
            return None
        for note in ink.notes:
            warnings.warn(note, stacklevel=1)
        return boundary_of(ink.mask) if outline else ink.mask
