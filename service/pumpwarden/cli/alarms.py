"""pumpwarden alarms, pumpwarden reset-baseline"""

import argparse
import getpass
import json
from collections.abc import Iterator, Sequence
from typing import Any
from urllib.parse import quote, urlencode

from pumpwarden.cli.options import Commands, command

_ACTIONS = {
    "acknowledge": "say that an alarm has been seen",
    "shelve": "silence an alarm for a time",
    "unshelve": "end a shelving now",
    "close": "end an alarm whose fault does not show at present, after a repair",
    "out-of-service": "silence a rule, or a whole pump, until further notice",
    "in-service": "return a rule, or a whole pump, to service",
}


def add_commands(commands: Commands) -> None:
    parser = command(commands, "alarms", "list the running daemon's alarms, or act on one", _list)
    parser.add_argument("--all", action="store_true", help="also list those suppressed or out of service")
    parser.add_argument("--json", action="store_true", help="print the API's answer")
    actions = parser.add_subparsers(title="actions", metavar="[ACTION]")
    for word, about in _ACTIONS.items():
        action = command(actions, word, about, _act, plant=False)
        _add_action(action, word)
        action.add_argument("rule", metavar="RULE", nargs="?" if word.endswith("service") else None)
        if word == "shelve":
            action.add_argument("--for", dest="duration", metavar="TIME", required=True, help='such as "2 h"')
    statistics = command(actions, "statistics", "show alarm rates beside the usual targets", _statistics, plant=False)
    statistics.add_argument("--days", default="7", help="how far back (default: 7)")
    statistics.add_argument("--json", action="store_true", default=argparse.SUPPRESS, help="print the API's answer")
    about = "learn a pump's normal anew, as after an overhaul"
    _add_action(command(commands, "reset-baseline", about, _act), "reset-baseline")


def _add_action(parser: argparse.ArgumentParser, word: str) -> None:
    parser.set_defaults(word=word, rule=None, duration=None)
    parser.add_argument("pump", metavar="PUMP")
    parser.add_argument("--comment", default="", help="why; it goes into the alarm log")


def _ask(options: argparse.Namespace, path: str, body: dict[str, str] | None = None) -> Any:
    from pumpwarden.cli.client import Client

    return Client(options.plant).ask(f"/api/v1/{path}", body)


def _list(options: argparse.Namespace) -> None:
    alarms = _ask(options, "alarms?all=true")
    shown = [each for each in alarms if options.all or each["state"] not in ("suppressed", "out_of_service")]
    if options.json:
        print(json.dumps(shown, indent=2))
        return
    rows = [
        (
            each["severity"] if each["rule"] else "",
            each["pump"],
            each["rule"] or "(whole pump)",
            _state(each),
            _clock(each["since"]),
            _remark(each),
        )
        for each in shown
    ]
    heading = "SEVERITY", "PUMP", "RULE", "STATE", "SINCE", "MESSAGE"
    print("\n".join(_table([heading, *rows])) if rows else "No alarms.")
    if hidden := len(alarms) - len(shown):
        print(f"{hidden} suppressed or out of service; --all lists them.")


def _act(options: argparse.Namespace) -> None:
    pump, rule = (quote(name or "", safe="", errors="replace") for name in (options.pump, options.rule))
    body = {"comment": options.comment, "by": _user()} | ({"for": options.duration} if options.duration else {})
    place = f"pumps/{pump}" if options.rule is None else f"alarms/{pump}/{rule}"
    alarms = _ask(options, f"{place}/{options.word}", body)
    state = next((_state(each) for each in alarms if each["rule"] == (options.rule or "")), None)
    if options.word == "reset-baseline":
        print(f"{options.pump}: its baseline is being learned anew")
    elif options.rule:
        print(f"{options.pump} {options.rule}: {state or 'normal'}")
    else:
        print(f"{options.pump}: {state or 'in service'}")


def _statistics(options: argparse.Namespace) -> None:
    found = _ask(options, f"alarms/statistics?{urlencode({'days': options.days})}")
    if options.json:
        print(json.dumps(found, indent=2))
        return
    shares = ", ".join(f"{count:,} {severity}" for severity, count in found["by_severity"].items())
    print(f"Alarms from {_clock(found['start'])} to {_clock(found['end'])}: {found['total']:,} ({shares})")
    sections: dict[str, Sequence[Sequence[str]]] = {
        "Measures": [
            (
                each["label"],
                f"{round(each['value'], 2):g}",
                f"at most {each['target']:g}",
                "met" if each["met"] else "MISSED",
            )
            for each in found["measures"]
        ],
        "Floods": [(_clock(each["start"]), _clock(each["end"]), str(each["count"])) for each in found["floods"]],
        "Chattering, with the most in a minute": _tallies(found["chattering"]),
        "Standing since": [(each["pump"], each["rule"], _clock(each["since"])) for each in found["standing"]],
        "Most frequent": _tallies(found["most_frequent"]),
    }
    for title, rows in sections.items():
        if rows:
            print(f"\n{title}", *(f"  {line}" for line in _table(rows)), sep="\n")


def _tallies(tallies: list[dict[str, Any]]) -> Sequence[Sequence[str]]:
    return [(each["pump"], each["rule"], str(each["count"])) for each in tallies]


def _state(alarm: dict[str, Any]) -> str:
    state = alarm["state"].replace("_", " ")
    if state == "shelved":
        state += f" until {_clock(alarm['shelved_until'])}"
    elif state == "suppressed":
        state += f" by {alarm['suppressed_by']}"
    return state + (", stale" if alarm["stale"] else "")


def _remark(alarm: dict[str, Any]) -> str:
    acted = ": ".join(filter(None, (alarm["by"], alarm["comment"])))
    return f"{alarm['message']} [{acted}]".strip() if acted else alarm["message"]


def _clock(time: str) -> str:
    """The API's times are already in the site's zone."""
    return time[:16].replace("T", " ")


def _table(rows: Sequence[Sequence[str]]) -> Iterator[str]:
    """Lines with aligned columns. Control characters become spaces, since a comment must not steer the terminal."""
    rows = [["".join(each if each.isprintable() else " " for each in cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def _user() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # a container's user may have no name
        return ""
