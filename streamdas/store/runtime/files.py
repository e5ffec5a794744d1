"""The list of the source's files that were read, and of those that could not be."""

from dataclasses import dataclass
from pathlib import Path

from streamdas.store.database import Database


@dataclass(frozen=True)
class FileNote:
    size: int
    modified_ns: int
    last_ns: int | None
    problem: str | None


def read_note(database: Database, path: Path) -> FileNote | None:
    sql = "SELECT size, modified_ns, last_ns, problem FROM files WHERE path = ?"
    row = database.row(sql, str(path))
    return None if row is None else FileNote(*row)


def write_note(database: Database, path: Path, note: FileNote) -> None:
    database.insert("files", "REPLACE", path=str(path), **vars(note))


def read_beyond(database: Database, time_ns: int) -> list[Path]:
    return [
        Path(row[0]) for row in database.rows("SELECT path FROM files WHERE last_ns > ?", time_ns)
    ]


def problems(database: Database) -> dict[Path, str]:
    rows = database.rows("SELECT path, problem FROM files WHERE problem NOT NULL")
    return {Path(row[0]): row[1] for row in rows}


def forget_missing(database: Database) -> None:
    gone = [row[0] for row in database.rows("SELECT path FROM files") if not Path(row[0]).exists()]
    with database.transaction():
        for path in gone:
            database.execute("DELETE FROM files WHERE path = ?", path)
