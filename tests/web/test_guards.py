"""Logins, roles and the checks on each request, against a listening server."""

import logging

import pytest

from pumpwarden.times import SECOND
from pumpwarden.web.accounts import MOST_SESSIONS, Accounts, Throttle
from pumpwarden.web.app import make_app
from tests.web.serving import PASSWORD, READER, STARVED, TOKENS, WRITER, Served, hashed, operators

ALARMS, ACKNOWLEDGE = "/api/v1/alarms", "/api/v1/alarms/P-1/min_flow/acknowledge"
UNTOUCHED = {("P-1", "min_flow"): "unacknowledged"}
PUBLIC = "https://scada.example.com/pumps"


@pytest.fixture
def site(tmp_path):
    with Served(tmp_path, web={"operators": operators(), "tokens": TOKENS}) as served:
        served.run(STARVED, 60)
        yield served


@pytest.fixture(scope="module")
def open_site(tmp_path_factory):
    with Served(tmp_path_factory.mktemp("open")) as served:
        served.run(STARVED, 60)
        yield served


def test_stranger_gets_nothing_from_any_route_but_login_and_health(site):
    app, answered = make_app(site.monitor), set()
    for rule in app.url_map.iter_rules():
        path = rule.build(dict.fromkeys(rule.arguments, "P-1"), append_unknown=False)[1]
        for method in rule.methods - {"HEAD", "OPTIONS"}:
            answer = site.ask(method, path, Accept="*/*")
            assert "min_flow" not in answer.text
            answered |= {path} if answer.status != 401 else set()
    assert answered == {"/healthz", "/login", "/login.css", "/logout"}


def test_login_leads_back_to_the_page_and_names_the_actor(site):
    form = site.get("/report?days=3", Accept="text/html").headers["Location"]
    assert 'type="password"' in site.get(form).text
    answer = site.log_in(path=form)
    assert (answer.status, answer.headers["Location"]) == (303, "/report?days=3")
    cookie, *attributes = answer.headers["Set-Cookie"].split("; ")
    assert {"HttpOnly", "SameSite=Lax"} <= set(attributes)
    assert site.post(ACKNOWLEDGE, {"by": "ben"}, Cookie=cookie).json[0]["by"] == "anna (ben)"


@pytest.mark.parametrize(
    ("target", "location"),
    [("//other.example", "/"), ("https://other.example", "/"), ("/%5Cother.example", "/%5Cother.example"),
     ("/%09/other.example", "/%09/other.example")],
)  # fmt: skip
def test_login_never_leads_to_another_site(open_site, target, location):
    assert open_site.get(f"/login?next={target}").headers["Location"] == location


def test_viewer_reads_and_cannot_act(site):
    for credentials in ({"Cookie": site.cookie("wall")}, {"token": READER}):
        answer = site.post(ACKNOWLEDGE, **credentials)
        assert (answer.status, "is a viewer" in answer.json["error"]) == (403, True)
        assert site.states(**credentials) == UNTOUCHED
    assert site.post(ACKNOWLEDGE, token=WRITER).json[0]["by"] == "scada"


def test_wrong_credentials_are_refused(site):
    for name, password in (("anna", "wrong"), ("nobody", PASSWORD), ("anna", WRITER), ("scada", READER), ("", "")):
        answer = site.log_in(name, password)
        assert (answer.status, answer.headers["Set-Cookie"]) == (403, None)
    for credentials in ({"token": WRITER[:-1]}, {"token": "é"}, {"Cookie": site.cookie()[:-1]}):
        assert site.get(ALARMS, **credentials).status == 401


def test_token_logs_in_under_its_name(site):
    assert site.states(Cookie=site.cookie("prometheus", READER)) == UNTOUCHED


def test_session_survives_a_restart_and_ends_with_the_shift_or_a_logout(site):
    first, wall = site.cookie(), site.cookie("wall")
    site.restart()
    assert site.get(ALARMS, Cookie=first).status == 200
    site.time += 12 * 3600 * SECOND
    assert [site.get(ALARMS, Cookie=each).status for each in (first, wall)] == [401, 200]
    site.ask("POST", "/logout", Cookie=wall)
    assert site.get(ALARMS, Cookie=wall).status == 401


