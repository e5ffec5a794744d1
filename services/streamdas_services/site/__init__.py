"""The site service: dispersion and a model of the ground, from the rolling stack."""

from streamdas_services.site.loop import run

__all__ = ["run"]
