import re
import sqlite3
from urllib.parse import quote

import pytest
from jsonschema import Draft202012Validator

from pumpwarden.web.app import make_app
from tests.web.serving import LEFT, SOUND, STARVED, Served

ACKNOWLEDGE, SHELVE = "/api/v1/alarms/P-1/min_flow/acknowledge", "/api/v1/alarms/P-1/min_flow/shelve"


@pytest.fixture
def site(tmp_path):
    with Served(tmp_path, site={"timezone": "Asia/Kolkata"}) as served:
        served.run(STARVED, 60)
        yield served


@pytest.fixture(scope="module")
def unchanged(tmp_path_factory):
    with Served(tmp_path_factory.mktemp("api")) as served:
        served.run(STARVED, 60)
        yield served


def test_pumps_have_their_latest_point_in_the_sites_zone_or_nulls(site):
    heard, unheard = site.get("/api/v1/pumps").json
    assert (heard["time"], heard["state"], heard["flow_m3h"]) == ("2026-01-01T05:30:59+05:30", "running", 80)
    assert heard["head_m"] == pytest.approx(50 - 80**2 / 9000, abs=0.01)
    assert (unheard["pump"], unheard["time"], unheard["state"], unheard["flow_m3h"]) == ("P-2", None, "unknown", None)


def test_alarm_has_its_numbers_and_its_advice(site):
    (alarm,) = site.get("/api/v1/alarms").json
    fixed = {"pump": "P-1", "rule": "min_flow", "severity": "critical", "active": True, "acknowledged": False}
    assert alarm.items() >= (fixed | {"shelved_until": None, "stale": False, "value": 80, "limit": 105}).items()
    assert re.fullmatch(r"2026-01-01T05:30:\d\d\+05:30", alarm["since"])
    assert "bypass" in alarm["advice"]


def test_alarms_that_need_someone_come_first(site):
    site.run(LEFT, pump="P-2")
    assert [pump for pump, _ in site.states()] == ["P-1", "P-2"]
    site.act("alarms/P-1/min_flow/acknowledge")
    assert [pump for pump, _ in site.states()] == ["P-2", "P-1"]
    assert list(site.states("?pump=P-2")) == [("P-2", "left_of_bep")]


def test_post_without_a_body_acknowledges(site):
    assert site.ask("POST", ACKNOWLEDGE).json[0]["acknowledged"] is True


@pytest.mark.parametrize("name", ["east/P-1", "/a//b/", "50%2F50", "Pümpe 1?#", "a/out-of-service", "log"])
def test_any_name_can_be_acted_on(tmp_path, name):
    with Served(tmp_path, [name]) as site:
        assert site.act(f"alarms/{quote(name, safe='')}/min_flow/out-of-service")[0]["pump"] == name
        assert len(site.act(f"pumps/{quote(name)}/out-of-service")) == 2


@pytest.mark.parametrize(
    ("path", "body", "status", "cause"),
    [
        ("/api/v1/alarms/P-11/min_flow/acknowledge", "{}", 404, 'no pump "P-11"; did you mean "P-1"?'),
        ("/api/v1/alarms/P-2/min_flow/acknowledge", "{}", 404, 'P-2 has no standing alarm "min_flow"'),
        ("/api/v1/alarms/P-1/min_flw/out-of-service", "{}", 404, 'did you mean "min_flow"?'),
        ("/api/v1/alarms/P-1/min_flow/delete", "{}", 404, "openapi.json"),
        ("/api/v1/alarms", "{}", 405, "not allowed"),
        (ACKNOWLEDGE, '{"comment": ', 400, "not JSON"),
        (ACKNOWLEDGE, b'{"comment": "\xff"}', 400, "not JSON"),
        (ACKNOWLEDGE, "[" * 5000, 400, "not JSON"),
        (ACKNOWLEDGE, "[]", 400, "JSON object"),
        (ACKNOWLEDGE, '{"coment": "x"}', 400, 'did you mean "comment"?'),
        (ACKNOWLEDGE, '{"comment": 3}', 400, "must be text"),
        (ACKNOWLEDGE, '{"by": "a\\nb"}', 400, "one line"),
        (ACKNOWLEDGE, f'{{"comment": "{"x" * 1001}"}}', 400, "1,000 characters"),
        (SHELVE, "{}", 400, "how long"),
        (SHELVE, '{"for": 2}', 400, '"2 h"'),
        (SHELVE, '{"for": "2"}', 400, "for: "),
        (SHELVE, '{"for": "2 bar"}', 400, "for: "),
        (SHELVE, '{"for": "1e999 h"}', 400, "for: "),
        (SHELVE, '{"for": "-2 h"}', 400, "more than 0 s"),
        (SHELVE, '{"for": "31 d"}', 400, "at most 30 d"),
        ("/api/v1/alarms?all=maybe", None, 400, "true or false"),
        ("/api/v1/alarms?pumps=P-1", None, 400, 'did you mean "pump"?'),
        ("/api/v1/alarms?pump=P-11", None, 404, "no pump"),
        ("/api/v1/alarms/log?start=yesterday", None, 400, "start must be a time"),
        ("/api/v1/alarms/log?limit=10001", None, 400, "at most 10000"),
        ("/api/v1/pumps/P-11/points", None, 404, "no pump"),
        ("/api/v1/pumps/P-1/points?fields=flow", None, 400, 'did you mean "flow_m3h"?'),
        ("/api/v1/pumps/P-1/points?start=2027-01-01", None, 400, "before end"),
        ("/api/v1/pumps/P-1/points?format=xlsx", None, 400, "json or csv"),
        ("/api/v1/alarms/statistics?days=nan", None, 400, "days must be"),
    ],
    ids=lambda value: str(value)[-24:],
)
def test_bad_request_names_its_cause_and_changes_nothing(unchanged, path, body, status, cause):
    answer = unchanged.ask("GET" if body is None else "POST", path, body, Content_Type="application/json")
    assert (answer.status, cause in answer.json["error"]) == (status, True), answer.text
    assert unchanged.states() == {("P-1", "min_flow"): "unacknowledged"}


