"""Finding the set that a picture shows, as a mask."""
