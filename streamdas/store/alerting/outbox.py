"""The durable queue of lines for InfluxDB."""

import time
import zlib
from collections.abc import Iterable
from dataclasses import dataclass

from streamdas.store.database import Database

_BATCH_LINES = 5000


@dataclass(frozen=True)
class LineBatch:
    first_id: int
    last_id: int
    lines: list[str]


def enqueue(database: Database, lines: Iterable[str], *, is_result: bool = True) -> None:
    _add(database, [line for line in lines if line], is_result, None)


def next_batch(database: Database) -> LineBatch | None:
    """The oldest lines that wait."""
    rows = database.rows("SELECT id, lines FROM outbox WHERE refusal IS NULL ORDER BY id LIMIT 200")
    lines: list[str] = []
    for row in rows:
        lines += zlib.decompress(row["lines"]).decode().split("\n")
        if len(lines) >= _BATCH_LINES or row is rows[-1]:
            return LineBatch(rows[0]["id"], row["id"], lines)
    return None


def settle(database: Database, batch: LineBatch, refused: dict[str, list[str]]) -> None:
    """Forget a batch that was sent, but keep the lines that were refused, by reason."""
    with database.transaction():
        sql = "DELETE FROM outbox WHERE id BETWEEN ? AND ? AND refusal IS NULL"
        database.execute(sql, batch.first_id, batch.last_id)
        for reason, lines in refused.items():
            _add(database, lines, True, reason)


def retry_refused(database: Database) -> None:
    database.execute("UPDATE outbox SET refusal = NULL WHERE refusal IS NOT NULL")


def counts(database: Database) -> tuple[int, int]:
    """The entries that wait, and those set aside."""
    total, refused = database.rows("SELECT count(*), count(refusal) FROM outbox")[0]
    return total - refused, refused


def trim(database: Database, max_bytes: int) -> int:
    """Drop what does not fit: refused lines, then routine metrics, oldest first. Says how many."""
    if database.value("SELECT total(length(lines)) FROM outbox") <= max_bytes:
        return 0
    return database.execute(
        "DELETE FROM outbox WHERE id IN (SELECT id FROM (SELECT id, sum(length(lines)) OVER "
        "(ORDER BY refusal IS NOT NULL, is_result DESC, id DESC) AS size FROM outbox) "
        "WHERE size > ?)",
        0.9 * max_bytes,
    )


def forget_metrics(database: Database, older_than_s: float) -> None:
    sql = "DELETE FROM outbox WHERE NOT is_result AND queued_s < ?"
    database.execute(sql, time.time() - older_than_s)


def _add(database: Database, lines: list[str], is_result: bool, refusal: str | None) -> None:
    if lines:
        blob = zlib.compress("\n".join(lines).encode())
        database.insert(
            "outbox", queued_s=time.time(), is_result=is_result, refusal=refusal, lines=blob
        )
