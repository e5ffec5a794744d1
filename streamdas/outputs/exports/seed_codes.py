"""SEED codes for the channels, the same in picks and in waveforms."""

from fractions import Fraction

NETWORK = "XX"  # reserved for data with no registered network
_BANDS_HZ = (("F", 1000), ("C", 250), ("H", 80), ("B", 10), ("M", 1.5), ("L", 0))


def station_code(channel: int) -> str:
    return f"{channel:05d}"


def channel_code(rate_hz: Fraction) -> str:
    """The band for the rate, S for strain, F for along the fibre."""
    return next(code for code, least_hz in _BANDS_HZ if rate_hz >= least_hz) + "SF"
