"""Opens a session with an OPC UA server. This is the only place that makes a client, and that client can only read."""

import asyncio
import logging
import math
from collections.abc import AsyncIterator, Iterable, Sequence
from contextlib import asynccontextmanager, suppress
from datetime import UTC, datetime
from typing import Any
from urllib.parse import urlsplit

from asyncua import Client, ua
from asyncua.client.ua_client import UASocketProtocol
from asyncua.crypto import security_policies, uacrypto

from pumpwarden.plant.settings.servers import OpcUa
from pumpwarden.sources.link import LinkError, unreachable
from pumpwarden.sources.opcua.certificates import Credentials, verify
from pumpwarden.telemetry.payloads.values import number
from pumpwarden.times import SECOND

# In seconds.
ANSWER_WITHIN = 8.0
PARTING = 1.0
SESSION_TIMEOUT = 30.0  # a small server has room for few sessions, so one that we lose must end soon

AT_ONCE = 100  # nodes in one request; small servers refuse more

# Every request that may leave. Write, Call, AddNodes, HistoryUpdate and the rest are not here.
_READS = (
    ua.OpenSecureChannelRequest, ua.CloseSecureChannelRequest, ua.GetEndpointsRequest,
    ua.CreateSessionRequest, ua.ActivateSessionRequest, ua.CloseSessionRequest,
    ua.BrowseRequest, ua.BrowseNextRequest, ua.ReadRequest,
    ua.CreateSubscriptionRequest, ua.CreateMonitoredItemsRequest, ua.PublishRequest,
)  # fmt: skip
# The strongest first. Basic128Rsa15 and Basic256 rest on SHA-1, and the standard has deprecated them.
_POLICIES = (
    security_policies.SecurityPolicyAes256Sha256RsaPss,
    security_policies.SecurityPolicyBasic256Sha256,
    security_policies.SecurityPolicyAes128Sha256RsaOaep,
)
_MODES = {
    "encrypt": ua.MessageSecurityMode.SignAndEncrypt,
    "sign": ua.MessageSecurityMode.Sign,
    "none": ua.MessageSecurityMode.None_,
}

logging.getLogger("asyncua").setLevel(logging.CRITICAL)  # it logs each failure, which health reports once


@asynccontextmanager
async def session(server: OpcUa, credentials: Credentials | None) -> AsyncIterator[Client]:
    """A connected client. Whatever goes wrong with the server, also inside the `with`, becomes a LinkError."""
    client, shown_ours = _read_only_client(server), False
    try:
        await _secure(client, server, credentials)
        shown_ours = credentials is not None
        try:
            await client.connect()
        except AssertionError:  # how asyncua meets a fault in answer to opening a secure channel
            raise ua.UaStatusCodeError(ua.StatusCodes.BadSecurityChecksFailed) from None
        shown_ours = False
        try:
            yield client
        finally:
            with suppress(TimeoutError):
                await asyncio.wait_for(client.disconnect(), PARTING)
    except (OSError, ua.UaError) as error:
        raise _explained(error, server, credentials if shown_ours else None) from None
    finally:
        client.disconnect_socket()


async def offered_security(server: OpcUa) -> list[str]:
    """The values of `security` that a server accepts. Raises LinkError."""
    try:
        return list(_usable(await _read_only_client(server).connect_and_get_server_endpoints()))
    except (OSError, ua.UaError) as error:
        raise _explained(error, server, None) from None


def _read_only_client(server: OpcUa) -> Client:
    """A client whose every request is looked at where it is encoded for the socket."""
    url = urlsplit(server.url)._replace(netloc=server.address).geturl()
    client = Client(url, timeout=ANSWER_WITHIN, watchdog_intervall=ANSWER_WITHIN)
    client.name = client.description = "pumpwarden"
    client.application_uri = client.product_uri = "urn:pumpwarden"
    client.session_timeout = round(SESSION_TIMEOUT * 1000)
    make_protocol = client.uaclient._make_protocol

    def guarded_protocol() -> UASocketProtocol:
        protocol = make_protocol()
        send = protocol._send_request

        def only_reads(request: Any, *arguments: Any, **options: Any) -> Any:
            if not isinstance(request, _READS):
                raise PermissionError(f"{type(request).__name__} is not a read, and pumpwarden only reads")
            return send(request, *arguments, **options)

        protocol._send_request = only_reads  # type: ignore[method-assign]
        return protocol

    client.uaclient._make_protocol = guarded_protocol  # type: ignore[method-assign]
    return client


