"""`fic lab`: a local page on the library's mathematics. Its routes are private to that page."""
