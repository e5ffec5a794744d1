"""Bringing an older store up to date. `schema/N` holds what format N adds to the one before."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing
from importlib.resources import files
from pathlib import Path

_BUSY_S = 120.0


def schema_of(version: int) -> str:
    parts = sorted(files(__package__).joinpath("schema", str(version)).iterdir(), key=str)
    return "\n".join(part.read_text() for part in parts)


def migrate(path: Path, version: int) -> None:
    """One transaction, so that a kill leaves the old store and a second process finds it done."""
    with closing(sqlite3.connect(path, timeout=_BUSY_S, isolation_level=None)) as connection:
        connection.execute("BEGIN IMMEDIATE")
        for step in range(connection.execute("PRAGMA user_version").fetchone()[0], version):
            for statement in _statements(schema_of(step + 1)):
                connection.execute(statement)
        connection.execute(f"PRAGMA user_version = {version}")
        connection.execute("COMMIT")


def _statements(script: str) -> Iterator[str]:
    """`executescript` would commit first."""
    statement = ""
    for line in script.splitlines(keepends=True):
        statement += line
        if sqlite3.complete_statement(statement):
            yield statement
            statement = ""