def _usable(endpoints: Sequence[ua.EndpointDescription]) -> dict[str, tuple[Any, bytes]]:
    """For each value of `security` that the server accepts: the strongest policy, and the server's certificate."""
    usable: dict[str, tuple[Any, bytes]] = {}
    for name, mode in _MODES.items():
        for policy in (security_policies.SecurityPolicyNone,) if name == "none" else _POLICIES:
            for endpoint in endpoints:
                if (endpoint.SecurityMode, endpoint.SecurityPolicyUri) == (mode, policy.URI):
                    usable.setdefault(name, (policy, endpoint.ServerCertificate or b""))
    return usable


async def _secure(client: Client, server: OpcUa, credentials: Credentials | None) -> None:
    """Verifies the server's certificate, and has the channel keyed to that one, before any login is sent."""
    usable = _usable(await client.connect_and_get_server_endpoints())
    if server.security not in usable:
        offered = " or ".join(usable) or "only deprecated policies"
        raise LinkError(
            f"does not offer security: {server.security}, but {offered}; "
            "switch on Basic256Sha256 with Sign & Encrypt at the server, or change security"
        )
    if credentials:
        policy, chain = usable[server.security]
        try:
            shown = uacrypto.x509_from_der(_first_of(chain))
        except ValueError:
            shown = None
        if shown is None:
            raise LinkError("shows a certificate that cannot be read; make a new one at the server")
        verify(shown, server, credentials.trusted)
        client.application_uri = credentials.application_uri
        client.security_policy = policy(shown, credentials.certificate, credentials.key, _MODES[server.security])
        client.uaclient.set_security(client.security_policy)
    if server.username:
        client.set_user(server.username)
        client.set_password(server.password.get_secret_value() if server.password else "")


def _first_of(chain: bytes) -> bytes:
    """A server may send its issuers after its own certificate. In DER, bytes 2 and 3 of each give its length."""
    return chain[: 4 + int.from_bytes(chain[2:4])]


def _explained(error: Exception, server: OpcUa, refusable: Credentials | None) -> LinkError:
    """`refusable` is our certificate, if the server was being shown it: many refuse one by just hanging up."""
    status = ua.StatusCode(error.code).name if isinstance(error, ua.UaStatusCodeError) else ""
    if "Identity" in status or "UserAccess" in status:
        cure = "check username and password" if server.username else "give it a username and password"
        return LinkError(f"refuses the login ({status}); {cure}")
    hung_up = type(error) in (ConnectionError, ConnectionResetError)
    if refusable and (hung_up or "Certificate" in status or "Security" in status):
        return LinkError(
            f"refuses pumpwarden's certificate ({status or 'it hangs up'}); at the server, trust the rejected "
            f"certificate, or import it from {refusable.path}"
        )
    if isinstance(error, TimeoutError):
        return LinkError(f"gives no OPC UA answer in {ANSWER_WITHIN:g} s; check the host and port, and the server")
    if hung_up:
        return LinkError("has closed the connection; check that the server runs, and that the port is its OPC UA port")
    if isinstance(error, OSError):
        return unreachable(error)
    return LinkError(f"refuses a request ({status or error}); see the server's log")


async def read(client: Client, nodes: Sequence[ua.NodeId]) -> list[ua.DataValue]:
    """The present value of each node."""
    values = []
    for start in range(0, len(nodes), AT_ONCE):
        values += await client.uaclient.read_attributes(list(nodes[start : start + AT_ONCE]), ua.AttributeIds.Value)
    return values


async def node_ids(client: Client, items: Iterable[str]) -> dict[str, ua.NodeId]:
    """The node of each item. A namespace's URI becomes its present index, and is left out if the server lacks it."""
    nodes, namespaces = {}, await client.get_namespace_array()
    for item in items:
        uri, _, rest = item.removeprefix("nsu=").partition(";")
        with suppress(ValueError, ua.UaError):
            nodes[item] = ua.NodeId.from_string(f"ns={namespaces.index(uri)};{rest}" if item[:4] == "nsu=" else item)
    return nodes


def number_in(value: ua.DataValue) -> float | None:
    """NaN unless its status is good, which uncertain is not. None if it holds a text, a list or a structure."""
    if value.StatusCode is not None and not value.StatusCode.is_good():
        return math.nan
    found = number(value.Value.Value if value.Value else None)
    return found if found is None or math.isfinite(found) else math.nan


def microseconds(moment: datetime | None) -> int | None:
    """None for no time, which OPC UA also writes as the year 1601."""
    if not isinstance(moment, datetime) or moment.year < 1971:
        return None
    return round(moment.replace(tzinfo=moment.tzinfo or UTC).timestamp() * SECOND)
