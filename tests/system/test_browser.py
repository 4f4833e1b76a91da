"""The pages in a real Chromium, served by the real web server."""

import csv
import re

import pytest
from playwright.sync_api import expect

from pumpwarden.times import DAY
from tests.plants import AT_REST, on_curve
from tests.system.servers import free_port
from tests.web.serving import LEFT, PASSWORD, SOUND, STARVED, Served, operators

HOSTILE = "<img src=x onerror=alert(1)>/\"'&%2F?{{7*7}}" + "W" * 30


@pytest.fixture
def page(browser):
    """With a clock that the test moves, so that nobody waits for an update."""
    page = browser.new_page()
    page.set_default_timeout(20_000)
    expect.set_options(timeout=20_000)
    page.clock.install()
    page.problems = []
    page.on("console", lambda message: page.problems.append(message.text) if message.type == "error" else None)
    page.on("pageerror", lambda error: page.problems.append(str(error)))
    page.on("dialog", lambda dialog: (page.problems.append("a script ran"), dialog.dismiss()))
    yield page
    page.close()


def visit(page, served, path):
    page.goto(f"http://127.0.0.1:{served.port}{path}")


def soon(page):
    page.clock.run_for(2000)
    return page


def act(page, button, comment="", **choices):
    page.get_by_role("button", name=button, exact=True).first.click()
    page.get_by_label("Comment").fill(comment)
    for name, choice in choices.items():
        page.locator(f"select[name={name.strip('_')}]").select_option(choice)
    page.locator("#action-confirm").click()


def test_alarm_appears_and_is_acknowledged_and_shelved(tmp_path, page):
    with Served(tmp_path, ["P-1"]) as served:
        served.run(SOUND)
        visit(page, served, "/alarms")
        expect(page.get_by_text("No alarm stands.")).to_be_visible()
        served.run(STARVED)
        alarm = soon(page).locator("tbody.alarm")
        expect(alarm).to_contain_text("P-1 is below its minimum flow: 80.0 m³/h")
        expect(page).to_have_title("(1) Alarms · Test works")

        act(page, "Acknowledge", "on my way")
        expect(alarm).to_contain_text("By local: on my way")
        assert served.states() == {("P-1", "min_flow"): "acknowledged"}

        act(page, "Shelve", "bypass test", for_="8 h")
        expect(alarm).to_contain_text("shelved until 08:04:20")
        assert served.states() == {("P-1", "min_flow"): "shelved"}
        assert page.problems == []


def test_alarm_that_is_held_through_a_stop_can_be_closed_after_a_repair(tmp_path, page):
    with Served(tmp_path, ["P-1"]) as served:
        served.run(STARVED)
        visit(page, served, "/pumps/P-1")
        expect(page.get_by_role("button", name="Close")).to_have_count(0)
        served.run(AT_REST)
        alarm = soon(page).locator("article.alarm")
        expect(alarm).to_contain_text("80.0 m³/h when raised. Seen in the last run.")
        act(page, "Close after a repair", "valve replaced")
        expect(alarm).to_have_count(0)
        expect(page.locator(".log")).to_contain_text("was closed by local. valve replaced")


def test_update_disturbs_neither_typing_nor_a_dialog(tmp_path, page):
    with Served(tmp_path) as served:
        served.run(LEFT, pump="P-2")
        visit(page, served, "/alarms")
        page.locator("summary").click()
        page.get_by_role("searchbox").press_sequentially("P-")
        served.run(STARVED, pump="P-1")  # goes above the other
        expect(soon(page).locator("tbody.alarm")).to_have_count(2)
        page.keyboard.type("2")
        expect(page.get_by_role("searchbox")).to_have_value("P-2")
        expect(soon(page).locator("tbody.alarm")).to_have_count(1)
        expect(page.get_by_text("What to do")).to_be_visible()

        page.get_by_role("button", name="Acknowledge").click()
        page.keyboard.type("half a ")
        served.run(STARVED, pump="P-2")
        expect(soon(page).locator("tbody.alarm").first).to_contain_text("Flow below the minimum")
        page.keyboard.type("sentence")
        expect(page.get_by_label("Comment")).to_have_value("half a sentence")
        expect(page.get_by_role("dialog")).to_contain_text("Acknowledge: Flow below the preferred region on P-2")


