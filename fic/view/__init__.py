"""`.fic` files in a browser: the viewer's page, and the module for other people's sites.

`module/` holds the JavaScript around libfic's WebAssembly build, and `viewer/` the page.
"""
