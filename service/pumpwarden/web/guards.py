"""What every request must pass, and the headers on every answer."""

import socket
from ipaddress import ip_address
from urllib.parse import urlsplit

from flask import Response, current_app, g, redirect, request, url_for
from flask.typing import ResponseReturnValue
from werkzeug.datastructures import WWWAuthenticate
from werkzeug.exceptions import BadRequest, Forbidden, Unauthorized, UnsupportedMediaType

from pumpwarden.plant.settings.web import is_loopback
from pumpwarden.web.accounts import LOCAL, STRANGER, Accounts, User
from pumpwarden.web.exchange import is_page, the_monitor

_PUBLIC = {"status.health", "login.form", "login.log_in", "login.log_out", "login.style"}
_PROXY_HEADERS = ("Forwarded", "X-Forwarded-For", "X-Forwarded-Host", "X-Real-IP", "Via")
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'self'; img-src 'self' data:; object-src 'none'; base-uri 'none'; form-action 'self'; "
        "frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-store",
}


def the_accounts() -> Accounts:
    return current_app.config["accounts"]


def cookie_name() -> str:
    """Browsers share cookies between the ports of a host, where two daemons may listen."""
    return f"pumpwarden_{the_monitor().store.id}"


def admit() -> ResponseReturnValue | None:
    g.user = STRANGER
    _check_host()
    changes = request.method not in ("GET", "HEAD", "OPTIONS")
    if changes:
        _check_origin()
    g.user = _user()
    if request.endpoint in _PUBLIC:
        return None
    if g.user is STRANGER:
        # A page that refreshes itself by script must see a refusal, not the login form.
        if is_page() and not changes and "text/html" in request.headers.get("Accept", ""):
            return redirect(url_for("login.form", next=request.full_path.removesuffix("?")), 303)
        raise _unauthorized("log in, or send a token as Authorization: Bearer TOKEN")
    if changes and not g.user.may_act:
        raise Forbidden(f"{g.user.name} is a viewer; acting needs the role operator")
    # No form on another site can send this type. A bare POST may go without, unless a cookie vouches for it.
    has_body = request.content_length or "Transfer-Encoding" in request.headers
    if changes and not request.is_json and (has_body or g.user.logged_in):
        raise UnsupportedMediaType("send JSON, with the header Content-Type: application/json")
    return None


def add_headers(response: Response) -> Response:
    for name, value in _HEADERS.items():
        response.headers.setdefault(name, value)
    return response


def from_this_machine() -> bool:
    """Tells whether the caller is on this machine. Behind a local proxy, strangers come from loopback too."""
    web = the_monitor().plant.settings.web
    proxied = _is_forwarded() or not is_loopback(urlsplit(web.url or "//localhost").hostname or "")
    return is_loopback(request.remote_addr or "") and not proxied


def _is_forwarded() -> bool:
    return any(header in request.headers for header in _PROXY_HEADERS)


def _user() -> User:
    accounts = the_accounts()
    scheme, _, token = request.headers.get("Authorization", "").partition(" ")
    if scheme.lower() == "bearer":
        if user := accounts.of_token(token.strip()):
            return user
        if not accounts.open and request.endpoint not in _PUBLIC:
            raise _unauthorized("the token is not one of web.tokens in the plant file")
    if accounts.open:
        return LOCAL
    return accounts.of_session(request.cookies.get(cookie_name(), "")) or STRANGER


def _unauthorized(cause: str) -> Unauthorized:
    return Unauthorized(cause, www_authenticate=WWWAuthenticate("Bearer"))


def _check_host() -> None:
    """Refuses a host name that is not ours.

    Another site can point its own name at this machine, and its script would then count as ours.
    """
    try:
        host = (urlsplit(f"//{request.host}").hostname or "").removesuffix(".")
    except ValueError:
        host = ""
    if "Host" not in request.headers or is_loopback(host):  # every browser sends it
        return
    if not the_accounts().open:
        if host in the_monitor().plant.settings.web.names or host == socket.gethostname().lower():
            return
        try:
            ip_address(host)  # an address cannot be pointed elsewhere
        except ValueError:
            pass
        else:
            return
    raise BadRequest("this server is not known by that host name; if it should be, add it to web.hosts or web.url")


def _check_origin() -> None:
    link = urlsplit(the_monitor().plant.settings.web.link)
    ours = (None, f"{request.scheme}://{request.host}", f"https://{request.host}", f"{link.scheme}://{link.netloc}")
    site = request.headers.get("Sec-Fetch-Site", "none")
    if request.origin not in ours or site not in ("same-origin", "none"):
        raise Forbidden(
            "the request comes from another site; behind a proxy, set web.url to the address that people use"
        )
