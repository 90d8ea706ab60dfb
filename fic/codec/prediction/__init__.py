"""How one block of each type is predicted, and painted on a float32 picture.

Their arithmetic is part of the format: plain IEEE operations, in the order written.
"""
