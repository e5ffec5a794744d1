"""The `check` command."""

from pathlib import Path
from typing import Annotated

import typer

from streamdas.config import Settings
from streamdas.store.database import FILE_NAME, Database
from streamdas_services.cli.options import DEFAULT_DATA, Config, Data, given_settings
from streamdas_services.review.settings import of_last_run

_SOURCE = "A file, a folder or a live source. Unset: what the store holds."
_LISTED = 20


def check(
    source: Annotated[str | None, typer.Argument(help=_SOURCE)] = None,
    data: Data = DEFAULT_DATA,
    minutes: Annotated[float, typer.Option(min=0.05, max=60, help="How much of it to take.")] = 5.0,
    output: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The page to write. Unset: check.html in the store."),
    ] = None,
    config: Config = None,
) -> None:
    """Say what each stretch of the cable will be able to tell, and what the monitor will need."""
    from streamdas.outputs.destination import text_output
    from streamdas.outputs.report.commissioning import commissioning_page, stretches
    from streamdas.outputs.results import Results
    from streamdas_services.commissioning import sample as samples
    from streamdas_services.commissioning.check import Findings, check_sample

    given = given_settings(config)
    settings, sample = given or Settings(), None
    if source is None or (data / FILE_NAME).exists():
        with Database(data) as database:
            settings = of_last_run(database, given)
    if source is not None:
        sample = samples.of_source(source, settings, 60 * minutes)
    with Database.for_cable(data, settings.cable.name) as database:
        sample = sample or samples.of_store(database, settings, 60 * minutes)
        lack = "the store holds no samples, so coupling and noise are unknown: name a SOURCE"
        found = check_sample(database, sample, settings) if sample else Findings(warnings=[lack])
    with Results(data) as results:
        readiness = results.table("readiness")
        able = (
            f"{int(readiness['can_alert'].sum())} of {len(readiness['can_alert'])} places of 25 m"
        )
        found.facts["Can raise a soil alert"] = able
        with text_output(path := output or data / "check.html") as file:
            file.write(commissioning_page(results, found.facts, found.warnings))
    print(*(f"{name}: {value}" for name, value in found.facts.items()), sep="\n")
    rows = stretches(readiness)
    for row in list(
        zip(*(rows[name] for name in ("stretch", "coupling", "can_alert", "reason")), strict=True)
    )[:_LISTED]:
        said = [row[1], "can alert" if row[2] else "cannot alert", row[3]]
        print(f"  {row[0]} m: {'; '.join(filter(None, said))}")
    for warning in found.warnings:
        print(f"Warning: {warning}")
    print(f"The page: {path}\nThe table: streamdas export readiness --data {data}")
