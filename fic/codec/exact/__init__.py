"""Exact pictures: context mixing with a match model. `stream` is the way in."""
