"""The `export` command."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from streamdas_services.cli.options import (
    DEFAULT_DATA,
    Config,
    Data,
    Since,
    Until,
    given_settings,
    time_from,
)

_WHAT = "A table (events, dvv, softening, alerts...), waveforms, stations, gathers or subarrays."
_FORMATS = (
    "csv, json, geojson or quakeml for tables; mseed or dasdae for waveforms; "
    "stationxml or das-metadata for stations; segy or sac for gathers. "
    "Unset: by the ending of --output, or else the first of these."
)


def export(
    what: Annotated[str, typer.Argument(help=_WHAT)],
    data: Data = DEFAULT_DATA,
    form: Annotated[str | None, typer.Option("--format", metavar="F", help=_FORMATS)] = None,
    event: Annotated[str | None, typer.Option(metavar="ID", help="Only this event's.")] = None,
    output: Annotated[
        Path | None,
        typer.Option(metavar="PATH", help="The file, or for sac a folder. Unset: standard output."),
    ] = None,
    distance: Annotated[
        float | None, typer.Option(metavar="M", help="Only the gather nearest to this distance.")
    ] = None,
    phase_weighted: Annotated[
        bool, typer.Option("--phase-weighted", help="That stack of gathers, not the linear one.")
    ] = False,
    since: Since = None,
    until: Until = None,
    config: Config = None,
) -> None:
    """Write a table, waveforms, stations or noise gathers. It works while the monitor runs."""
    from streamdas.outputs import exports
    from streamdas.outputs.time_range import TimeRange

    settings = given_settings(config)
    request = exports.Request(
        what=what,
        form=form,
        output=None if output == Path("-") else output,
        event_id=event,
        distance_m=distance,
        phase_weighted=phase_weighted,
        time_range=TimeRange(*(None if one is None else time_from(one) for one in (since, until))),
        observatory=settings.observatory if settings else None,
    )
    for note in exports.export(data, request):
        print(f"streamdas: {note}", file=sys.stderr)
