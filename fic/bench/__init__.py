"""Rate against distortion: fic beside other codecs."""

from fic.bench.bjontegaard import bd_rate
from fic.bench.codecs import Codec, standard_codecs
from fic.bench.results import Results
from fic.bench.runner import run, sample_images

__all__ = ["Codec", "Results", "bd_rate", "run", "sample_images", "standard_codecs"]
