"""Settings of the model of the ground."""

from streamdas.config.section import Section


class SiteSettings(Section):
    """The model of the ground."""
