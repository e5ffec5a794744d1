"""The hv service."""

from streamdas_services.service import Service


def run(service: Service) -> None:
    while not service.stopping:
        service.pause(1)
