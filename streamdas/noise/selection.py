"""fkSNR window by window: the measure by which noise is selected (Cheng et al. 2023, figure 7)."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from streamdas.block import Block, Epoch
from streamdas.config import Settings
from streamdas.dsp.ring import on_grid
from streamdas.health.quality import are_usable
from streamdas.noise.coherence import Coherence
from streamdas.noise.fk import Fk
from streamdas.noise.pairs import section_numbers, subarray_edges, subarray_pairs
from streamdas.noise.spectra import empty_windows
from streamdas.noise.windows import WindowRing
from streamdas.shown import Shown
from streamdas.times import duration_ns


@dataclass(frozen=True, kw_only=True, eq=False)
class FkSnr(Shown):
    """`[window, subarray]` values, NaN where too few channels were usable."""

    times_ns: NDArray[np.int64]
    """The middle of each window."""
    distance_m: NDArray[np.float64]
    fk_snr: NDArray[np.float64]
    left_right: NDArray[np.float64]
    """The energy that travels towards smaller distance, over that which goes the other way."""
    threshold: float
    """`noise.min_fk_snr`"""


def fk_snr_by_window(
    blocks: Iterable[Block], epoch: Epoch, settings: Settings, straight: Sequence[slice] | None
) -> FkSnr:
    """On the windows and subarrays of the stacks, but for those with shaking too."""
    noise, layout = settings.noise, epoch.layout
    coherence = Coherence(float(epoch.rate_hz), noise.window_s, noise)
    sections = section_numbers(layout, straight if noise.straight_only else None)
    edges, hop = subarray_edges(layout, sections, noise.subarray_m), coherence.hop
    fk = Fk(layout, edges, coherence.frequencies_hz, noise)
    ring = WindowRing(layout.channels, hop, epoch.samples(2))
    _, (spectra,) = empty_windows(1, layout.channels, coherence.bins)
    number, end_index, times_ns, ratios = 0, None, [], []
    for part in (part for block in blocks for part in on_grid(block, epoch.samples(1.0))):
        if part.first_index != end_index:
            number = -(-part.first_index // hop)
        ring.write(part.first_index, part.data, part.clipped)
        end_index = part.end_index
        while (number + 2) * hop <= end_index:
            window, sums = ring.window(number), fk.empty()
            good = are_usable(window.rms, window.peak, settings.health) & ~window.clipped
            coherence.whiten(window, good, spectra, coherence.no_power(layout.channels))
            fk.select(spectra, good, sums)
            ratios.append(np.where(sums.measured, [sums.log_fk_snr, sums.log_left_right], np.nan))
            times_ns.append(duration_ns((number := number + 1) * hop, epoch.rate_hz))
    fk_snr, left_right = np.exp(np.reshape(ratios, (-1, 2, len(edges) - 1))).swapaxes(0, 1)
    return FkSnr(
        times_ns=np.array(times_ns, np.int64),
        distance_m=subarray_pairs(layout, sections, edges).distances_m,
        fk_snr=fk_snr,
        left_right=left_right,
        threshold=noise.min_fk_snr,
    )
