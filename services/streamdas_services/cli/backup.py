"""The `backup` command."""

import shutil
from pathlib import Path
from typing import Annotated

import typer

from streamdas.config import Settings
from streamdas.config.writing import as_toml
from streamdas.errors import ConfigError
from streamdas.store import provenance
from streamdas.store.database import Database
from streamdas_services.cli.options import DEFAULT_DATA, Config, Data, settings_from
from streamdas_services.cli.progress import progress_bar

_CONFIG = "streamdas.toml"


def backup(
    destination: Annotated[Path, typer.Argument(metavar="DEST", help="A new or empty folder.")],
    data: Data = DEFAULT_DATA,
    config: Config = None,
) -> None:
    """Copy a store, with its configuration, and check the copy. It works while the monitor runs."""
    from streamdas.outputs.destination import folder_output
    from streamdas.store.backup import copy_store, verify

    with Database(data) as database:
        settings, file = (
            (settings_from(config), config) if config else provenance.last_run(database)
        )
    if destination.resolve().is_relative_to(data.resolve()):
        raise ConfigError(f"{destination} is inside the store: choose a folder outside it")
    if destination.exists() and (not destination.is_dir() or any(destination.iterdir())):
        raise ConfigError(f"{destination} is in use: choose a new or empty folder")
    with folder_output(destination) as draft:
        with progress_bar("copying") as progress:
            copied = copy_store(data.absolute(), draft, progress)
        verify(draft, copied)
        notes = _keep_settings(draft, settings, file)
    size_mb = sum(one.size_bytes for one in copied.values()) / 1e6
    print(f"Copied the catalogues and {len(copied)} files ({size_mb:.0f} MB), and verified them.")
    option = f" --config {destination / _CONFIG}" * (settings is not None)
    print(*notes, f"To go on from it: streamdas run SOURCE --data {destination}{option}", sep="\n")


def _keep_settings(folder: Path, settings: Settings | None, file: Path | None) -> list[str]:
    """With the files that they name, so that the copy needs nothing from this machine."""
    if settings is None:
        return ["The store does not know its configuration: give --config to include it."]
    notes = []
    if file is not None and file.is_file():
        shutil.copyfile(file, folder / "streamdas.original.toml")
        if settings.notify == Settings().notify:  # which the store does not keep
            try:
                settings = settings.model_copy(update={"notify": settings_from(file).notify})
            except ConfigError as error:
                notes.append(f"[notify] is left out, as the file can no longer be read: {error}")
    for section, key in (("cable", "geometry"), ("hv", "response")):
        values = getattr(settings, section)
        if (path := getattr(values, key)) is not None and not path.is_file():
            notes.append(f"{section}.{key} is left out, as {path} is gone.")
        elif path is not None:
            name = Path(f"{key}{path.suffix}")
            shutil.copyfile(path, folder / name)
            settings = settings.model_copy(update={section: values.model_copy(update={key: name})})
    (folder / _CONFIG).write_text(as_toml(settings), encoding="utf-8")
    return notes
