"""Earthquakes: detection, and the published autocorrelation dv/v."""

from streamdas.events.acf import Acfs, autocorrelate
from streamdas.events.detector import Detection, Detector, Shaking
from streamdas.events.record import EventRecord
from streamdas.events.stretching import Stretch, stretch

__all__ = [
    "Acfs",
    "Detection",
    "Detector",
    "EventRecord",
    "Shaking",
    "Stretch",
    "autocorrelate",
    "stretch",
]
