"""Puts the pages, the API and their guards together."""

import logging
from collections.abc import Iterable
from typing import Any
from urllib.parse import unquote

from flask import Flask, Response, request
from werkzeug.exceptions import HTTPException, NotFound
from werkzeug.routing import PathConverter

from pumpwarden.errors import InputError
from pumpwarden.monitor import actions
from pumpwarden.monitor.monitor import Monitor
from pumpwarden.store.database import StoreError
from pumpwarden.web import api, guards, login, pages, status
from pumpwarden.web.accounts import Accounts
from pumpwarden.web.exchange import as_json, is_page

log = logging.getLogger(__name__)

LARGEST_BODY = 16_384  # bytes


class _Name(PathConverter):
    """A pump's name may hold a slash anywhere."""

    regex = ".+?"
    part_isolating = False


class _App(Flask):
    """The Flask application that the server calls for each request."""

    def __call__(self, environ: dict[str, Any], start_response: Any) -> Iterable[bytes]:
        """Takes the public prefix off the path, unless a proxy has done so."""
        path, prefix = environ["PATH_INFO"], self.config["monitor"].plant.settings.web.prefix
        if "%2F" in path and environ.get("REQUEST_URI", "").startswith("/"):  # cheroot leaves / and %2F looking alike
            path = unquote(environ["REQUEST_URI"].partition("?")[0], "latin-1")
        if prefix and f"{path}/".startswith(f"{prefix}/"):
            rest, routes = path.removeprefix(prefix) or "/", self.url_map.bind("")
            path = rest if routes.allowed_methods(rest) else path
        return self.wsgi_app(environ | {"PATH_INFO": path, "SCRIPT_NAME": prefix}, start_response)


def make_app(monitor: Monitor) -> Flask:
    app = _App("pumpwarden.web")
    app.config.update(monitor=monitor, accounts=Accounts(monitor), MAX_CONTENT_LENGTH=LARGEST_BODY)
    app.url_map.converters["path"] = _Name
    app.url_map.merge_slashes = False
    app.before_request(guards.admit)
    app.after_request(guards.add_headers)
    app.register_error_handler(Exception, _explain)
    for blueprint in (api.blueprint, status.blueprint, login.blueprint, pages.blueprint):
        app.register_blueprint(blueprint)
    return app


def _explain(error: Exception) -> Response:
    headers: list[tuple[str, str]] = []
    if isinstance(error, HTTPException):
        code, cause = error.code or 500, error.description or error.name
        headers = [header for header in error.get_headers() if header[0] != "Content-Type"]
        if code == 413:
            cause = f"the body is too large; keep it to {LARGEST_BODY:,} bytes"
        elif cause == NotFound.description:
            cause = "there is nothing at this address" + (
                "" if is_page() else "; /api/v1/openapi.json lists the routes"
            )
    elif isinstance(error, InputError):
        code, cause = 404 if isinstance(error, actions.NotFound) else 400, str(error)
    elif isinstance(error, StoreError):
        code, cause = 503, str(error)
    else:
        log.error("%s failed", request.endpoint, exc_info=error)
        code, cause = 500, "pumpwarden failed on this request; see its log"
    response = login.notice(cause, code) if is_page() else as_json({"error": cause}, code)
    response.headers.extend(headers)
    return response