def test_sessions_of_one_account_are_bounded_and_push_out_no_other(site):
    site.reload({"tokens": TOKENS, "url": PUBLIC})
    accounts = Accounts(site.monitor)
    other = accounts.log_in("prometheus", READER, "")[0]
    cookies = [accounts.log_in("scada", WRITER, "")[0] for _ in range(MOST_SESSIONS + 3)]
    assert [bool(accounts.of_session(each)) for each in [other, *cookies]] == [True] + [False] * 3 + [
        True
    ] * MOST_SESSIONS


def test_accounts_follow_a_reload(site):
    anna, wall = site.cookie(), site.cookie("wall")
    site.reload(
        {"operators": {"anna": {"password": hashed(), "role": "viewer"}, "wall": {"password": hashed("other")}}}
    )
    assert site.post(ACKNOWLEDGE, Cookie=anna).status == 403
    assert site.get(ALARMS, Cookie=wall).status == 401
    assert site.get(ALARMS, token=WRITER).status == 401


def test_exposed_server_stays_closed_when_a_reload_removes_every_account(tmp_path):
    with Served(tmp_path, web={"url": PUBLIC, "tokens": TOKENS}) as site:
        site.reload({})
        assert site.get(ALARMS).status == 401


def test_failed_logins_are_slowed_even_for_the_right_password(tmp_path):
    with Served(tmp_path, web={"url": PUBLIC, "tokens": TOKENS}) as site:
        assert [site.log_in("scada", "wrong").status for _ in range(5)] == [403] * 5
        answer = site.log_in("scada", WRITER)
        assert (answer.status, answer.headers["Retry-After"], "Try again in 1 s" in answer.text) == (429, "1", True)
        assert 429 in [site.log_in(f"name {number}", "wrong").status for number in range(16)]
        assert site.get(ALARMS, token=WRITER).status == 200


def test_throttle_doubles_up_to_a_minute_and_forgets_only_with_time():
    now, waits = 0.0, []
    throttle = Throttle(3, lambda: now)
    for _ in range(10):
        throttle.fail("anna")
        waits.append(throttle.wait("anna"))
    assert waits == [0, 0, 1, 2, 4, 8, 16, 32, 60, 60]
    for number in range(20_000):
        throttle.fail(str(number))
    assert (throttle.wait("anna"), len(throttle._slots)) == (60, Throttle.SLOTS)
    now = 901.0
    throttle.fail("anna")
    assert throttle.wait("anna") == 0


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Origin": "https://other.example"}, 403),
        ({"Origin": "http://127.0.0.1:1"}, 403),
        ({"Origin": "null"}, 403),
        ({"Sec_Fetch_Site": "same-site"}, 403),
        ({"Content_Type": "text/plain"}, 415),
        ({"Content_Type": "application/x-www-form-urlencoded"}, 415),
        ({"Host": "other.example", "Origin": "http://other.example"}, 400),
        ({"Host": "127.0.0.1.other.example"}, 400),
        ({"Host": "other.example@127.0.0.1"}, 400),
        ({"Host": "["}, 400),
    ],
)
def test_request_from_another_site_changes_nothing(open_site, headers, status):
    assert open_site.post(ACKNOWLEDGE, **headers).status == status
    assert open_site.states() == UNTOUCHED


def test_forged_host_reads_nothing(open_site):
    assert [open_site.get(path, Host="other.example").status for path in ("/", ALARMS, "/healthz")] == [400] * 3
    assert [open_site.get(ALARMS, Host=host).status for host in ("LocalHost:8070", "[::1]:80")] == [200] * 2


def test_cookie_alone_does_not_vouch_for_a_bare_post_or_a_foreign_login(site):
    cookie = site.cookie()
    assert site.ask("POST", ACKNOWLEDGE, Cookie=cookie).status == 415
    assert site.log_in(Origin="https://other.example").status == 403
    assert site.post(ACKNOWLEDGE, Cookie=cookie, Origin=f"http://127.0.0.1:{site.port}").status == 200


