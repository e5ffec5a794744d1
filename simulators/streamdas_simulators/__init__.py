"""Seeded DAS wavefields with known answers, and an interrogator that serves them."""

from ._asn import AsnEmulator
from ._earthquake import EarthquakeTruth
from ._files import write_files
from ._ground import Ground, Layer
from ._instrument import CommonModeBurst, Instrument
from ._presets import SCENARIOS, steady_traffic
from ._scenario import Scenario
from ._sources import Earthquake, NoiseSource, Vehicle, VelocityChange

__all__ = [
    "SCENARIOS",
    "AsnEmulator",
    "CommonModeBurst",
    "Earthquake",
    "EarthquakeTruth",
    "Ground",
    "Instrument",
    "Layer",
    "NoiseSource",
    "Scenario",
    "Vehicle",
    "VelocityChange",
    "steady_traffic",
    "write_files",
]
