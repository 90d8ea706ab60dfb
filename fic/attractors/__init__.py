"""Classic attractors: the catalogue, files of systems, pictures, meshes and dimensions."""

from fic.attractors.classics import Classic, catalogue, classic
from fic.attractors.drawing.animation import to_gif
from fic.attractors.drawing.chaos import chaos_frames, chaos_game
from fic.attractors.drawing.copying import copier, copier_frames
from fic.attractors.drawing.exports import to_openscad, to_stl, to_svg
from fic.attractors.drawing.morph import morph_frames
from fic.attractors.drawing.quadratic import escape_time, julia
from fic.attractors.drawing.walk import chaos_points
from fic.attractors.files.any_form import load, parse, read, save
from fic.attractors.files.entry import Entry
from fic.attractors.files.fractint import to_ifs
from fic.attractors.files.toml_form import to_toml
from fic.attractors.measuring.boxes import BoxCount, box_count, pictured_set
from fic.attractors.measuring.dimension import dimensions, pseudo_bernoulli_dimension
from fic.attractors.measuring.findings import Dimension

__all__ = [
    "BoxCount",
    "Classic",
    "Dimension",
    "Entry",
    "box_count",
    "catalogue",
    "chaos_frames",
    "chaos_game",
    "chaos_points",
    "classic",
    "copier",
    "copier_frames",
    "dimensions",
    "escape_time",
    "julia",
    "load",
    "morph_frames",
    "parse",
    "pictured_set",
    "pseudo_bernoulli_dimension",
    "read",
    "save",
    "to_gif",
    "to_ifs",
    "to_openscad",
    "to_stl",
    "to_svg",
    "to_toml",
]
