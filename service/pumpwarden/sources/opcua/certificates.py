"""The certificate that pumpwarden shows an OPC UA server, and the check of the one that the server shows."""

import ipaddress
import os
import socket
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from asyncua.crypto.cert_gen import generate_private_key, generate_self_signed_app_certificate
from cryptography import x509
from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric.rsa import RSAPrivateKey
from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat
from cryptography.x509.oid import ExtendedKeyUsageOID

from pumpwarden.errors import InputError
from pumpwarden.plant.settings.servers import OpcUa
from pumpwarden.sources.link import LinkError
from pumpwarden.tables.text import read_small

OWN_CERTIFICATE, OWN_KEY = "opcua-certificate.der", "opcua-key.pem"  # in the data folder
_VALID_FOR = 20 * 365  # days; its end would stop the monitoring until somebody trusts a new one


@dataclass(frozen=True)
class Credentials:
    """What a secure connection to one server needs."""

    certificate: x509.Certificate
    key: RSAPrivateKey
    path: Path  # of the certificate
    trusted: tuple[x509.Certificate, ...]

    @property
    def application_uri(self) -> str:
        return _names(self.certificate, x509.UniformResourceIdentifier)[0]


def credentials_for(server: OpcUa, data: Path) -> Credentials | None:
    """None without security. Makes pumpwarden's own certificate when it is first needed. Raises InputError."""
    if server.security == "none":
        return None
    path, key_path = server.certificate or data / OWN_CERTIFICATE, server.key or data / OWN_KEY
    if not server.certificate and not os.path.exists(path):
        _make_own(path, key_path)
    certificate, key = _certificates(path)[0], _key(key_path)
    if key.public_key() != certificate.public_key():
        raise InputError(
            f"{key_path}: this is not the key of {path}; give {server.label} a certificate with its own key"
        )
    if not _names(certificate, x509.UniformResourceIdentifier):
        raise InputError(
            f"{path}: OPC UA needs an application URI among its alternative names; have it issued with one"
        )
    return Credentials(certificate, key, path, _certificates(server.trust) if server.trust else ())


def verify(shown: x509.Certificate, server: OpcUa, trusted: tuple[x509.Certificate, ...]) -> None:
    """Raises LinkError unless the certificate is pinned, or is valid for this host and issued by a trusted CA."""
    sha256, sha1 = (shown.fingerprint(kind()).hex() for kind in (hashes.SHA256, hashes.SHA1))
    if server.fingerprint in (sha256, sha1) or shown in trusted:
        return
    if not any(_has_issued(authority, shown) for authority in trusted):
        state = (
            "another certificate than the trusted one" if trusted or server.fingerprint else "an unknown certificate"
        )
        raise LinkError(
            f"shows {state}, with the SHA-1 thumbprint {sha1}. If the server's own settings show the same, "
            f'give {server.label} this key: fingerprint: "{sha256}"'
        )
    if not _is_current(shown):
        period = f"{shown.not_valid_before_utc:%Y-%m-%d} to {shown.not_valid_after_utc:%Y-%m-%d}"
        raise LinkError(f"shows a certificate that is valid from {period}; renew it, or check this machine's clock")
    hosts = [name.lower() for name in _names(shown, x509.DNSName) + _names(shown, x509.IPAddress)]
    host = server.host
    with suppress(ValueError):
        host = str(ipaddress.ip_address(host))
    if host not in hosts:
        raise LinkError(f"shows a certificate for {', '.join(hosts) or 'no host'}; use that name in url")


def _has_issued(authority: x509.Certificate, certificate: x509.Certificate) -> bool:
    try:
        certificate.verify_directly_issued_by(authority)
        return authority.extensions.get_extension_for_class(x509.BasicConstraints).value.ca and _is_current(authority)
    except (ValueError, TypeError, InvalidSignature, x509.ExtensionNotFound):
        return False


def _is_current(certificate: x509.Certificate) -> bool:
    return certificate.not_valid_before_utc <= datetime.now(UTC) <= certificate.not_valid_after_utc


def _names(certificate: x509.Certificate, kind: type[x509.GeneralName]) -> list[str]:
    try:
        names = certificate.extensions.get_extension_for_class(x509.SubjectAlternativeName).value
    except x509.ExtensionNotFound:
        return []
    return [str(name.value) for name in names if isinstance(name, kind)]


def _certificates(path: Path) -> tuple[x509.Certificate, ...]:
    data = read_small(path)
    try:
        return tuple(
            x509.load_pem_x509_certificates(data) if b"-----" in data else [x509.load_der_x509_certificate(data)]
        )
    except ValueError:
        raise InputError(f"{path}: holds no certificate; export it as DER or PEM") from None


def _key(path: Path) -> RSAPrivateKey:
    data = read_small(path)
    load = serialization.load_pem_private_key if b"-----" in data else serialization.load_der_private_key
    with suppress(ValueError, TypeError):
        if isinstance(key := load(data, None), RSAPrivateKey):
            return key
    raise InputError(f"{path}: holds no usable key; give a private RSA key without a passphrase, as DER or PEM")


def _make_own(path: Path, key_path: Path) -> None:
    key, host = generate_private_key(), socket.gethostname().encode("idna").decode()
    names = [x509.UniformResourceIdentifier(f"urn:{host}:pumpwarden"), x509.DNSName(host)]
    uses = [ExtendedKeyUsageOID.CLIENT_AUTH, ExtendedKeyUsageOID.SERVER_AUTH]  # some servers ask a client for both
    certificate = generate_self_signed_app_certificate(key, "pumpwarden", {}, names, uses, _VALID_FOR)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        key_path.unlink(missing_ok=True)
        key_path.touch(0o600)
        key_path.write_bytes(key.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, NoEncryption()))
        path.write_bytes(certificate.public_bytes(Encoding.DER))
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror}); name another folder with --data") from None
