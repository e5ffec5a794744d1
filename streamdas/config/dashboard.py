"""Settings of the dashboard."""

from pydantic import Field

from streamdas.config.section import Section


class DashboardSettings(Section):
    """The dashboard and its API.

    Examples
    --------
    >>> DashboardSettings().host
    '127.0.0.1'
    """

    host: str = Field(
        default="127.0.0.1",
        min_length=1,
        description="The address that it binds. Any but loopback needs a token in "
        "STREAMDAS_DASHBOARD_TOKEN.",
    )
