"""The work that a review or an import leaves behind."""

from collections.abc import Callable

from streamdas.config import Settings
from streamdas.store.database import Database
from streamdas.store.earthquakes import review
from streamdas.store.locks import is_held
from streamdas_services.review.settings import of_results

_WAIT_S = 86_400.0


def catch_up(
    database: Database,
    given: Settings | None = None,
    say: Callable[[str], None] = lambda line: None,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> None:
    """Analyse the events that wait, and learn the references again. It notifies nobody."""
    if not review.has_work_left(database):
        return
    from streamdas_services.reanalysis.plan import ONLY_WAITING
    from streamdas_services.reanalysis.run import LOCK, Reanalysis

    if is_held(database.folder, LOCK):
        say("Waiting for a reanalysis that is under way.")
    settings = of_results(database, given)
    Reanalysis(
        database=database, settings=settings, scope=ONLY_WAITING, say=say, progress=progress
    ).run(_WAIT_S)
