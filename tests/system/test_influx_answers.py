"""What is done about each of InfluxDB's answers, against a front that answers as versions 2 and 3 do."""

import itertools
import ssl
import subprocess
import threading

import pytest

from pumpwarden.delivery.influx import endpoint, writer
from pumpwarden.delivery.influx.lines import Request
from pumpwarden.monitor.health import Health
from pumpwarden.plant.settings.influx import Influx
from tests.system.influx_front import Front
from tests.system.servers import need, wait_until

GOOD = [f"pump,pump=P-{number} flow_m3h={number}.5 {1000 + number}" for number in range(50)]


class Sender:
    def __init__(self, settings, folder):
        self.health, self.stopping, self.file = Health(), threading.Event(), folder / writer.SET_ASIDE_FILE
        self.writer = writer.Writer(endpoint.Endpoint(Influx(**settings)), self.health, folder)

    def send(self, lines, sender="test"):
        wait_until(lambda: not self.writer.paused_for())
        return not self.writer.write([Request("".join(f"{line}\n" for line in lines).encode())], sender, self.stopping)

    @property
    def warning(self):
        return self.health.warnings().get("influxdb", "")

    @property
    def set_aside(self):
        return [line for line in self.file.read_text().splitlines() if line[0] != "#"] if self.file.exists() else []


@pytest.fixture(autouse=True)
def _short_pauses(monkeypatch):
    monkeypatch.setattr(writer, "FIRST_PAUSE", 0.001)
    monkeypatch.setattr(writer, "LONGEST_PAUSE", 0.001)


@pytest.fixture
def front():
    with Front() as server:
        yield server


@pytest.fixture
def sender(front, tmp_path):
    return Sender(front.settings(), tmp_path)


def landed(front):
    return {line for line in front.stored if line.startswith("pump,")}


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize("bad", ["pump,pump=X flow_m3h=nan 1000", 'pump,pump=X flow_m3h="text" 1000'])
def test_a_refused_line_is_set_aside_and_the_others_land(version, bad, tmp_path):
    with Front(version) as front:
        sender = Sender(front.settings(), tmp_path)
        assert sender.send([*GOOD[:17], bad, *GOOD[17:]])
    assert landed(front) == set(GOOD)
    assert sender.set_aside == [bad]
    assert (sender.health.counts["influxdb_lines"], sender.health.counts["influxdb_lines_refused"]) == (50, 1)
    assert len(front.requests) < 20
    assert not sender.warning


@pytest.mark.parametrize("database", ["9f282d63c7d3a5c0", "a long name " * 20])
def test_lines_that_are_all_older_than_retention_are_not_tried_one_by_one(front, sender, database):
    front.oldest, front.database = 2000, database
    assert sender.send(GOOD)
    assert sender.set_aside == GOOD
    assert len(front.requests) < 5


def test_a_point_that_causes_a_500_does_not_hold_up_the_others(front, sender):
    front.interfere = lambda lines: GOOD[30] in lines and (500, "internal error", {})
    assert sender.send(GOOD)
    assert landed(front) == set(GOOD) - {GOOD[30]}
    assert sender.set_aside == [GOOD[30]]


@pytest.mark.parametrize("status", [301, 400, 401, 403, 404, 413, 422, 429, 500, 502, 503])
@pytest.mark.parametrize("count", [1, 50])
def test_a_server_that_refuses_everything_costs_no_line(front, sender, status, count):
    front.interfere = lambda lines: (status, "no", {})
    assert not sender.send(GOOD[:count])
    assert f"answers {status}: no" in sender.warning
    assert len(front.requests) < 10
    front.interfere = lambda lines: None
    assert sender.send(GOOD[:count])
    assert (landed(front), sender.set_aside, sender.warning) == (set(GOOD[:count]), [], "")


@pytest.mark.parametrize("pattern", [(1, 0), (1, 1, 0), (1, 0, 1, 1, 1), (1, 0, 1, 1, 0, 1, 1, 1)])
@pytest.mark.parametrize("count", [1, 4])
def test_a_server_that_fails_now_and_then_is_not_taken_for_bad_lines(front, sender, pattern, count):
    failures = itertools.chain(pattern * 10, itertools.repeat(0))
    front.interfere = lambda lines: next(failures) and (500, "internal error", {})
    wait_until(lambda: sender.send(GOOD[:count]))
    assert (landed(front), sender.set_aside) == (set(GOOD[:count]), [])


