"""What is done for an earthquake that is still being recorded. None of it changes a result."""

import logging
from contextlib import suppress

from streamdas.alerts.early import early_alerts
from streamdas.events.peaks import find_peaks
from streamdas.soil.library import Library
from streamdas.soil.summary import summarise, summarise_windows
from streamdas.store.alerting.alerts import AlertLog
from streamdas.store.earthquakes import early_records, steps
from streamdas.store.earthquakes.libraries import DamagedLibraryError
from streamdas.store.epochs import read_epoch
from streamdas_services.analysis.library_cache import LibraryCache
from streamdas_services.analysis.published import acf_library
from streamdas_services.analysis.shaking import SHAKING_KINDS
from streamdas_services.analysis.soil import soil_library
from streamdas_services.runtime.service import Service

log = logging.getLogger(__name__)


class EarlyAnalysis:
    def __init__(self, service: Service, alerts: AlertLog, cache: LibraryCache) -> None:
        self._database, self._settings = service.database, service.settings
        self._alerts, self._cache = alerts, cache
        self._prepared_ns: int | None = None

    def tend(self) -> None:
        """Call it only while no event waits, so that the references are up to date."""
        try:
            with suppress(DamagedLibraryError):  # the whole record's analysis reports and mends it
                self._prepare()
            self._look()
        except Exception:  # the whole record is still to come, and its failure raises an alert
            log.exception("an early look at an earthquake failed")

    def _prepare(self) -> None:
        """Load and stack the references while the ground still shakes."""
        opened = steps.open_events(self._database)
        if opened and (event := opened[0]).onset_ns != self._prepared_ns:
            self._prepared_ns = event.onset_ns
            epoch = read_epoch(self._database, event.epoch_id)
            soil_library(self._cache, epoch, self._settings).baseline(event.onset_ns)
            acf_library(self._cache, epoch, self._settings.dvv)

    def _look(self) -> None:
        if (found := early_records.take(self._database)) is None:
            return
        (event, record), settings = found, self._settings
        peaks = find_peaks(record, settings.dvv.peak_band_hz)
        try:
            library = soil_library(self._cache, record.block.epoch, settings)
        except DamagedLibraryError:  # it is rebuilt for the whole record, but shaking cannot wait
            empty = Library(record.block.layout, settings)
            alerts = early_alerts(summarise(record, peaks), empty, settings.alerts, event.event_id)
            shaking = [one for one in alerts if one.kind in SHAKING_KINDS]
            self._alerts.take_early_look(shaking, event.epoch_id, 0)
            return
        needed = library.baseline(event.onset_ns).frames_needed()
        summary, _ = summarise_windows(record, peaks, [], needed)
        alerts = early_alerts(summary, library, settings.alerts, event.event_id)
        self._alerts.take_early_look(alerts, event.epoch_id, library.baseline_ns)
