"""How the format numbers sizes, types and isometries. Unlike its neighbours, it needs no Numba."""

# Sides are powers of two, so they are kept as their logarithms: `log_h`, `log_w`.
LOG_ROOT = 6
ROOT = 1 << LOG_ROOT

TYPE_NAMES = ("flat", "mapped", "copied", "extended")

# The bits of an isometry, which transposes first and flips afterwards.
FLIP_X, FLIP_Y, TRANSPOSE = 1, 2, 4
