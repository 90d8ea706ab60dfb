"""The fractal coder of the textbooks, Jacquin's and Fisher's."""

from fic.textbook.building import from_maps
from fic.textbook.encoder import Report, compress, measure
from fic.textbook.map_tables import to_csv

__all__ = ["Report", "compress", "from_maps", "measure", "to_csv"]
