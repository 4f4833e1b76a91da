"""Notifications against a real SMTP server and real webhooks."""

import subprocess
import sys
from contextlib import contextmanager
from html import escape

import pytest

from pumpwarden.cli.main import main
from pumpwarden.delivery.notify import courier, http, retry
from pumpwarden.delivery.notify.report_mail import mail_report
from pumpwarden.delivery.notify.workers import notify_workers
from tests.delivery.notify.rig import HOOK, SOUND, VIOLENT, Mailbox, Rig, root_log
from tests.plants import make_plant, on_curve, write_plant
from tests.system.servers import Webhook, free_port, wait_until


@pytest.fixture(autouse=True)
def brisk(monkeypatch):
    for name in ("LULL", "CRITICAL_AMONG_FEW"):
        monkeypatch.setattr(courier, name, 0.05)
    monkeypatch.setattr(retry, "FIRST_WAIT", 0.02)


@contextmanager
def notifying(rig):
    workers = notify_workers(rig.monitor)
    for worker in workers:
        worker.start()
    try:
        yield rig.monitor.health
    finally:
        for worker in workers:
            worker.stop()


def test_mail_has_the_words_the_link_and_the_curve_and_names_stay_text(tmp_path):
    name = "P/1 <b>ö&"
    with Mailbox() as box:
        rig = Rig(tmp_path, {"url": box.url}, pumps=[name], site={"name": "Works\nBcc: x@example.com"})
        with notifying(rig):
            rig.feed(on_curve(suction=-0.7), name)
            [mail] = wait_until(lambda: box.mails)
    assert mail["Subject"] == f"CRITICAL {name} is cavitating (Works Bcc: x@example.com)"
    assert mail["Bcc"] is None
    parts = {part.get_content_type(): part for part in mail.walk()}
    html, text = parts["text/html"].get_content(), parts["text/plain"].get_content()
    # (1.01325 − 0.7 − 0.0234) bar over water at 20 °C is 2.96 m; the curve gives 4.0 m at 300 m³/h.
    assert f"CRITICAL {name} is cavitating: NPSH available 3.0 m, NPSH required 4.0 m, since 00:00:10." in text
    assert f"Ref {rig.monitor.store.id}-1" in text
    assert escape(name) in html and name not in html
    assert 'href="http://127.0.0.1:8070/pumps/P%2F1%20%3Cb%3E%C3%B6%26"' in html
    assert parts["image/png"].get_content().startswith(b"\x89PNG")
    assert f"cid:{parts['image/png']['Content-ID'].strip('<>')}" in html


def test_refused_recipient_neither_floods_nor_blocks_the_others(tmp_path):
    with Mailbox() as box:
        rig = Rig(tmp_path, {"url": box.url + ",nobody@example.com"})
        with notifying(rig) as health:
            rig.feed(VIOLENT)
            wait_until(lambda: box.mails)
            rig.feed(SOUND)
            wait_until(lambda: len(box.mails) > 1)
    assert [mail["Subject"].split()[0] for mail in box.mails] == ["CRITICAL", "CLEARED"]
    assert "refused" in health.warnings()["notify[1] (mailto)"]


def test_webhook_that_never_answers_delays_no_other_target(tmp_path, monkeypatch):
    monkeypatch.setattr(http, "TIMEOUT", 1.0)
    with Webhook() as stuck, Webhook() as hook:
        stuck.hang = True
        rig = Rig(tmp_path, {"webhook": f"{stuck.url}/hunter2"}, {"url": hook.url.replace("http", "json")})
        with notifying(rig) as health:
            for count, signals in enumerate((VIOLENT, SOUND), 1):
                rig.feed(signals)
                wait_until(lambda count=count: len(hook.received) == count)
            assert wait_until(health.warnings) == {"notify[1] (webhook)": "gave no answer within 1 s"}
            stuck.hang = False
            wait_until(lambda: stuck.received[-1][0]["event"] == "cleared")
    assert [(each["type"], each["message"].split()[0]) for each in hook.received] == [
        ("failure", "CRITICAL"),
        ("success", "CLEARED"),
    ]
    assert {each[0]["id"] for each in stuck.received[:-1]} == {f"{rig.monitor.store.id}-1"}
    expected = {"pump": "P-1", "station": None, "rule": "vibration", "event": "raised", "severity": "critical"}
    expected |= {"value": 14.0, "late": False, "link": "http://127.0.0.1:8070/pumps/P-1"}
    assert expected.items() <= stuck.received[0][0].items()


