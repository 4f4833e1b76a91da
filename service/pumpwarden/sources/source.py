"""What the daemon asks of a live input."""

from typing import Protocol

from pumpwarden.engine.columns.rows import Index
from pumpwarden.telemetry.readings import Readings


class Source(Protocol):
    """A live input. Only the main loop calls it, and no call may block for longer than it is allowed to.

    A source reports its own trouble to the monitor's health, and joins its server again by itself.
    """

    @property
    def listening(self) -> bool:
        """Whether it is connected, so that a silence is the plant's own."""

    @property
    def owes_acknowledgements(self) -> bool:
        """Whether its server waits to hear that what it has sent is safe."""

    def read(self, patience: float) -> bool:
        """Waits up to `patience` seconds for news, and takes in what has come. False if more is waiting."""

    def take(self) -> Readings:
        """The readings since the last call."""

    def acknowledge(self) -> None:
        """All that was taken is on disk."""

    def stamped_on_receipt(self) -> Index:
        """The tags whose readings carry this machine's time, and so move with its clock."""

    def tend(self) -> None:
        """Is called twice a second, for keep-alives and counts."""

    def follow_plant(self) -> None:
        """The monitor has a new plant. All earlier readings have been taken."""

    def disconnect(self) -> None:
        """Drops the connection, since nothing can be stored for now. The next `read` connects again."""

    def save(self) -> None:
        """Gives the monitor what must outlive a stop."""

    def close(self) -> None:
        """Ends it for good."""
