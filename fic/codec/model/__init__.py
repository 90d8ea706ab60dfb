"""A fractal code as plain data, which encoder, format and decoder share."""
