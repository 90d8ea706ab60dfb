"""The readers behind `fic.imaging.reading`, each for the files that its library gets right."""
