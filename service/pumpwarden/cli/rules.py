"""pumpwarden test-rules"""

import argparse
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING

from pumpwarden.cli.options import Commands, command

if TYPE_CHECKING:
    from pumpwarden.plant.rules.rule import RuleSet


def add_commands(commands: Commands) -> None:
    parser = command(commands, "test-rules", "run the tests of the built-in rules and of your own", _test, plant=False)
    parser.add_argument("files", metavar="FILE", type=Path, nargs="*", help="a plant file, or files of rules")
    parser.add_argument("-v", "--verbose", action="store_true", help="also name the tests that pass")


def _test(options: argparse.Namespace) -> int:
    from pumpwarden.replay.rule_tests import failure_of

    passed, failed = 0, 0
    seen: set[int] = set()  # a rule or a test is inherited as the same object, and counts where it first stands
    untested = []
    for scope, rules in _rule_sets(options.files):
        for name, rule in rules.items():
            if not rule.enabled or id(rule) in seen:
                continue
            untested += [] if rule.tests else [name + scope]
            for test in (test for test in rule.tests if id(test) not in seen):
                if failure := failure_of(rules, name, test):
                    print(f"FAILED {name}{scope}: {test.name}\n{textwrap.indent(failure, '  ')}")
                elif options.verbose:
                    print(f"passed {name}{scope}: {test.name}")
                passed, failed = passed + (not failure), failed + bool(failure)
            seen.update(map(id, (rule, *rule.tests)))
    if untested:
        shown = untested[:20] + ["..."] * (len(untested) > 20)
        print(f"No tests for these new or changed rules: {', '.join(shown)}.")
    print(f"{passed} passed, {failed} failed.")
    return 1 if failed else 0


def _rule_sets(files: list[Path]) -> list[tuple[str, "RuleSet"]]:
    """The rules of each file, with the words that say whose they are. A rule file builds on the file before it."""
    from pumpwarden.plant.document import read_yaml
    from pumpwarden.plant.load import load_plant
    from pumpwarden.plant.rules.rule import built_in_rules, with_file

    rules, others = built_in_rules(), frozenset[str]()
    sets = [("", rules)]
    for path in files:
        if read_yaml(path).keys() & {"pumps", "include", "site", "models", "rules"}:
            plant = load_plant(path, offline=True)
            rules, others = plant.rules, frozenset(plant.other_signals)
            samples = {id(pump.rules): pump for pump in reversed(plant.pumps)}.values()
            sets += [(f" in {path.name}", rules), *((f" of {pump.name}", pump.rules) for pump in samples)]
        else:
            rules = with_file(rules, path, others)
            sets.append((f" in {path.name}", rules))
    return sets
