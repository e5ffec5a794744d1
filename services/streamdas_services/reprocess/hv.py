"""H/V, which is loaded only where there is a seismometer."""

from functools import partial

from streamdas.store import parts
from streamdas.store.database import Database
from streamdas.store.ground import hv_windows
from streamdas_services.hv import Pairing, Windowing
from streamdas_services.reprocess.plan import ArchivePart
from streamdas_services.runtime.service import Service
from streamdas_services.runtime.stage import Stages


def hv_stages(service: Service) -> Stages:
    return Stages(service, partial(Windowing, Pairing(service)))


def merge_hv(made: Database, service: Service, part: ArchivePart) -> None:
    database, settings = service.database, service.settings.hv
    if (series := hv_windows.read_series(made)) is None:
        return
    hv_windows.begin_series(database, series)
    (database.folder / "hv").mkdir(exist_ok=True)
    for window in parts.hv_windows(made):
        if part.owns(window.start_ns):
            name = f"hv/{window.start_ns}.h5"
            (made.folder / name).replace(database.folder / name)
            parts.add_hv_window(database, window)
            hv_windows.drop_overdue(database, window.end_ns, settings.wait_s)
    hv_windows.drop_surplus(database, settings.windows)


def conclude_hv(service: Service) -> None:
    Pairing(service).conclude()
