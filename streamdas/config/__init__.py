"""Every setting, with its default and meaning. `file` reads and writes them as TOML."""

from streamdas.config.amplification import AmplificationSettings
from streamdas.config.cable import CableSettings
from streamdas.config.catalogue import CatalogueSettings
from streamdas.config.dashboard import DashboardSettings
from streamdas.config.detection import DetectionSettings
from streamdas.config.dispersion import DispersionSettings
from streamdas.config.dvv import DvvSettings
from streamdas.config.hv import HvSettings
from streamdas.config.noise import HealthSettings, NoiseSettings
from streamdas.config.noise_dvv import NoiseDvvSettings
from streamdas.config.observatory import ObservatorySettings, StationSettings
from streamdas.config.operation import (
    InfluxSettings,
    NotifySettings,
    RetentionSettings,
    TransportSettings,
    WatchSettings,
)
from streamdas.config.section import Section
from streamdas.config.site import SiteSettings
from streamdas.config.soil import AlertSettings, SofteningSettings
from streamdas.config.source import SourceSettings

__all__ = [
    "AlertSettings",
    "AmplificationSettings",
    "CableSettings",
    "CatalogueSettings",
    "DashboardSettings",
    "DetectionSettings",
    "DispersionSettings",
    "DvvSettings",
    "HealthSettings",
    "HvSettings",
    "InfluxSettings",
    "NoiseDvvSettings",
    "NoiseSettings",
    "NotifySettings",
    "ObservatorySettings",
    "RetentionSettings",
    "Settings",
    "SiteSettings",
    "SofteningSettings",
    "SourceSettings",
    "StationSettings",
    "TransportSettings",
    "WatchSettings",
]


class Settings(Section):
    """All settings. The defaults need no file.

    Each field is one section of the configuration file.

    Examples
    --------
    >>> Settings(alerts={"min_drop_percent": 5}).alerts.min_drop_percent
    5.0
    """

    cable: CableSettings = CableSettings()
    source: SourceSettings = SourceSettings()
    transport: TransportSettings = TransportSettings()
    detection: DetectionSettings = DetectionSettings()
    catalogue: CatalogueSettings = CatalogueSettings()
    dvv: DvvSettings = DvvSettings()
    softening: SofteningSettings = SofteningSettings()
    alerts: AlertSettings = AlertSettings()
    amplification: AmplificationSettings = AmplificationSettings()
    noise: NoiseSettings = NoiseSettings()
    noise_dvv: NoiseDvvSettings = NoiseDvvSettings()
    dispersion: DispersionSettings = DispersionSettings()
    site: SiteSettings = SiteSettings()
    hv: HvSettings = HvSettings()
    health: HealthSettings = HealthSettings()
    watch: WatchSettings = WatchSettings()
    retention: RetentionSettings = RetentionSettings()
    dashboard: DashboardSettings = DashboardSettings()
    observatory: ObservatorySettings = ObservatorySettings()
    notify: NotifySettings = NotifySettings()
    influx: InfluxSettings = InfluxSettings()