def test_large_body_is_refused_however_it_is_sent(open_site):
    chunks = iter([b"{}", b" " * 20_000])
    for body in (b"{}" + b" " * 20_000, chunks):
        answer = open_site.ask("POST", ACKNOWLEDGE, body, Content_Type="application/json")
        assert (answer.status, "16,384 bytes" in answer.json["error"]) == (413, True)
    assert open_site.get(ALARMS, Padding="x" * 40_000).status == 413
    assert open_site.states() == UNTOUCHED


@pytest.mark.parametrize("path", ["/", ALARMS, "/nothing"])
def test_every_answer_has_the_security_headers(open_site, path):
    headers = open_site.get(path).headers
    assert "default-src 'self'" in headers["Content-Security-Policy"]
    assert "unsafe" not in headers["Content-Security-Policy"]
    assert (headers["X-Content-Type-Options"], headers["X-Frame-Options"]) == ("nosniff", "DENY")
    assert headers["Server"] == "pumpwarden"


def test_error_page_shows_a_name_as_text(open_site):
    assert "&lt;b&gt;" in open_site.get("/report?%3Cb%3E=1").text


def test_health_tells_a_stranger_no_reasons(site):
    site.monitor.health.fail("mqtt", "broker.plant:1883 refuses")
    assert "refuses" in site.get("/healthz").text
    assert site.get("/healthz", X_Forwarded_For="192.0.2.1").json == {"status": "failing"}
    far = make_app(site.monitor).test_client().get("/healthz", environ_base={"REMOTE_ADDR": "192.0.2.1"})
    assert (far.status_code, far.json) == (503, {"status": "failing"})
    site.reload({"url": PUBLIC, "tokens": TOKENS})
    assert site.get("/healthz").json == {"status": "failing"}
    assert "refuses" in site.get("/healthz", token=READER).text


@pytest.mark.parametrize("passed_on", ["/pumps", ""])
def test_works_behind_a_proxy_that_keeps_or_strips_the_prefix(tmp_path, passed_on):
    with Served(tmp_path, web={"url": f"{PUBLIC}/", "tokens": TOKENS, "hosts": "pumpwarden"}) as site:
        site.run(STARVED, 60)
        assert site.plant.settings.web.link == PUBLIC
        assert site.get(f"{passed_on}/", Accept="text/html").headers["Location"] == "/pumps/login?next=/"
        answer = site.log_in("scada", WRITER, f"{passed_on}/login?next=/alarms", Origin="https://scada.example.com")
        cookie, *attributes = answer.headers["Set-Cookie"].split("; ")
        assert (answer.headers["Location"], {"Secure", "Path=/pumps"} <= set(attributes)) == ("/pumps/alarms", True)
        assert site.post(passed_on + ACKNOWLEDGE, Cookie=cookie, Origin="https://scada.example.com").status == 200
        assert 'href="/pumps/static/' in site.get(f"{passed_on}/pumps/P-1", Cookie=cookie).text
        hosts = "scada.example.com", "pumpwarden:8070", "192.0.2.1:8070", "other.example"
        assert [site.get(passed_on + ALARMS, Host=host, token=READER).status for host in hosts] == [200, 200, 200, 400]


def test_secrets_reach_no_log_answer_or_store(site, caplog):
    caplog.set_level(logging.DEBUG)
    cookie = site.cookie()
    answers = [site.log_in(PASSWORD, "anna"), site.log_in("anna", PASSWORD + "!"), site.get(ALARMS, token=WRITER + "!")]
    answers += [site.get(path, Cookie=cookie) for path in ("/", "/login", "/metrics", "/healthz", "/report")]
    stored = b"".join(file.read_bytes() for file in (site.folder / "data").iterdir()).decode(errors="replace")
    everything = caplog.text + stored + repr(site.plant.settings.web) + "".join(each.text for each in answers)
    assert "Failed login as anna from 127.0.0.1" in caplog.text
    assert not [each for each in (PASSWORD, hashed(), WRITER, cookie.partition("=")[2]) if each in everything]
