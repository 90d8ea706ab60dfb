"""Serving one page to this machine. A browser in a sandbox could not read a temporary file."""

import contextlib
import secrets
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


def make_server(page: bytes, port: int) -> tuple[ThreadingHTTPServer, str]:
    """Already listening, and the page's address, which other users and sites cannot guess."""
    path = f"/{secrets.token_urlsafe(12)}"

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self) -> None:
            if self.path != path:
                self.send_error(HTTPStatus.NOT_FOUND, explain="Use the address that fic printed")
                return
            self.send_response(HTTPStatus.OK)
            self.send_header("Content-Type", "text/html")
            self.send_header("Content-Length", str(len(page)))
            self.send_header("Cache-Control", "no-store")
            with contextlib.suppress(ConnectionError):  # the tab was closed
                self.end_headers()
                self.wfile.write(page)

        def log_message(self, *_: object, **__: object) -> None:
            pass

    server = ThreadingHTTPServer(("127.0.0.1", port), Handler)
    return server, f"http://127.0.0.1:{server.server_port}{path}"
