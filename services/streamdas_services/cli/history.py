"""The commands that work on a store's past: `import`, `catalogue` and `reanalyse`."""

import logging
import sys
import time
from collections import Counter
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from streamdas.catalogue import CatalogueEntry, read_catalogue
from streamdas.config import Settings, SourceSettings
from streamdas.errors import ConfigError, ReviewError, SourceError
from streamdas.store import corrections, epochs, provenance
from streamdas.store.actions import Signature, log_action
from streamdas.store.database import FILE_NAME, Database
from streamdas.store.earthquakes import catalogue as catalogues
from streamdas.store.earthquakes import events, review
from streamdas.store.locks import exclusive
from streamdas.times import iso, to_ns
from streamdas_services.cli.options import DEFAULT_DATA, Config, Data, given_settings, time_from
from streamdas_services.cli.progress import progress_bar
from streamdas_services.cli.review import Archive, By, Note, signature
from streamdas_services.reanalysis.wording import counted, listed, setting_changes
from streamdas_services.reprocess import require_dask
from streamdas_services.review.catching_up import catch_up
from streamdas_services.review.settings import of_last_run, of_results
from streamdas_services.runtime.service import Cluster

if TYPE_CHECKING:
    from streamdas_services.reanalysis.plan import Scope

_LARGE_SET_BYTES = 8 * 2**30  # from here on Dask repays the seconds that it takes to start


def import_cutouts(
    paths: Annotated[list[Path], typer.Argument(help="Files or folders, one earthquake a file.")],
    data: Data = DEFAULT_DATA,
    catalogue: Annotated[
        Path | None, typer.Option(metavar="FILE", help="QuakeML, FDSN text or CSV.")
    ] = None,
    own_scale: Annotated[
        bool,
        typer.Option("--own-scale", help="source.scale is these files' unit, not a correction."),
    ] = False,
    scheduler: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help="A Dask scheduler, whose workers read the files."),
    ] = None,
    workers: Annotated[
        int | None, typer.Option(min=1, help="Read on so many of Dask's workers.")
    ] = None,
    by: By = None,
    note: Note = None,
    config: Config = None,
) -> None:
    """Import event cut-outs, and measure them all against the weakest. Run again, it resumes."""
    from streamdas.geometry import read_geometry
    from streamdas.sources.files.scanning import list_files
    from streamdas_services.cli.summary import describe_alerts, describe_events
    from streamdas_services.review.importing import import_files

    given, entries = given_settings(config), read_catalogue(catalogue) if catalogue else None
    if given and given.cable.geometry:
        read_geometry(given.cable.geometry)
    if not (
        files := [one for one in list_files(paths) if not (catalogue and one.samefile(catalogue))]
    ):
        raise SourceError(f"there are no data files in {', '.join(map(str, paths))}")
    cluster = _cluster(files, scheduler, workers)
    _show_warnings()
    with _opened(data, given) as database, exclusive(database.folder, "import"):
        # The monitor's [source] is of its interrogator, not of these files.
        settings = of_results(database, given).model_copy(
            update={"source": given.source if given else SourceSettings()}
        )
        if provenance.last_run(database)[0] is None or (
            given and not catalogues.stream_span_ns(database)
        ):
            provenance.note_run(database, settings, config)
        with progress_bar("reading") as progress:
            tally = import_files(
                database,
                files,
                settings,
                cluster=cluster,
                corrects=not own_scale,
                progress=progress,
            )
        if len(tally.problems) == len(files):
            raise SourceError(
                tally.problems[0] + f" (and {len(files) - 1} more)" * (len(files) > 1)
            )
        if tally.added:
            subject = ", ".join(map(str, paths[:3])) + " ..." * (len(paths) > 3)
            log_action(database, signature(by, note), "import", subject)
        counts = {
            "imported": tally.added,
            "there already": tally.known + len(tally.twins),
            "passed over": len(tally.problems),
        }
        print("Files:", ", ".join(f"{count} {what}" for what, count in counts.items() if count))
        for line in listed([f"  {line}" for line in (*tally.problems, *tally.twins)]):
            print(line)
        for line in listed(sorted(tally.caveats)):
            print(f"Note: {line}")
        if catalogue and entries is not None:
            _load(database, entries, str(catalogue), signature(by, note))
        with progress_bar("analysing") as progress:
            catch_up(database, settings, progress=progress)
        found = *describe_events(database), describe_alerts(database)
        print(*found, *outdated(database, settings, config), sep="\n")
        print(f"Next: streamdas report --data {data}")


