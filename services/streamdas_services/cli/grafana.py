"""The `grafana` command."""

from pathlib import Path
from typing import Annotated

import typer

from streamdas.errors import ConfigError
from streamdas_services.cli.options import Config, Influx, settings_from

_URL = "A running Grafana, as in http://127.0.0.1:3000. Its token is in STREAMDAS_GRAFANA_TOKEN."
_WRITE = "Write the files of Grafana's provisioning folder here."


def grafana(
    url: Annotated[str | None, typer.Argument(help=_URL)] = None,
    write: Annotated[Path | None, typer.Option("--write", metavar="DIR", help=_WRITE)] = None,
    influx: Influx = None,
    config: Config = None,
) -> None:
    """Give Grafana the datasource, the dashboards and the alert rules."""
    settings = settings_from(config, influx).influx
    if url is not None and write is None:
        from streamdas.outputs.grafana.push import push

        for step in push(url, settings):
            print(step)
    elif write is not None and url is None:
        from streamdas.outputs.grafana.files import write_provisioning

        print(*write_provisioning(write, settings), sep="\n")
    else:
        raise ConfigError("give either Grafana's URL or --write DIR")
