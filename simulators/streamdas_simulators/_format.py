"""What an emulated interrogator is set to, whatever its protocol."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from streamdas.errors import ConfigError

from . import _checks as check


@dataclass(frozen=True, kw_only=True, eq=False)
class Format(ABC):
    distances_m: ArrayLike
    rate_hz: float
    gauge_length_m: float | None = None
    samples_per_message: int | None = None

    def __post_init__(self) -> None:
        check.positive("rate_hz", self.rate_hz)
        if self.gauge_length_m is not None:
            check.positive("gauge_length_m", self.gauge_length_m)
        if self.samples_per_message is not None:
            check.integer("samples_per_message", self.samples_per_message, 1)
        distances_m = np.asarray(self.distances_m, float)
        if distances_m.ndim != 1 or not distances_m.size or not np.isfinite(distances_m).all():
            raise ConfigError("distances_m must be a non-empty list of finite numbers")
        if (np.diff(distances_m) <= 0).any():
            raise ConfigError("distances_m must increase")

    @property
    def channels(self) -> int:
        return int(np.size(self.distances_m))

    @property
    def message_samples(self) -> int:
        return int(self.samples_per_message or max(1, round(self.rate_hz / 10)))

    @abstractmethod
    def message(self, data: np.ndarray, start_ns: int) -> bytes:
        """The bytes for ``[time, channel]`` strain rate. Messages are made in order of sending."""
