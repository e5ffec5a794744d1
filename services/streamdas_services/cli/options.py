"""Options that several commands share."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated
from urllib.parse import unquote

import typer

from streamdas.errors import ConfigError

if TYPE_CHECKING:
    from streamdas.config import Settings

DEFAULT_DATA = Path("streamdas-data")

Config = Annotated[Path | None, typer.Option("--config", metavar="FILE", help="Settings, as TOML.")]
Data = Annotated[Path, typer.Option("--data", metavar="DIR", help="The store.")]
Port = Annotated[
    int | None,
    typer.Option("--port", min=0, max=65535, help="The dashboard's. Unset: 8750, or a free one."),
]
Influx = Annotated[
    str | None,
    typer.Option("--influx", metavar="URL/DATABASE", help="As in http://127.0.0.1:8086/streamdas."),
]
Since = Annotated[str | None, typer.Option("--since", metavar="T", help="Only from then on, UTC.")]
Until = Annotated[str | None, typer.Option("--until", metavar="T", help="Only before then.")]


def given_settings(config: Path | None) -> Settings | None:
    """For commands that otherwise use the settings that the store has kept."""
    return None if config is None else settings_from(config)


def time_from(text: str, *, exact: bool = False) -> int:
    from streamdas.catalogue.dates import parse_time

    return parse_time(text, exact=exact)


def settings_from(config: Path | None, influx: str | None = None) -> Settings:
    from streamdas.config.file import load_settings, validate_settings

    settings = load_settings(config)
    if influx is None:
        return settings
    url, _, database = influx.rstrip("/").rpartition("/")
    if "://" not in url:
        raise ConfigError("--influx takes URL/DATABASE, as in http://127.0.0.1:8086/streamdas")
    values = settings.influx.model_dump(exclude_none=True) | {
        "url": url,
        "database": unquote(database),
    }
    return settings.model_copy(update={"influx": validate_settings({"influx": values}).influx})
