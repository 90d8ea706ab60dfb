"""Classic attractors: the catalogue, files of systems, pictures, meshes and dimensions.

The names here are public; docs/attractors.md describes them. The modules behind them are not.
"""

from fic.attractors.animation import to_gif
from fic.attractors.boxes import BoxCount, box_count, pictured_set
from fic.attractors.chaos import chaos_frames, chaos_game
from fic.attractors.classics import Classic, catalogue, classic
from fic.attractors.copying import copier, copier_frames
from fic.attractors.dimension import dimensions, pseudo_bernoulli_dimension
from fic.attractors.entry import Entry
from fic.attractors.exports import to_openscad, to_stl, to_svg
from fic.attractors.files import load, parse, read, save
from fic.attractors.findings import Dimension
from fic.attractors.fractint import to_ifs
from fic.attractors.morph import morph_frames
from fic.attractors.quadratic import escape_time, julia
from fic.attractors.toml_form import to_toml
from fic.attractors.walk import chaos_points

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
