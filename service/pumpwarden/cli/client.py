"""Calls the API of the daemon that runs a plant file. It connects directly, whatever proxy the environment names."""

import http.client
import json
import os
import re
import ssl
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from pumpwarden.errors import InputError
from pumpwarden.plant.address import web_address

TOKEN = "PUMPWARDEN_TOKEN"


class Client:
    """A connection to the running daemon's API."""

    def __init__(self, plant: Path, timeout: float = 30.0, *, anonymous: bool = False) -> None:
        self._web, self._timeout = web_address(plant), timeout
        self._token = "" if anonymous else os.environ.get(TOKEN, "").strip()
        if not re.fullmatch(r"[!-~]*", self._token):
            raise InputError(f"{TOKEN} holds a space or a character outside ASCII; set it to one of web.tokens")

    def ask(self, path: str, body: dict[str, str] | None = None) -> Any:
        """POST if there is a body. Raises InputError if the request is at fault, else OSError."""
        status, answer = self.exchange(path, body)
        if status == 200:
            return answer
        cause = answer.get("error", f"status {status}")
        if status == 401:
            cause = (
                f"{TOKEN}: {cause}" if self._token else f"the daemon asks for a login; set {TOKEN} to one of web.tokens"
            )
        raise (InputError if status < 500 else OSError)(cause)

    def exchange(self, path: str, body: dict[str, str] | None = None) -> tuple[int, Any]:
        """The status and the JSON answer. Raises OSError."""
        address = self._web.own_address
        headers = {"Content-Type": "application/json"} | (
            {"Authorization": f"Bearer {self._token}"} if self._token else {}
        )
        connection = self._connection(urlsplit(address).netloc)
        try:
            connection.request("GET" if body is None else "POST", path, json.dumps(body) if body else None, headers)
            response = connection.getresponse()
            return response.status, json.load(response)
        except ssl.SSLCertVerificationError as error:
            cure = "if web.tls.certificate was renewed, reload the daemon"
            raise OSError(f"{address} has another or an expired certificate ({error.verify_message}); {cure}") from None
        except OSError as error:
            raise OSError(f"no answer from {address} ({error.strerror or error}); is pumpwarden run running?") from None
        except (http.client.HTTPException, ValueError):
            raise OSError(f"what answers at {address} is not pumpwarden; check web.listen") from None
        finally:
            connection.close()

    def _connection(self, host: str) -> http.client.HTTPConnection:
        if not self._web.tls:
            return http.client.HTTPConnection(host, timeout=self._timeout)
        # The certificate names the public host, not this address. So a token goes only to the holder of that very one.
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        context.check_hostname = False
        if self._token:
            context.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN
            try:
                own = re.findall(
                    r"-+BEGIN CERTIFICATE-+[^-]+-+END CERTIFICATE-+", self._web.tls.certificate.read_text("latin-1")
                )
                context.load_verify_locations(cadata="".join(own[:1]))
            except (OSError, ValueError, TypeError):
                raise InputError(f"{self._web.tls.certificate}: no certificate can be read; check web.tls") from None
        else:
            context.verify_mode = ssl.CERT_NONE
        return http.client.HTTPSConnection(host, timeout=self._timeout, context=context)
