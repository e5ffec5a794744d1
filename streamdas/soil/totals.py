"""What all earthquakes say of the soil, as sums that take one event at a time and can be stored."""

from collections.abc import Callable
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from streamdas.arrays import Arrays, from_arrays, nested, to_arrays
from streamdas.block import Epoch
from streamdas.cable import PLACE_M
from streamdas.dsp.statistics import nan_quantile
from streamdas.events.dvv.acf import Acfs
from streamdas.events.dvv.strain_map import Stacks
from streamdas.soil.curves import Curves, StrainResponse

_MEASURED = ("peak_strain", "dvv_percent", "dvv_std_percent")


class Total(Protocol):
    """The sum of one product of each event. It is made for an epoch and its bands."""

    names: tuple[str, ...]
    """The product's arrays that `add` needs."""

    def add(self, arrays: Arrays) -> None: ...

    def save(self) -> Arrays: ...

    def restore(self, saved: Arrays) -> None: ...

    def tables(self, meanwhile: Callable[[], None]) -> Arrays:
        """By `table/column`. It calls `meanwhile` between slow parts."""


class _Responses:
    names: tuple[str, ...] = _MEASURED

    def __init__(self, epoch: Epoch, *bands: int) -> None:
        self._edges = epoch.layout.groups(PLACE_M)
        self._distance_m = epoch.layout.centres_m(self._edges)
        self._response = StrainResponse((*bands, len(self._distance_m)))

    def save(self) -> Arrays:
        return self._response.save()

    def restore(self, saved: Arrays) -> None:
        self._response.restore(saved)


class _SofteningTotal(_Responses):
    def __init__(self, epoch: Epoch, _: NDArray[np.float64]) -> None:
        super().__init__(epoch)

    def add(self, arrays: Arrays) -> None:
        self._response.add(*(arrays[name] for name in _MEASURED))

    def tables(self, meanwhile: Callable[[], None]) -> Arrays:
        fit = self._response.modulus_fit()
        meanwhile()
        soil = to_arrays(self._response.onset()) | {
            "distance_m": self._distance_m,
            "reference_strain": fit.reference_strain,
            "reference_strain_log_std": fit.log_std,
            "reference_strain_at_least": fit.at_least,
        }
        curves = self._response.curves()
        moduli = {"g_over_g0": curves.g_over_g0, "g_over_g0_std": curves.g_over_g0_std}
        filled = _filled(curves, distance_m=self._distance_m[:, None], **moduli)
        return nested("soil", soil) | nested("soil_curves", filled)


class _DvvTotal(_Responses):
    names: tuple[str, ...] = (*_MEASURED, "n_references")

    def __init__(self, epoch: Epoch, lows_hz: NDArray[np.float64]) -> None:
        super().__init__(epoch, len(lows_hz))
        self._lows_hz, self._is_calibrated = lows_hz[:, None, None], epoch.calibrated
        channels = self._edges[:-1, None] + np.arange(np.diff(self._edges).max())
        self._inside = channels < self._edges[1:, None]
        self._channels = channels * self._inside

    def add(self, arrays: Arrays) -> None:
        if not self._is_calibrated:  # curves are against true strain
            return
        measured = np.array([arrays[name] for name in _MEASURED])[..., self._channels]
        strain, dvv, std = nan_quantile(
            np.where(self._inside & ~np.isnan(measured[1]), measured, np.nan), 0.5
        )
        # The published spread is the reference's. One event scatters as one reference does.
        self._response.add(strain, dvv, std * np.sqrt(np.max(arrays["n_references"])))

    def tables(self, meanwhile: Callable[[], None]) -> Arrays:
        bands = {"band_low_hz": self._lows_hz, "band_high_hz": 2 * self._lows_hz}
        filled = _filled(self._response.curves(), distance_m=self._distance_m[:, None], **bands)
        return nested("dvv_curves", filled)


class _AcfTotal:
    names: tuple[str, ...] = ("values", "peak_strain", "unknown")

    def __init__(self, epoch: Epoch, lows_hz: NDArray[np.float64]) -> None:
        self._stacks = Stacks(epoch.layout, len(lows_hz))
        self._lows_hz, self._is_calibrated = lows_hz, epoch.calibrated

    def add(self, arrays: Arrays) -> None:
        self._stacks.add(from_arrays(Acfs, arrays | {"band_lows_hz": self._lows_hz}))

    def save(self) -> Arrays:
        return self._stacks.save()

    def restore(self, saved: Arrays) -> None:
        self._stacks.restore(saved)

    def tables(self, meanwhile: Callable[[], None]) -> Arrays:
        labels: Arrays = {
            "band_low_hz": self._lows_hz[:, None],
            "band_high_hz": 2 * self._lows_hz[:, None],
            "calibrated": np.array(self._is_calibrated),
        }
        return nested("dvv_map", to_arrays(self._stacks.compare(meanwhile)) | labels)


TOTALS: dict[str, Callable[[Epoch, NDArray[np.float64]], Total]] = {
    "softening": _SofteningTotal,
    "dvv": _DvvTotal,
    "acfs": _AcfTotal,
}
"""By the product that each sums."""


def _filled(curves: Curves, **labels: NDArray[np.float64]) -> Arrays:
    """The bins of strain that hold an event."""
    columns = to_arrays(curves) | labels
    columns["n_events"] = columns.pop("events")
    held = curves.events > 0
    return {name: np.broadcast_to(values, held.shape)[held] for name, values in columns.items()}
