"""What the stages of `fic.encode` and `fic.decode` stand on, and views of a finished file."""
