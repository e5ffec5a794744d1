"""Which sub-stacks make the rolling stack."""

import sqlite3

from streamdas.store.database import Database
from streamdas.store.keys import Key

ROLLED_PAST_NS = Key("stack_rolled_past_ns", -(2**63))
"""Sub-stacks up to then are out of the span, though after a leap in time they are still kept."""


def rolling_rows(database: Database) -> list[sqlite3.Row]:
    """The sub-stacks of the rolling stack, oldest first: the last written, and its like."""
    return database.rows(
        "SELECT s.* FROM substacks s "
        "JOIN (SELECT * FROM substacks ORDER BY turn DESC LIMIT 1) last "
        "USING (epoch_id, recipe) WHERE s.start_ns <= last.start_ns AND s.start_ns > ? "
        "ORDER BY s.start_ns",
        ROLLED_PAST_NS.read(database),
    )
