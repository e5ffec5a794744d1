"""Continuous dv/v, measured as each sub-stack is written."""

from streamdas.noise.stacker import SubStack
from streamdas.store.stacks import Series
from streamdas_services.service import Service


def measure_change(service: Service, series: Series, substack: SubStack) -> None:
    return None
