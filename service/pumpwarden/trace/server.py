"""Serves the tracing page on loopback, until the curve is saved."""

import logging
import secrets
import socket
import threading
from pathlib import Path
from typing import Any, Self

from flask import Flask, Response, abort, jsonify, request
from flask.typing import ResponseReturnValue
from pydantic import ValidationError
from werkzeug.serving import make_server

from pumpwarden.errors import InputError
from pumpwarden.trace.sheet import Sheet
from pumpwarden.trace.tracing import TracedCurve, Tracing

_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data:; frame-ancestors 'none'",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}


class TraceServer:
    """Listens inside a `with`. Its address holds a secret, so that no other site or user of this machine can use it."""

    def __init__(self, sheet: Sheet, out: Path, port: int = 0) -> None:
        """Raises InputError."""
        if out.suffix.lower() != ".csv":
            raise InputError(f"--out: the curve is written as CSV; end {out} in .csv")
        if out.exists():
            raise InputError(f"{out}: exists, and was left as it is; name another file")
        if not out.parent.is_dir():
            raise InputError(f"{out}: its folder does not exist; make it first")
        self._sheet, self._out, self._secret = sheet, out, secrets.token_urlsafe(12)
        self.saved: TracedCurve | None = None
        self.done = threading.Event()  # once the page has been told of that
        logging.getLogger("werkzeug").setLevel(logging.ERROR)
        try:
            with socket.create_server(("127.0.0.1", port)) as listener:
                port = listener.getsockname()[1]
                self._server = make_server("127.0.0.1", port, self._app(), threaded=True, fd=listener.fileno())
        except (OSError, OverflowError):
            raise InputError(f"--port: cannot listen on port {port}; choose another, or leave it out") from None
        self.url = f"http://127.0.0.1:{port}/{self._secret}/"

    def __enter__(self) -> Self:
        threading.Thread(target=self._server.serve_forever, name="trace", daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._server.shutdown()

    def _app(self) -> Flask:
        root = f"/{self._secret}"
        app = Flask("pumpwarden.trace", static_url_path=root, static_folder="page")
        app.config.update(MAX_CONTENT_LENGTH=1_000_000)
        app.add_url_rule(f"{root}/", "page", lambda: app.send_static_file("trace.html"))
        app.add_url_rule(f"{root}/about", view_func=self._about)
        app.add_url_rule(f"{root}/sheet/<int:page>/<int:turns>", view_func=self._picture)
        app.add_url_rule(f"{root}/fit", view_func=self._fit, methods=["POST"])
        app.add_url_rule(f"{root}/save", view_func=self._save, methods=["POST"])
        app.register_error_handler(ValueError, _problem)
        app.register_error_handler(InputError, _problem)
        app.after_request(_with_headers)
        return app

    def _about(self) -> dict[str, Any]:
        return {"sheet": self._sheet.path.name, "pages": self._sheet.pages, "out": str(self._out)}

    def _picture(self, page: int, turns: int) -> Response:
        if page >= self._sheet.pages:
            abort(404)
        return Response(self._sheet.png(page, turns % 4), mimetype="image/png")

    def _fit(self) -> dict[str, Any]:
        traced = _traced()
        return {"lines": traced.lines(), "findings": traced.findings()}

    def _save(self) -> Response:
        traced = _traced()
        try:
            with self._out.open("x", encoding="utf-8", newline="") as file:
                file.write(traced.as_csv())
        except OSError as error:
            raise InputError(f"{self._out} cannot be written ({error.strerror}); mend that, and save again") from None
        self.saved, answer = traced, jsonify({})
        answer.call_on_close(self.done.set)
        return answer


def _traced() -> TracedCurve:
    try:
        return TracedCurve(Tracing.model_validate(request.get_json()))
    except ValidationError:
        raise ValueError("a value is too long, or a line has too many points; undo the last step") from None


def _problem(error: Exception) -> ResponseReturnValue:
    """An unfinished tracing is the usual case, so it is an answer and no failure."""
    return {"problem": str(error)}


def _with_headers(response: Response) -> Response:
    response.headers.update(_HEADERS)
    return response
