"""Each result's own figure, drawn with the reports' parts. Grey and breaks in lines are unknown."""

from functools import singledispatch
from typing import Any

import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes

from streamdas.amplification import AmplificationProfile, EventAmplification
from streamdas.events.dvv.acf import Acfs
from streamdas.events.dvv.stretching import Stretch
from streamdas.events.peaks import Peaks
from streamdas.noise.selection import FkSnr
from streamdas.noise.stack import Stack
from streamdas.noise.subarray import Subarray
from streamdas.notebook.frames import Samples
from streamdas.notebook.labels import times
from streamdas.notebook.results import AcfDvv, ByEvent, ByPlace, Earthquakes, SiteModel
from streamdas.outputs.report import plots
from streamdas.outputs.report.plots import DISTANCE, DVV
from streamdas.shown import Waveforms
from streamdas.site import Model, NoResult, Picks, Profile
from streamdas.site.dispersion import Dispersion
from streamdas.site.hv.curve import HvCurve
from streamdas.site.hv.joint import JointInversion
from streamdas.site.inversion import Inversion
from streamdas.soil.result import Softening, SoilEvidence, SoilVerdict
from streamdas.store.reader import StoredTable
from streamdas.times import NS_PER_S, iso

_HZ, _PHASE, _VS, _DEPTH = "Frequency (Hz)", "Phase velocity (m/s)", "Vs (m/s)", "Depth (m)"


def plot(result: Any, axes: Axes | None, **options: Any) -> Axes:
    if axes is None:
        from matplotlib import pyplot

        axes = pyplot.figure(figsize=(8, 4.5), layout="constrained").subplots()
    elif not isinstance(axes, Axes):
        raise TypeError(f"ax must be matplotlib axes, not {type(axes).__name__}")
    _draw(result, axes, **options)
    return axes


@singledispatch
def _draw(result: Any, axes: Axes, **options: Any) -> None:
    raise TypeError(f"a {type(result).__name__} has no figure")


def _image(
    axes: Axes, grid: Any, labels: tuple[str, str, str], colours: dict[str, Any], **options: Any
) -> None:
    if np.isfinite(grid[2]).any():
        plots.image(axes.figure, grid, labels, colours, axes=axes, **options)  # type: ignore[arg-type]
    else:
        axes.set(xlabel=labels[0], ylabel=labels[1])
        _say(axes, "Every value is unknown")


def _say(axes: Axes, text: str) -> None:
    axes.text(0.5, 0.5, text, ha="center", wrap=True, transform=axes.transAxes)


def _nearest(values: Any, wanted: float | None) -> int:
    """Unset: the middle one."""
    return len(values) // 2 if wanted is None else int(np.abs(values - wanted).argmin())


def _dated(axes: Axes) -> None:
    ticks = dates.AutoDateLocator()
    axes.xaxis.set(major_locator=ticks, major_formatter=dates.ConciseDateFormatter(ticks))
    axes.set_xlabel("Time (UTC)")


@_draw.register
def _waveforms(
    result: Waveforms, axes: Axes, distance_m: float | None = None, **style: Any
) -> None:
    samples = Samples.of(result)
    block, zero_ns = samples.block, samples.onset_ns or samples.block.start_ns
    name = samples.quantity.replace("_", " ").capitalize()
    scale = f"{name} {plots.strain_unit(block.calibrated, samples.si_unit)}"
    after = f"Time after {'the onset' if samples.onset_ns else iso(zero_ns)[:19]} (s)"
    if distance_m is None:
        grid = plots.record_grid(block, zero_ns)
        _image(axes, grid, (DISTANCE, after, scale), plots.diverging(grid[2]))
        axes.yaxis.set_inverted(True)
        return
    time_s = (block.start_ns - zero_ns) / NS_PER_S + np.arange(len(block.data)) / float(
        block.rate_hz
    )
    trace = block.data[:, _nearest(block.layout.distances_m, distance_m)]
    style.setdefault("linewidth", 0.7)
    axes.plot(time_s, trace, **style)
    axes.set(xlabel=after, ylabel=scale)


@_draw.register
def _earthquakes(result: Earthquakes, axes: Axes) -> None:
    if not len(result):
        return _say(axes, "No earthquake")
    axes.stem(times(result.onsets_ns), result.n_channels, basefmt=" ")
    axes.set_ylabel("Channels triggered")
    return _dated(axes)


@_draw.register
def _by_event(result: ByEvent, axes: Axes, event: int = -1, **options: Any) -> None:
    _draw(result[event], axes, **options)
    axes.set_title(f"{iso(result.onsets_ns[event])[:19]}Z")


