"""The site report's figures from ambient noise."""

import numpy as np
from matplotlib import dates
from matplotlib.figure import Figure

from streamdas.outputs.report import plots
from streamdas.outputs.report.page import MissingError
from streamdas.outputs.report.plots import DISTANCE
from streamdas.outputs.results import Columns, Results

_NO_PICKS = "the noise stack has not given a clear dispersion curve yet"
_NO_PROFILE = "no dispersion curve has been inverted yet"
_MODE_MARKERS = "o^sDv"


def _gather(results: Results, figure: Figure) -> str:
    epoch_id = results.epoch_id_of("substacks")
    channels_m = results.epoch(epoch_id).layout.distances_m if epoch_id else np.zeros(1)
    stack = results.stack("gathers", float(np.quantile(channels_m, 0.25)))
    paired = ~np.isnan(stack.offsets_m[0])
    traces = stack.linear[0, paired]
    if not np.isfinite(traces).any():
        raise MissingError(f"the virtual source at {stack.distances_m[0]:.0f} m is not usable")
    traces = traces / np.maximum(np.abs(traces).max(axis=1, keepdims=True), 1e-30)
    labels = ("Offset (m)", "Lag (s)", "Coherence / each trace's peak")
    grid = (stack.offsets_m[0, paired], stack.lags_s, traces.T)
    plots.image(figure, grid, labels, plots.diverging(traces, least=1)).invert_yaxis()
    return (
        f"The virtual source at {stack.distances_m[0]:.0f} m: a linear stack of up to "
        f"{stack.counts.max()} windows. Waves towards greater distance are at positive lag."
    )


def _dispersion(results: Results, figure: Figure) -> str:
    why = plots.reasons(results.table("site")) or _NO_PICKS
    found = _table(results, "dispersion", "velocity_m_s", why)
    axes, at_m, modes = figure.subplots(), found["distance_m"], found["mode"].astype(float)
    colours = plots.sequential() | {"vmin": at_m.min(), "vmax": at_m.max()}
    for mode in np.unique(np.nan_to_num(modes, nan=-1)).astype(int).tolist():
        own = np.nan_to_num(modes, nan=-1) == mode
        dots = axes.scatter(
            found["frequency_hz"][own],
            found["velocity_m_s"][own],
            c=at_m[own],
            s=12,
            marker=_MODE_MARKERS[mode % len(_MODE_MARKERS)],
            label=f"Mode {mode}" if mode >= 0 else "Mode unknown",
            **colours,
        )
    axes.legend(loc="upper right")
    axes.set(xlabel="Frequency (Hz)", ylabel="Phase velocity (m/s)")
    figure.colorbar(dots, label=DISTANCE)
    return f"Picks at {len(np.unique(at_m))} places. Mode 0 is the fundamental."


def _vs(results: Results, figure: Figure) -> str:
    found = _table(results, "vs", "vs_m_s", plots.reasons(results.table("site")) or _NO_PROFILE)
    grid = plots.gridded(found, "distance_m", "depth_m", "vs_m_s")
    axes = plots.image(figure, grid, (DISTANCE, "Depth (m)", "Vs (m/s)"), plots.sequential())
    axes.set_ylim(axes.get_ylim()[1], 0)
    spread = found["vs_std_m_s"] / found["vs_m_s"]
    spread = spread[np.isfinite(spread)]
    typical = f" The median standard deviation is {np.median(spread):.0%}." if len(spread) else ""
    return "Hatched: unknown." + typical


def _vs30(results: Results, figure: Figure) -> str:
    found = _table(results, "site", "vs30_m_s", _NO_PROFILE)
    (axes,), at_m = plots.panels(figure, 1), found["distance_m"]
    plots.profile(axes, at_m, found["vs30_m_s"], found["vs30_std_m_s"], label="Inversion")
    if np.isfinite(found["vs30_vr36_m_s"].astype(float)).any():
        plots.profile(axes, at_m, found["vs30_vr36_m_s"], label="1.076 vR36")
    axes.set_ylabel("Vs30 (m/s)")
    axes.legend()
    classes = sorted({name for name in found["site_class"] if isinstance(name, str)})
    caption = f"With two standard deviations. Site classes: {', '.join(classes) or 'unknown'}."
    return caption + plots.unknown_note(found, "vs30_m_s")


def _hv(results: Results, figure: Figure) -> str:
    why = "it needs a seismometer's vertical record, and dispersion near it"
    found = _table(results, "hv", "ratio", plots.reasons(results.table("hv_f0")) or why)
    grid = plots.gridded(found, "distance_m", "frequency_hz", "ratio")
    labels = (DISTANCE, "Frequency (Hz)", "H/V (ratio)")
    plots.image(figure, grid, labels, plots.sequential(log=True), log_y=True)
    scale = "" if found["calibrated"].all() else " Uncalibrated: only the shape means anything."
    return f"Hatched: unknown.{scale}"


def _noise_dvv(results: Results, figure: Figure) -> str:
    why = "too little noise has been stacked for a reference"
    found = _table(results, "noise_dvv", "dvv_percent", why)
    times = np.char.rstrip(found["time"].astype(str), "Z").astype("datetime64[us]")
    grid = plots.gridded(found | {"day": dates.date2num(times)}, "day", "distance_m", "dvv_percent")
    axes = plots.image(
        figure, grid, ("Time (UTC)", DISTANCE, plots.DVV), plots.diverging(grid[2], 1)
    )
    ticks = dates.AutoDateLocator()
    axes.xaxis.set(major_locator=ticks, major_formatter=dates.ConciseDateFormatter(ticks))
    return "From noise, between earthquakes. Hatched: unknown." + plots.unknown_note(
        found, "dvv_percent"
    )


def _table(results: Results, name: str, column: str, why: str) -> Columns:
    return plots.known(results.table(name), column, why)


FIGURES = {
    "Noise gather": _gather,
    "Dispersion": _dispersion,
    "Shear velocity": _vs,
    "Vs30": _vs30,
    "H/V": _hv,
    "Velocity change over time": _noise_dvv,
}
