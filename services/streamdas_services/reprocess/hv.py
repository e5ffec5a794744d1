"""H/V, which is loaded only where there is a seismometer."""

from functools import partial

from streamdas.store.database import Database
from streamdas.store.ground import hv_windows
from streamdas_services.hv import Pairing, Windowing
from streamdas_services.reprocess.plan import Part
from streamdas_services.runtime.service import Service
from streamdas_services.runtime.stage import Stages


def hv_stages(service: Service) -> Stages:
    return Stages(service, partial(Windowing, Pairing(service)))


def merge_hv(made: Database, service: Service, part: Part) -> None:
    database, settings = service.database, service.settings.hv
    if (series := hv_windows.read_series(made)) is None:
        return
    hv_windows.begin_series(database, series)
    (database.folder / "hv").mkdir(exist_ok=True)
    for row in made.rows("SELECT start_ns, end_ns, vertical FROM hv_windows ORDER BY turn"):
        if part.owns(row["start_ns"]):
            name = f"hv/{row['start_ns']}.h5"
            (made.folder / name).replace(database.folder / name)
            database.insert("hv_windows", "IGNORE", **dict(row))
            hv_windows.drop_overdue(database, row["end_ns"], settings.wait_s)
    hv_windows.drop_surplus(database, settings.windows)


def conclude_hv(service: Service) -> None:
    Pairing(service).conclude()
