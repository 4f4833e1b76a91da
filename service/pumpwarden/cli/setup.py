"""pumpwarden init, schema and tags"""

import argparse
import json
import shlex
from pathlib import Path
from urllib.parse import quote

from pumpwarden.cli.options import Commands, add_data, command
from pumpwarden.errors import InputError


def add_commands(commands: Commands) -> None:
    parser = command(commands, "init", "write a starter plant file, and its JSON Schema", _init, plant=False)
    parser.add_argument("file", metavar="FILE", type=Path, nargs="?", default="plant.yaml", help="default: plant.yaml")
    either = parser.add_mutually_exclusive_group()
    either.add_argument("--lift-station", action="store_true", help="start from two pumps in a wet well")
    about = "take the pumps from this spreadsheet, not from an example; may be repeated"
    either.add_argument("--pumps", metavar="LIST", type=Path, action="append", default=[], help=about)
    parser = command(commands, "tags", "list the tags of live sources or of history files", _tags, plant=False)
    about = "a plant file (for its sources), the URL of a broker or an OPC UA server, or history files"
    parser.add_argument("sources", metavar="SOURCE", nargs="+", help=about)
    parser.add_argument("--plant", metavar="PLANT", type=Path, help="also say which of this file's tags were not seen")
    about = "how long to listen to a broker (default: %(default)s)"
    parser.add_argument("--for", metavar="TIME", dest="duration", default="10s", help=about)
    about = "write a first pump list, with the signals that the names and units suggest"
    parser.add_argument("--out", metavar="FILE.csv", type=Path, help=about)
    add_data(parser)
    command(commands, "schema", "print the plant file's JSON Schema", lambda _: print(_schema()), plant=False)


def _schema() -> str:
    from pumpwarden.plant.settings.plant import plant_schema

    return json.dumps(plant_schema(), indent=1)


def _init(options: argparse.Namespace) -> None:
    path: Path = options.file
    if path.is_dir():
        path /= "plant.yaml"
    if path.exists():
        raise InputError(f"{path}: exists, and was left as it is; name another file")
    schema = path.with_suffix(".schema.json")
    starter = _starter(options, path.parent)
    texts = {path: f"# yaml-language-server: $schema={quote(schema.name)}\n{starter}"}
    if not schema.exists():
        texts[schema] = _schema() + "\n"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        for place, text in texts.items():
            with place.open("x", encoding="utf-8") as file:
                file.write(text)
    except OSError as error:
        raise InputError(f"{error.filename or path}: cannot be written ({error.strerror}); name another file") from None
    print(f"Wrote {' and '.join(map(str, texts))}.")
    if options.pumps:
        print(f"Set your time zone under site, then check the pumps: pumpwarden check {shlex.quote(str(path))}")
    else:
        print(f"Put your broker under mqtt, then list its tags: pumpwarden tags {shlex.quote(str(path))}")


def _starter(options: argparse.Namespace, folder: Path) -> str:
    """The common frame, around an example or the user's pump lists."""

    def part(name: str) -> str:
        return (Path(__file__).with_name("starter") / f"{name}.yaml").read_text(encoding="utf-8")

    for path in options.pumps:
        if not path.is_file():
            raise InputError(f"--pumps: there is no file {path}; check its name and folder")
    if options.pumps:
        names = (json.dumps(_seen_from(folder, path), ensure_ascii=False) for path in options.pumps)
        pumps = f"include: [{', '.join(names)}]   # pump lists, with a row for each pump\n"
    else:
        pumps = part("lift-station" if options.lift_station else "pump")
    return part("frame").replace("# PUMPS\n", pumps)


def _seen_from(folder: Path, path: Path) -> str:
    whole, base = path.resolve(), folder.resolve()
    return (whole.relative_to(base) if whole.is_relative_to(base) else whole).as_posix()


def _tags(options: argparse.Namespace) -> None:
    from pumpwarden.cli.tags.listing import list_tags

    for line in list_tags(options.sources, options.plant, options.duration, options.out, options.data):
        print(line)
