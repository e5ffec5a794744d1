"""Strong events as an early look sees them: up to 10 s after their peak."""

from dataclasses import dataclass, replace

from streamdas.alerts.early import early_alerts
from streamdas.soil.library import Library
from streamdas.soil.softening import measure
from streamdas.soil.summary import summarise
from validation.soil.crude import crude
from validation.soil.scoring import SETTINGS, Outcome
from validation.soil.trials import layered

UNSEEN_S = {layered: 2.5, crude: 3.0}  # their records end 12.5 and 13 s after S


@dataclass(frozen=True)
class Look(Outcome):
    raised: list

    @property
    def alerts(self):
        return [alert for alert in self.raised if alert.kind == "nonlinear_soil"]


def looks(generate, seed, plans, **options):
    library = None
    for plan, record in zip(plans, generate(seed, plans, **options), strict=True):
        library = library or Library(record.block.layout, SETTINGS)
        if plan.strong:
            seen = record.block.data[: -round(UNSEEN_S[generate] * record.rate_hz)]
            summary = summarise(replace(record, block=replace(record.block, data=seen)))
            raised = early_alerts(summary, library, SETTINGS.alerts)
            yield Look(plan, measure(summary, library), raised)
        else:
            summary = summarise(record)
            library.offer(str(record.onset_ns), summary, measure(summary, library))
