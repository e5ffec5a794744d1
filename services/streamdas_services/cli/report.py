"""The `report` command."""

from pathlib import Path
from typing import Annotated

import typer

from streamdas_services.cli.options import DEFAULT_DATA, Config, Data, settings_from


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
    config: Config = None,
) -> None:
    """Write one self-contained HTML file with figures, on an event or the whole site."""
    from streamdas.outputs import report as reports
    from streamdas.outputs.destination import text_output

    settings_from(config)
    html = reports.report(data, event, vs30)
    path = output or Path(f"report-{event}.html" if event else "report.html")
    with text_output(path) as file:
        file.write(html)
    print(path)
