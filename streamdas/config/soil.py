"""Settings of the softening measure, and of the alerts that an earthquake can raise."""

from streamdas.config.section import Section


class SofteningSettings(Section):
    """The source-robust velocity change, and its reference library."""


class AlertSettings(Section):
    """When an earthquake raises an alert."""
