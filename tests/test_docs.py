"""The docs keep up with the product."""

import io
import json
import re
import subprocess
import sys

import pytest
import yaml

from pumpwarden.cli.main import main
from pumpwarden.delivery.notify.workers import check_targets
from pumpwarden.plant.rules.rule import built_in_rules
from pumpwarden.plant.settings.plant import PlantSettings, plant_schema
from pumpwarden.replay.rule_tests import failure_of
from pumpwarden.telemetry.readings import ON_OFF_WORDS
from tests.examples.commands import commands_in, site_for
from tests.examples.pages import EXAMPLES, PAGES, ROOT, examples_of
from tests.examples.props import save_shown_files
from tests.examples.settings import load_example, variables_of

SHELL = ("sh", "console")
OUTPUT = ("text", "")  # what a command prints, or a formula


def written_in(*languages):
    return pytest.mark.parametrize("example", [each for each in EXAMPLES if each.language in languages], ids=str)


def is_excerpt(example):
    """Whether it is a line to be put into the source, which cannot run alone."""
    return example.language == "python" and "import " not in example.text


def test_every_key_of_the_plant_file_is_described():
    words = set(re.findall(r"\w+", " ".join(page.read_text() for page in PAGES)))
    schema = plant_schema()
    keys = {key for section in (schema, *schema["$defs"].values()) for key in section.get("properties", ())}
    assert sorted(keys - words) == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def test_every_on_and_off_word_is_listed_with_its_value():
    rows = re.findall(r"^\| ([01]) \| (.*) \|$", (ROOT / "docs/plant-file.md").read_text(), re.MULTILINE)
    assert {word.strip("`"): int(value) for value, words in rows for word in words.split(", ")} == ON_OFF_WORDS


def test_the_readme_lists_every_page():
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in PAGES[0].read_text()] == []


def test_every_example_is_of_a_kind_that_is_tested():
    tested = ("yaml", "csv", "json", "python", *SHELL, *OUTPUT)
    assert [str(example) for example in EXAMPLES if example.language not in tested] == []


@written_in("yaml")
def test_settings_load_and_their_rules_pass_their_own_tests(example, tmp_path, monkeypatch):
    if any(map(is_excerpt, examples_of(example.page))):  # the rule needs a field that its page adds to the source
        assert PlantSettings.model_validate({"rules": yaml.load(example.text, yaml.BaseLoader)}).rules
        return
    for name, value in variables_of(example.text).items():
        monkeypatch.setenv(name, value)
    save_shown_files(example.page, tmp_path)
    if plant := load_example(example.text, tmp_path):
        check_targets(plant)
        for name in plant.rules.keys() - built_in_rules().keys():
            assert not any(failure_of(plant.rules, name, test) for test in plant.rules[name].tests)


@written_in("csv")
def test_a_table_is_read_as_a_pump_list_a_curve_or_history(example, tmp_path):
    (tmp_path / "table.csv").write_text(example.text, encoding="utf-8")
    header = example.text.partition("\n")[0].lower()
    if re.match(r"pump\b", header):
        models = {model: {} for model in re.findall(r"[\w.-]+", example.text) if "model" in header}
        assert load_example(yaml.safe_dump({"include": "table.csv", "models": models}), tmp_path).pumps
    elif "head" in header and not re.search("time|date", header):
        assert load_example("curve: table.csv", tmp_path).pumps[-1].design.curve
    else:
        assert main(["tags", str(tmp_path / "table.csv")]) == 0


@written_in("json")
def test_json_is_valid(example):
    assert json.loads(example.text)


@written_in("python")
def test_a_program_prints_what_its_page_shows(example, tmp_path):
    if is_excerpt(example):
        assert compile(f"{{{example.text}}}" if example.text.startswith('"') else example.text, str(example), "exec")
        return
    others = examples_of(example.page)
    plant = next(each for each in others if each.language == "yaml")
    (tmp_path / "plant.yaml").write_text(plant.text, encoding="utf-8")
    save_shown_files(example.page, tmp_path)
    done = subprocess.run([sys.executable, "-c", example.text], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    for shown in others[others.index(example) + 1 :][:1]:
        assert shown.language != "text" or done.stdout == shown.text


@pytest.mark.parametrize(
    "page", sorted({each.page for each in EXAMPLES if each.language in SHELL}), ids=lambda page: page.name
)
def test_commands_succeed_in_the_order_of_their_page(page, tmp_path, monkeypatch):
    monkeypatch.delenv("PUMPWARDEN_TOKEN", raising=False)
    commands = [words for each in examples_of(page) if each.language in SHELL for words in commands_in(each)]
    with site_for(page, tmp_path) as run:
        for words in commands:
            monkeypatch.setattr(sys, "stdin", io.StringIO("a long password\n"))
            run(words)
