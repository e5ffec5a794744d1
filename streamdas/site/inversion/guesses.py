"""What can be read off the picks before any model is tried."""

from dataclasses import replace

import numpy as np

from streamdas.config import SiteSettings
from streamdas.site.inversion.prior import Scales
from streamdas.site.inversion.target import Target


def lower_edge(target: Target) -> Target:
    """A guess at the fundamental mode, from the slowest pick in each band of frequency.

    Of those, the longest chain that hardly slows as frequency falls leaves most outliers out.
    """
    bands = np.floor(np.log(target.hz) / max(np.ptp(np.log(target.hz)) / 30, 0.02))
    order = np.lexsort([target.velocity_m_s, -bands])
    chains: list[list[int]] = []
    for row in order[np.diff(bands[order], prepend=np.inf) != 0]:
        rises = np.log(target.velocity_m_s[row] / target.velocity_m_s)
        steepest = 0.05 + 3 * np.log(target.hz / target.hz[row])
        before = [chain for chain in chains if -0.05 < rises[chain[-1]] < steepest[chain[-1]]]
        chains.append([*max(before, key=len, default=[]), row])
    edge = target.take(np.array(max(chains, key=len)))
    return replace(edge, mode=np.zeros_like(edge.mode), error=np.maximum(edge.error, 0.03))


def scales_of(target: Target, guide: Target, settings: SiteSettings) -> Scales:
    slow_m_s, fast_m_s = (
        np.quantile(guide.velocity_m_s, 0.1),
        np.quantile(target.velocity_m_s, 0.97),
    )
    shortest_m, longest_m = (
        np.quantile(guide.wavelength_m, 0.03),
        np.quantile(target.wavelength_m, 0.98),
    )
    deepest_m = settings.max_depth_m or max(0.8 * longest_m, shortest_m)
    return Scales(
        top_vs_m_s=float(slow_m_s),
        rise=max(float(np.log(fast_m_s / slow_m_s)) + 0.3, 0.5),
        shallowest_m=float(min(shortest_m / 5, deepest_m / 8)),
        deepest_m=float(deepest_m),
    )
