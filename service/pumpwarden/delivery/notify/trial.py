"""Sends a trial notification to every target."""

import secrets
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from pumpwarden.delivery.notify.alertmanager import BRIEFLY, alert_of, post_alerts
from pumpwarden.delivery.notify.heartbeat import beat
from pumpwarden.delivery.notify.http import Undelivered
from pumpwarden.delivery.notify.notice import Notice
from pumpwarden.delivery.notify.picture import curve_picture
from pumpwarden.delivery.notify.roster import Recipient, recipients_of
from pumpwarden.delivery.notify.workers import channel_of, check_targets
from pumpwarden.engine.alarms.states import Alarm
from pumpwarden.errors import suggestion
from pumpwarden.monitor.monitor import OUTBOX_FULL, SELF, wall_clock
from pumpwarden.plant.plant import Plant
from pumpwarden.plant.settings.notify import fits


def try_targets(plant: Plant) -> Iterator[tuple[str, str | None]]:
    """Each target's label, and why it failed if it did. Raises InputError before anything is sent."""
    check_targets(plant)
    recipients = recipients_of(plant.settings.notify)
    with ThreadPoolExecutor(8) as pool:
        yield from zip([each.label for each in recipients], pool.map(partial(_try, plant), recipients), strict=True)


def idle_patterns(plant: Plant) -> Iterator[str]:
    """A sentence for each pattern that matches nothing. A misspelt one would lose alarms without a word."""
    rules = {rule for rules in {id(pump.rules): pump.rules for pump in plant.pumps}.values() for rule in rules}
    known = {
        "stations": [*plant.stations],
        "pumps": [*plant.by_name, *plant.stations, SELF],
        "rules": [*sorted(rules), OUTBOX_FULL],
    }
    for index, target in enumerate(plant.settings.notify, 1):
        for key, names in known.items():
            for pattern in (each.removeprefix("!") for each in getattr(target, key)):
                if not any(fits(name, pattern) for name in names):
                    yield f'notify[{index}].{key}: "{pattern}" matches nothing; {suggestion(pattern, names)}'


def _try(plant: Plant, recipient: Recipient) -> str | None:
    now, target = wall_clock(), recipient.target
    pump = next((each.name for each in plant.pumps if each.curve), plant.pumps[0].name)
    alarm = Alarm(
        pump=pump,
        rule="test",
        severity="critical" if target.escalate_after else target.min_severity,
        since=now,
        acknowledged=False,
        message=f"{pump} stands in for a trial of notifications.",
        advice="Nothing is wrong, and nothing need be done.",
    )
    try:
        if target.heartbeat:
            beat(plant, recipient, now)
        elif target.alertmanager:
            post_alerts(recipient, [(alert_of(plant, alarm), now + BRIEFLY)], now)
        else:
            notice = Notice.of(f"test-{secrets.token_hex(4)}", "test", now, alarm)
            channel_of(plant, recipient, partial(curve_picture, plant)).send([notice], now)
    except Undelivered as error:
        return str(error)
    return None