def test_focus_stays_on_a_row_that_moves(tmp_path, page):
    with Served(tmp_path, ["P-1", "P-2", "P-3"]) as served:
        visit(page, served, "/")
        page.get_by_role("link", name="P-3").focus()
        served.run(STARVED, pump="P-3")
        expect(soon(page).locator("td.name")).to_have_text(["P-3", "P-1", "P-2"])
        served.act("pumps/P-3/out-of-service")
        expect(soon(page).locator("td.name")).to_have_text(["P-1", "P-2", "P-3"])
        expect(page.get_by_role("link", name="P-3")).to_be_focused()


def test_all_that_are_shown_are_acknowledged_at_once(tmp_path, page):
    with Served(tmp_path) as served:
        served.run(STARVED, pump="P-1")
        served.run(LEFT, pump="P-2")
        visit(page, served, "/alarms")
        act(page, "Acknowledge these 2")
        expect(page.get_by_role("dialog")).to_be_hidden()
        assert list(served.states().values()) == ["acknowledged"] * 2


def test_lost_connection_is_announced_until_it_is_back(tmp_path, page):
    with Served(tmp_path) as served:
        served.run(STARVED)
        visit(page, served, "/pumps/P-1")
        served.server.stop()
        banner = soon(page).locator("#lost")
        expect(banner).to_contain_text("No connection to pumpwarden. What you see is from 00:02:10 UTC")
        expect(banner).to_be_in_viewport()
        act(page, "Acknowledge")
        expect(page.get_by_role("dialog")).to_contain_text("may not have been done")
        served.server.start()
        soon(page)
        expect(banner).to_be_hidden()


def test_hidden_tab_asks_for_nothing_and_catches_up_when_shown(tmp_path, page):
    show = "hidden => { Object.defineProperty(document, 'hidden', {value: hidden, configurable: true});"
    show += "document.dispatchEvent(new Event('visibilitychange')) }"
    with Served(tmp_path, ["P-1"]) as served:
        visit(page, served, "/")
        page.evaluate(show, True)
        page.evaluate("() => { const real = fetch; window.asked = 0; fetch = (...all) => (asked++, real(...all)) }")
        served.run(STARVED)
        page.clock.run_for(60_000)
        assert page.evaluate("asked") == 0
        page.evaluate(show, False)
        expect(page.locator("tr.critical")).to_be_visible()


def test_operator_works_under_a_path_prefix_until_logged_out(tmp_path, page):
    web = {"url": f"http://127.0.0.1:{(port := free_port())}/works/pumps", "listen": f"127.0.0.1:{port}"}
    with Served(tmp_path, ["P-1"], web=web | {"operators": operators()}) as served:
        served.run(STARVED)
        asked = []
        page.on("request", lambda request: asked.append(request.url))
        page.goto(web["url"])
        page.get_by_label("Name").fill("anna")
        page.get_by_label("Password").fill(PASSWORD)
        page.keyboard.press("Enter")
        page.get_by_role("link", name="P-1").click()
        page.wait_for_load_state()
        act(page, "Suspend all its alarms", "overhaul")
        expect(page.get_by_text("by anna: overhaul", exact=False).first).to_be_visible()
        assert page.problems == [] and all(url.startswith(web["url"]) for url in asked)
        page.context.clear_cookies()
        expect(soon(page).locator("#lost")).to_contain_text("You are logged out.")


def test_hostile_names_stay_text_and_every_page_fits_a_phone(tmp_path, page):
    stations = {HOSTILE + "s": {"arrangement": "parallel", "pumps": [HOSTILE, "P-2"]}}
    with Served(tmp_path, [HOSTILE, "P-2"], stations=stations, site={"name": HOSTILE}) as served:
        served.run(STARVED, pump=HOSTILE)

        def check():
            page.wait_for_load_state()
            page.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")
            expect(page.locator("main")).to_contain_text(HOSTILE)
            assert page.locator("img").count() == 0 and page.problems == []
            for width in (320, 390, 1000, 1920):
                page.set_viewport_size({"width": width, "height": 800})
                too_wide = (
                    "[...document.querySelectorAll('html, .card')].filter(e => e.scrollWidth > e.clientWidth + 1)"
                )
                assert page.evaluate(f"{too_wide}.map(e => e.className)") == [], (page.url, width)

        visit(page, served, "/")
        check()
        page.get_by_role("link", name=HOSTILE, exact=True).click()
        expect(page.locator("h1")).to_have_text(HOSTILE)
        page.wait_for_load_state()
        act(page, "Acknowledge", HOSTILE)
        expect(page.locator("article q")).to_have_text(HOSTILE)
        check()
        page.get_by_role("link", name="Station").click()
        expect(page.locator("h1")).to_have_text(f"Station {HOSTILE}s")
        check()
        for tab in ("", "history", "statistics"):
            visit(page, served, f"/alarms?tab={tab}")
            check()


