"""One self-contained HTML page on an earthquake, or on the whole site."""

from pathlib import Path

from streamdas.errors import StoreError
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
    place_m: float | None = None,
) -> str:
    """`vs30` is a CSV file or another store, in place of this one's own Vs30.

    `event_id` may be "latest". Its evidence is given at `place_m`, by default where it softened.
    """
    with Results(folder, time_range) as results:
        if event_id is None:
            epoch_id = results.epoch_id_of("dvv_map")
            layout = results.epoch(epoch_id).layout if epoch_id else None
            return site_page(results, Vs30Profile.read(vs30, layout) if vs30 else None)
        found = results.events(None if event_id == "latest" else event_id)
        if not found:
            raise StoreError("there is no latest event: none has been detected")
        return event_page(results, found[-1], place_m)
