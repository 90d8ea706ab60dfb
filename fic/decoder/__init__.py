"""From a code to samples: the operator, its painting kernels, and smoothing."""