@_draw.register
def _by_place(result: ByPlace, axes: Axes) -> None:
    frame = result.to_pandas()
    if all(isinstance(one, NoResult) for one in result):
        _say(axes, f"No result: {frame['reason'].mode()[0]}")
    elif "vs_m_s" in frame:
        columns = {
            name: frame[name].to_numpy(float) for name in ("distance_m", "depth_m", "vs_m_s")
        }
        _image(axes, plots.gridded(columns, *columns), (DISTANCE, _DEPTH, _VS), plots.sequential())
        axes.yaxis.set_inverted(True)
    else:
        dots = axes.scatter("frequency_hz", "velocity_m_s", c="distance_m", s=12, data=frame)
        axes.set(xlabel=_HZ, ylabel=_PHASE)
        axes.figure.colorbar(dots, label=DISTANCE)


@_draw.register
def _softening(result: Softening, axes: Axes, **style: Any) -> None:
    at_m = result.distance_m
    axes.axhline(0, color="black", linewidth=0.6)
    plots.profile(axes, at_m, result.dvv_percent, result.dvv_std_percent, **style)
    marks = (
        (result.verdict == SoilVerdict.SOFTENED, "tab:red"),
        (np.isnan(result.dvv_percent), "grey"),
    )
    for marked, colour in marks:
        axes.plot(
            at_m[marked],
            np.full(marked.sum(), 0.03),
            "s",
            color=colour,
            transform=axes.get_xaxis_transform(),
        )
    axes.set(xlabel=DISTANCE, ylabel=DVV)


@_draw.register
def _evidence(result: SoilEvidence, axes: Axes) -> None:
    for name in ("reference", "coda", "strong"):
        axes.semilogx(result.frequency_hz, getattr(result, name), label=name.capitalize())
    axes.set(xlabel=_HZ, ylabel="ln amplitude, less its trend")
    axes.legend()


@_draw.register
def _acf_dvv(result: AcfDvv, axes: Axes) -> None:
    labels = (DISTANCE, "Low end of the octave band (Hz)", DVV)
    grid = (result.distance_m, result.band_lows_hz, result.dvv_percent)
    _image(axes, grid, labels, plots.diverging(result.dvv_percent, least=2))


@_draw.register
def _acfs(result: Acfs, axes: Axes, band_low_hz: float | None = None) -> None:
    band = _nearest(result.band_lows_hz, band_low_hz)
    values, low_hz = result.values[band].T, result.band_lows_hz[band]
    labels = ("Channel", "Lag (s)", f"Autocorrelation, {low_hz:g}-{2 * low_hz:g} Hz")
    grid = (np.arange(values.shape[1]), result.lags_s[band], values)
    _image(axes, grid, labels, plots.diverging(values, least=1))
    axes.yaxis.set_inverted(True)


@_draw.register
def _stretch(result: Stretch, axes: Axes, **style: Any) -> None:
    items = np.arange(len(result.dvv_percent))
    plots.profile(axes, items, result.dvv_percent, result.dvv_std_percent, **style)
    axes.set(xlabel="Autocorrelation", ylabel=DVV)


@_draw.register
def _peaks(result: Peaks, axes: Axes, **style: Any) -> None:
    plots.profile(axes, np.arange(len(result.strain)), result.strain, **style)
    axes.set(xlabel="Channel", ylabel="Peak strain")


@_draw.register
def _amplification(result: AmplificationProfile, axes: Axes, **style: Any) -> None:
    plots.profile(axes, result.distance_m, result.site_term, result.site_term_std, **style)
    axes.set(xlabel=DISTANCE, ylabel="Site term (factor)")


@_draw.register
def _event_amplification(result: EventAmplification, axes: Axes, **style: Any) -> None:
    plots.profile(axes, result.distance_m, result.spectral_ratio, **style)
    axes.set(xlabel=DISTANCE, ylabel="Spectral ratio of S to noise")


@_draw.register
def _stack(
    result: Stack, axes: Axes, distance_m: float | None = None, phase_weighted: bool = False
) -> None:
    at_m = result.distances_m
    group = (
        int(result.counts.sum(axis=1).argmax())
        if distance_m is None
        else _nearest(at_m, distance_m)
    )
    paired = ~np.isnan(result.offsets_m[group])
    traces = (result.phase_weighted if phase_weighted else result.linear)[group, paired]
    traces = traces / np.maximum(np.abs(traces).max(axis=1, keepdims=True), 1e-30)
    labels = ("Offset (m)", "Lag (s)", "Coherence / each trace's peak")
    grid = (result.offsets_m[group, paired], result.lags_s, traces.T)
    _image(axes, grid, labels, plots.diverging(traces, least=1))
    axes.yaxis.set_inverted(True)
    axes.set_title(f"At {at_m[group]:.0f} m")


