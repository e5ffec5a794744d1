"""What the report's figures share. Nothing is drawn across unknown values or holes."""

from collections import Counter
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm, LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import LogFormatter
from numpy.typing import NDArray

from streamdas.block import Block
from streamdas.outputs.report.page import MissingError
from streamdas.outputs.results import Columns
from streamdas.times import NS_PER_S

DISTANCE = "Distance along the fibre (m)"
DVV = "dv/v (%)"
_UNKNOWN = "#c9ced6"
_HATCH, _CLEAR = "#7d8794", (0, 0, 0, 0)
_SEQUENTIAL = colormaps["viridis"].with_extremes(bad=_CLEAR)
_DIVERGING = colormaps["RdBu"].with_extremes(bad=_CLEAR)
_HOLE_STEPS = 2.5
_PIXELS = 1000

Values = NDArray[Any]


def known(columns: Columns, name: str, otherwise: str) -> Columns:
    """The columns, if `name` has a value. If not, `MissingError` gives the table's own reasons."""
    if not np.isfinite(columns[name].astype(float)).any():
        raise MissingError(reasons(columns) or otherwise)
    return columns


def unknown_note(columns: Columns, name: str) -> str:
    share = np.isnan(columns[name].astype(float)).mean()
    if not share:
        return ""
    why = reasons(columns)
    return f" Unknown: {max(share, 0.01):.0%} of the values{f' ({why})' if why else ''}."


def strain_unit(calibrated: bool, unit: str) -> str:
    return f"({unit})" if calibrated else "(uncalibrated)"


def panels(figure: Figure, count: int) -> list[Axes]:
    """Above one another, along the cable."""
    figure.set_figheight(1.3 + 1.7 * count)
    axes: list[Axes] = list(figure.subplots(count, sharex=True, squeeze=False)[:, 0])
    axes[-1].set_xlabel(DISTANCE)
    for each in axes:
        each.grid(alpha=0.25)
    return axes


def profile(
    axes: Axes, at_m: Values, values: Values, std: Values | None = None, **style: Any
) -> None:
    """A line, in a band of two standard deviations."""
    breaks = _holes(at_m)
    x_m, y = (np.insert(each.astype(float), breaks, np.nan) for each in (at_m, values))
    (line,) = axes.plot(x_m, y, marker=".", markersize=3, linewidth=1.2, **style)
    axes.update_datalim([(at_m.min(), 0), (at_m.max(), 0)], updatey=False)
    if std is not None:
        reach = 2 * np.insert(std.astype(float), breaks, np.nan)
        axes.fill_between(x_m, y - reach, y + reach, color=line.get_color(), alpha=0.2, linewidth=0)


def diverging(values: Values, least: float = 0.0) -> dict[str, Any]:
    """Colours about zero, with red for negative."""
    sizes = np.abs(values[np.isfinite(values)])
    limit = max(float(np.quantile(sizes, 0.99)) if sizes.size else 0, least) or 1
    return {"cmap": _DIVERGING, "norm": CenteredNorm(0, limit)}


def sequential(*, log: bool = False) -> dict[str, Any]:
    return {"cmap": _SEQUENTIAL, "norm": LogNorm() if log else None}


def gridded(columns: Columns, x: str, y: str, name: str) -> tuple[Values, Values, Values]:
    """A table's rows as axes and a `[y, x]` array."""
    placed = np.isfinite(columns[x]) & np.isfinite(columns[y])
    (xs, column), (ys, row) = (np.unique(columns[a][placed], return_inverse=True) for a in (x, y))
    values = np.full((len(ys), len(xs)), np.nan)
    values[row, column] = columns[name][placed]
    return xs, ys, values