def test_reload_during_a_slow_send_repeats_nothing(tmp_path):
    with Webhook() as hook:
        hook.hang = True
        rig = Rig(tmp_path, {"webhook": hook.url})
        with notifying(rig):
            rig.feed(VIOLENT)
            wait_until(lambda: hook.received)
        with notifying(rig):
            rig.feed(SOUND)
            hook.hang = False
            wait_until(lambda: len(hook.received) > 1)
    assert [each["event"] for body in hook.received for each in body] == ["raised", "cleared"]


def test_heartbeat_waits_until_the_daemon_is_healthy(tmp_path):
    with Webhook() as hook:
        rig = Rig(tmp_path, {"heartbeat": hook.url, "every": "1 s"})
        rig.monitor.health.fail("mqtt", "not connected")
        with notifying(rig) as health:
            with pytest.raises(AssertionError):
                wait_until(lambda: hook.received, 0.5)
            health.fail("mqtt", None)
            assert wait_until(lambda: hook.received)[0]["site"] == "Test works"


def test_report_is_attached_once_for_those_who_asked_even_if_another_target_fails(tmp_path):
    with Mailbox() as box, Webhook() as hook:
        hook.status = 503
        wanted = [{"url": url, "report": True} for url in (box.url, hook.url.replace("http", "json"))]
        plant = make_plant(tmp_path, notify=[*wanted, {"url": box.url}])
        assert not mail_report(plant, "Week 1", "<p>ö</p>")
        hook.status = 200
        assert mail_report(plant, "Week 1", "<p>ö</p>")
    [mail] = box.mails
    [file] = mail.iter_attachments()
    assert (mail["Subject"], file.get_filename()) == ("Week 1", "report.html")
    assert file.get_payload(decode=True).decode() == "<p>ö</p>"


def test_trial_reports_on_each_target_without_secrets(tmp_path, capsys):
    with root_log() as log, Webhook() as hook, Webhook() as locked, Webhook() as moved:
        locked.status, moved.status = 401, 302
        good = [{"webhook": hook.url}, {"heartbeat": hook.url}]
        assert main(["test-notify", str(write_plant(tmp_path, notify=good))]) == 0
        bad = [{"url": f"json://ann:hunter2@127.0.0.1:{locked.port}/hunter2"}, {"webhook": moved.url}]
        bad += [{"alertmanager": f"http://ann:hunter2@127.0.0.1:{free_port()}"}]
        capsys.readouterr()
        assert main(["test-notify", str(write_plant(tmp_path, notify=good + bad))]) == 1
    assert capsys.readouterr().out.splitlines() == [
        "notify[1] (webhook): sent",
        "notify[2] (heartbeat): sent",
        "notify[3] (json): FAILED: answered 401 Unauthorized; check the password or token",
        "notify[4] (webhook): FAILED: answered 302 Found; check the address",
        "notify[5] (alertmanager): FAILED: cannot be reached: Connection refused",
    ]
    assert "hunter2" not in log.getvalue()


def test_apprise_is_not_imported_without_an_apprise_target(tmp_path):
    script = """
import sys, pathlib
from pumpwarden.delivery.notify.workers import check_targets
from pumpwarden.plant.load import load_plant
check_targets(load_plant(pathlib.Path(sys.argv[1])))
sys.exit("apprise" in sys.modules)"""
    assert subprocess.run([sys.executable, "-c", script, write_plant(tmp_path, notify=[HOOK])]).returncode == 0
