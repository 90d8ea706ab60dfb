"""The dimensions of attractors, from their maps or by counting boxes."""