def test_action_that_the_disk_refuses_is_a_503_and_is_saved_later(site, monkeypatch):
    def refuse(*_):
        error = sqlite3.OperationalError("database or disk is full")
        error.sqlite_errorname = "SQLITE_FULL"
        raise error

    with monkeypatch.context() as patch:
        patch.setattr(site.monitor.store.log, "append", refuse)
        answer = site.post(ACKNOWLEDGE)
    assert (answer.status, "not saved yet" in answer.json["error"], "full" in answer.text) == (503, True, True)
    site.run(STARVED, 1)
    site.restart()
    assert site.states() == {("P-1", "min_flow"): "acknowledged"}


def test_crash_in_a_route_is_logged_and_not_shown(site, monkeypatch, caplog):
    monkeypatch.setattr(site.monitor, "latest", lambda: {}["inner detail"])
    answer = site.get("/api/v1/pumps")
    assert (answer.status, "inner detail" in answer.text, "inner detail" in caplog.text) == (500, False, True)


def test_log_is_filtered_by_pump_and_time(site):
    site.run(SOUND)
    site.run(STARVED, pump="P-2")

    def events(query):
        return [(each["pump"], each["event"]) for each in site.get(f"/api/v1/alarms/log?{query}").json]

    assert events("pump=P-1") == [("P-1", "raised"), ("P-1", "cleared")]
    assert events("end=2026-01-01T00:01:00Z") == events("end=2026-01-01T05:31") == [("P-1", "raised")]
    assert events("start=2026-01-01T05:33:10%2B05:30") == events("limit=1") == [("P-2", "raised")]


def test_statistics_show_a_flood_in_the_sites_time(tmp_path):
    pumps = [f"P-{number}" for number in range(11)]
    with Served(tmp_path, pumps, site={"timezone": "Asia/Kolkata"}) as site:
        for pump in pumps:
            site.run(STARVED, 40, pump=pump)
        found = site.get("/api/v1/alarms/statistics?days=1").json
    assert found["floods"] == [{"start": "2026-01-01T05:30:00+05:30", "end": "2026-01-01T05:40:00+05:30", "count": 11}]
    assert [each["name"] for each in found["measures"] if not each["met"]] == ["peak_rate"]


def test_health_gives_failures_and_warnings(site):
    site.monitor.health.warn("influxdb", "no answer")
    answer = site.get("/healthz")
    assert (answer.status, answer.json["warnings"]) == (200, {"influxdb": "no answer"})
    site.monitor.health.fail("mqtt", "not connected")
    answer = site.get("/healthz")
    assert (answer.status, answer.json["failures"]) == (503, {"mqtt": "not connected"})


