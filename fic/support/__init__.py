"""What everything else stands on: array types, limits, text, files and jobs."""
