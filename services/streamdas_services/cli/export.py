"""The `export` command."""

import sys
from typing import Annotated

import typer

from streamdas.errors import ConfigError
from streamdas.outputs.text_tables import write_csv, write_json
from streamdas.store.database import Database
from streamdas_services.cli.options import DEFAULT_DATA, Config, Data, settings_from

_WRITERS = {"csv": write_csv, "json": write_json}


def export(
    table: Annotated[str, typer.Argument(help="events, dvv, softening, amplification, alerts...")],
    data: Data = DEFAULT_DATA,
    form: Annotated[str, typer.Option("--format", help="csv or json.")] = "csv",
    event: Annotated[str | None, typer.Option(metavar="ID", help="Only this event's rows.")] = None,
    config: Config = None,
) -> None:
    """Print a table. It works while the monitor runs."""
    from streamdas.store.tables import find_table

    settings_from(config)
    if form not in _WRITERS:
        raise ConfigError(f"there is no format {form!r}: they are {', '.join(_WRITERS)}")
    found = find_table(table)
    with Database(data) as database:
        _WRITERS[form](found.names, found.parts(database, event), sys.stdout)
        sys.stdout.flush()