def test_a_500_that_speaks_of_overload_blames_no_line(front, sender):
    front.interfere = lambda lines: GOOD[0] in lines and (500, "engine: cache-max-memory-size exceeded", {})
    assert not sender.send(GOOD)
    assert sender.set_aside == []


def test_a_request_that_is_too_large_is_split_and_later_ones_are_smaller(front, sender):
    front.largest, huge = 500, f'pump,pump=X note="{"x" * 600}" 1000'
    assert sender.send([*GOOD, huge])
    assert (landed(front), sender.set_aside) == (set(GOOD), [huge])
    front.requests.clear()
    assert sender.send(GOOD)
    assert max(len("\n".join(lines)) for _, _, lines in front.requests) < 500


def test_retry_after_holds_every_sender(front, sender):
    front.interfere = lambda lines: len(front.requests) == 1 and (429, "slow down", {"Retry-After": "1"})
    assert not sender.send(GOOD)
    assert sender.writer.write([Request(b"other x=1\n")], "other", sender.stopping) == [Request(b"other x=1\n")]
    assert sender.send(GOOD)
    first, second = (time for time, _, _ in front.requests)
    assert second - first >= 1


def test_a_stalled_connection_times_out(front, sender, monkeypatch):
    monkeypatch.setattr(endpoint, "TIMEOUT", 0.3)
    front.stall = True
    assert not sender.send(GOOD)
    assert "no answer within 0.3 s" in sender.warning
    front.stall = False
    wait_until(lambda: sender.send(GOOD))
    assert landed(front) == set(GOOD)


def test_a_server_that_is_down_is_named(front, sender):
    front.stop()
    assert not sender.send(GOOD)
    assert sender.warning == f"{front.url} cannot be reached: Connection refused. Points and alarms are kept"


def test_a_login_page_is_not_taken_for_success(front, sender):
    front.interfere = lambda lines: (200, "Please log in", {"Content-Type": "text/html"})
    assert not sender.send(GOOD)
    assert "a web page answered" in sender.warning


def test_a_wrong_token_is_explained_and_not_repeated(front, tmp_path):
    sender = Sender(front.settings(token="wrong-token"), tmp_path)
    assert not sender.send(GOOD)
    assert "check the token" in sender.warning
    assert "wrong-token" not in sender.warning


@pytest.mark.parametrize(
    "login", [{"username": "Aladdin", "password": "open sesame"}, {"token": "Aladdin:open sesame"}]
)
def test_version_1_logs_in_as_rfc_7617_shows(front, tmp_path, login):
    Sender({"url": front.url, "version": 1, **login}, tmp_path).send(GOOD)
    assert front.requests[0][1] == "Basic QWxhZGRpbjpvcGVuIHNlc2FtZQ=="


def test_one_senders_success_does_not_hide_the_others_failure(front, sender):
    front.interfere = lambda lines: GOOD[0] in lines and (503, "busy", {})
    assert not sender.send(GOOD)
    assert sender.send(GOOD[1:], "other")
    assert "503" in sender.warning


def test_stopping_ends_a_search_and_keeps_the_lines(front, sender):
    sender.stopping.set()
    assert not sender.send([*GOOD, "malformed"])
    assert sender.set_aside == []


def test_the_file_of_refused_lines_is_bounded(front, sender, tmp_path, monkeypatch):
    monkeypatch.setattr(writer, "SET_ASIDE_BYTES", 1000)
    front.oldest = 2000
    for _ in range(10):
        assert sender.send(GOOD)
    assert sender.health.counts["influxdb_lines_refused"] == 500
    assert 1000 < sum(file.stat().st_size for file in tmp_path.iterdir()) <= 2000


def test_the_certificate_is_verified(tmp_path):
    request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN=influxdb"
    files = "-addext subjectAltName=IP:127.0.0.1 -keyout key.pem -out ca.pem"
    subprocess.run([need("openssl"), *request.split(), *files.split()], cwd=tmp_path, check=True, capture_output=True)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(ca := tmp_path / "ca.pem", tmp_path / "key.pem")
    with Front(tls=tls) as front:
        for changes, reason in [
            ({}, "certificate verify failed"),
            ({"ca": ca, "url": f"https://localhost:{front.port}"}, "localhost"),
            ({"ca": tmp_path / "absent.pem"}, "No such file"),
        ]:
            sender = Sender(front.settings(**changes), tmp_path)
            assert not sender.send(GOOD)
            assert reason in sender.warning.partition("TLS failed")[2]
        assert front.requests == []
        assert Sender(front.settings(ca=ca), tmp_path).send(GOOD)
