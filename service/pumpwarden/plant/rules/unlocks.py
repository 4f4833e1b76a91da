"""Which rules a pump's signals allow, and what would unlock each of the others."""

from functools import lru_cache

from pumpwarden.plant.facts import ASKED_AS, OF_CURVES, OF_DISPLACEMENT, OTHER
from pumpwarden.plant.rules.rule import Rule


@lru_cache(maxsize=4096)
def unlocked_by(rule: Rule, facts: frozenset[str]) -> tuple[str, ...] | None:
    """What to add, in words. Empty if the pump can raise the rule, and None if no pump of its kind could."""
    foreign = OF_CURVES if "displacement" in facts else OF_DISPLACEMENT
    possible = [name for name in ASKED_AS if name not in foreign]
    lacking = rule.lacks(facts)
    if others := sorted(name for name in lacking if name.startswith(OTHER)):
        return tuple(f"signal {name}" for name in others)
    if not lacking <= set(possible):
        lacking = frozenset(possible) - facts
        if rule.lacks(facts | lacking):
            return None
        for name in reversed(possible):
            if not rule.lacks(facts | (lacking - {name})):
                lacking -= {name}
    if any(name.startswith("curve.") for name in lacking):
        lacking -= {"curve", "model"}
    return tuple(ASKED_AS[name] for name in possible if name in lacking)
