"""Whom a CA in `trust` vouches for, with certificates that openssl makes."""

import subprocess

import pytest
from cryptography import x509

from pumpwarden.errors import InputError
from pumpwarden.plant.settings.servers import OpcUa
from pumpwarden.sources.link import LinkError
from pumpwarden.sources.opcua.certificates import credentials_for, verify
from tests.system.servers import need


def issue(folder, name, issuer=None, *, ca=False):
    command = [need("openssl"), "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-subj", f"/CN={name}", "-days", "1"]
    command += ["-keyout", f"{name}.key", "-out", f"{name}.pem", "-addext", f"basicConstraints=CA:{str(ca).upper()}"]
    command += ["-addext", "subjectAltName=DNS:PLC.example,IP:192.0.2.7"]
    command += ["-CA", f"{issuer}.pem", "-CAkey", f"{issuer}.key"] if issuer else []
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    return x509.load_pem_x509_certificate((folder / f"{name}.pem").read_bytes())


def at(host, **keys):
    return OpcUa(name="plc", url=f"opc.tcp://{host}", **keys)


def test_a_ca_vouches_only_for_what_it_issued_and_only_for_the_named_host(tmp_path):
    authority, stranger = issue(tmp_path, "ca", ca=True), issue(tmp_path, "stranger")
    server, forged = issue(tmp_path, "server", "ca"), issue(tmp_path, "forged", "stranger")
    for host in ("plc.example", "192.0.2.7"):
        verify(server, at(host), (authority,))
    with pytest.raises(LinkError, match=r"certificate for plc\.example, 192\.0\.2\.7; use that name"):
        verify(server, at("other.example"), (authority,))
    for shown, trusted in ((stranger, authority), (forged, stranger)):
        with pytest.raises(LinkError, match="another certificate than the trusted one"):
            verify(shown, at("plc.example"), (trusted,))

    with pytest.raises(InputError, match="this is not the key of"):
        credentials_for(at("plc", certificate=tmp_path / "server.pem", key=tmp_path / "ca.key"), tmp_path)
    with pytest.raises(InputError, match="needs an application URI"):
        credentials_for(at("plc", certificate=tmp_path / "server.pem", key=tmp_path / "server.key"), tmp_path)


def test_the_own_certificate_is_made_once(tmp_path):
    assert (
        credentials_for(at("a"), tmp_path / "data").certificate
        == credentials_for(at("b"), tmp_path / "data").certificate
    )