def test_metrics_have_escaped_labels_and_no_sample_for_the_unknown(tmp_path):
    name, label = 'a"b\\c,d}', r'pump="a\"b\\c,d}"'
    with Served(tmp_path, [name, "P-2"]) as site:
        site.run(STARVED, 60, pump=name)
        site.run(SOUND, 5, pump="P-2")
        site.monitor.health.gauges["odd name"] = 1.5
        lines = site.get("/metrics").text.splitlines()
        assert "pumpwarden_pump_" not in site.get("/metrics?pumps=false").text
    samples = [line.rsplit(" ", 1) for line in lines if not line.startswith("#")]
    values = {series: float(value) for series, value in samples}
    assert len(values) == len(samples)
    assert all(re.fullmatch(r'[a-z_0-9]+(\{(\w+="([^"\\]|\\["\\n])*",?)+\})?', series) for series in values)
    assert values.items() >= {
        ("pumpwarden_points_total", 65),
        ("pumpwarden_odd_name", 1.5),
        ('pumpwarden_pump_flow_m3h{pump="P-2"}', 300),
        (f"pumpwarden_pump_time_seconds{{{label}}}", 1_767_225_659),
        ('pumpwarden_pump_state{pump="P-2",state="running"}', 1),
        (f'pumpwarden_alarm{{{label},rule="min_flow",severity="critical",state="unacknowledged"}}', 1),
    }
    assert not any("submergence" in series for series in values)


def test_report_may_style_itself_but_run_no_script(site):
    answer = site.get("/report?days=2")
    assert (answer.status, "P-1" in answer.text) == (200, True)
    assert answer.headers["Content-Security-Policy"].startswith("default-src 'none'; style-src 'unsafe-inline'")
    assert site.get("/report?days=0").status == 400


def test_past_points_come_as_json_or_csv(tmp_path):
    with Served(tmp_path, ["=A/1"], site={"timezone": "Europe/Helsinki"}) as served:
        served.run(SOUND | {"vibration": float("nan")}, 3000, "=A/1")
        path = "/api/v1/pumps/%3DA%2F1/points"
        assert len(served.get(path).json) == 600  # one in 5 s
        path += "?start=2026-01-01T02:00:10&end=2026-01-01T00:00:20Z&fields=state,suction_pressure_barg,vibration_mms"
        first = {"time": "2026-01-01T02:00:10+02:00", "pump": "=A/1", "state": "running"}
        assert served.get(path).json[0] == first | {"suction_pressure_barg": 0.4, "vibration_mms": None}
        assert served.get(f"{path}&format=csv").text.lstrip("\ufeff").splitlines() == [
            "time,pump,state,suction_pressure_barg,vibration_mms",
            "2026-01-01T02:00:10+02:00,'=A/1,running,0.4,",
            "2026-01-01T02:00:15+02:00,'=A/1,running,0.4,",
        ]
        assert served.get("/api/v1/pumps/%3DA%2F1/points?end=2020-01-01").json == []


def test_openapi_lists_exactly_the_routes(site):
    described = {
        (path, method.upper())
        for path, item in site.get("/api/v1/openapi.json").json["paths"].items()
        for method in item
    }
    real = {
        (re.sub(r"<(?:\w+:)?(\w+)>", r"{\1}", rule.rule), method)
        for rule in make_app(site.monitor).url_map.iter_rules()
        for method in rule.methods - {"HEAD", "OPTIONS"}
        if rule.endpoint.partition(".")[0] not in ("pages", "login", "static")
    }
    assert described == real


def closed(node):
    """The schema, with no keys allowed but those that it names."""
    if not isinstance(node, dict):
        return node
    return {key: closed(value) for key, value in node.items()} | (
        {"additionalProperties": False} if "properties" in node else {}
    )


def test_every_answer_fits_openapi(site):
    site.time += 2 * 86400 * 10**6
    site.run(STARVED | {"vibration": 15})
    document = site.get("/api/v1/openapi.json").json
    operations = [(path, *pair) for path, item in document["paths"].items() for pair in item.items()]
    for path, method, operation in sorted(operations, key=lambda each: each[1] == "get"):
        url = path.format(pump="P-1", rule="min_flow")
        if url.endswith("/close"):  # it needs a pump at rest, and has its own test in the browser
            continue
        answer = site.get(url) if method == "get" else site.post(url, {"for": "1 h"} if "/shelve" in url else {})
        assert answer.status == 200, (url, answer.text)
        media, content = next(iter(operation["responses"]["200"]["content"].items()))
        assert answer.headers["Content-Type"].startswith(media)
        if media == "application/json":
            schema = closed(content["schema"] | {"components": document["components"]})
            Draft202012Validator(schema).validate(answer.json)
            assert answer.json, f"{url} gave nothing to check"
        for parameter in operation["parameters"]:
            if "default" in parameter["schema"]:
                assert site.get(f"{url}?{parameter['name']}={parameter['schema']['default']}").status == 200
