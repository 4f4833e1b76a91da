"""What the dashboards take from a plant file."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from pumpwarden.delivery.influx.samples import USUAL_GAP, longest_gap
from pumpwarden.plant.display import UnitSystem
from pumpwarden.plant.plant import Plant
from pumpwarden.plant.rules.rule import built_in_rules
from pumpwarden.plant.settings.plant import PlantSettings

_ON_ANY_SERVER = 2  # days; InfluxDB 3 Core refuses a query over more than about three
_MANY = 500  # pumps; finding each one's last row in 30 days takes about 1 ms, at every refresh


@dataclass(frozen=True)
class Context:
    """The defaults are for dashboards that are written without a plant file."""

    units: UnitSystem = "metric"
    link: str = PlantSettings().web.link  # of the built-in pages
    zone: str = "browser"
    currency: str = ""
    titles: Mapping[str, str] = field(default_factory=lambda: {n: rule.title for n, rule in built_in_rules().items()})
    gap: int = USUAL_GAP // 1000  # ms between two rows, past which a line is broken
    archive: str = ""  # the second bucket's name
    silence_days: int = _ON_ANY_SERVER  # for how long a silent pump stays listed
    alarm_days: int = _ON_ANY_SERVER  # how far before its range a timeline looks for the raise of an alarm

    @classmethod
    def of(cls, plant: Plant) -> "Context":
        site, influx = plant.site, plant.settings.influxdb
        zone = site.timezone if "timezone" in site.model_fields_set else "browser"
        rule_sets = {id(pump.rules): pump.rules for pump in plant.pumps}.values()
        reaches_far = influx is not None and influx.version < 3
        return cls(
            units=site.units,
            link=plant.settings.web.link,
            zone="utc" if zone == "UTC" else zone,
            currency=site.currency,
            titles={name: rule.title for rules in (*rule_sets, plant.rules) for name, rule in rules.items()},
            gap=longest_gap(plant) // 1000,
            archive=influx.archive if influx else "",
            silence_days=30 if reaches_far and len(plant.pumps) <= _MANY else _ON_ANY_SERVER,
            alarm_days=365 if reaches_far else _ON_ANY_SERVER,
        )
