"""How far H/V has come, in words."""

from collections import Counter

import numpy as np

from streamdas.store.database import Database
from streamdas.store.runtime.keys import HV_PROBLEM, HV_SERIES


def describe_hv(database: Database) -> str:
    """One line: what was found, or why not."""
    if HV_SERIES.read(database) is None:
        return "none, as no seismometer is set (hv.seismometer)"
    from streamdas.store.ground import hv, hv_windows  # slow to import

    problem, waiting = HV_PROBLEM.read(database), len(hv_windows.waiting_spans(database))
    lacking = f"the seismometer has no data for {waiting} windows" + f": {problem}" * bool(problem)
    if not (peaks := hv.read_peaks(database)):
        quiet = "no window has been free of shaking and gaps (see hv.window_s)"
        return f"none, as {lacking if waiting else quiet}"
    f0_hz = peaks["f0_hz"]
    known = np.isfinite(f0_hz)
    parts = [f"f0 on {known.sum()} of {len(known)} channels"]
    if known.any():
        parts[0] += f", {np.nanmin(f0_hz):.2f} to {np.nanmax(f0_hz):.2f} Hz"
    if beyond := (peaks["velocity_measured"][known] == 0).sum():
        parts[0] += f" ({beyond} beyond the dispersion curve's band)"
    reasons = Counter(reason.partition(":")[0] for reason in peaks["reason"][~known])
    parts += [f"{count} unknown: {why}" for why, count in reasons.most_common(2)]
    return "; ".join(parts + [lacking] * bool(waiting))
