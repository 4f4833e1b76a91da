import re
import socket
import subprocess
import threading

import pytest

from pumpwarden.cli.main import main
from pumpwarden.plant.load import load_plant
from pumpwarden.sources.mqtt import probe
from tests.plants import wired, write_plant
from tests.system.daemon import publish
from tests.system.plcs import ModbusDevice
from tests.system.servers import Mosquitto, free_port, need, wait_until


def tags(capsys, *arguments, status=0):
    """What it prints, with single spaces."""
    assert main(["tags", *map(str, arguments)]) == status
    printed = capsys.readouterr()
    return re.sub(" +", " ", printed.err if status else printed.out)


def small_plant(folder, **sections):
    return write_plant(folder, ["P-1"], defaults={"signals": wired("flow", "speed")}, **sections)


def test_a_brokers_tags_come_with_value_and_rate_and_the_missing_with_their_nearest(tmp_path, capsys):
    live = [("plant/P-1", f'{{"ts": {1_700_000_000 + 5 * step}, "flow": {step}, "Sped": null}}') for step in range(4)]
    with Mosquitto(tmp_path, "log_type all") as broker:
        publish(broker, [("tank/level", "2.5"), ("pumpwarden/own", "1")], retain=True)
        plant = small_plant(tmp_path, mqtt={"url": broker.url, "client_id": "the-daemon"})

        def gateway():
            wait_until(lambda: "Sending SUBACK" in broker.log.read_text())
            publish(broker, [*live, ("plant/junk", b"\xff\xfe")])

        (sender := threading.Thread(target=gateway)).start()
        listed = tags(capsys, plant, "--for", "3s")
        sender.join()
        log = broker.log.read_text()
    assert "plant/P-1/Sped bad every 5 s\nplant/P-1/flow 3 every 5 s\ntank/level 2.5 retained only\n" in listed
    assert '(1 of 2):\n "plant/P-1/speed"; the nearest name is "plant/P-1/Sped"' in listed
    assert "pumpwarden/own" not in listed
    assert "the-daemon" not in log
    assert re.search(r"as pumpwarden-tags-\w+ \(p2, c1", log)  # c1 is a clean session


def test_a_login_is_asked_for_and_never_shown(tmp_path, capsys, monkeypatch):
    passwords = tmp_path / "passwords"
    subprocess.run([need("mosquitto_passwd"), "-b", "-c", passwords, "reader", "right-word"], check=True)
    with Mosquitto(tmp_path, f"allow_anonymous false\npassword_file {passwords}") as broker:
        assert "(Not authorized); give a user and password" in tags(capsys, broker.url, status=2)
        refusal = tags(capsys, broker.url.replace("//", "//reader:wrong-word@"), status=2)
        assert "check the user and password" in refusal
        assert "wrong-word" not in refusal
        mqtt = {"url": broker.url, "username": "reader", "password": "${WORD}"}
        plant = small_plant(tmp_path, mqtt=mqtt, influxdb={"url": "http://127.0.0.1:1", "token": "${NOT_NEEDED}"})
        assert "WORD is not set" in tags(capsys, plant, status=2)
        monkeypatch.setenv("WORD", "right-word")
        assert "Nothing came" in tags(capsys, plant, "--for", "0.1s")
        assert "give a user and password" in tags(capsys, broker.url, "--plant", plant, status=2)


def test_a_closed_port_a_silent_one_and_a_wrong_scheme_each_get_their_cure(tmp_path, capsys, monkeypatch):
    assert "cannot be reached (Connection refused)" in tags(capsys, f"mqtt://127.0.0.1:{free_port()}", status=2)
    with Mosquitto(tmp_path) as broker:
        for scheme in ("mqtts", "ws"):
            assert "does not speak this protocol" in tags(capsys, f"{scheme}://127.0.0.1:{broker.port}", status=2)
    monkeypatch.setattr(probe, "ANSWER_WITHIN", 0.2)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        assert "gave no MQTT answer" in tags(capsys, f"mqtt://127.0.0.1:{silent.getsockname()[1]}", status=2)


@pytest.mark.parametrize(
    ("arguments", "cure"),
    [
        (["http://127.0.0.1:1"], "expected mqtt://"),
        (["127.0.0.1:1"], "as mqtt://127.0.0.1:1"),
        (["mqtt://127.0.0.1:1", "--for", "10"], '--for: "10" has no unit'),
        (["mqtt://127.0.0.1:1", "history.csv"], "either one broker or history files"),
    ],
)
def test_a_wrong_argument_gets_its_cure(arguments, cure, capsys):
    assert cure in tags(capsys, *arguments, status=2)


def test_a_files_tags_are_matched_as_replay_would(tmp_path, capsys):
    history = tmp_path / "history.csv"
    history.write_text(
        "time,plant.P-1.flow (m3/h),plant/P-1/spd\n"
        "2026-01-01 00:20,12.5,I/O Timeout\n2026-01-01 00:00,10,1480\n2026-01-01 00:10,11,\n"
    )
    listed = tags(capsys, history, "--plant", small_plant(tmp_path))
    assert "plant.P-1.flow (m3/h) 12.5 every 10 min\nplant/P-1/spd bad every 20 min\n" in listed
    assert '(1 of 2):\n "plant/P-1/speed"; the nearest name in the files is "plant/P-1/spd"' in listed


