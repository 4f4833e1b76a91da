"""Points that wait for InfluxDB."""

from pumpwarden.engine.points import Points
from pumpwarden.store.database import Database
from pumpwarden.store.encoding import pack_points, unpack_points

_CHUNK = 5000  # points in a row at most
ROW_OVERHEAD = 16  # bytes


class Outbox:
    """Its totals are kept in the table `state`, in the same transactions, so that no scan is needed."""

    def __init__(self, database: Database) -> None:
        self._database = database

    def totals(self) -> dict[str, int]:
        """`points` and `bytes` that wait, and points `dropped` so far."""
        rows = self._database.rows("SELECT substr(key, 8), value FROM state WHERE key GLOB 'outbox.*'")
        return {"points": 0, "bytes": 0, "dropped": 0} | dict(rows)

    def append(self, points: Points, limit: float) -> int:
        """Returns how many of the oldest points had to go, to keep under `limit` bytes."""
        dropped = 0
        with self._database.transaction() as db:
            for start in range(0, len(points), _CHUNK):
                chunk = points.take(slice(start, start + _CHUNK))
                data = pack_points(chunk)
                db.execute("INSERT INTO outbox (count, data) VALUES (?, ?)", (len(chunk), data))
                self._add("points", len(chunk))
                size = self._add("bytes", len(data) + ROW_OVERHEAD)
                while size > limit:
                    count, size = self._remove(db.execute("SELECT min(id) FROM outbox").fetchone()[0])
                    dropped += count
            if dropped:
                self._add("dropped", dropped)
        return dropped

    def oldest(self, about: int) -> tuple[int, Points] | None:
        """About this many of the oldest points, and the mark to give to `remove` once they are delivered."""
        mark, count = 0, 0
        for number, size in self._database.rows("SELECT id, count FROM outbox ORDER BY id LIMIT 1000"):
            if count < about:
                mark, count = number, count + size
        rows = self._database.rows("SELECT data FROM outbox WHERE id <= ? ORDER BY id", (mark,))
        return (mark, Points.joined([unpack_points(data) for (data,) in rows])) if rows else None

    def remove(self, mark: int) -> None:
        with self._database.transaction():
            self._remove(mark)

    def _remove(self, mark: int) -> tuple[int, int]:
        with self._database.transaction() as db:
            query = "SELECT total(count), total(length(data) + ?) FROM outbox WHERE id <= ?"
            count, size = map(int, db.execute(query, (ROW_OVERHEAD, mark)).fetchone())
            db.execute("DELETE FROM outbox WHERE id <= ?", (mark,))
            self._add("points", -count)
            return count, self._add("bytes", -size)

    def _add(self, total: str, amount: int) -> int:
        with self._database.transaction() as db:
            key = f"outbox.{total}"
            db.execute(
                "INSERT INTO state VALUES (?1, ?2) ON CONFLICT (key) DO UPDATE SET value = value + ?2", (key, amount)
            )
            return db.execute("SELECT value FROM state WHERE key = ?", (key,)).fetchone()[0]