def channel_stride(block: Block) -> int:
    return -(-block.layout.channels // _PIXELS)


def record_grid(block: Block, zero_ns: int) -> tuple[Values, Values, Values]:
    """Distances, seconds after a time, and samples, thinned to what a figure can show."""
    stride, step = channel_stride(block), -(-len(block.data) // _PIXELS)
    # Each pixel keeps its largest swing, which plain thinning would miss.
    starts, data = np.arange(0, len(block.data), step), block.data[:, ::stride]
    high, low = np.fmax.reduceat(data, starts), np.fmin.reduceat(data, starts)
    time_s = (starts + (step - 1) / 2) / float(block.rate_hz)
    time_s += (block.start_ns - zero_ns) / NS_PER_S
    return block.layout.distances_m[::stride], time_s, np.where(high > -low, high, low)


def image(
    figure: Figure,
    grid: tuple[Values, Values, Values],
    labels: tuple[str, str, str],
    colours: dict[str, Any],
    *,
    log_y: bool = False,
    axes: Axes | None = None,
) -> Axes:
    """`labels` are those of x, y and the colour scale. The unknown is hatched grey."""
    xs, ys, values = grid
    breaks, step = _holes(xs), _step(xs)
    y_edges = np.exp(_edges(np.log(ys))) if log_y else _edges(ys)
    axes = axes or figure.subplots()
    axes.patch.set(facecolor=_UNKNOWN, edgecolor=_HATCH, hatch="////")
    low, high = np.nanmin(values), np.nanmax(values)
    for x, part in zip(np.split(xs, breaks), np.split(values, breaks, axis=1), strict=True):
        mesh = axes.pcolormesh(_edges(x, step), y_edges, part, **colours)
        if not isinstance(mesh.norm, CenteredNorm):
            mesh.set_clim(low, high)
    axes.set(xlabel=labels[0], ylabel=labels[1])
    if log_y:
        axes.set_yscale("log")
        axes.yaxis.set(major_formatter=PlainLog(), minor_formatter=PlainLog())
    is_cut = isinstance(mesh.norm, CenteredNorm)
    bar = figure.colorbar(mesh, label=labels[2], extend="both" if is_cut else "neither")
    if isinstance(mesh.norm, LogNorm):
        bar.ax.yaxis.set(major_formatter=PlainLog(), minor_formatter=PlainLog())
    return axes


def dvv_by_band(figure: Figure, columns: Columns) -> None:
    grid = gridded(columns, "distance_m", "band_low_hz", "dvv_percent")
    labels = (DISTANCE, "Low end of the octave band (Hz)", DVV)
    axes = image(figure, grid, labels, diverging(grid[2], least=2))
    axes.yaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]


class PlainLog(LogFormatter):
    """Labels the ticks that matplotlib would, as 0.5 and 20."""

    def __init__(self) -> None:
        super().__init__(minor_thresholds=(2, 0.7))

    def __call__(self, x: float, pos: int | None = None) -> str:
        return f"{x:g}" if super().__call__(x, pos) else ""


def reasons(columns: Columns) -> str:
    """The commonest of those that the table gives for its unknown values."""
    texts = columns.get("reason", np.zeros(0))
    counts = Counter(text for text in texts if isinstance(text, str) and text)
    return "; ".join(text for text, _ in counts.most_common(3))


def _step(centres: Values) -> float:
    return float(np.median(np.diff(centres))) if len(centres) > 1 else 1.0


def _holes(centres: Values) -> NDArray[np.intp]:
    """The indices after a step far longer than those on either side of it."""
    steps = np.diff(centres.astype(float))
    beside = np.pad(steps, 1, constant_values=np.nan)
    usual = np.fmax(np.fmin(beside[:-2], beside[2:]), _step(centres))
    return np.flatnonzero(steps > _HOLE_STEPS * usual) + 1


def _edges(centres: Values, step: float = 1.0) -> Values:
    if len(centres) == 1:
        return centres[0] + np.array([-step, step]) / 2
    middles = (centres[1:] + centres[:-1]) / 2
    return np.concatenate([[2 * centres[0] - middles[0]], middles, [2 * centres[-1] - middles[-1]]])
