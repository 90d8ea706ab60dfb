"""Systems in files: Fractint's, TOML, and bare tables of coefficients."""