def test_the_rhythm_is_the_usual_interval_whatever_an_outage_does_to_the_mean(tmp_path, capsys):
    steady = [f"2026-01-{day:02} {hour:02}:00,hourly,1" for day in (1, 20) for hour in range(24)]
    uneven = [f"2026-01-01 00:{minute:02},by exception,1" for minute in (0, 1, 3, 7, 15, 45)]
    (history := tmp_path / "history.csv").write_text("\n".join(["time,tag,value", *steady, *uneven]))
    assert "by exception 1 uneven: usually 4 min, up to 30 min\nhourly 1 every 1 h\n" in tags(capsys, history)


def test_it_never_says_that_every_tag_was_seen_when_none_was(tmp_path, capsys):
    (history := tmp_path / "history.csv").write_text("time,a,plant/P-1/flow,plant/P-1/speed\n2026-01-01 00:00,1,Bad,\n")
    assert "have no signals yet" in tags(capsys, history, write_plant(tmp_path, defaults={}))
    assert main(["tags", str(history), str(small_plant(tmp_path))]) == 2
    assert "Not seen, of the tags in" in capsys.readouterr().out
    with Mosquitto(tmp_path) as broker:
        publish(broker, [("plant/P-1", '{"ts": 1700000000, "flow": null, "speed": null}')], retain=True)
        listed = tags(capsys, small_plant(tmp_path, mqtt={"url": broker.url}), "--for", "0.5s")
    assert '(2 of 2):\n "plant/P-1/flow" came, but with no good value' in listed


def test_a_guessed_list_gives_the_plants_pumps_their_signals_and_is_marked(tmp_path, capsys):
    history, out = tmp_path / "history.csv", tmp_path / "signals.csv"
    history.write_text("time,P1.Flow,P1.PT_out,P2.Flow,Tank\n,l/s,bar,gpm,m\n2026-01-01 00:00,80,4,900,2\n")
    plant = write_plant(tmp_path, ["P-1", "P-2", "P-3"], defaults={})
    said = tags(capsys, history, "--plant", plant, "--out", out)
    assert "Pumps: 2. Tags placed: 3 of 4." in said and "Nothing new was found for P-3." in said
    assert out.read_text("utf-8-sig").splitlines() == [
        "pump,flow tag,flow unit,discharge pressure tag,discharge pressure unit,guessed",
        'P-1,P1.Flow,l/s,P1.PT_out,barg,"flow, discharge pressure"',
        "P-2,P2.Flow,gpm,,,flow",
        "P-3,,,,,",
    ]
    assert "exists, and was left as it is" in tags(capsys, history, "--out", out, status=2)
    plant = write_plant(tmp_path, ["P-1", "P-2", "P-3"], defaults={}, include="signals.csv")
    assert "Every tag of" in tags(capsys, history, plant)
    assert "the signals of 2 of its pumps are guesses" in load_plant(plant).warnings[0]


def test_a_modbus_devices_registers_are_listed_though_another_is_dead(tmp_path, capsys):
    with ModbusDevice(tmp_path) as drive:
        drive.do(address=0, value=1480)
        registers = {"speed": {"address": 0}, "flow": {"address": 50}}
        urls = {"dead": f"tcp://127.0.0.1:{free_port()}", "drive": drive.url}
        devices = [{"name": name, "url": url, "registers": registers} for name, url in urls.items()]
        assert main(["tags", str(small_plant(tmp_path, modbus=devices))]) == 2
    printed = capsys.readouterr()
    assert "drive/flow bad every 1 s\ndrive/speed 1480 every 1 s" in re.sub(" +", " ", printed.out)
    assert "modbus drive: flow is at an address that the device does not have" in printed.out
    assert re.match(r"modbus dead: \S+ cannot be reached \(Connection refused\)", printed.err)


def test_a_broker_named_by_its_url_is_read_with_the_plants_own_words(tmp_path, capsys):
    signals = {"running": {"tag": "{pump}/run"}}
    plant = write_plant(tmp_path, defaults={"signals": signals}, mqtt={"on_words": "Käy", "off_words": "Seis"})
    with Mosquitto(tmp_path) as broker:
        publish(broker, [("P-1/run", "Käy"), ("P-2/run", "Seis")], retain=True)
        listed = tags(capsys, broker.url, "--plant", plant, "--for", "1s")
    assert "P-1/run 1 retained only\nP-2/run 0 retained only" in listed


def test_no_list_is_written_for_signals_that_the_plant_already_ties_to_other_tags(tmp_path, capsys):
    history, out = tmp_path / "history.csv", tmp_path / "signals.csv"
    history.write_text("time,plant/P-1/speed,P1.Flow\n2026-01-01 00:00,1480,80\n")
    assert "already has a tag in the plant file" in tags(capsys, history, small_plant(tmp_path), "--out", out)
    assert not out.exists()
