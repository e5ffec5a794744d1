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

_OTHER_FORMATS = {".pdf", ".png", ".jpg", ".svg", ".doc", ".docx", ".xlsx", ".csv", ".json"}


def report(
    data: Data = DEFAULT_DATA,
    event: Annotated[
        str | None, typer.Option(metavar="ID", help="Or latest. Unset: the whole site.")
    ] = None,
    output: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Unset: report.html, or report-ID.html.")
    ] = None,
    vs30: Annotated[
        Path | None,
        typer.Option(
            "--vs30", metavar="PATH", help="A CSV file or another store. Unset: this one's."
        ),
    ] = None,
    place: Annotated[
        float | None,
        typer.Option(metavar="M", help="Of the evidence. Unset: where it softened."),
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
    if place is not None and not event:
        raise ConfigError("--place is for an event's report: give --event")
    if output and output.suffix.lower() in _OTHER_FORMATS:
        raise ConfigError(
            f"a report is HTML, not {output.suffix}: name it {output.stem}.html, and print that "
            "from a browser for a PDF"
        )
    html = reports.report(data, event, vs30, time_range, place)
    path = output or Path(f"report-{event}.html" if event else "report.html")
    with text_output(path) as file:
        file.write(html)
    print(path)
