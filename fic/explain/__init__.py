"""The collage theorem, shown on a compressed picture: a page that explains it, and an animation."""

from fic.explain.convergence import animation
from fic.explain.page import page

__all__ = ["animation", "page"]
