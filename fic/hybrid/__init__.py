"""Hybrid mode: a few DCT terms in each block's offset. Their syntax is in `fic.format`."""
