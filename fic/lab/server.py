"""The lab's web server, and the guards that keep other sites and runaway work out."""

import socket
import threading
import traceback
from typing import Any

from flask import Flask, Response, abort, g, jsonify, request
from werkzeug import serving
from werkzeug.exceptions import HTTPException, RequestEntityTooLarge

from fic.lab import codec, collage, copier

_LOOPBACK = "127.0.0.1"
_MOST_UPLOAD_MB = 32
_MOST_AT_ONCE, _PATIENCE = 4, 90  # requests being worked on; seconds that another will wait
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'self'; img-src 'self' data: blob:; frame-ancestors 'none'; form-action 'none'"
    ),
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-cache",
}


def make_server(port: int) -> serving.BaseWSGIServer:
    """Already listening. Werkzeug would end the program if it could not bind the port itself."""
    with socket.create_server((_LOOPBACK, port)) as listener:
        options: dict[str, Any] = {"threaded": True, "request_handler": _QuietHandler}
        return serving.make_server(_LOOPBACK, port, make_app(), fd=listener.fileno(), **options)


class _QuietHandler(serving.WSGIRequestHandler):
    def log_request(self, *_: object, **__: object) -> None:
        """A drag makes dozens a second."""


def make_app() -> Flask:
    app = Flask(__name__)
    most = _MOST_UPLOAD_MB << 20
    app.config.update(MAX_CONTENT_LENGTH=most, MAX_FORM_MEMORY_SIZE=1 << 20, MAX_FORM_PARTS=8)
    app.extensions["fits"] = collage.Fits()
    for tab in (copier, collage, codec):
        app.register_blueprint(tab.routes)
    turns = threading.BoundedSemaphore(_MOST_AT_ONCE)

    @app.get("/")
    def page() -> Response:
        return app.send_static_file("index.html")

    @app.before_request
    def admit() -> None:
        _check_sender()
        if request.method == "POST":
            g.has_turn = turns.acquire(timeout=_PATIENCE)
            if not g.has_turn:
                abort(503, "The lab is busy. Try again in a moment.")

    @app.teardown_request
    def release(_: BaseException | None) -> None:
        if g.pop("has_turn", False):
            turns.release()

    @app.after_request
    def secure(response: Response) -> Response:
        response.headers.update(_HEADERS)
        if request.path.endswith(".js") and response.status_code == 200:
            response.mimetype = "text/javascript"  # Windows's registry can say otherwise
        return response

    app.register_error_handler(Exception, _failure)
    return app


def _check_sender() -> None:
    """A foreign Host is a rebound domain name, and a foreign Origin is another site's script."""
    host, port = request.headers.get("Host", ""), request.environ["SERVER_PORT"]
    names = (_LOOPBACK, "localhost")
    if host not in [f"{name}:{port}" for name in names] + list(names) * (port == "80"):
        abort(403, f"The lab answers only to {_LOOPBACK} and localhost.")
    origin = request.headers.get("Origin")
    if origin is not None and origin != f"http://{host}":
        abort(403, "The lab answers only to its own page.")


def _failure(error: Exception) -> tuple[Response, int]:
    if isinstance(error, RequestEntityTooLarge):
        return jsonify(error=f"That is too large: the limit is {_MOST_UPLOAD_MB} MB."), 413
    if isinstance(error, HTTPException):
        return jsonify(error=error.description), error.code or 400
    if isinstance(error, ValueError):
        message = str(error).removesuffix("; raise max_pixels")
        return jsonify(error=f"{message[:1].upper()}{message[1:]}."), 400
    traceback.print_exception(error)
    return jsonify(error=f"A bug in fic ({type(error).__name__}); the terminal shows where."), 500
