"""What Apprise's own plugins post to chats and incident services. Its HTTP library is cut off from the network."""

import json
import re
from html import unescape

import pytest
import requests
from markdown_it import MarkdownIt

from pumpwarden.delivery.notify.courier import Courier
from pumpwarden.delivery.notify.roster import recipients_of
from pumpwarden.delivery.notify.service import Service
from pumpwarden.delivery.notify.wording import Message, Paragraph
from tests.delivery.notify.rig import SOUND, VIOLENT, Rig
from tests.plants import on_curve

PAGERDUTY = f"pagerduty://{'r' * 32}@{'k' * 20}"
NAME = "_P_1_ *a* [b](c) <i>"


@pytest.fixture
def posts(monkeypatch):
    """The JSON bodies that were accepted. `posts.statuses` has the next answers, if they are not to be 200."""

    class Posts(list):
        statuses = iter(())

    def send(adapter, request, **_):
        response = requests.Response()
        response.status_code, response._content, response.request = next(sent.statuses, 200), b"{}", request
        if response.ok:
            sent.append(json.loads(request.body))
        return response

    sent = Posts()
    monkeypatch.setattr(requests.adapters.HTTPAdapter, "send", send)
    return sent


def rig_with(folder, url, **sections):
    rig = Rig(folder, {"url": url}, **sections)
    [recipient] = recipients_of(rig.plant.settings.notify)
    service = Service(rig.plant, recipient, lambda _: None)
    service._plugin.request_rate_per_sec = 0
    rig.couriers = [Courier(rig.monitor, recipient.target, service, rig.keys[0], "target", lambda: rig.steady)]
    return rig


def incidents(posts):
    """Each post as its action and the number of its incident."""
    keys = list(dict.fromkeys(post["dedup_key"] for post in posts))
    return [(post["event_action"], keys.index(post["dedup_key"])) for post in posts]


def test_on_pagerduty_a_clear_resolves_its_own_incident_and_a_retry_repeats_none(tmp_path, posts):
    rig, posts.statuses = rig_with(tmp_path, PAGERDUTY), iter([202, 429])
    rig.run(VIOLENT, "P-1", "P-2")
    rig.run(SOUND, "P-2")
    assert incidents(posts) == [("trigger", 0), ("trigger", 1), ("resolve", 1)]
    assert posts[1]["payload"]["summary"].startswith("CRITICAL P-2 ")
    assert posts[1]["payload"]["severity"] == "critical"


def test_an_incident_is_resolved_even_if_its_alarm_was_shelved(tmp_path, posts):
    rig = rig_with(tmp_path, PAGERDUTY)
    rig.run(VIOLENT)
    rig.act("shelved", duration=3600)
    rig.run(SOUND)
    assert incidents(posts) == [("trigger", 0), ("resolve", 0)]


def test_an_incident_is_resolved_when_its_cause_takes_over(tmp_path, posts):
    rig = rig_with(tmp_path, PAGERDUTY)
    rig.run(on_curve(150))
    rig.run(on_curve(60))
    assert sorted(incidents(posts)) == [("resolve", 0), ("trigger", 0), ("trigger", 1)]


def test_on_splunk_on_call_a_clear_ends_only_its_own_incident(tmp_path, posts):
    rig = rig_with(tmp_path, "victorops://route@key")
    rig.run(VIOLENT, "P-1", "P-2")
    rig.run(SOUND, "P-2")
    assert [post["message_type"] for post in posts] == ["CRITICAL", "CRITICAL", "RECOVERY"]
    assert posts[0]["entity_id"] != posts[1]["entity_id"] == posts[2]["entity_id"]


@pytest.mark.parametrize(
    ("url", "key"),
    [
        (f"discord://{'1' * 18}/{'a' * 64}", "content"),
        (f"mmost://127.0.0.1/{'a' * 32}", "text"),
        ("rocket://web/token@127.0.0.1", "text"),
        (f"wxteams://{'a' * 80}", "markdown"),
    ],
)
def test_a_chat_shows_a_name_as_it_is_and_gets_a_link_that_works(tmp_path, posts, url, key):
    rig_with(tmp_path, url, pumps=[NAME]).run(VIOLENT, NAME)
    [text] = [post[key] for post in posts]
    html = MarkdownIt().render(text)
    assert set(re.findall(r"<(\w+)", html)) == {"p"}
    assert f"CRITICAL {NAME} vibrates" in unescape(html)
    assert "\nhttp://127.0.0.1:8070/pumps/%5FP%5F1%5F%20%2Aa%2A%20%5Bb%5D%28c%29%20%3Ci%3E\n" in text


@pytest.mark.parametrize("markdown", [False, True])
def test_a_message_of_any_length_has_its_links_whole_or_not_at_all(markdown):
    links = [f"https://scada.example.com/pumpwarden/pumps/P-{number}" for number in (1, 2)]
    message = Message("", "", [Paragraph(["CRITICAL P_1 is *hot*." * 5], link) for link in links], "Works · Ref 3f-1")
    for limit in range(40, len(message.text(markdown=markdown)) + 2):
        text = message.text(limit, markdown=markdown)
        assert len(text) <= limit and text.endswith("Ref 3f-1") and "\\…" not in text
        assert set(re.findall(r"^h\S*", text, re.M)) <= set(links)
        assert (links[0] in text) == (limit >= 60 + len(links[0]) + len("Ref 3f-1"))