def downloaded(page, link):
    with page.expect_download() as download:
        page.get_by_role("link", name=link).click()
    return list(csv.DictReader(download.value.path().read_text(encoding="utf-8-sig").splitlines()))


def test_alarm_table_sorts_by_any_column_and_stays_sorted(tmp_path, page):
    with Served(tmp_path, ["P-9", "P-10", "P-11"], site={"stale_after": "1 h"}) as served:
        served.run(LEFT, pump="P-9")
        served.run(STARVED, pump="P-11")
        visit(page, served, "/alarms")
        pumps = page.locator("td.name")
        expect(pumps).to_have_text(["P-11", "P-9"])
        page.get_by_role("link", name="Pump", exact=True).click()
        page.wait_for_load_state()
        served.run(LEFT, pump="P-10")
        soon(page)
        expect(pumps).to_have_text(["P-9", "P-10", "P-11"])
        for order in (["P-10", "P-11", "P-9"], ["P-9", "P-11", "P-10"]):
            page.get_by_role("link", name="Since").click()
            expect(pumps).to_have_text(order)


def test_history_is_chosen_by_date_and_exported(tmp_path, page):
    with Served(
        tmp_path,
        ["P-1"],
        site={"stale_after": "never", "timezone": "America/Chicago"},
        rules={"suspect_sensor": {"enabled": False}},
    ) as served:
        for signals in (STARVED, SOUND, LEFT):  # on 31 December, 1 January and 2 January there
            served.run(signals)
            served.time += DAY
        served.act("alarms/P-1/left_of_bep/acknowledge", comment="=1+1")
        visit(page, served, "/alarms?tab=history")
        page.get_by_label("From").fill("2026-01-01")
        expect(soon(page).locator("td.title")).to_have_count(3)
        rows = downloaded(page, "Export CSV")
        assert [(row["time"][:10], row["event"], row["comment"]) for row in rows] == [
            ("2026-01-01", "cleared", ""), ("2026-01-02", "raised", ""), ("2026-01-03", "acknowledged", "'=1+1"),
        ]  # fmt: skip
        page.get_by_label("To", exact=True).fill("2026-01-01")
        expect(soon(page).locator("td.title")).to_have_text(["Flow below the minimum"])


def test_sound_comes_once_for_each_new_critical_alarm_if_it_is_on(tmp_path, page):
    page.add_init_script("window.tones = 0; AudioScheduledSourceNode.prototype.start = () => tones++")
    page.add_init_script("AudioScheduledSourceNode.prototype.stop = () => {}")

    def tones_after(signals, pump, alarms):
        page.evaluate("tones = 0")
        served.run(signals, pump=pump)
        expect(soon(page).locator("nav .count")).to_have_text(str(alarms))
        return page.evaluate("tones")

    with Served(tmp_path, ["P-1", "P-2", "P-3", "P-4"], site={"stale_after": "1 h"}) as served:
        visit(page, served, "/")
        assert tones_after(STARVED, "P-1", alarms=1) == 0
        page.get_by_role("button", name="Sound").click()
        assert tones_after(LEFT, "P-2", alarms=2) == 0
        assert tones_after(STARVED, "P-3", alarms=3) == 3
        visit(page, served, "/alarms")
        expect(page.locator("#sound")).to_have_attribute("aria-pressed", "true")
        assert page.evaluate("tones") == 0
        page.evaluate("Object.defineProperty(document, 'hidden', {value: true})")
        assert tones_after(STARVED, "P-4", alarms=4) == 3


def test_theme_follows_the_system_until_one_is_chosen(tmp_path, page):
    page.emulate_media(color_scheme="dark")
    with Served(tmp_path) as served:
        visit(page, served, "/")
        expect(page.locator(".card")).to_have_css("background-color", "rgb(27, 33, 40)")
        page.get_by_role("button", name="Dark").click()
        page.reload()
        expect(page.locator(".card")).to_have_css("background-color", "rgb(255, 255, 255)")


