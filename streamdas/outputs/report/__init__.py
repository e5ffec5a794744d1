"""One self-contained HTML page on an earthquake, or on the whole site."""

from pathlib import Path

from streamdas.outputs.report.event import event_page
from streamdas.outputs.report.site import site_page
from streamdas.outputs.results import Results


def report(folder: Path, event_id: str | None = None) -> str:
    with Results(folder) as results:
        if event_id is None:
            return site_page(results)
        return event_page(results, results.events(event_id)[0])
