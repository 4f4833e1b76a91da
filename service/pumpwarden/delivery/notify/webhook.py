"""Sends notices as a JSON list."""

from collections.abc import Sequence

from pumpwarden.delivery.notify.http import Undelivered, post
from pumpwarden.delivery.notify.notice import Notice
from pumpwarden.plant.plant import Plant
from pumpwarden.plant.settings.notify import Target


class Webhook:
    """One address that takes JSON."""

    def __init__(self, plant: Plant, target: Target) -> None:
        self._plant, self._target = plant, target
        self._accepted: set[str] = set()  # of a message that had to be split

    def send(self, notices: Sequence[Notice], now: int) -> None:
        self._post([each for each in notices if each.id not in self._accepted], now)
        self._accepted.clear()

    def _post(self, notices: Sequence[Notice], now: int) -> None:
        try:
            post(self._target.addresses[0], [each.record(self._plant, now) for each in notices], self._target.token)
        except Undelivered as error:
            if error.status != 413 or len(notices) == 1:
                raise
            self._post(notices[: len(notices) // 2], now)
            self._post(notices[len(notices) // 2 :], now)
        self._accepted.update(each.id for each in notices)
