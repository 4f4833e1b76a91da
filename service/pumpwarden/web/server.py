"""Serves the app over HTTP or HTTPS, on threads of its own."""

import errno
import logging
import socket
import ssl
import threading
import time
from contextlib import suppress
from typing import Any

from cheroot import wsgi
from cheroot.makefile import MakeFile
from cheroot.server import HTTPConnection

from pumpwarden.errors import InputError
from pumpwarden.monitor.monitor import Monitor
from pumpwarden.monitor.worker import Worker
from pumpwarden.plant.settings.web import ServerTls
from pumpwarden.web.app import LARGEST_BODY, make_app

log = logging.getLogger(__name__)

THREADS = 32
PATIENCE = 10  # s of silence from a client
GRACE = 2.0  # s that a client may keep others waiting for a thread

_CURES = {
    errno.EADDRINUSE: "the port is in use; stop what uses it (another pumpwarden?), or choose another port",
    errno.EADDRNOTAVAIL: "this machine has no such address; write one of its own, or 0.0.0.0 for all of them",
    errno.EACCES: "this user may not open that port; choose one above 1023",
}


class WebServer:
    """The address is that at `start`; operators, tokens and the certificate follow the monitor's plant."""

    def __init__(self, monitor: Monitor) -> None:
        self._monitor = monitor
        self._server: _Server | None = None

    def start(self) -> None:
        """Raises InputError if it cannot or may not listen."""
        web, place = self._monitor.plant.settings.web, f"{self._monitor.plant.path}: web"
        if not (web.local or web.operators or web.tokens):
            raise InputError(
                f"{place}: with this listen, url or hosts, anyone on the network could silence alarms; add "
                "web.operators (see pumpwarden password) or web.tokens (see pumpwarden token), or stay on 127.0.0.1"
            )
        server = _Server(self._monitor)
        if web.tls:
            server.ssl_adapter = _Tls(self._monitor, web.tls)
        try:
            server.prepare()
        except OSError:
            cure = _CURES.get(server.bind_error, "check that the host is a name or address of this machine")
            raise InputError(f"{place}.listen: cannot listen on {web.listen}: {cure}") from None
        if not (web.local or web.tls or web.link.startswith("https")):
            log.warning("Passwords and tokens cross the network unencrypted; set web.tls, or use an HTTPS proxy")
        self._server = server
        self._monitor.health.fail("web", None)
        threading.Thread(target=self._serve, args=(server,), name="web", daemon=True).start()
        server.usher.start()

    def stop(self) -> None:
        server, self._server = self._server, None
        if server:
            server.usher.stop()
            server.stop()

    def _serve(self, server: "_Server") -> None:
        try:
            server.serve()
        except BaseException:
            log.exception("The web server crashed")
        if self._server is server:
            self._monitor.health.fail("web", "the web server has stopped; see the log, and restart pumpwarden")


class _Connection(HTTPConnection):
    """One client's connection."""

    def communicate(self) -> bool:
        self.server.busy[self] = time.monotonic()
        try:
            if isinstance(self.socket, ssl.SSLSocket) and not self.socket.version():
                self.socket.do_handshake()
            return super().communicate()
        except OSError:
            return False
        finally:
            self.server.busy.pop(self, None)


class _Server(wsgi.Server):
    """The WSGI server, with limits on requests and connections."""

    ConnectionClass = _Connection
    max_request_header_size = 32_768
    max_request_body_size = 16 * LARGEST_BODY  # below this the app refuses, with a better message
    keep_alive_conn_limit = 100

    def __init__(self, monitor: Monitor) -> None:
        web = monitor.plant.settings.web
        super().__init__(
            (web.host, web.port),
            make_app(monitor),
            THREADS,
            "pumpwarden",
            request_queue_size=128,
            timeout=PATIENCE,
            shutdown_timeout=1,
        )
        self.bind_error: int = 0
        self.busy: dict[HTTPConnection, float] = {}  # since when each has had a thread, oldest first
        self.usher = Worker("web", self._make_room, monitor.health)

    def bind(self, *arguments: Any) -> Any:
        try:
            return super().bind(*arguments)
        except OSError as error:  # cheroot keeps only its text
            self.bind_error = error.errno or 0
            raise

    def prepare(self) -> None:
        """Opens the port and starts the pool from a daemon thread.

        The pool's threads inherit that, so one that hangs cannot keep the process alive.
        """
        errors: list[OSError] = []

        def prepare() -> None:
            try:
                wsgi.Server.prepare(self)
            except OSError as error:
                errors.append(error)

        thread = threading.Thread(target=prepare, daemon=True)
        thread.start()
        thread.join()
        if errors:
            raise errors[0]

    def process_conn(self, conn: HTTPConnection) -> None:
        if conn.last_used is None:  # a new one gets no thread until it sends something
            self.put_conn(conn)
            return
        super().process_conn(conn)
        if len(self.busy) + self.requests.qsize > THREADS / 2:  # early, since a thread may be between the two
            self.usher.wake()

    def _make_room(self) -> float:
        """When threads run out, the oldest clients are no longer waited for. What they have sent is still answered."""
        waiting, now = self.requests.qsize, time.monotonic()
        for conn, since in list(self.busy.copy().items())[:waiting]:
            if now - since > GRACE:
                how = socket.SHUT_RDWR if now - since > PATIENCE else socket.SHUT_RD  # a slow reader needs both
                with suppress(OSError):
                    socket.socket.shutdown(conn.socket, how)  # SSLSocket's own would go on without encryption
        return GRACE / 20 if waiting else 3600.0

    def error_log(self, msg: str = "", level: int = logging.INFO, traceback: bool = False) -> None:
        """Logs cheroot's errors. A lesser message is about a client that hung up or spoke nonsense."""
        log.log(level if level >= logging.ERROR else logging.DEBUG, "%s", msg, exc_info=traceback)


class _Tls:
    """In place of cheroot's adapter, which shakes hands in the accepting thread, where one silent client stops all."""

    makefile = staticmethod(MakeFile)

    def __init__(self, monitor: Monitor, tls: ServerTls) -> None:
        self._monitor, self._plant = monitor, monitor.plant
        self._context = self._load(tls)

    def bind(self, sock: socket.socket) -> socket.socket:
        return sock

    def wrap(self, sock: socket.socket) -> tuple[ssl.SSLSocket, dict[str, str]]:
        if self._plant is not self._monitor.plant:
            self._renew()
        return self._context.wrap_socket(sock, server_side=True, do_handshake_on_connect=False), {}

    def _renew(self) -> None:
        self._plant = self._monitor.plant
        try:
            if tls := self._plant.settings.web.tls:
                self._context = self._load(tls)
            self._monitor.health.warn("web", None)
        except InputError as error:
            self._monitor.health.warn("web", f"{error}. The old certificate is still served")

    def _load(self, tls: ServerTls) -> ssl.SSLContext:
        context, place = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER), f"{self._plant.path}: web.tls"
        context.minimum_version = ssl.TLSVersion.TLSv1_2
        try:
            for file in filter(None, (tls.certificate, tls.key)):
                file.open("rb").close()  # OpenSSL would not say which one it misses
            context.load_cert_chain(tls.certificate, tls.key, password="")  # never prompts
        except ssl.SSLError:
            cure = "give a PEM certificate and its own key, without a passphrase"
            raise InputError(f"{place}: the certificate and key cannot be used; {cure}") from None
        except OSError as error:
            raise InputError(f"{place}: cannot read {error.filename}: {error.strerror}; check the path") from None
        return context
