"""Earthquakes: detection, and the published autocorrelation dv/v."""

from typing import TYPE_CHECKING

from streamdas.lazy import exports

if TYPE_CHECKING:
    from streamdas.events.acf import Acfs, autocorrelate
    from streamdas.events.detector import Detection, Detector, Shaking
    from streamdas.events.peaks import Peaks, find_peaks
    from streamdas.events.record import EventRecord
    from streamdas.events.stretching import Stretch, stretch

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
    acf=["Acfs", "autocorrelate"],
    detector=["Detection", "Detector", "Shaking"],
    peaks=["Peaks", "find_peaks"],
    record=["EventRecord"],
    stretching=["Stretch", "stretch"],
)
