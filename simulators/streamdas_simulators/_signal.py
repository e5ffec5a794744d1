"""The sampling grid, seeded random streams and spectral shapes that the generators share."""

import enum
from dataclasses import dataclass

import numpy as np

CHANNELS_PER_BLOCK = 128


class Stream(enum.IntEnum):
    """Independent random streams. Renumbering one changes every seeded record."""

    GROUND = 1
    AMBIENT = 2
    MACHINE = 3
    VEHICLE = 4
    CODA = 5
    SELF_NOISE = 6
    BURST = 8
    GAIN = 9
    TRAFFIC = 10
    PRESET = 11


def random(seed: int, stream: Stream, *key: int) -> np.random.Generator:
    """The generator of one tile of one stream. Keys may be negative."""
    return np.random.default_rng([int(part) % 2**64 for part in (seed, stream, *key)])


@dataclass(frozen=True)
class Sampling:
    """Where and how often the wavefield is sampled."""

    seed: int
    channels: int
    spacing_m: float
    rate_hz: float
    gauge_length_m: float

    @property
    def distances_m(self) -> np.ndarray:
        return np.arange(self.channels) * float(self.spacing_m)

    @property
    def blocks(self) -> list[slice]:
        """Fixed groups of channels, which bound the working memory."""
        starts = range(0, self.channels, CHANNELS_PER_BLOCK)
        return [slice(start, min(start + CHANNELS_PER_BLOCK, self.channels)) for start in starts]

    def samples(self, seconds: float) -> int:
        return round(seconds * self.rate_hz)


def add_overlap(out: np.ndarray, first: int, piece: np.ndarray, piece_first: int) -> None:
    """Add what overlaps of two [time, channel] arrays, given each one's first sample number."""
    start, end = max(first, piece_first), min(first + len(out), piece_first + len(piece))
    if start < end:
        out[start - first : end - first] += piece[start - piece_first : end - piece_first]


def tiles(first: int, count: int, hop: int, length: int) -> range:
    """Every k for which samples [k·hop, k·hop + length) meet [first, first + count)."""
    return range((first - length) // hop + 1, (first + count - 1) // hop + 1)


def phasor(cycles: np.ndarray) -> np.ndarray:
    """exp(-2πi·cycles) in single precision, several times faster than a complex exponential."""
    angle = (cycles - np.rint(cycles)).astype(np.float32) * np.float32(-2 * np.pi)
    result = np.empty(angle.shape, np.complex64)
    result.real, result.imag = np.cos(angle), np.sin(angle)
    return result


def complex_normal(generator: np.random.Generator, rows: int, columns: int) -> np.ndarray:
    """Circular Gaussian numbers of unit mean square."""
    pairs = generator.standard_normal((rows, 2 * columns), np.float32)
    return pairs.view(np.complex64) * np.float32(0.5**0.5)


def band_gain(frequency_hz: np.ndarray) -> np.ndarray:
    """Gain of a four-pole 2-30 Hz Butterworth filter run forward and backward."""
    width = (frequency_hz * (30.0 - 2.0)) ** 8
    return width / (width + (frequency_hz**2 - 2.0 * 30.0) ** 8)


def log_anti_alias(frequency_hz: np.ndarray, rate_hz: float) -> np.ndarray:
    """Natural log of the interrogator's low-pass gain: 0.8 at 0.4·rate, 4e-4 at Nyquist."""
    return -((frequency_hz / (0.44 * rate_hz)) ** 16)


def log_bell(frequency_hz: np.ndarray, centre_hz: float, width: float) -> np.ndarray:
    """exp(-ln²(f / centre) / (2·width²))."""
    return np.exp(-0.5 * (np.log(np.maximum(frequency_hz, 1e-6) / centre_hz) / width) ** 2)


def ramp(position: np.ndarray) -> np.ndarray:
    """A smooth step from 0 at position 0 to 1 at position 1."""
    return np.sin(0.5 * np.pi * np.clip(position, 0, 1)) ** 2
