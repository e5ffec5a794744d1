"""The analysis service: it measures each recorded earthquake in turn, beside the detection."""

from streamdas_services.analysis.loop import run

__all__ = ["run"]