@_draw.register
def _subarray(result: Subarray, axes: Axes, **options: Any) -> None:
    _draw(result.stack, axes, **options)


@_draw.register
def _fk_snr(result: FkSnr, axes: Axes, distance_m: float | None = None) -> None:
    place, when = _nearest(result.distance_m, distance_m), times(result.times_ns)
    axes.semilogy(when, result.left_right[:, place], ".", color="grey", label="Left / right")
    axes.semilogy(when, result.fk_snr[:, place], ".-", linewidth=0.7, label="fkSNR")
    if result.threshold:
        axes.axhline(result.threshold, color="tab:red", linewidth=0.8, label="Stacked above this")
    axes.set(ylabel="Ratio of energy", title=f"At {result.distance_m[place]:.0f} m")
    axes.legend()
    _dated(axes)


@_draw.register
def _picks(result: Picks, axes: Axes, **style: Any) -> None:
    style.setdefault("fmt", ".")
    axes.errorbar(result.frequency_hz, result.velocity_m_s, 2 * result.std_m_s, lw=0.6, **style)
    axes.set(xlabel=_HZ, ylabel=_PHASE)


@_draw.register
def _dispersion(result: Dispersion, axes: Axes, method: str = "maps") -> None:
    if method not in (images := {"maps": result.image} | result.images):
        raise ValueError(f"method is one of {', '.join(images)}, not {method!r}")
    grid = (result.frequencies_hz, result.velocities_m_s, images[method].T)
    _image(
        axes, grid, (_HZ, _PHASE, "Energy / each frequency's peak"), plots.sequential(), log_y=True
    )
    _draw(result.picks, axes, color="tab:red")
    axes.set_title(f"At {result.distance_m:.0f} m")


@_draw.register
def _model(result: Model, axes: Axes, **style: Any) -> None:
    edges_m = np.append(result.tops_m, 1.25 * result.tops_m[-1] or 30)
    axes.stairs(result.solid.vs_m_s, edges_m, orientation="horizontal", baseline=None, **style)
    axes.set(xlabel=_VS, ylabel=_DEPTH)
    axes.yaxis.set_inverted(True)


@_draw.register
def _profile(result: Profile, axes: Axes, **style: Any) -> None:
    vs_m_s, reach = result.vs_m_s, 2 * result.vs_std_m_s
    (line,) = axes.plot(vs_m_s, result.depth_m, **style)
    axes.fill_betweenx(
        result.depth_m, vs_m_s - reach, vs_m_s + reach, color=line.get_color(), alpha=0.2
    )
    axes.set(xlabel=_VS, ylabel=_DEPTH)
    axes.yaxis.set_inverted(True)


@_draw.register
def _inversion(result: Inversion, axes: Axes) -> None:
    _draw(result.picks, axes, label="Picks")
    axes.plot(result.picks.frequency_hz, result.fitted_m_s, "k_", label="Best model")
    axes.legend()


@_draw.register
def _joint(result: JointInversion, axes: Axes) -> None:
    axes.loglog(result.frequency_hz, result.ratio, "o", label="Measured")
    axes.loglog(result.frequency_hz, result.fitted_ratio, "k", label="Best model")
    axes.set(xlabel=_HZ, ylabel="H/V (ratio)")
    axes.legend()


@_draw.register
def _site(result: SiteModel, axes: Axes, **style: Any) -> None:
    _draw(result.profile, axes, **style)


@_draw.register
def _hv(result: HvCurve, axes: Axes, **style: Any) -> None:
    hz, ratio, factor = result.frequency_hz, result.ratio, result.std_factor
    (line,) = axes.semilogx(hz, ratio, **style)
    axes.fill_between(hz, ratio / factor, ratio * factor, color=line.get_color(), alpha=0.2)
    axes.set(xlabel=_HZ, ylabel=f"H/V {plots.strain_unit(result.calibrated, 'ratio')}")


@_draw.register
def _table(
    result: StoredTable, axes: Axes, x: str | None = None, y: str | None = None, **style: Any
) -> None:
    frame = result.to_pandas()
    x = x or next((name for name in ("distance_m", "time", "start") if name in frame), None)
    numbers = [name for name in frame.select_dtypes("float") if name != x]
    y = y or next((name for name in ("dvv_percent", *numbers) if name in numbers), None)
    if x not in frame or y not in frame:
        raise ValueError(f"choose x and y among {', '.join(frame)}")
    axes.plot(frame[x], frame[y], ".", **style)
    axes.set(xlabel=x, ylabel=y)
