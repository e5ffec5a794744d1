"""The reference of continuous dv/v, which each subarray learns at its own pace."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from streamdas.config import NoiseDvvSettings
from streamdas.noise.change import Change, Unknown, stretch_correlations
from streamdas.noise.stacker import Sums

_NEVER = -(2**62)
_OTHER_PAIRS = 0.05  # the ground varies along a subarray, so other pairs have other velocities


@dataclass(frozen=True, eq=False)
class NoiseReference:
    sums: NDArray[np.float32]
    """`[subarray, offset, lag]`"""
    counts: NDArray[np.int32]
    held_s: NDArray[np.float64]
    """`[subarray]`: the usable noise in it."""
    last_ns: NDArray[np.int64]
    """`[subarray]`: the start of the last sub-stack that it was offered."""

    @classmethod
    def empty(cls, like: Sums) -> Self:
        groups = len(like.distances_m)
        sums, counts = np.zeros_like(like.sums), np.zeros_like(like.counts)
        return cls(sums, counts, np.zeros(groups), np.full(groups, _NEVER))

    def wants(self, start_ns: int, settings: NoiseDvvSettings) -> NDArray[np.bool_]:
        """The subarrays that are still learning, and have not had this sub-stack."""
        return (self.held_s < settings.reference_s) & (self.last_ns < start_ns)

    def learn(self, start_ns: int, sums: Sums, hop_s: float, settings: NoiseDvvSettings) -> None:
        """Offer a finished sub-stack. Offering it again changes nothing."""
        wanted = self.wants(start_ns, settings)
        # Offset zero pairs each channel with itself, and there are as many channels as offsets.
        windows = sums.counts[:, 0] / np.maximum(np.isfinite(sums.offsets_m).sum(axis=1), 1)
        self.sums[wanted] += sums.sums[wanted]
        self.counts[wanted] += sums.counts[wanted]
        self.held_s[wanted] += hop_s * windows[wanted]
        self.last_ns[wanted] = start_ns

    def compare(
        self,
        substacks: Iterable[tuple[int, Sums]],
        lags_s: NDArray[np.float64],
        settings: NoiseDvvSettings,
    ) -> list[Change]:
        """Each subarray's change in the stack of one or more sub-stacks, given with their starts.

        What is in the reference stays out of the stack, or it would pull the change towards zero.
        """
        total, counts = np.zeros_like(self.sums), np.zeros_like(self.counts)
        learning = np.ones(len(total), bool)
        for start_ns, sums in substacks:
            after = (self.held_s >= settings.reference_s) & (self.last_ns < start_ns)
            total[after] += sums.sums[after]
            counts[after] += sums.counts[after]
            learning &= ~after
        changes = []
        for group, (now, then) in enumerate(zip(counts, self.counts, strict=True)):
            if learning[group]:
                changes.append(Change(unknown=Unknown.LEARNING))
            elif now.any() and np.abs(now / now.sum() - then / then.sum()).sum() > 2 * _OTHER_PAIRS:
                changes.append(Change(unknown=Unknown.OTHER_CHANNELS))
            else:
                current = total[group] / np.maximum(now, 1)[:, None]
                reference = self.sums[group] / np.maximum(then, 1)[:, None]
                axes = sums.offsets_m[group], lags_s
                changes.append(
                    stretch_correlations(current, reference, *axes, counts=now, settings=settings)
                )
        return changes
