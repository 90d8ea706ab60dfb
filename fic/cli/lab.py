"""`fic lab`."""

import contextlib
import sys
from typing import TYPE_CHECKING, Annotated

import typer

from fic.cli import common, compiling
from fic.cli.console import say
from fic.support.kernels.notices import Work

if TYPE_CHECKING:
    from fic.lab.sharing import Invitation


def lab(
    port: Annotated[
        int, typer.Option(min=0, max=65535, help="The browser keeps your work by port; 0: any.")
    ] = 8642,
    browser: Annotated[bool, typer.Option(help="Open the page.")] = True,
    share: Annotated[
        bool, typer.Option("--share", help="Let a class use it, on the local network.")
    ] = False,
    host: Annotated[
        str | None, typer.Option(help="With --share, the address to listen on.")
    ] = None,
) -> None:
    """Work the copier, the collage and the codec by hand, in a browser."""
    from fic.lab.server import Lab
    from fic.support.kernels.jit import check_enabled

    if host is not None and not share:
        raise ValueError("--host needs --share; without that, the lab stays on 127.0.0.1")
    check_enabled()
    with common.blaming_port(port):
        server = Lab(port, share=share, host=host)
    with contextlib.closing(server):
        if share:
            say("getting the lab ready")
            compiling.ahead_of(Work.SHARED_LAB)
            server.desk.prepare()
        common.announce("The lab", server.link, browser=browser)
        if server.invitation:
            _invite(server.invitation, guessed=host != server.invitation.host)
        server.serve()


def _invite(invitation: Invitation, *, guessed: bool) -> None:
    from fic.lab.sharing import network_addresses

    with contextlib.suppress(UnicodeEncodeError):  # the page shows the code too
        print(invitation.text(coloured=sys.stdout.isatty()))
    print("Anyone who has this link can use the lab. Its traffic is not encrypted.")
    if guessed and (others := network_addresses()[1:]):
        print(f"If phones cannot reach it, try --host {' or --host '.join(others)}")
    sys.stdout.flush()
