"""Answers writes as InfluxDB 2 and 3 Core are documented to, and passes what it accepts to a real InfluxDB 1."""

import gzip
import json
import re
import threading
import time
import urllib.request
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

from tests.system.servers import Webhook, _Server, free_port

_direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
_NAME = r"(?:\\[ ,=]|[^ ,=])+"
_FIELD = rf'({_NAME})=("(?:\\.|[^"\\])*"|-?\d+(?:\.\d*)?(?:e[-+]?\d+)?)'
_LINE = re.compile(
    rf"(?P<measurement>\w+)(?:,{_NAME}={_NAME})* (?P<fields>{_FIELD}(?:,{_FIELD})*)(?: (?P<time>-?\d+))?"
)


class Front(_Server):
    """`stored` has the accepted lines. `interfere(lines)` may give the answer: status, message and headers."""

    def __init__(self, version=2, *, upstream=None, token="s3cret-token", tls=None):
        self.version, self.upstream, self.token, self.tls, self.port = version, upstream, token, tls, free_port()
        self.url = f"http{'s' if tls else ''}://127.0.0.1:{self.port}"
        self.stored, self.requests, self.types = [], [], {}
        self.oldest, self.largest, self.stall = 0, 10 * 2**20, False
        self.database = "9f282d63c7d3a5c0"  # as errors name it
        self.interfere = lambda lines: None

    def settings(self, **changes):
        return {"url": self.url, "version": self.version, "org": "works", "token": self.token} | changes

    def answer(self, target, headers, body):
        address, lines = urlsplit(target), body.decode().removesuffix("\n").split("\n")
        given = dict(parse_qsl(address.query))
        self.requests.append((time.monotonic(), headers.get("Authorization"), lines))
        if interference := self.interfere(lines):
            return interference
        if headers.get("Authorization") != f"Token {self.token}":
            return 401, f"unauthorized access by {headers.get('Authorization')}", {}
        if address.path != "/api/v2/write" or given.get("bucket") not in ("pumps", "archive"):
            return 404, f'bucket "{given.get("bucket")}" not found', {}
        if self.version == 2 and not given.get("org"):
            return 400, "Please provide either orgID or org", {}
        if len(body) > self.largest:
            return 413, "unable to read data: points batch is too large", {}
        if not all(parsed := [_LINE.fullmatch(line) for line in lines]):
            return 400, "unable to parse", {}
        good = [each[0] for each in parsed if self._fits(each)]
        if len(good) < len(lines) and self.version == 3:
            return 400, "parsing failed for write_lp endpoint", {}
        if self.upstream and good:
            _direct.open(f"{self.upstream}/write?db={given['bucket']}", "\n".join(good).encode(), timeout=30).close()
        self.stored += good
        if dropped := len(lines) - len(good):
            reason = f"dropped {dropped} points outside retention policy of duration 24h0m0s - oldest point {lines[0]}"
            place = f"for database: {self.database} for retention policy: autogen"
            return 422, f"failure writing points to database: partial write: {reason} dropped={dropped} {place}", {}
        return 204, "", {}

    def _fits(self, line):
        types = {(line["measurement"], key): value[0] == '"' for key, value in re.findall(_FIELD, line["fields"])}
        expired = self.version == 2 and line["time"] and int(line["time"]) < self.oldest
        return not expired and all(self.types.setdefault(key, is_text) == is_text for key, is_text in types.items())

    def start(self):
        front = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                body = self.rfile.read(int(self.headers["Content-Length"]))
                body = gzip.decompress(body) if self.headers["Content-Encoding"] == "gzip" else body
                if front.stall:
                    while front.stall and front._server:
                        time.sleep(0.02)
                    return
                status, message, headers = front.answer(self.path, self.headers, body)
                text = json.dumps({"message": message}).encode() if message else b""
                self.send_response(status)
                for name, value in {"Content-Length": len(text), **headers}.items():
                    self.send_header(name, value)
                self.end_headers()
                self.wfile.write(text)

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", self.port), Handler)
        if self.tls:
            self._server.socket = self.tls.wrap_socket(self._server.socket, server_side=True)
        threading.Thread(target=self._server.serve_forever, args=(0.02,), daemon=True).start()

    stop = Webhook.stop
