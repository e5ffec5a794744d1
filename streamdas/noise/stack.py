"""Linear and phase-weighted stacks of sub-stacks."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from streamdas.noise.stacker import Sums
from streamdas.shown import Shown


@dataclass(frozen=True, eq=False)
class Stack(Shown):
    """Cross-coherence of virtual shot gathers or of subarrays. NaN where no pair was usable.

    A wave that travels towards greater distance is at positive lag.

    Attributes
    ----------
    lags_s
        The lag of each sample, in seconds.

    Examples
    --------
    >>> traces, lags_s = np.zeros((1, 3, 5), np.float32), np.arange(-2, 3) / 50
    >>> offsets_m, counts = np.array([[0.0, 4.0, 8.0]]), np.ones((1, 3), np.int32)
    >>> stack = Stack(np.array([50.0]), offsets_m, lags_s, traces, traces, counts)
    >>> stack.linear[0, :, stack.lags_s >= 0].shape
    (3, 3)
    """

    distances_m: NDArray[np.float64]
    """`[group]`: each gather's source, or each subarray's middle."""
    offsets_m: NDArray[np.float64]
    """`[group, offset]`"""
    lags_s: NDArray[np.float64]
    linear: NDArray[np.float32]
    """`[group, offset, lag]`: the mean over windows and pairs."""
    phase_weighted: NDArray[np.float32]
    """The same, times the squared agreement in phase of the sub-stacks."""
    counts: NDArray[np.int32]
    """`[group, offset]`: the pairs times the windows behind each trace."""


def stack(substacks: Iterable[Sums], lags_s: NDArray[np.float64]) -> Stack:
    """Combine one or more sub-stacks, holding only one of them at a time."""
    rest = iter(substacks)
    first = next(rest)
    total, counts = np.zeros_like(first.sums), np.zeros_like(first.counts)
    phases = np.zeros(total.shape, np.complex64)
    for one in chain([first], rest):
        total += one.sums
        counts += one.counts
        for group, sums in enumerate(one.sums):
            # By count, so that a sub-stack that has just begun does not spoil the agreement.
            phases[group] += _phase(sums) * one.counts[group, :, None].astype(np.float32)
    share = np.where(counts > 0, 1 / np.maximum(counts, 1), np.nan).astype(np.float32)[..., None]
    total *= share
    weighted = total * (np.abs(phases) * share) ** 2
    return Stack(first.distances_m, first.offsets_m, lags_s, total, weighted, counts)


def l1_normalised(sums: Sums) -> Sums:
    """A sub-stack whose mean traces have an L1 norm of 1, so that no loud hour outweighs others."""
    norms = np.abs(sums.sums).sum(axis=-1, keepdims=True)
    scale = sums.counts[..., None] / np.where(norms > 0, norms, 1)
    return replace(sums, sums=(sums.sums * scale).astype(np.float32))


def _phase(traces: NDArray[np.float32]) -> NDArray[np.complex64]:
    lags = traces.shape[-1]
    padded = fft.next_fast_len(lags, real=True)
    analytic = traces + 1j * fft.irfft(-1j * fft.rfft(traces, padded), padded)[..., :lags]
    return np.asarray(analytic / np.maximum(np.abs(analytic), 1e-30), np.complex64)
