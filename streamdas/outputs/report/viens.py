"""Figures 3 and 4 of Viens et al. (2022): the published dv/v against strain, band and Vs30."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from streamdas.cable import PLACE_M
from streamdas.dsp.statistics import nan_mean
from streamdas.outputs.report import plots
from streamdas.outputs.report.page import MissingError
from streamdas.outputs.report.vs30 import Vs30Profile
from streamdas.outputs.results import Columns, Results

_MAP_BANDS_HZ = (5.0, 10.0)  # their low ends, as in figure 3
_SCATTER_BANDS_HZ = (3.0, 15.0, 20.0)  # and in figure 4
_MOST_DOTS = 60_000
_CAVEAT = " A larger earthquake's lower frequencies can also read as a drop in this measure."


@dataclass(frozen=True)
class PlaceMeans:
    """`[event, band, place]`, each the mean of a place's channels."""

    lows_hz: NDArray[np.float64]
    distance_m: NDArray[np.float64]
    dvv_percent: NDArray[np.floating]
    strain: NDArray[np.floating]
    calibrated: bool


class ViensFigures:
    def __init__(self, results: Results, vs30: Vs30Profile | None) -> None:
        self._results, self._vs30 = results, vs30

    @property
    def by_title(self) -> dict[str, Any]:
        return {
            "dv/v against peak strain, by band": self.by_band,
            "dv/v against peak strain, along the cable": self.along_the_cable,
            "Peak strain of the strongest events": self.strain_map,
            "Strong against weak events, by peak strain": self.against_strain,
            "dv/v against Vs30": self.against_vs30,
        }

    @cached_property
    def means(self) -> PlaceMeans:
        """Of the latest epoch and its latest bands."""
        results, lows_hz = self._results, np.zeros(0)
        rows: list[NDArray[np.floating]] = []
        if (epoch_id := results.epoch_id_of("dvv_map")) is None:
            raise MissingError("no earthquake has been analysed yet")
        epoch = results.epoch(epoch_id)
        edges = epoch.layout.groups(PLACE_M)
        for event in [one for one in results.events()[::-1] if one.epoch_id == epoch_id]:
            arrays = results.product(event, "dvv", ["band_lows_hz", "dvv_percent", "peak_strain"])
            if arrays is not None and (not rows or np.array_equal(arrays["band_lows_hz"], lows_hz)):
                lows_hz, is_known = arrays["band_lows_hz"], np.isfinite(arrays["dvv_percent"])
                counts = np.add.reduceat(is_known, edges[:-1], axis=1, dtype=np.float32)
                pair = np.where(is_known, [arrays["dvv_percent"], arrays["peak_strain"]], 0)
                rows.append(
                    np.add.reduceat(pair, edges[:-1], axis=2) / np.where(counts, counts, np.nan)
                )
        if not rows or not np.isfinite(rows).any():
            raise MissingError("no event has a dv/v yet, as that needs weak events for references")
        dvv_percent, strain = np.swapaxes(rows, 0, 1)
        return PlaceMeans(
            lows_hz, epoch.layout.centres_m(edges), dvv_percent, strain, epoch.calibrated
        )

    def by_band(self, figure: Figure) -> str:
        means, places = self.means, self.telling_places()
        panels, colours = _row(figure, len(places)), plots.diverging(means.dvv_percent, least=2)
        for axes, place in zip(panels, places, strict=True):
            dvv, strain = means.dvv_percent[..., place], means.strain[..., place]
            dots = _dots(
                axes, strain, np.broadcast_to(1.5 * means.lows_hz, dvv.shape), dvv, colours
            )
            axes.set(
                xscale="log", xlabel=self._strain_label, title=f"At {means.distance_m[place]:.0f} m"
            )
        panels[0].set_ylabel("Central frequency (Hz)")
        figure.colorbar(dots, label=plots.DVV, ax=panels, extend="both")
        return (
            f"As figure 3a and b of Viens et al. (2022): a dot for each of {len(means.strain)} "
            "events and each band, where the strongest drop most, and change least."
        ) + _CAVEAT

    def along_the_cable(self, figure: Figure) -> str:
        means, bands = self.means, _nearest(self.means.lows_hz, _MAP_BANDS_HZ)
        panels, colours = (
            plots.panels(figure, len(bands)),
            plots.diverging(means.dvv_percent, least=2),
        )
        figure.set_figheight(1 + 2.6 * len(bands))
        step = -(-means.strain[:, 0].size // _MOST_DOTS)
        for axes, band in zip(panels, bands, strict=True):
            dvv, strain = means.dvv_percent[:, band, ::step], means.strain[:, band, ::step]
            dots = _dots(
                axes, np.broadcast_to(means.distance_m[::step], dvv.shape), strain, dvv, colours
            )
            axes.set(yscale="log", ylabel=self._strain_label, title=_band(means.lows_hz[band]))
        figure.colorbar(dots, label=plots.DVV, ax=panels, extend="both")
        return (
            "As figure 3c and d: a dot for each event and place."
            + f" One place in {step} is shown." * (step > 1)
        )

    def strain_map(self, figure: Figure) -> str:
        grid = plots.gridded(self._map, "distance_m", "band_low_hz", "strong_strain")
        labels = (plots.DISTANCE, "Low end of the octave band (Hz)", self._strain_label)
        plots.image(figure, grid, labels, plots.sequential(log=True))
        return "As figure 4b: the mean peak strain behind the map of dv/v above. Hatched: unknown."

    def against_strain(self, figure: Figure) -> str:
        self._scatter(figure, self._map["strong_strain"], self._strain_label, "log")
        return "As figure 4c to e: a dot for each place, with one standard deviation."

    def against_vs30(self, figure: Figure) -> str:
        found, vs30 = self._map, self._vs30 or Vs30Profile.of_store(self._results, "this store")
        if not np.isfinite((vs30_m_s := vs30.at(found["distance_m"])) + found["dvv_percent"]).any():
            raise MissingError(
                f"{vs30.source} has no Vs30 where dv/v is known: give --vs30 a CSV file or a store"
            )
        self._scatter(figure, vs30_m_s, "Vs30 (m/s)", "linear")
        return f"As figure 4f to h, with Vs30 from {vs30.source}."

    def telling_places(self) -> list[int]:
        """Of those mostly measured: where the strongest third drop most, and change least."""
        means = self.means
        order = np.argsort(np.nan_to_num(nan_mean(means.strain.reshape(len(means.strain), -1), 1)))
        strongest = means.dvv_percent[order[-max(len(order) // 3, 1) :]]
        drop = nan_mean(strongest.reshape(-1, len(means.distance_m)), 0)
        counts = np.isfinite(strongest).sum(axis=(0, 1))
        drop = np.where(counts >= counts.max() / 2, np.nan_to_num(drop), np.nan)
        change = nan_mean(np.abs(strongest).reshape(-1, len(drop)), 0) + 0 * drop
        return list(dict.fromkeys([int(np.nanargmin(drop)), int(np.nanargmin(change))]))

    @cached_property
    def _map(self) -> Columns:
        why = "it needs 8 events with autocorrelations that match"
        return plots.known(self._results.dvv_map, "dvv_percent", why)

    @property
    def _strain_label(self) -> str:
        calibrated = self._results.epoch(self._results.epoch_id_of("dvv_map") or "").calibrated
        return f"Peak strain {plots.strain_unit(calibrated, 'm/m')}"

    def _scatter(self, figure: Figure, x: NDArray[Any], label: str, scale: str) -> None:
        found, is_known = self._map, np.isfinite(x + self._map["dvv_percent"])
        lows_hz = np.unique(found["band_low_hz"][is_known])
        bands = _nearest(lows_hz, _SCATTER_BANDS_HZ)
        panels, at_m = _row(figure, len(bands)), found["distance_m"]
        colours = {"cmap": plots.sequential()["cmap"], "vmin": at_m.min(), "vmax": at_m.max()}
        for axes, band in zip(panels, bands, strict=True):
            rows = is_known & (found["band_low_hz"] == lows_hz[band])
            dvv, std = found["dvv_percent"][rows], found["dvv_std_percent"][rows]
            axes.axhline(0, color="black", linewidth=0.6)
            axes.errorbar(x[rows], dvv, std, fmt="none", color="#ccc", linewidth=0.6)
            dots = axes.scatter(x[rows], dvv, c=at_m[rows], s=14, zorder=3, **colours)
            axes.set(xscale=scale, xlabel=label, title=_band(lows_hz[band]))
            if scale == "log":
                axes.tick_params("x", which="both", labelrotation=45)
        panels[0].set_ylabel(plots.DVV)
        figure.colorbar(dots, label=plots.DISTANCE, ax=panels)


def _row(figure: Figure, count: int) -> list[Axes]:
    return list(figure.subplots(1, count, sharey=True, squeeze=False)[0])


def _dots(
    axes: Axes, x: NDArray[Any], y: NDArray[Any], dvv: NDArray[Any], colours: dict[str, Any]
) -> Any:
    is_known = np.isfinite(dvv)
    axes.set_facecolor("#d8d8d8")  # no change is white
    return axes.scatter(x[is_known], y[is_known], c=dvv[is_known], s=16, linewidths=0, **colours)


def _nearest(lows_hz: NDArray[np.float64], wanted_hz: tuple[float, ...]) -> list[int]:
    return sorted({int(np.abs(lows_hz - low_hz).argmin()) for low_hz in wanted_hz})


def _band(low_hz: float) -> str:
    return f"{low_hz:g} to {2 * low_hz:g} Hz"