@pytest.fixture
def trending(tmp_path, page):
    """From 02:00 in Helsinki: ten minutes at 300 m³/h, ten at 80, and ten at 320."""
    with Served(tmp_path, ["P-1"], site={"timezone": "Europe/Helsinki"}) as served:
        for flow in (300, 80, 320):
            served.run(on_curve(flow), 600)
        visit(page, served, "/pumps/P-1")
        page.locator(".u-over").first.scroll_into_view_if_needed()
        yield served
        assert page.problems == []


def point_at(page, share):
    page.locator(".u-over").first.scroll_into_view_if_needed()
    box = page.locator(".u-over").first.bounding_box()
    page.mouse.move(box["x"] + share * box["width"], box["y"] + 40, steps=3)


def expect_period(page, start, end):
    for name, time in (("From", start), ("To", end)):
        expect(soon(page).get_by_label(name, exact=True)).to_have_value(f"2026-01-01T{time}")


def test_one_cursor_reads_every_trend(page, trending):
    point_at(page, 0.5)
    expect(page.locator("#trends-moment")).to_have_text(
        re.compile(r"2026-01-01 02:1[45]:\d\d · Running · Flow below the minimum \(critical\)")
    )
    for field, text in (("flow_m3h", "80.0 m³/h"), ("head_m", "49.3 m"), ("suction_pressure_barg", "0.40 barg")):
        expect(page.locator(f"[data-field={field}] output")).to_have_text(text)
    expect(page.locator("[data-field=flow_m3h]")).to_contain_text("Minimum flow 105 m³/h")
    red = """canvas => {
        const {data} = canvas.getContext("2d").getImageData(0, 7, canvas.width, 1);
        return data.filter((value, at) => at % 4 == 0 && value == 0xc0 && data[at + 1] == 0x20).length }"""
    width = page.locator(".u-over").first.bounding_box()["width"]
    assert page.locator("[data-field=head_m] canvas").evaluate(red) == pytest.approx(width / 3, rel=0.1)


def test_a_finger_reads_the_trends_on_a_phone(browser, trending):
    phone = browser.new_page(viewport={"width": 390, "height": 800}, has_touch=True, is_mobile=True)
    visit(phone, trending, "/pumps/P-1")
    phone.locator(".u-over").first.tap()
    expect(phone.locator("[data-field=head_m] output")).to_have_text("49.3 m")
    for path in ("/pumps/P-1", "/report"):
        visit(phone, trending, path)
        assert phone.evaluate("document.documentElement.scrollWidth") == 390
    phone.close()


def test_trends_zoom_pan_and_export_what_is_shown(page, trending):
    def drag(start, end):
        point_at(page, start)
        page.mouse.down()
        point_at(page, end)
        page.mouse.up()

    drag(0.35, 0.68)  # of half an hour
    expect_period(page, "02:10", "02:20")
    page.keyboard.down("Shift")
    drag(0.7, 0.2)
    page.keyboard.up("Shift")
    expect_period(page, "02:15", "02:25")
    page.reload()  # the period is in the address
    expect_period(page, "02:15", "02:25")
    rows = downloaded(page, "Export CSV")
    assert (rows[0]["time"][:16], rows[0]["flow_m3h"], rows[-1]["flow_m3h"]) == ("2026-01-01T02:15", "80.0", "320.0")
    page.get_by_role("button", name="Earlier").click()
    expect_period(page, "02:10", "02:20")
    page.locator(".u-over").first.dblclick()
    expect_period(page, "02:00", "02:30")


def test_trends_follow_the_clock_until_a_period_is_typed(page, trending):
    trending.run(SOUND, 120)
    expect_period(page, "02:00", "02:32")
    page.get_by_label("From", exact=True).fill("2026-01-01T02:01")
    page.get_by_label("To", exact=True).fill("2026-01-01T02:05")
    page.get_by_role("button", name="Show").click()
    expect(page.locator("#trends [aria-current]")).to_have_count(0)
    trending.run(SOUND, 120)
    expect(soon(page).locator(".clock")).to_contain_text("02:34")
    expect_period(page, "02:01", "02:05")
    point_at(page, 0.9)
    expect(page.locator("[data-field=flow_m3h] output")).to_have_text("300 m³/h")
