"""From a whole code to samples: its operator, the attractor, and smoothing."""
