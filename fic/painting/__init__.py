"""The kernels that paint each type of block on a float32 picture.

Their arithmetic is part of the format: plain IEEE operations, in the order written.
"""
