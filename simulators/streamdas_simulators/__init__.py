"""Seeded DAS wavefields with known answers, and interrogators that serve them."""

from ._asn import AsnEmulator
from ._earthquake import EarthquakeTruth
from ._febus import FebusEmulator
from ._files import write_files
from ._ground import Ground, Layer
from ._instrument import CommonModeBurst, Instrument
from ._optasense import OptaSenseEmulator
from ._presets import SCENARIOS, steady_traffic
from ._scenario import Scenario
from ._sources import Earthquake, NoiseSource, Vehicle, VelocityChange
from ._streamdas import StreamdasEmulator
from ._xdas import XdasEmulator

__all__ = [
    "SCENARIOS",
    "AsnEmulator",
    "CommonModeBurst",
    "Earthquake",
    "EarthquakeTruth",
    "FebusEmulator",
    "Ground",
    "Instrument",
    "Layer",
    "NoiseSource",
    "OptaSenseEmulator",
    "Scenario",
    "StreamdasEmulator",
    "Vehicle",
    "VelocityChange",
    "XdasEmulator",
    "steady_traffic",
    "write_files",
]
