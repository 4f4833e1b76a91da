import json
import re

import yaml

from pumpwarden.cli.main import main
from pumpwarden.shipped import shipped
from tests.plants import write_plant


def files(folder):
    return {str(path.relative_to(folder)): path.read_text(encoding="utf-8") for path in folder.glob("*/**/*.*")}


TEXT = "".join(text for name, text in files(shipped("grafana")).items() if name.endswith(".json"))


def test_the_committed_files_are_what_the_command_writes(tmp_path):
    assert main(["grafana", "--out", str(tmp_path)]) == 0
    assert len(files(tmp_path)) == 9
    assert files(tmp_path) == files(shipped("grafana")), "run: pumpwarden grafana --out grafana"


def test_dashboards_find_the_provisioned_data_source():
    [source] = yaml.safe_load(files(shipped("grafana"))["provisioning/datasources/pumpwarden.yaml"])["datasources"]
    named = re.findall(r'"datasource": (\{.*?\})', TEXT, re.DOTALL)
    assert len(named) >= TEXT.count('"targets"') > 0
    assert all(json.loads(each) == {"type": source["type"], "uid": source["uid"]} for each in named)


def test_links_lead_to_dashboards_and_variables_that_exist():
    boards = [json.loads(path.read_text(encoding="utf-8")) for path in shipped("grafana").glob("dashboards/*.json")]
    known = {(board["uid"], variable["name"]) for board in boards for variable in board["templating"]["list"]}
    assert set() < set(re.findall(r"/d/([\w-]+)\?var-(\w+)", TEXT)) <= known


def test_links_keep_the_time_range_except_to_the_daily_figures():
    boards = [json.loads(path.read_text(encoding="utf-8")) for path in shipped("grafana").glob("dashboards/*.json")]
    inner = [link for board in boards for link in board["links"] if link["url"].startswith("/d/")]
    assert {link["url"][3:] for link in inner} == {board["uid"] for board in boards}
    assert {link["url"] for link in inner if not link["keepTime"]} == {"/d/pumpwarden-condition"}
    assert all("${__url_time_range}" in url for url in re.findall(r'"(/d/[^"]*\?[^"]*)"', TEXT))


def test_an_archive_gets_a_data_source_of_its_own(tmp_path):
    plant = write_plant(tmp_path, influxdb={"url": "http://127.0.0.1:8086", "archive": "long"})
    assert main(["grafana", "--out", str(tmp_path / "out"), "--plant", str(plant)]) == 0
    written = files(tmp_path / "out")
    sources = [yaml.safe_load(text)["datasources"][0] for name, text in written.items() if "datasources" in name]
    buckets = {source["uid"]: source["jsonData"]["dbName"] for source in sources}
    read = {
        (re.search(r'FROM "(\w+)"', target["query"])[1], buckets[target.get("datasource", panel["datasource"])["uid"]])
        for name, text in written.items()
        if name.endswith(".json")
        for panel in json.loads(text)["panels"]
        for target in panel["targets"]
    }
    assert {name for name, bucket in read if bucket == "long"} == {
        "pump_10m",
        "pump_status_10m",
        "pump_1d",
        "pump_alarm",
    }
    assert len(read) == len(dict(read))


def test_a_name_enters_a_query_only_as_an_escaped_regular_expression():
    queries = " ".join(re.findall(r'"query": "((?:\\.|[^"\\])*)"', TEXT))
    rest, names = re.subn(r"=~ /\^\$\{\w+:regex\}\$/", "", queries)
    assert names
    numbers = {"$__interval", "$__interval_ms", "${__from", "${__to", "${detail", "${severity"}
    assert set(re.findall(r"\$\{?\w+", rest)) == {"$timeFilter", *numbers}


def test_a_plant_file_gives_units_zone_and_links(tmp_path):
    site, web = {"units": "us", "timezone": "America/Chicago"}, {"url": "https://pumps.example.org/north"}
    command = ["grafana", "--out", str(tmp_path / "out"), "--plant", str(write_plant(tmp_path, site=site, web=web))]
    assert main(command) == 0
    text = files(tmp_path / "out")["dashboards/fleet.json"]
    assert "suffix:gpm" in text and "m³" not in text
    assert "https://pumps.example.org/north/alarms" in text and "127.0.0.1" not in text
    assert json.loads(text)["timezone"] == "America/Chicago"
    assert main([*command, "--units", "metric"]) == 0
    assert "suffix:m³/h" in files(tmp_path / "out")["dashboards/fleet.json"]


def test_a_folder_that_cannot_be_written_is_named(tmp_path, capsys):
    (tmp_path / "file").touch()
    assert main(["grafana", "--out", str(tmp_path / "file")]) == 2
    assert "choose another --out" in capsys.readouterr().err
