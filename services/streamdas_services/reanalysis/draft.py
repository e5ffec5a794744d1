"""Working through a plan in a draft store. It keeps a list of its tasks, so a kill loses one."""

import logging
import shutil
from collections.abc import Callable
from itertools import takewhile
from pathlib import Path

from streamdas.arrays import to_arrays
from streamdas.config import Settings
from streamdas.events.dvv.acf import autocorrelate
from streamdas.events.event import Event
from streamdas.events.peaks import find_peaks
from streamdas.soil.summary import summarise
from streamdas.store import drafts, epochs
from streamdas.store.alerting.alerts import AlertLog
from streamdas.store.database import FILE_NAME, Database
from streamdas.store.earthquakes import events, libraries, review
from streamdas_services.analysis.library_cache import LibraryCache
from streamdas_services.analysis.shaking import place_medians
from streamdas_services.analysis.steps import analyse
from streamdas_services.reanalysis.learning import Learner, weakest
from streamdas_services.reanalysis.plan import Doing, Plan, Task
from streamdas_services.runtime.service import Job, Service

log = logging.getLogger(__name__)

Progress = Callable[[int, int], None]
"""It is told how many tasks are done, and how many there are."""


class Draft:
    def __init__(self, store: Database, folder: Path, settings: Settings, recipe: str) -> None:
        self._store, self._folder, self._settings, self._recipe = store, folder, settings, recipe
        self._open()
        if drafts.RECIPE.read(self.database) != recipe:
            self.clear()

    @property
    def measured_ids(self) -> set[str]:
        return {task.event_id for task in self.done if task.doing == Doing.MEASURE}

    def leads_to(self, plan: Plan) -> bool:
        return plan.tasks[: len(self.done)] == self.done

    def clear(self) -> None:
        self.discard()
        self._open()
        epochs.copy_epochs(self._store, self.database)
        drafts.RECIPE.write(self.database, self._recipe)

    def close(self) -> None:
        self.database.close()

    def discard(self) -> None:
        drafts.RECIPE.write(self.database, "")  # so that half a draft is never taken up
        self.close()
        shutil.rmtree(self._folder)

    def work(self, plan: Plan, progress: Progress) -> None:
        """It stops early if an event's waveforms have gone since the plan was made."""
        while left := plan.tasks[len(self.done) :]:
            progress(len(self.done), len(plan.tasks))
            task = left[0]
            if task.doing == Doing.KEEP:
                self._keep(plan, left)
            elif task.doing == Doing.COLLECT:
                self._collect(task, [plan.events[name] for name in task.event_ids.split()])
            elif task.event_ids:
                if not events.has_record(self._store, event := plan.events[task.event_id]):
                    return
                drafts.enter(self._store, self.database, event, with_results=False)
                (self._measure if task.doing == Doing.MEASURE else self._weigh)(event)
                self._note([task])
            else:
                if task.doing == Doing.RESET:
                    libraries.reset(self.database)
                libraries.pin(self.database, task.doing == Doing.PIN)
                self._note([task])

    def _open(self) -> None:
        if self._folder.exists() and not (self._folder / FILE_NAME).exists():
            shutil.rmtree(self._folder)
        job = Job(folder=self._folder, settings=self._settings, notify=False)
        self._service = Service("reanalysis", job)
        self.database = self._service.database
        self._cache, self._alerts = (
            LibraryCache(self.database),
            AlertLog(self.database, notify=False),
        )
        self.done = [Task(*task) for task in drafts.DONE.read(self.database)]

    def _note(self, tasks: list[Task]) -> None:
        self.done += tasks
        drafts.DONE.write(self.database, [list(task) for task in self.done])

    def _measure(self, event: Event) -> None:
        if (own := events.find_event(self.database, event.event_id)).status == review.STORED:
            drafts.order_as_taken(self.database, own)
            analyse(self._service, self._alerts, self._cache, own)

    def _weigh(self, event: Event, *, in_full: bool = False) -> None:
        """Its size, or `in_full` what a reference needs. Its analysis will say why it fails."""
        try:
            record = events.read_record(self.database, event)
            peaks = find_peaks(record, self._settings.dvv.peak_band_hz)
            made = {drafts.SIZE: {"peak": place_medians(peaks.strain, record.block.layout)}}
            if in_full:
                made["acfs"] = to_arrays(autocorrelate(record, self._settings.dvv, peaks))
                made["spectra"] = to_arrays(summarise(record, peaks))
        except Exception as error:  # noqa: BLE001 - one odd record must not stop a collection
            log.warning("%s cannot be a reference: %s", event.event_id, error)
            return
        for product, arrays in made.items():
            events.write_product(self.database, event.onset_ns, event.epoch_id, product, arrays)

    def _collect(self, task: Task, pool: list[Event]) -> None:
        fresh = {one.event_id for one in self.done if one.doing == Doing.WEIGH}
        for event in pool:
            if event.event_id not in fresh:
                drafts.enter(self._store, self.database, event, with_results=True)
        learner = Learner(self.database, self._cache, pool[0].epoch_id, self._settings)

        def summarised(event: Event) -> None:
            if event.event_id in fresh:
                self._weigh(event, in_full=True)

        chosen = weakest(self.database, pool, self._settings, summarised)
        for event in chosen:
            learner.offer(event, is_judged=False)
        libraries.pin(self.database, True)
        with libraries.replacing(self.database, pool[0].epoch_id, learner.libraries()):
            for event in chosen:
                libraries.note_taken(self.database, event, is_pinned=False)
            self._note([task])
        self._cache.stored()

    def _keep(self, plan: Plan, left: list[Task]) -> None:
        """As many at once as follow each other, since writing the libraries is what takes time."""
        epoch_id, is_pinned = (
            plan.events[left[0].event_id].epoch_id,
            libraries.is_pinned(self.database),
        )

        def is_alike(task: Task) -> bool:
            return task.doing == Doing.KEEP and plan.events[task.event_id].epoch_id == epoch_id

        tasks = list(takewhile(is_alike, left))
        learner = Learner(self.database, self._cache, epoch_id, self._settings)
        for event in (plan.events[task.event_id] for task in tasks):
            drafts.enter(self._store, self.database, event, with_results=True)
            learner.offer(event, is_pinned=is_pinned)
            learner.add_amplification(event)
        with libraries.replacing(self.database, epoch_id, learner.libraries()):
            for task in tasks:
                libraries.note_taken(self.database, plan.events[task.event_id], is_pinned=is_pinned)
            self._note(tasks)
        self._cache.stored()