def catalogue(
    source: Annotated[
        str,
        typer.Argument(metavar="FILE", help="QuakeML, FDSN text or CSV; or an FDSN service's URL."),
    ],
    data: Data = DEFAULT_DATA,
    cut: Annotated[
        bool, typer.Option("--cut", help="Add the earthquakes that the cable missed.")
    ] = False,
    archive: Archive = None,
    by: By = None,
    note: Note = None,
    config: Config = None,
) -> None:
    """Tie a catalogue to the stored events, and list the earthquakes that the cable missed."""
    given, is_url = given_settings(config), source.startswith(("http://", "https://"))
    entries = [] if is_url else read_catalogue(source)
    with Database(data, writable=True) as database:
        settings = of_last_run(database, given)
        if given and given.cable.geometry and (epoch_id := epochs.newest_epoch_id(database)):
            corrections.correct_places(database, epoch_id, given.cable)
        _load(
            database,
            _fetched(database, source, settings) if is_url else entries,
            source,
            signature(by, note),
        )
        if cut or archive:
            _cut_missed(database, settings, archive or [], signature(by, note))
            with progress_bar("analysing") as progress:
                catch_up(database, given, print, progress)


def reanalyse(
    data: Data = DEFAULT_DATA,
    since: Annotated[
        str | None, typer.Option(metavar="T", help="Only events from then on.")
    ] = None,
    until: Annotated[str | None, typer.Option(metavar="T", help="Only events before then.")] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Say what would change, and no more.")
    ] = False,
    notify: Annotated[bool, typer.Option("--notify", help="Send the alerts that change.")] = False,
    waiting: Annotated[
        bool, typer.Option("--waiting", help="Only finish an interrupted import or review.")
    ] = False,
    by: By = None,
    note: Note = None,
    config: Config = None,
) -> None:
    """Analyse the stored events again. Without --config, with the settings of the last run."""
    from streamdas_services.reanalysis.plan import ONLY_WAITING, Scope
    from streamdas_services.reanalysis.run import Reanalysis

    given = given_settings(config)
    limits = {
        name: time_from(text) for name, text in (("since_ns", since), ("until_ns", until)) if text
    }
    if (scope := Scope(**limits)).since_ns >= scope.until_ns:
        raise ConfigError("--since must be before --until")
    _show_warnings()
    with Database(data, writable=not dry_run) as database, progress_bar("analysing") as progress:
        settings = (of_results if waiting else of_last_run)(database, given)
        scope = ONLY_WAITING if waiting else scope
        print(*_intention(database, settings, scope), sep="\n", flush=True)
        work = Reanalysis(
            database=database,
            settings=settings,
            scope=scope,
            notify=notify,
            say=print,
            progress=progress,
        )
        if dry_run:
            work.try_out(corrects=given is not None)
            print("That was a dry run: nothing has changed.")
            return
        work.run(corrects=given is not None)
        span = f"{since or 'the first'} to {until or 'the last'}"
        log_action(database, signature(by, note), "reanalyse", span if limits else "all events")


def outdated(database: Database, settings: Settings, config: Path | None) -> list[str]:
    """What to tell somebody whose settings are not those of the stored results."""
    command = f"streamdas reanalyse --data {database.folder}"
    lines = []
    if changes := setting_changes(database, events.earthquakes(database), settings):
        lines += [
            "Stored results were made with other settings:",
            *listed([f"  {one}" for one in changes]),
        ]
        lines.append(f"To bring them up to date: {command}" + f" --config {config}" * bool(config))
    if review.has_work_left(database):
        lines.append(f"An import or a review is not finished. To finish it: {command} --waiting")
    return lines


