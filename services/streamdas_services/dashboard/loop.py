"""The dashboard service."""

from streamdas_services.dashboard.web.server import serve
from streamdas_services.runtime.service import Service


def run(service: Service) -> None:
    def keep_going() -> bool:
        service.pause(0.5)
        return not service.stopping

    serve(service.database.folder, service.settings, service.job.port or 0, keep_going)
