"""Where a service that follows the stream goes on after a restart."""

from dataclasses import dataclass

from streamdas.arrays import Arrays
from streamdas.store.array_files import pack, unpack
from streamdas.store.database import Database


@dataclass(frozen=True, kw_only=True)
class Checkpoint:
    stream_id: int
    keep_from: int
    """The first message needed to refill the ring buffer."""
    sequence: int
    """The first message that `arrays` knows nothing of."""
    end_ns: int
    fingerprint: str
    """Of the epoch, settings and release that `arrays` is valid for."""
    arrays: Arrays


def write_checkpoint(database: Database, service: str, checkpoint: Checkpoint) -> None:
    stored = {"stream_id": str(checkpoint.stream_id), "arrays": pack(checkpoint.arrays)}
    database.insert("checkpoints", "REPLACE", service=service, **vars(checkpoint) | stored)


def read_checkpoint(database: Database, service: str) -> Checkpoint | None:
    row = database.row("SELECT * FROM checkpoints WHERE service = ?", service)
    if row is None:
        return None
    plain = {name: row[name] for name in ("keep_from", "sequence", "end_ns", "fingerprint")}
    return Checkpoint(stream_id=int(row["stream_id"]), arrays=unpack(row["arrays"]), **plain)
