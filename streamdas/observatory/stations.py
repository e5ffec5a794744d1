"""Channels, and short stacks of them, under FDSN codes."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from streamdas.block import Epoch
from streamdas.config import ObservatorySettings

_BANDS_HZ = (("F", 1000), ("C", 250), ("H", 80), ("B", 10), ("M", 1.5), ("L", 0))
_ROUNDING_M = 1e-3


@dataclass(frozen=True, kw_only=True)
class Station:
    network: str
    code: str
    location: str
    channel_code: str
    channel: int
    """The one nearest to its place."""
    members: tuple[int, ...]
    """The channels that it is the mean of."""
    distance_m: float

    @property
    def codes(self) -> tuple[str, str, str, str]:
        return self.network, self.code, self.location, self.channel_code

    @property
    def seed_id(self) -> str:
        return ".".join(self.codes)


def station_code(channel: int) -> str:
    return f"{channel:05d}"


def channel_code(rate_hz: Fraction) -> str:
    """The band for the rate, S for strain, F for along the fibre."""
    return next(code for code, least_hz in _BANDS_HZ if rate_hz >= least_hz) + "SF"


def channel_stations(epoch: Epoch, settings: ObservatorySettings) -> list[Station]:
    """Every channel as a station of its own."""
    return [_station(epoch, settings, one, (one,)) for one in range(epoch.layout.channels)]


def stations_of(
    epoch: Epoch, settings: ObservatorySettings, left_out: NDArray[np.bool_]
) -> list[Station]:
    """The chosen stations that can be placed, or with none chosen, every channel in use."""
    if settings.has_stations:
        return chosen_stations(epoch, settings, left_out)[0]
    return [one for one in channel_stations(epoch, settings) if not left_out[one.channel]]


def chosen_stations(
    epoch: Epoch, settings: ObservatorySettings, left_out: NDArray[np.bool_]
) -> tuple[list[Station], list[str]]:
    """In order along the fibre, and a warning for each listed one that cannot be had."""
    layout, found, warnings = epoch.layout, dict[str, Station](), []
    channels_m, reach_m = layout.distances_m, np.nan_to_num(layout.spacing_m, nan=1.0)

    def place(at_m: float, stack_m: float, code: str | None) -> Station | None:
        channel = int(np.abs(channels_m - at_m).argmin())
        if left_out[channel] or abs(channels_m[channel] - at_m) > reach_m:
            return None
        near = np.abs(channels_m - channels_m[channel]) <= stack_m / 2 + _ROUNDING_M
        members = tuple(np.flatnonzero(near & ~left_out).tolist())
        return _station(epoch, settings, channel, members, code)

    for wish in settings.stations:
        stack_m = settings.stack_m if wish.stack_m is None else wish.stack_m
        one, name = place(wish.distance_m, stack_m, wish.code), f"{wish.distance_m:g} m"
        if one is None:
            warnings.append(f"no station at {name}: the cable has no channel in use there")
        elif _is_another_channel(one, layout.channels) or found.setdefault(one.code, one) != one:
            warnings.append(f"no station at {name}: {one.code} is the code of another place")
    if settings.every_m is not None:
        step_m = max(settings.every_m, reach_m)
        first = np.ceil((channels_m[0] - reach_m / 2) / step_m)
        for at_m in step_m * np.arange(first, (channels_m[-1] + reach_m / 2) / step_m):
            if (one := place(at_m, settings.stack_m, None)) is not None:
                found.setdefault(one.code, one)
    if not found:
        warnings.append("no station of [observatory] is on the cable")
    return sorted(found.values(), key=lambda one: (one.distance_m, one.code)), warnings


def station_samples(data: NDArray[np.float32], stations: Sequence[Station]) -> NDArray[np.float32]:
    """`[station, time]` from `[time, channel]`. A stack is the mean of its known members."""
    samples = np.ascontiguousarray(data[:, [one.channel for one in stations]].T)
    for row, one in zip(samples, stations, strict=True):
        if len(one.members) > 1:
            members = data[:, one.members]
            known = np.isfinite(members)
            with np.errstate(invalid="ignore"):
                row[:] = np.where(known, members, 0).sum(axis=1, dtype=float) / known.sum(axis=1)
    return samples


def _station(
    epoch: Epoch,
    settings: ObservatorySettings,
    channel: int,
    members: tuple[int, ...],
    code: str | None = None,
) -> Station:
    return Station(
        network=settings.network,
        code=code or station_code(channel),
        location=settings.stack_location if len(members) > 1 else settings.location,
        channel_code=channel_code(epoch.rate_hz),
        channel=channel,
        members=members,
        distance_m=float(epoch.layout.distances_m[channel]),
    )


def _is_another_channel(station: Station, channels: int) -> bool:
    """Exports name every channel by its number, so that code means only that channel."""
    is_number = len(station.code) == 5 and station.code.isdigit()
    return is_number and int(station.code) < channels and int(station.code) != station.channel
