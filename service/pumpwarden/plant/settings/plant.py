"""The top of the plant file."""

from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from pumpwarden.plant.settings.fields import (
    Bytes,
    Duration,
    FilePath,
    KeyProblem,
    OneOrMore,
    Positive,
    Section,
)
from pumpwarden.plant.settings.history import History
from pumpwarden.plant.settings.influx import Influx
from pumpwarden.plant.settings.liquid import LiquidSettings
from pumpwarden.plant.settings.mqtt import Mqtt
from pumpwarden.plant.settings.notify import Target
from pumpwarden.plant.settings.pump import ModelSettings, PumpSettings, StationSettings
from pumpwarden.plant.settings.report import Report
from pumpwarden.plant.settings.rule import Rules
from pumpwarden.plant.settings.servers import Modbus, OpcUa
from pumpwarden.plant.settings.site import Site
from pumpwarden.plant.settings.web import Web


class StoreSettings(Section):
    """Bounds on the daemon's store."""

    outbox_limit: Annotated[Bytes, Field(ge=1e5)] = 2e9
    """Disk for points that wait for InfluxDB. The default is 2 GB."""
    keep_history: Annotated[Duration, Positive] = 35 * 86400.0
    """How long sampled points are kept. The default is 35 d."""
    keep_alarms: Annotated[Duration, Positive] = 1100 * 86400.0
    """How long the alarm log and daily figures are kept. The default is 1100 d."""


class PlantSettings(Section):
    """A pumpwarden plant file."""

    include: OneOrMore[str] = ()
    """Pump lists (CSV or xlsx), more plant files, or patterns such as stations/*.yaml, which are joined with this."""
    site: Site = Site()
    mqtt: Mqtt = Mqtt()
    opcua: OneOrMore[OpcUa] = ()
    """OPC UA servers to read, beside a broker or in its place."""
    modbus: OneOrMore[Modbus] = ()
    """Modbus TCP devices to read, beside a broker or in its place."""
    influxdb: Influx | None = None
    web: Web = Web()
    notify: OneOrMore[Target] = ()
    report: Report | None = None
    store: StoreSettings = StoreSettings()
    history: History = History()
    calibration: FilePath | None = None
    """A file that pumpwarden calibrate wrote."""
    rule_files: OneOrMore[str] = ()
    """Files, or patterns, of your own rules."""
    rules: Rules = {}
    """Your own rules, and changes to rules for the whole site."""
    liquids: dict[str, LiquidSettings] = {}
    models: dict[str, ModelSettings] = {}
    defaults: PumpSettings = PumpSettings()
    """Keys that every pump inherits."""
    pumps: dict[str, PumpSettings] = {}
    stations: dict[str, StationSettings] = {}

    @property
    def servers(self) -> tuple[OpcUa | Modbus, ...]:
        return *self.opcua, *self.modbus

    @property
    def uses_broker(self) -> bool:
        """A plant that names no live source at all has the default broker."""
        return "mqtt" in self.model_fields_set or not self.servers

    @model_validator(mode="after")
    def _one_server_to_a_name(self) -> Self:
        names: set[str] = set()
        for server in self.servers:
            if server.name in names:
                raise KeyProblem(server.section, f'two servers are called "{server.name}"; rename one of them')
            names.add(server.name)
        return self


def plant_schema() -> dict[str, Any]:
    """The JSON Schema of a plant file."""

    def loosen(node: Any) -> Any:
        """Defaults are in SI and would mislead; YAML editors read an unquoted name or limit as a number."""
        if isinstance(node, list):
            return [loosen(item) for item in node]
        if not isinstance(node, dict):
            return node
        kept = {
            key: {name: loosen(item) for name, item in value.items()} if key == "properties" else loosen(value)
            for key, value in node.items()
            if key not in ("default", "title", "format", "gt", "ge", "le")
        }
        if kept.get("type") == "string" and "enum" not in kept:
            kept["type"] = ["string", "number"]
        elif kept.get("type") in ("number", "integer", "boolean") and "enum" not in kept:  # or quoted, or ${NAME}
            plain = "true|false|yes|no|on|off" if kept["type"] == "boolean" else "[-+.0-9eE]+"
            kept |= {"type": [kept["type"], "string"], "pattern": rf"\$\{{|^({plain})$"}
        if "tag" in kept.get("properties", ()):  # a pump may give the tag, and the defaults the rest
            kept.pop("required", None)
        if kept.get("type") == "array" and "items" in kept:
            return {"anyOf": [kept, kept["items"]], **({"description": d} if (d := kept.get("description")) else {})}
        return kept

    def or_empty(node: dict[str, Any]) -> dict[str, Any]:
        return {"anyOf": [node, {"type": "null"}]} | {key: node[key] for key in node.keys() & {"description"}}

    schema = loosen(PlantSettings.model_json_schema())
    pumps = schema["properties"]["pumps"]
    pumps["additionalProperties"] = or_empty(pumps["additionalProperties"])
    for section in (schema, schema["$defs"]["PumpSettings"]):  # where the loader takes an empty key for an absent one
        section["properties"] = {key: or_empty(node) for key, node in section["properties"].items()}
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **schema}
