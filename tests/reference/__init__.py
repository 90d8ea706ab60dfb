"""The parts of reference_decoder.py, each written from a section of docs/format.md."""
