"""The collage theorem, shown on a compressed picture: a page that explains it, and an animation."""

from fic.explain.convergence import Reading, Trace, animation, trace
from fic.explain.page import page

__all__ = ["Reading", "Trace", "animation", "page", "trace"]
