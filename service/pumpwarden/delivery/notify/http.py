"""Posts JSON, and says why that failed without repeating the address."""

import base64
import ssl
from http import HTTPStatus
from http.client import HTTPException
from urllib.error import HTTPError
from urllib.parse import quote, unquote, urlsplit
from urllib.request import HTTPRedirectHandler, ProxyHandler, Request, build_opener

import orjson
from pydantic import SecretStr

TIMEOUT = 10.0  # s


class Undelivered(Exception):
    """A message did not reach its target. The text says why, and holds no secret."""

    def __init__(self, reason: str, status: int = 0, *, final: bool = False) -> None:
        super().__init__(reason)
        self.status = status
        self.final = final  # trying this message again would do more harm than good


def refusal(status: int) -> Undelivered:
    phrase = next((f" {known.phrase}" for known in HTTPStatus if known == status), "")
    cure = "; check the address" if status == 404 or 300 <= status < 400 else ""
    cure = "; check the password or token" if status in (401, 403) else cure
    return Undelivered(f"answered {status}{phrase}{cure}", status)


class _NoRedirect(HTTPRedirectHandler):
    """urllib would follow with a GET, and the body would be lost without a word."""

    def redirect_request(self, *_: object, **__: object) -> None:
        return None


def post(url: str, body: object, token: SecretStr | None) -> None:
    """Raises Undelivered."""
    parts, headers = urlsplit(url), {"Content-Type": "application/json", "User-Agent": "pumpwarden"}
    if token:
        headers["Authorization"] = f"Bearer {token.get_secret_value()}"
    elif parts.username is not None:
        login = unquote(f"{parts.username}:{parts.password or ''}")
        headers["Authorization"] = f"Basic {base64.b64encode(login.encode()).decode()}"
    path, query = (quote(part, safe="!$%&'()*+,/:;=?@[]") for part in (parts.path, parts.query))
    address = parts._replace(netloc=parts.netloc.rpartition("@")[2], path=path, query=query).geturl()
    proxies = ProxyHandler({} if parts.hostname in ("127.0.0.1", "::1", "localhost") else None)
    try:
        build_opener(proxies, _NoRedirect).open(Request(address, orjson.dumps(body), headers), timeout=TIMEOUT).close()
    except HTTPError as error:
        error.close()
        raise refusal(error.code) from None
    except (OSError, HTTPException, ValueError) as error:
        raise Undelivered(_reason(getattr(error, "reason", error))) from None


def _reason(error: object) -> str:
    if isinstance(error, TimeoutError):
        return f"gave no answer within {TIMEOUT:g} s"
    if isinstance(error, ssl.SSLCertVerificationError):
        return f"its certificate is not trusted ({error.verify_message}); name your CA's file in SSL_CERT_FILE"
    return f"cannot be reached: {getattr(error, 'strerror', None) or type(error).__name__}"
