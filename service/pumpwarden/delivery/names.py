"""What the outputs call an alarm's station and rule."""

from pumpwarden.plant.plant import Plant


def station_of(plant: Plant, pump: str) -> str | None:
    """An alarm of a wet well has its station's name in place of a pump's."""
    if pump in plant.by_name:
        return plant.by_name[pump].station
    return pump if pump in plant.stations else None


def title_of(plant: Plant, pump: str, rule: str) -> str:
    """The rule's title. What has no rule concerns the whole pump."""
    return plant.title_of(pump, rule) if rule else "Whole pump"
