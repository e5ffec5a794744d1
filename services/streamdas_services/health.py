"""The health service: channel status, the waterfall, and cable breaks."""

import logging

import numpy as np

from streamdas.alerts.alert import Alert
from streamdas.arrays import Arrays, nested, part
from streamdas.block import Block, Epoch
from streamdas.geometry import place_channels
from streamdas.health.cable_break import BreakFinder
from streamdas.health.noise_floor import doubt_of_scale, noise_density, noise_floor
from streamdas.health.status import Status
from streamdas.health.tracker import REPORT_S, HealthTracker, Level, Report
from streamdas.metrics.line_protocol import Field, line
from streamdas.metrics.points import bin_width_m, profile_lines
from streamdas.store.alerting import outbox
from streamdas.store.alerting.alerts import BY_A_PERSON, AlertLog
from streamdas.store.runtime.checkpoints import read_checkpoint
from streamdas.store.runtime.health import Channels, add_waterfall_row, write_channels
from streamdas.times import NS_PER_S, to_ns
from streamdas_services.runtime.consumer import Consumer
from streamdas_services.runtime.first_start import wait_for_detector
from streamdas_services.runtime.service import Service

log = logging.getLogger(__name__)

_PROFILE_S = 60
_BREAK = "cable_break"


def run(service: Service) -> None:
    wait_for_detector(service)
    Consumer(service, Health).run()


def is_of(saved: Arrays, epoch: Epoch) -> bool:
    return str(saved.get("break/epoch_id")) == epoch.scaled_id


class Health:
    def __init__(self, service: Service, epoch: Epoch, saved: Arrays | None) -> None:
        self._database, self._epoch = service.database, epoch
        self._alerts = AlertLog(service.database, notify=service.job.notify)
        self._excluded = place_channels(service.settings.cable, epoch.layout).left_out
        self._tracker = HealthTracker(epoch, service.settings.health)
        self._finder = BreakFinder(epoch.layout.channels, self._excluded)
        self._end_ns = 0
        if saved is not None:
            self._tracker.restore(part("tracker", saved))
        elif checkpoint := read_checkpoint(service.database, "health"):
            # What the channels gave when they worked holds whatever the settings or the release.
            saved = checkpoint.arrays if is_of(checkpoint.arrays, epoch) else None
        if saved is not None:
            self._finder.restore(part("break", saved))

    @property
    def needed_from_ns(self) -> int:
        return self._end_ns - to_ns(1.5)

    def process(self, block: Block) -> None:
        is_judged = block.calibrated and not self._end_ns
        if is_judged and (doubt := doubt_of_scale(noise_floor(noise_density(block)))):
            log.warning("%s", doubt)
        self._end_ns = block.end_ns
        for found in self._tracker.process(block):
            if isinstance(found, Level):
                add_waterfall_row(self._database, self._epoch.epoch_id, found.time_ns, found.rms)
            else:
                self._keep(found, found.time_ns // NS_PER_S % _PROFILE_S < REPORT_S)
                self._look_for_break(found)

    def refill(self, block: Block) -> None:
        self._end_ns = block.end_ns
        self._tracker.refill(block)

    def finish(self) -> None:
        for report in self._tracker.report():
            self._keep(report, with_profile=True)

    def save(self) -> Arrays:
        finder = self._finder.save() | {"epoch_id": np.array(self._epoch.scaled_id)}
        return nested("tracker", self._tracker.save()) | nested("break", finder)

    def _keep(self, report: Report, with_profile: bool) -> None:
        database, layout, tags = self._database, self._epoch.layout, {"cable": self._database.cable}
        status = np.where(self._excluded, np.uint8(Status.EXCLUDED), report.status)
        counts: dict[str, Field] = {one.name.lower(): int((status == one).sum()) for one in Status}
        counts["calibrated"] = self._epoch.calibrated
        lines = [line("health", tags, counts, report.time_ns)]
        if with_profile:
            where = (bin_width_m(layout), layout.distances_m)
            lines += profile_lines("channels", tags, report.time_ns, *where, rms=report.rms)
        with database.transaction():
            write_channels(
                database, Channels(self._epoch.epoch_id, report.time_ns, report.rms, status)
            )
            outbox.enqueue(database, lines, is_result=False)

    def _look_for_break(self, report: Report) -> None:
        """The alert is the record of a cut, so it outlives a finder that has lost its memory."""
        distances_m, told = (
            self._epoch.layout.distances_m,
            self._alerts.as_of(_BREAK, report.time_ns),
        )
        if told and told["resolved_ns"] is None and self._finder.first is None:
            if (first := int(np.searchsorted(distances_m, told["start_m"]))) < len(distances_m):
                self._finder.assume_cut(first)
        elif told and told["outcome"] == BY_A_PERSON and self._finder.first is not None:
            self._finder = BreakFinder(len(distances_m), self._excluded)  # the cable ends there now
        before = self._finder.first
        if (found := self._finder.update(report)) == before:
            return
        if found is None:
            self._alerts.resolve(_BREAK, report.time_ns)
            return
        start_m, end_m = distances_m[[found, -1]].tolist()
        alert = Alert(
            kind=_BREAK,
            time_ns=report.time_ns,
            severity="critical",
            message=f"The cable has stopped sensing beyond {start_m:.0f} m. Look for a cut.",
            start_m=start_m,
            end_m=end_m,
        )
        self._alerts.raise_alert(alert, self._epoch.epoch_id)
