"""No error quotes a secret, however badly it was written."""

import string

import pytest

from pumpwarden.cli.main import main
from pumpwarden.errors import InputError
from pumpwarden.monitor.health import Health
from pumpwarden.plant import secrets
from pumpwarden.plant.load import load_plant
from tests.plants import write_plant

PLACES = [
    "mqtt:\n  username: u\n  password: SECRET\n",
    "mqtt: {username: u, password: SECRET}\n",
    "mqtt: {url: mqtt://u:SECRET@host, version: 5}\n",
    "mqtt:\n  url: mqtt://u:SECRET@host\n",
    "influxdb: {url: 'http://host', org: o, bucket: b, token: SECRET}\n",
    "notify:\n  - {url: mailto://u:SECRET@host}\n",
    "notify:\n  - webhook: https://host/SECRET\n",
    "web:\n  operators:\n    shift: {password: SECRET}\n",
]
SLIPS = [
    "mqtt: {username: u, password=Zebra}\n",
    "mqtt: {username: u, password Zebra}\n",
    "mqtt: {username: u, password:Zebra}\n",
    "mqtt: {mqtt://u:Zebra@host}\n",
    "mqtt:\n  username: u\n  password Zebra\n",
    "notify:\n  - {mailto://u:Zebra@host}\n",
]


def error_of(folder, text):
    (folder / "plant.yaml").write_text(text + "pumps: {P-1: {}}\n")
    try:
        load_plant(folder / "plant.yaml")
    except InputError as error:
        return str(error).removeprefix(str(folder))
    return ""


@pytest.mark.parametrize("place", PLACES)
def test_a_secret_with_any_sign_in_it_is_not_quoted(tmp_path, place):
    written = [form.format(sign) for sign in string.punctuation for form in ("{}Zebra", "Zebra{}Okapi")]
    written += ["Zebra${Okapi}", "{Zebra}", "[Zebra]", "Zebra: Okapi", "!Zebra!Okapi"]
    written += ['"Zebra\\Okapi"', "Zebra,Okapi:1", "zebra,okapi"]
    errors = [error_of(tmp_path, place.replace("SECRET", secret)) for secret in written]
    assert any(errors) and [error for error in errors if "ebra" in error or "kapi" in error] == []


@pytest.mark.parametrize("text", SLIPS)
def test_a_secret_that_a_slip_has_made_a_key_is_not_quoted(tmp_path, text):
    assert (error := error_of(tmp_path, text)) and "Zebra" not in error


@pytest.mark.parametrize("password", ["&Zebra", "!Zebra", "*Zebra"])
def test_a_password_that_yaml_would_swallow_is_refused(tmp_path, password):
    assert "put it in quotes" in error_of(tmp_path, PLACES[0].replace("SECRET", password))


def test_health_repeats_no_secret_that_a_server_has_echoed(tmp_path, monkeypatch):
    monkeypatch.setattr(secrets, "_known", set())
    secrets.hide_secrets(load_plant(write_plant(tmp_path, mqtt={"username": "u", "password": "Zebra-42"})).settings)
    (health := Health()).warn("mqtt", "it answered: Zebra-42 is wrong for http://u:Okapi@host")
    assert health.warnings() == {"mqtt": "it answered: *** is wrong for http://***@host"}


def test_check_refuses_a_notification_url_that_run_would_and_does_not_quote_it(tmp_path, capsys):
    assert main(["check", str(write_plant(tmp_path, notify=[{"url": "nosuchservice://Zebra"}]))]) == 2
    assert "notify" in (said := capsys.readouterr().err) and "Zebra" not in said
