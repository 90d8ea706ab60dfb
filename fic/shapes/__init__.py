"""The parts of `fic.collage`: reading shapes, the search, and the figure."""
