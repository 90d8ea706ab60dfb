"""The passes over a tile, DCT analysis and rate control."""
