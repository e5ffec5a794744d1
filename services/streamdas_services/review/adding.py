"""Adding an event that the detector missed, from the spool or from files."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from streamdas.block import Block, spliced
from streamdas.config import Settings
from streamdas.errors import ReviewError, SourceError
from streamdas.events.cutout import find_onset, shaken_channels
from streamdas.events.record import EventRecord
from streamdas.sources.files.scanning import DataFile, list_files, one_stream, scan
from streamdas.store import actions, corrections, epochs
from streamdas.store.actions import Action, Signature
from streamdas.store.database import Database
from streamdas.store.earthquakes import review
from streamdas.store.earthquakes.catalogue import Listing
from streamdas.times import iso, to_ns
from streamdas.transport.spool_search import spooled_blocks
from streamdas_services.review.cutouts import BEFORE_S, SAME_EVENT_NS, blocks_of

AFTER_S = 60.0
_LEAST_AFTER_S = 2.0
_UNLOCATED_S = 60.0
_EARLY_S = 0.5  # a prediction may be late, and P must not count as noise


class Cutter:
    """It looks in the spool, then in the archive, then in the files that the monitor has read."""

    def __init__(
        self, database: Database, settings: Settings, archive: Sequence[Path] = ()
    ) -> None:
        self._database, self._settings = database, settings
        self.problems: list[str] = []
        """Why files were passed over."""
        self._archive = self._scanned(list_files(archive))

    def add(self, signature: Signature, onset_ns: int, after_s: float = AFTER_S) -> Action:
        """The event then waits for `catch_up`."""
        database = self._database
        for twin in review.events_between(
            database, onset_ns - SAME_EVENT_NS, onset_ns + SAME_EVENT_NS
        ):
            advice = ": confirm it to take back its rejection" * twin.is_rejected
            raise ReviewError(f"there is an event at that time already, {twin.event_id}{advice}")
        block, source = self._cut(onset_ns, (onset_ns - to_ns(BEFORE_S), onset_ns + to_ns(after_s)))
        later = review.events_between(database, onset_ns, block.end_ns)
        next_onset_ns = next((event.onset_ns for event in later if not event.is_rejected), None)
        record = EventRecord(block=block, onset_ns=onset_ns, next_onset_ns=next_onset_ns)
        review.write_waveforms(database, record)
        with database.transaction():
            event = review.list_event(
                database, record, shaken_channels(block, onset_ns), "added", source
            )
            before = vars(review.Review("rejected", "undone"))
            return actions.log_action(database, signature, "add", event.event_id, before=before)

    def add_listed(self, signature: Signature, listing: Listing) -> Action:
        """At its predicted P. With no prediction, the onset is looked for after its origin."""
        p_ns, s_ns = listing.prediction.p_ns, listing.prediction.s_ns
        if p_ns is None or s_ns is None:
            origin_ns = listing.entry.origin_ns
            span_ns = (origin_ns - to_ns(_LEAST_AFTER_S), origin_ns + to_ns(_UNLOCATED_S))
            onset = find_onset(self._cut(origin_ns, span_ns)[0])
            return self.add(
                signature, max(onset.onset_ns, origin_ns) if onset.is_clear else origin_ns
            )
        after_s = min((s_ns - p_ns) / 1e9, _UNLOCATED_S) + AFTER_S
        return self.add(signature, round(p_ns - to_ns(_EARLY_S), -8), after_s)

    def _cut(self, onset_ns: int, span_ns: tuple[int, int]) -> tuple[Block, Path | None]:
        """From whichever has most of the span."""
        best: tuple[int, list[Block], Path | None] = (0, [], None)
        for blocks, source in self._candidates(onset_ns, span_ns):
            blocks = [
                one for one in blocks if one.end_ns > span_ns[0] and one.start_ns < span_ns[1]
            ]
            at_onset = [one for one in blocks if one.start_ns <= onset_ns < one.end_ns]
            blocks = [one for one in blocks if at_onset and one.epoch == at_onset[0].epoch]
            covered_ns = sum(one.end_ns - one.start_ns for one in blocks)
            if covered_ns > best[0] and blocks[-1].end_ns >= onset_ns + to_ns(_LEAST_AFTER_S):
                best = (covered_ns, blocks, source)
            if best[0] >= span_ns[1] - span_ns[0]:
                break
        if not best[1]:
            cause = f" ({self.problems[0]})" if self.problems else ""
            raise ReviewError(
                f"there is no data for {iso(onset_ns)} in the spool or the files{cause}: "
                "name a folder that has it with --archive"
            )
        return self._in_its_epoch(spliced(best[1])), best[2]

    def _candidates(
        self, onset_ns: int, span_ns: tuple[int, int]
    ) -> Iterator[tuple[list[Block], Path | None]]:
        yield spooled_blocks(self._database.folder / "spool", *span_ns), None
        for is_archive in (True, False):
            files = (
                self._archive
                if is_archive
                else self._scanned(review.files_around(self._database, *span_ns))
            )
            files = [
                file for file in files if file.last_ns >= span_ns[0] and file.start_ns < span_ns[1]
            ]
            if holding := [
                file.path for file in files if file.start_ns <= onset_ns <= file.last_ns
            ]:
                source = self._settings.source
                yield list(blocks_of(one_stream(files, source), source, span_ns)), holding[0]

    def _scanned(self, paths: Sequence[Path]) -> list[DataFile]:
        found = []
        for path in paths:
            try:
                found.append(scan(path, self._settings.source))
            except SourceError as error:
                self.problems.append(str(error))
        return found

    def _in_its_epoch(self, block: Block) -> Block:
        """It is the monitor's own source, so any correction of scale since applies to it."""
        database = self._database
        epoch, factor = corrections.join_epoch(
            database, block.epoch, self._settings, None, corrects=False
        )
        if any(one.scale_is_set and one.epoch == epoch for one in epochs.stored_epochs(database)):
            factor = (epoch.scale or 1) / (block.epoch.scale or 1)
        return corrections.in_epoch(block, epoch, factor)