def _intention(database: Database, settings: Settings, scope: "Scope") -> list[str]:
    from streamdas_services.reanalysis.plan import make_plan

    plan = make_plan(database, scope)
    lines = [f"To analyse again: {len(plan.measured)} of {counted(len(plan.events), 'event')}"]
    lines += [f"  {change}" for change in setting_changes(database, plan.measured, settings)]
    if unsigned := sum(
        one.settings_id is None and one.status == "analysed" for one in plan.measured
    ):
        lines.append(f"  an earlier release analysed {unsigned}, and did not keep its settings")
    if gone := plan.without_waveforms:
        lines.append(f"Keeping their old results, as their waveforms are gone: {len(gone)}")
        lines += listed([f"  {event.event_id}" for event in gone])
    return lines


def _opened(data: Path, given: Settings | None) -> Database:
    if (data / FILE_NAME).exists():
        return Database(data, writable=True)
    return Database.for_cable(data, (given or Settings()).cable.name)


def _cluster(files: list[Path], scheduler: str | None, workers: int | None) -> Cluster | None:
    if scheduler or workers:
        require_dask("--scheduler" if scheduler else "--workers")
    elif sum(file.stat().st_size for file in files) < _LARGE_SET_BYTES or not find_spec(
        "distributed"
    ):
        return None
    return Cluster(scheduler=scheduler, workers=workers)


def _show_warnings() -> None:
    handler = logging.StreamHandler(sys.stderr)
    handler.setLevel(logging.WARNING)
    for package in ("streamdas.store", "streamdas_services"):
        logging.getLogger(package).addHandler(handler)


def _fetched(database: Database, url: str, settings: Settings) -> list[CatalogueEntry]:
    from streamdas.catalogue.association import LONGEST_TRAVEL_NS
    from streamdas.catalogue.fdsn import fetch

    times_ns = [event.onset_ns for event in events.earthquakes(database)]
    times_ns += catalogues.stream_span_ns(database) or [time.time_ns()] * (not times_ns)
    span_ns = (min(times_ns) - LONGEST_TRAVEL_NS, max(times_ns) + to_ns(60))
    return fetch(url, span_ns, epochs.middle_of_cable(database), settings.catalogue)


def _load(database: Database, entries: list[CatalogueEntry], name: str, who: Signature) -> None:
    catalogues.add_entries(database, entries)
    log_action(database, who, "catalogue", name)
    ids = {entry.catalogue_id for entry in entries}
    found = [one for one in catalogues.listings(database) if one.entry.catalogue_id in ids]
    counts = Counter(one.status for one in found)
    print(
        f"Catalogue: {counted(len(found), 'earthquake')}",
        *(f"{n} {what}" for what, n in counts.items()),
        sep="; ",
    )
    for status in ("missed", "no data"):
        for line in listed(
            [
                f"  {status}: {iso(one.entry.origin_ns)} {one.entry.name}"
                for one in found
                if one.status == status
            ]
        ):
            print(line)
    if counts["missed"]:
        print(
            "`streamdas export missed` lists them all, and `streamdas catalogue --cut` adds them."
        )
    if any(one.prediction.p_ns is None for one in found):
        print("Note: without cable.geometry and epicentres, events are tied by their time alone.")


def _cut_missed(
    database: Database, settings: Settings, archive: list[Path], who: Signature
) -> None:
    from streamdas_services.review.adding import Cutter

    cutter, refusals = Cutter(database, settings, archive), []
    wanted = ("missed", "no data") if archive else ("missed",)
    for listing in [one for one in catalogues.listings(database) if one.status in wanted]:
        try:
            action = cutter.add_listed(who, listing)
        except ReviewError as error:
            refusals.append(f"  not added: {listing.entry.name}: {error}")
        else:
            print(f"Added {action.subject} for {listing.entry.name}")
    for line in listed(refusals):
        print(line)
