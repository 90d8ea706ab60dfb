"""libfic, the decoder in C, as Python calls it."""
