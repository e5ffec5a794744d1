"""The health service: channel status, the waterfall, and cable breaks."""

import numpy as np

from streamdas.alerts.alert import Alert
from streamdas.arrays import Arrays, nested, part
from streamdas.block import Block, Epoch
from streamdas.geometry import place_channels
from streamdas.health.cable_break import BreakFinder
from streamdas.health.quality import Status
from streamdas.health.tracker import REPORT_S, HealthTracker, Level, Report
from streamdas.metrics.line_protocol import Field, line
from streamdas.metrics.points import bin_width_m, profile_lines
from streamdas.store.alerting import outbox
from streamdas.store.alerting.alerts import AlertLog
from streamdas.store.runtime.health import Channels, add_waterfall_row, write_channels
from streamdas.times import NS_PER_S, to_ns
from streamdas_services.runtime.consumer import Consumer
from streamdas_services.runtime.service import Service

_PROFILE_S = 60


def run(service: Service) -> None:
    Consumer(service, Health).run()


class Health:
    def __init__(self, service: Service, epoch: Epoch, saved: Arrays | None) -> None:
        self._database, self._epoch = service.database, epoch
        self._alerts = AlertLog(service.database, notify=service.job.notify)
        self._excluded = place_channels(service.settings.cable, epoch.layout).left_out
        self._tracker = HealthTracker(epoch, service.settings.health)
        self._finder = BreakFinder(epoch.layout.channels)
        self._end_ns = 0
        if saved is not None:
            self._tracker.restore(part("tracker", saved))
            self._finder.restore(part("break", saved))

    @property
    def needed_from_ns(self) -> int:
        return self._end_ns - to_ns(1.5)

    def process(self, block: Block) -> None:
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
        return nested("tracker", self._tracker.save()) | nested("break", self._finder.save())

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
        first = self._finder.update(report)
        if first is None:
            self._alerts.resolve("cable_break", report.time_ns)
        elif not self._alerts.active("cable_break"):
            start_m, end_m = self._epoch.layout.distances_m[[first, -1]].tolist()
            alert = Alert(
                kind="cable_break",
                time_ns=self._finder.since_ns,
                severity="critical",
                message=f"The cable has stopped sensing beyond {start_m:.0f} m. Look for a cut.",
                start_m=start_m,
                end_m=end_m,
            )
            self._alerts.raise_alert(alert, self._epoch.epoch_id)
