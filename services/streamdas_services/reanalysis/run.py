"""From a plan to the store. The monitor is held up only while the finished draft is adopted."""

import hashlib
import json
from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from streamdas.config import Settings
from streamdas.errors import StreamdasError
from streamdas.events.event import Event
from streamdas.store import corrections, drafts, epochs, provenance, totals
from streamdas.store.alerting.listing import list_alerts
from streamdas.store.database import Database
from streamdas.store.earthquakes import events, libraries, review
from streamdas.store.locks import exclusive
from streamdas_services.analysis.soil_state import refit_recoveries
from streamdas_services.reanalysis import changes
from streamdas_services.reanalysis.draft import Draft, Progress
from streamdas_services.reanalysis.plan import Plan, Scope, make_plan

LOCK = "reanalysis"
_WAIT_S = 300.0


@dataclass(frozen=True, kw_only=True)
class Reanalysis:
    database: Database
    settings: Settings
    scope: Scope
    notify: bool = False
    say: Callable[[str], None] = lambda line: None
    """It is told what will change, and what has."""
    progress: Progress = lambda done, total: None

    def run(self, wait_s: float = 0.0, *, corrects: bool = False) -> None:
        """Raises `StreamdasError` at the end if any event could not be analysed.

        If it `corrects`, the settings' scale, geometry and exclusions become the store's.
        """
        with exclusive(self.database.folder, LOCK, wait_s), ExitStack() as stack:
            if corrects:
                corrections.correct_all(self.database, self.settings)
            draft = self._draft(self.database.folder / drafts.FOLDER)
            stack.callback(draft.close)
            plan: Plan | None = None
            while plan is None:
                worked = self._work(draft)
                with exclusive(self.database.folder, libraries.LOCK, _WAIT_S):
                    reviews = review.REVIEWS.read(self.database)
                    plan = make_plan(self.database, self.scope, draft.measured_ids)
                    if plan.tasks == worked.tasks == draft.done:
                        alerts = list_alerts(self.database)
                        failed = self._adopt(draft, plan)
                        review.REVIEWS_LEARNT.write(self.database, reviews)
                    else:  # an earthquake or a review has come meanwhile
                        plan = None
            draft.discard()
        totals.keep_totals(self.database)
        if plan.measured:
            for line in changes.alert_changes(alerts, list_alerts(self.database)):
                self.say(line)
        if failed:
            name, reason = next(iter(failed.items()))
            more = f" (and {len(failed) - 1} more)" * (len(failed) > 1)
            raise StreamdasError(f"{name} could not be analysed: {reason}{more}")

    def try_out(self, *, corrects: bool) -> None:
        """The same work, outside the store, which stays as it is."""
        with (
            TemporaryDirectory(prefix="streamdas-") as scratch,
            closing(self._draft(Path(scratch, drafts.FOLDER))) as draft,
        ):
            if corrects:
                corrections.correct_all(draft.database, self.settings)
            self._work(draft)

    def _draft(self, folder: Path) -> Draft:
        return Draft(self.database, folder, self.settings, self._recipe())

    def _recipe(self) -> str:
        known = [one.epoch.scaled_id for one in epochs.stored_epochs(self.database)]
        made_of = [provenance.release(), provenance.shaping(self.settings), sorted(known)]
        return hashlib.sha256(json.dumps(made_of).encode()).hexdigest()

    def _work(self, draft: Draft) -> Plan:
        plan = make_plan(self.database, self.scope, draft.measured_ids)
        if not draft.leads_to(plan):
            draft.clear()
            plan = make_plan(self.database, self.scope)
        epochs.copy_epochs(self.database, draft.database)
        draft.work(plan, self.progress)
        if plan.measured and plan.tasks == draft.done:
            for line in changes.result_changes(self.database, draft.database, plan.measured):
                self.say(line)
        return plan

    def _adopt(self, draft: Draft, plan: Plan) -> dict[str, str]:
        """Gives why each event failed. One that had results then keeps them."""
        database, failed = self.database, {}
        adopted: list[Event] = []
        for event in plan.measured:
            made = events.find_event(draft.database, event.event_id)
            if made.status == "failed":
                failed[event.event_id] = made.notes["analysis"]
            if made.status == "failed" and event.status == "analysed":
                drafts.keep_old_results(database, event, f"it failed: {failed[event.event_id]}")
            else:
                adopted.append(event)
        for event in plan.without_waveforms:
            drafts.keep_old_results(database, event, "its waveforms are gone")
        for stored in epochs.stored_epochs(database):
            epoch_id = stored.epoch.epoch_id
            own = [event for event in adopted if event.epoch_id == epoch_id]
            drafts.adopt_epoch(draft.database, database, epoch_id, own, notify=self.notify)
        if len(adopted) == len(plan.events):
            drafts.adopt_reference_sets(draft.database, database)
        refit_recoveries(database)
        drafts.adopt_points(draft.database, database)
        review.ADOPTIONS.write(database, review.ADOPTIONS.read(database) + 1)
        return failed
