"""The commands that run services."""

import logging
import signal
import sys
from pathlib import Path
from typing import Annotated

import typer

from streamdas.errors import ConfigError, SourceError, StoreError
from streamdas.store import provenance
from streamdas.store.corrections import correct_places
from streamdas.store.database import Database
from streamdas.store.epochs import newest_epoch_id
from streamdas.store.locks import exclusive
from streamdas_services.cli.history import outdated
from streamdas_services.cli.options import DEFAULT_DATA, Config, Data, Influx, Port, settings_from
from streamdas_services.dashboard.web.address import choose_port
from streamdas_services.reprocess import require_dask
from streamdas_services.runtime.service import NAMES, Cluster, Job, NoticeHandler, Service

_SOURCE = "A folder, or asn://, febus://, optasense://, xdas:// or streamdas:// with HOST:PORT."


def run(
    source: Annotated[str, typer.Argument(help=_SOURCE)],
    data: Data = DEFAULT_DATA,
    port: Port = None,
    influx: Influx = None,
    config: Config = None,
) -> None:
    """Monitor an interrogator, or the folder that it writes to, until stopped."""
    settings, sources = settings_from(config, influx), [_live(source)]
    supervise(
        Job(
            folder=data,
            settings=settings,
            sources=sources,
            port=choose_port(settings.dashboard, port),
        ),
        config,
    )


def replay(
    paths: Annotated[list[Path], typer.Argument(help="Files or folders.")],
    data: Data = DEFAULT_DATA,
    influx: Influx = None,
    notify: Annotated[bool, typer.Option("--notify", help="Send its alerts, too.")] = False,
    config: Config = None,
) -> None:
    """Put files through the monitor at full speed. Run again, it resumes."""
    _replay(paths, Job(folder=data, settings=settings_from(config, influx), notify=notify), config)


def reprocess(
    paths: Annotated[list[Path], typer.Argument(metavar="ARCHIVE...", help="Files or folders.")],
    data: Data = DEFAULT_DATA,
    scheduler: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help="A Dask scheduler. Unset: a cluster on loopback."),
    ] = None,
    workers: Annotated[
        int | None,
        typer.Option(min=1, help="The local cluster's workers. Unset: one for each core."),
    ] = None,
    influx: Influx = None,
    config: Config = None,
) -> None:
    """Replay an archive in parallel, on Dask. Run again, it resumes."""
    require_dask("reprocess")
    if scheduler and workers:
        raise ConfigError("--workers is for a local cluster: leave it out with --scheduler")
    settings, cluster = settings_from(config, influx), Cluster(scheduler=scheduler, workers=workers)
    _replay(paths, Job(folder=data, settings=settings, notify=False, cluster=cluster), config)


def _replay(paths: list[Path], job: Job, config: Path | None) -> None:
    from streamdas.sources.files.scanning import list_files
    from streamdas_services.cli.summary import conclude_replay

    if not (files := list_files(paths)):
        raise SourceError(f"there are no data files in {', '.join(map(str, paths))}")
    job.sources, job.replay = [str(path.absolute()) for path in paths], True
    if not supervise(job, config):
        raise SourceError("the replay was interrupted: run it again to resume")
    with Database(job.folder) as database:
        conclude_replay(database, job.settings, files)


def service(
    name: Annotated[str, typer.Argument(help=f"One of {', '.join(NAMES)}.")],
    source: Annotated[str | None, typer.Argument(help=f"For the adapter. {_SOURCE}")] = None,
    data: Data = DEFAULT_DATA,
    port: Port = None,
    influx: Influx = None,
    config: Config = None,
) -> None:
    """Run one service alone, for systemd or on another host."""
    if name not in NAMES:
        raise ConfigError(f"there is no service {name!r}: they are {', '.join(NAMES)}")
    if (name == "adapter") != (source is not None):
        raise ConfigError(
            "the adapter, and only it, takes a source: streamdas service adapter SOURCE"
        )
    job = Job(
        folder=data,
        settings=settings_from(config, influx),
        sources=[_live(source)] if source else [],
    )
    if name == "dashboard":
        job.port = choose_port(job.settings.dashboard, port)
    _check(job)
    to_terminal = logging.StreamHandler()
    to_terminal.addFilter(lambda record: record.name.startswith("streamdas"))
    logging.getLogger().addHandler(to_terminal)
    alone = Service(name, job)
    if name == "analysis":
        _take_settings(alone.database, job, config)
    signal.signal(signal.SIGINT, alone.stop)
    alone.run()


def supervise(job: Job, config: Path | None = None) -> bool:
    """Run every service, with their news on the terminal. True if a replay came to its end."""
    from streamdas_services.cli.display import Display
    from streamdas_services.runtime.supervisor import Supervisor

    _check(job)
    job = job.model_copy(update={"folder": job.folder.absolute()})
    with (
        Database.for_cable(job.folder, job.settings.cable.name) as database,
        exclusive(job.folder, "monitor"),
        Display(database, job) as display,
    ):
        logging.getLogger().addHandler(NoticeHandler(job.folder, "supervisor"))
        _take_settings(database, job, config)
        return Supervisor(job, database).run(display.refresh)


def _take_settings(database: Database, job: Job, config: Path | None) -> None:
    """The store keeps them, and the user hears if its results were made with others."""
    from streamdas.store.alerting.alerts import AlertLog
    from streamdas.store.runtime.mending import may_be_damage, mend

    provenance.note_run(database, job.settings, config)
    try:
        epoch_id = newest_epoch_id(database)
    except StoreError as error:  # no service has had the chance to mend it yet
        if not may_be_damage(error):
            raise
        mend(database, AlertLog(database, notify=job.notify))
        epoch_id = newest_epoch_id(database)
    if config and epoch_id and correct_places(database, epoch_id, job.settings.cable):
        print("The store now has this geometry and these exclusions.", file=sys.stderr)
    for line in outdated(database, job.settings, config):
        print(line, file=sys.stderr)


def _check(job: Job) -> None:
    """Find now what would otherwise fail in a service, perhaps only at the first alert."""
    from streamdas.geometry import read_geometry
    from streamdas.outputs.receivers import configured_receivers

    if job.settings.cable.geometry is not None:
        read_geometry(job.settings.cable.geometry, job.settings.cable.epsg)
    if job.notify:
        configured_receivers(job.settings.notify)


def _live(source: str) -> str:
    if "://" in source:
        from streamdas.sources.live.interrogator import check_url

        check_url(source)
        return source
    path = Path(source)
    if not path.is_dir():
        hint = "is a file: use `streamdas replay`" if path.exists() else "does not exist"
        raise SourceError(f"{source} {hint}")
    return str(path.absolute())
