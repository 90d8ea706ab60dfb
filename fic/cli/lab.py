"""`fic lab`."""

import errno
import threading
import webbrowser
from typing import Annotated

import typer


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
    try:
        server = make_server(port)
    except OSError as error:
        reason = "is in use" if error.errno == errno.EADDRINUSE else f"is closed ({error.strerror})"
        raise ValueError(f"port {port} {reason}; choose another with --port") from error
    address = f"http://127.0.0.1:{server.port}/"
    print(f"The lab is at {address} (Ctrl-C ends it)", flush=True)
    if browser:  # a browser in the terminal would not return
        threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
    server.serve_forever()
