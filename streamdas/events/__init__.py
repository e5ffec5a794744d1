"""Earthquakes: detection, and the published autocorrelation dv/v."""

from typing import TYPE_CHECKING

from streamdas.lazy import exports

if TYPE_CHECKING:
    from streamdas.events.detection.detector import Detection, Detector, Shaking
    from streamdas.events.dvv.acf import Acfs, autocorrelate
    from streamdas.events.dvv.stretching import Stretch, stretch
    from streamdas.events.peaks import Peaks, find_peaks
    from streamdas.events.record import EventRecord

__all__ = [
    "Acfs",
    "Detection",
    "Detector",
    "EventRecord",
    "Peaks",
    "Shaking",
    "Stretch",
    "autocorrelate",
    "find_peaks",
    "stretch",
]
__getattr__ = exports(
    __name__,
    dvv__acf=["Acfs", "autocorrelate"],
    detection__detector=["Detection", "Detector", "Shaking"],
    peaks=["Peaks", "find_peaks"],
    record=["EventRecord"],
    dvv__stretching=["Stretch", "stretch"],
)
