"""Daily figures in the site's units, and the assumptions behind them."""

from collections.abc import Sequence

from pumpwarden.condition.findings import listed
from pumpwarden.condition.trend import head_is_from_levels
from pumpwarden.plant.display import show, show_minute
from pumpwarden.plant.fields import missing
from pumpwarden.plant.plant import Pump
from pumpwarden.plant.settings.site import Site
from pumpwarden.plant.units import GALLON
from pumpwarden.times import show_duration

NO_FIGURE = "–"


class Wording:
    """Writes numbers, amounts and times as the site does."""

    def __init__(self, site: Site) -> None:
        self._site = site
        self.volume_unit, self._per_m3 = ("kgal", 1e-3 / GALLON) if site.units == "us" else ("m³", 1.0)

    def unit(self, name: str) -> str:
        if name == "specific_energy_kwh_m3":
            return f"kWh/{self.volume_unit}"
        units = {"h": "h", "m3": self.volume_unit, "kwh": "kWh", "cost": self._site.currency}
        return units.get(name.rpartition("_")[2], "")

    def number(self, figures: dict[str, float], name: str) -> str:
        """Without its unit, for a table."""
        if (value := figures.get(name)) is None:
            return NO_FIGURE
        if name == "specific_energy_kwh_m3":
            return f"{value / self._per_m3:#.3g}"
        value *= self._per_m3 if name.endswith("_m3") else 1
        if 0 < value < 0.05:
            return "<0.1"
        return f"{value:z,.{1 if 0 < value < 100 and name != 'starts' else 0}f}"

    def amount(self, figures: dict[str, float], name: str) -> str:
        if name.endswith(("_pct", "_mms")) or name not in figures:
            return show(name, figures.get(name), self._site.units)
        return f"{self.number(figures, name)} {self.unit(name)}".strip()

    def energy(self, figures: dict[str, float], kind: str) -> str:
        """`kind` is energy, off_bep or wear."""
        cost = f" ({self.amount(figures, f'{kind}_cost')})" if figures.get(f"{kind}_cost") else ""
        return self.amount(figures, f"{kind}_kwh") + cost

    def energy_basis(self, figures: dict[str, float]) -> str:
        electrical, shaft = figures.get("electrical_kwh"), figures.get("shaft_kwh")
        if electrical and shaft:
            return f"{electrical / (electrical + shaft):.0%} electrical, the rest at the shaft"
        return "electrical" if electrical else "at the shaft" if shaft else ""

    def time(self, time: int) -> str:
        return show_minute(time, self._site.zone)

    duration = staticmethod(show_duration)


def assumptions(pumps: Sequence[Pump], site: Site, total: dict[str, float]) -> list[str]:
    """Only those that hold for these pumps."""
    caveats = {
        "Head comes from levels alone for {}. It takes both from one zero and leaves out any friction that the "
        "plant file does not give, so head may miss the curve with nothing wrong in the pump.": head_is_from_levels,
        "Head is not measured for {}, but read from the curve, so the points lie on it.": (
            lambda pump: missing("_head", pump.facts) and not missing("head_m", pump.facts)
        ),
        "Flow is not metered for {}. Volume and time in regions rest on the best estimate.": (
            lambda pump: "flow" not in pump.facts and not missing("flow_m3h", pump.facts)
        ),
        "Power is not measured for {}. Energy is the curve's, at the shaft.": (
            lambda pump: (
                missing("_shaft_power", pump.facts)
                and missing("power_kw", pump.facts)
                and not missing("shaft_power_kw", pump.facts)
            )
        ),
        "NPSH available rests on a level for {}. It is only as true as that level's zero is the pump's datum.": (
            lambda pump: (
                "suction_level" in pump.facts
                and "suction_pressure" not in pump.facts
                and not missing("npsha_m", pump.facts)
            )
        ),
        "The curve is a typical one, made from a duty point, for {}.": (
            lambda pump: pump.design.curve and pump.design.curve.typical
        ),
    }
    kinds = {(pump.design, pump.facts): pump for pump in pumps}
    sentences = [
        "Each reading stands until the next. Time across a gap longer than the signals stay fresh is not counted. "
        "A reading that is an average over a start or a stop may fall in a region where the pump never ran steadily. "
        "A dash means unknown, and totals leave it out.",
    ]
    for text, holds in caveats.items():
        chosen = {kind for kind, pump in kinds.items() if holds(pump)}
        if these := [pump for pump in pumps if (pump.design, pump.facts) in chosen]:
            sentences.append(text.format("every pump" if len(these) == len(pumps) > 1 else names(these)))
    if total.get("shaft_kwh"):
        sentences.append("Energy at the shaft leaves out the losses of motor and drive, so the bill is higher.")
    if "off_bep_kwh" in total:
        sentences.append(
            "Energy lost off BEP is what the maker's curve loses at the flow that was run, against its best. "
            "Not all of it can be won back, and head that a valve throttles away is not in it."
        )
    if "wear_kwh" in total:
        sentences.append(
            "Energy lost to wear is the share of efficiency lost against the baseline, or of head where efficiency is "
            "unknown. A day under 1% counts as none. The loss off BEP is taken from the rest, so the two add up."
        )
    if any(pump.design.settings.overhaul_cost for pump in pumps):
        sentences.append(
            "An overhaul is taken to restore the baseline, and only the energy that it saves is counted against it."
        )
    if site.energy_price is None:
        sentences.append("No money is shown: the plant file has no site.energy_price.")
    else:
        sentences.append(f"A kWh costs {f'{site.energy_price:g} {site.currency}'.strip()}, at every hour.")
    return [
        *sentences,
        "Pumps are ranked by what needs doing next: harm that is new or growing, then harm that stands or returns, "
        "then slow loss, then what is over. Likely causes are ranked from the pattern of readings, and are not "
        "findings. An alarm that the readings cannot clear goes on standing, even while its pump rests.",
    ]


def names(pumps: Sequence[Pump]) -> str:
    return listed([pump.name for pump in pumps])
