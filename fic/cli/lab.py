"""`fic lab`."""

from typing import Annotated

import typer

from fic.cli import common


def lab(
    port: Annotated[
        int, typer.Option(min=0, max=65535, help="The browser keeps your work by port; 0: any.")
    ] = 8642,
    browser: Annotated[bool, typer.Option(help="Open the page.")] = True,
) -> None:
    """Work the copier, the collage and the codec by hand, in a browser."""
    from fic.lab.server import make_server
    from fic.support.kernels.jit import check_enabled

    check_enabled()
    with common.blaming_port(port):
        server = make_server(port)
    common.announce("The lab", f"http://127.0.0.1:{server.port}/", browser=browser)
    server.serve_forever()
