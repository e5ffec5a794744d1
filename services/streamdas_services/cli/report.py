"""The `report` command."""

from pathlib import Path
from typing import Annotated

import typer

from streamdas.errors import ConfigError
from streamdas_services.cli.options import (
    DEFAULT_DATA,
    Config,
    Data,
    Since,
    Until,
    settings_from,
    time_from,
)


def report(
    data: Data = DEFAULT_DATA,
    event: Annotated[str | None, typer.Option(metavar="ID", help="Unset: the whole site.")] = None,
    output: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Unset: report.html, or report-ID.html.")
    ] = None,
    vs30: Annotated[
        Path | None,
        typer.Option(
            "--vs30", metavar="PATH", help="A CSV file or another store. Unset: this one's."
        ),
    ] = None,
    since: Since = None,
    until: Until = None,
    config: Config = None,
) -> None:
    """Write one self-contained HTML file with figures, on an event or the whole site."""
    from streamdas.outputs import report as reports
    from streamdas.outputs.destination import text_output
    from streamdas.outputs.time_range import TimeRange

    settings_from(config)
    time_range = TimeRange(*(None if text is None else time_from(text) for text in (since, until)))
    if event and not time_range.is_all:
        raise ConfigError("--since and --until are for the site's report: leave out --event")
    html = reports.report(data, event, vs30, time_range)
    path = output or Path(f"report-{event}.html" if event else "report.html")
    with text_output(path) as file:
        file.write(html)
    print(path)
