"""Settings of dispersion imaging and picking."""

from streamdas.config.section import Section


class DispersionSettings(Section):
    """Dispersion images and their picks."""
