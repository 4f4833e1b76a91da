import pytest

from pumpwarden.errors import InputError
from tests.plants import make_plant

URL = "http://127.0.0.1:8086"


@pytest.mark.parametrize(
    ("given", "key", "words"),
    [
        ({"url": "127.0.0.1:8086"}, "url", "expected http://"),
        ({"url": "http://127.0.0.1:port"}, "url", "expected http://"),
        ({"url": "http://ann:hunter2@127.0.0.1"}, "url", "holds a login"),
        ({"url": f"{URL}/write?p=hunter2"}, "url", "only the server's address"),
        ({"version": 4}, "version", "3"),
        ({"token": "hunter2\nmore"}, "token", "line break"),
        ({"username": "ann", "password": "hunter2"}, "username", "takes a token"),
        ({"version": 1, "password": "hunter2"}, "password", "add username"),
        ({"version": 1, "username": "ann", "token": "hunter2"}, "token", "keep one"),
        ({"ca": "ca.pem"}, "ca", "https://"),
        ({"archive": "pumps"}, "archive", "same as bucket"),
        ({"version": 1, "archive": "pumps/long"}, "archive", "database of its own"),
        ({"fields": ["flow"]}, "fields", "flow_m3h"),
        ({"every": 60}, "every", "unit"),
    ],
)
def test_a_fault_is_placed_and_no_secret_is_repeated(tmp_path, given, key, words):
    with pytest.raises(InputError, match=rf"plant.yaml:\d+: influxdb.{key}: .*{words}") as raised:
        make_plant(tmp_path, influxdb={"url": URL} | given)
    assert "hunter2" not in str(raised.value)


def test_a_full_version_and_a_final_slash_are_understood(tmp_path):
    settings = make_plant(tmp_path, influxdb={"url": f"{URL}/", "version": "1.8.10"}).settings.influxdb
    assert (settings.url, settings.version) == (URL, 1)
