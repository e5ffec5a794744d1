"""Settings of continuous dv/v."""

from streamdas.config.section import Section


class NoiseDvvSettings(Section):
    """Continuous dv/v of the noise stacks."""
