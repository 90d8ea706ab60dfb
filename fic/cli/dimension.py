"""`fic dimension`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from fic.cli import common, systems
from fic.cli.console import report, working
from fic.support.limits import DEFAULT_MAX_PIXELS

if TYPE_CHECKING:
    from fic.support.arrays import Array

_KEYS = (
    *("box", "similarity", "affinity", "bedford_mcmullen", "bedford_mcmullen_box"),
    *("measure", "dynamical"),
)


def dimension(
    subject: Annotated[
        str,
        typer.Argument(
            metavar="NAME|FILE|IMAGE", help="A name from fic list, a file, or a picture."
        ),
    ],
    entry: systems.EntryName = None,
    parameter: systems.Parameters = None,
    probabilities: systems.Probabilities = None,
    invert: Annotated[bool, typer.Option("--invert", help="Count a picture's background.")] = False,
    plot: Annotated[
        str | None, typer.Option(metavar="OUT", help="Save the log-log plot: .png, .svg or .pdf.")
    ] = None,
    force: common.Force = False,
    as_json: common.Json = False,
) -> None:
    """Count boxes, and give each other fractal dimension that applies."""
    data = common.read_input(subject) if systems.is_file(subject) else None
    if plot is not None:
        plot = common.choose_output(plot, subject, ".png", force=force)
    plot_format = common.plot_format(plot)

    from fic import attractors

    with working("counting"):
        mask = None if data is None else _picture_mask(subject, data, invert)
        if mask is not None:
            if entry or parameter or probabilities:
                raise ValueError("a picture has no entries, parameters or probabilities")
            name, found, boxes = Path(subject).name, {}, attractors.box_count(mask)
            note = f"of the {mask.mean():.1%} of the picture that was taken as the set"
        elif invert:
            raise ValueError("--invert applies only to a picture")
        else:
            settings = systems.split_parameters(parameter)
            system = systems.find_system(subject, data, entry, settings, probabilities)
            name, found, boxes = (
                system.name,
                attractors.dimensions(system),
                attractors.box_count(system),
            )
            note = "of points from the chaos game"
    note = f"the slope through {boxes.fitted.sum()} box sizes, {note}"
    found = {"box": attractors.Dimension(boxes.dimension, "estimate", note)} | found
    if plot is not None:
        common.write_output(plot, boxes.plot(name, plot_format), force=force)

    facts = {
        "name": name,
        **{key: found[key].value if key in found else None for key in _KEYS},
        "status": {key: one.status for key, one in found.items()},
        "notes": {key: one.note for key, one in found.items()},
    }
    lines = [
        f"{key.replace('_', ' '):<21}{one.value:.{3 if key == 'box' else 4}f}".ljust(29)
        + f"{one.status}: {one.note}"
        for key, one in found.items()
    ]
    report(facts, lines, as_json=as_json, aside=plot == common.PIPE)


def _picture_mask(name: str, data: bytes, invert: bool) -> "Array | None":
    """The set in a picture file, or None if the data is no picture."""
    from fic.attractors.boxes import pictured_set
    from fic.imaging.opening import NotAPictureError, open_picture

    with common.blaming(name):
        try:
            return pictured_set(open_picture(data, DEFAULT_MAX_PIXELS), invert=invert)
        except NotAPictureError:
            return None
