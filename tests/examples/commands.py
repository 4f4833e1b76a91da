"""Runs a page's shell examples in a scratch folder, against a broker, a webhook and a web server of their own."""

import argparse
import contextlib
import itertools
import re
import shlex
import subprocess
from pathlib import Path

import pytest

from pumpwarden.cli.main import main
from tests.examples.props import provide, save_shown_files
from tests.plants import on_curve
from tests.system.servers import InfluxDB, Mosquitto, Webhook, need
from tests.web.serving import Served

ENDLESS = ("run", "demo", "trace")  # only their options are checked; tests/system runs them
_DAEMON = "http://127.0.0.1:8070"
_WRITTEN = ("--out", "--draw", "--data")  # options that name what the command makes


def commands_in(example):
    """The words of each `pumpwarden` command, and of each `curl` of its API. Others would change the machine."""
    lines = example.text.replace("\\\n", " ").splitlines()
    if example.language == "console":
        lines = [line[2:] for line in lines if line.startswith("$ ")]
    assert subprocess.run([need("bash"), "-n"], input="\n".join(lines), text=True).returncode == 0
    parts = (part.strip() for line in lines for part in line.split(" && "))
    ours = (part for part in parts if part.startswith("pumpwarden ") or (part.startswith("curl ") and _DAEMON in part))
    # Brackets mark an option that may be left out, and the test does not redirect output.
    return [shlex.split(re.sub(r" \[--[^]]*\]| [>|] .*", "", part), comments=True) for part in ours]


@contextlib.contextmanager
def site_for(page, folder):
    """Gives a function that runs a command at a plant whose P-101 cavitates and shakes below its minimum flow."""
    with Mosquitto(folder) as broker, Webhook() as hook, contextlib.ExitStack() as more:
        stations = {"east": {"pumps": ["P-101"]}, "west": {"pumps": ["P-102"]}}
        sections = {"mqtt": {"url": broker.url}, "notify": [{"webhook": hook.url}], "stations": stations}
        if page.name == "influxdb.md":
            sections["influxdb"] = {"url": more.enter_context(InfluxDB(folder)).url, "version": 1}
        with Served(folder, ["P-101", "P-102"], **sections) as site, contextlib.chdir(folder):
            site.run(on_curve(80, suction=-0.8, vibration=9.0), 130, pump="P-101")
            site.run(on_curve(), 60, pump="P-102")
            save_shown_files(page, folder)
            yield lambda words: _curl(words, site) if words[0] == "curl" else _pumpwarden(words[1:], broker, site)


def _curl(words, site):
    words = [word.replace(_DAEMON, f"http://127.0.0.1:{site.port}") for word in words[1:]]
    assert sum("://" in word for word in words) == 1, "an example may call only the daemon"
    done = subprocess.run([need("curl"), "-sS", "--noproxy", "*", "--fail-with-body", *words], capture_output=True)
    assert done.returncode == 0, done.stdout + done.stderr


def _pumpwarden(words, broker, site):
    command = words[0]
    if command in ENDLESS:
        return _check_options(words)
    # A path of the reader's machine becomes one in the scratch folder, and any broker becomes ours.
    words = [re.sub(r"^(mqtts?|wss?)://.*", broker.url, re.sub(r"^(/|~/|\.\./)+", "", word)) for word in words]
    assert all(word == broker.url for word in words if "://" in word), "the test has no such server"
    for before, word in itertools.pairwise(list(words)):
        if before == "--data" and command != "restore":
            words[words.index(word)] = str(site.monitor.store.path.parent)
        elif before not in _WRITTEN and Path(word).suffix and "://" not in word:
            provide(Path(word), command)
    if command == "tags" and all("://" in word or word.startswith("-") or word.endswith(".yaml") for word in words[1:]):
        words += ["--for", "0.2s"]
    if command in ("report", "backup") and "--data" not in words:
        words += ["--data", str(site.monitor.store.path.parent)]
    folder = Path(f"empty-{len(list(Path().glob('empty-*')))}") if command == "init" else Path()
    folder.mkdir(exist_ok=True)
    for file in (word for word in words if command == "init" and Path(word).is_file() and word != "plant.yaml"):
        (folder / file).write_bytes(Path(file).read_bytes())
    with contextlib.chdir(folder):
        assert main(words) == 0, shlex.join(words)
    return None


def _check_options(words):
    class Parsed(Exception):
        pass

    def parse_only(parser, arguments):
        parse(parser, arguments)
        raise Parsed

    parse = argparse.ArgumentParser.parse_args
    with pytest.MonkeyPatch.context() as patch, pytest.raises(Parsed):
        patch.setattr(argparse.ArgumentParser, "parse_args", parse_only)
        main(words)
