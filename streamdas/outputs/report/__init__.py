"""One self-contained HTML page on an earthquake, or on the whole site."""

from pathlib import Path

from streamdas.outputs.report.event import event_page
from streamdas.outputs.report.site import site_page
from streamdas.outputs.report.vs30 import Vs30Profile
from streamdas.outputs.results import Results
from streamdas.outputs.time_range import TimeRange


def report(
    folder: Path,
    event_id: str | None = None,
    vs30: Path | None = None,
    time_range: TimeRange | None = None,
) -> str:
    """`vs30` is a CSV file or another store, in place of this one's own Vs30."""
    with Results(folder, time_range) as results:
        if event_id is None:
            epoch_id = results.epoch_id_of("dvv_map")
            layout = results.epoch(epoch_id).layout if epoch_id else None
            return site_page(results, Vs30Profile.read(vs30, layout) if vs30 else None)
        return event_page(results, results.events(event_id)[0])
