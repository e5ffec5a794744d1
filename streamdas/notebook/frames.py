"""Results as the objects of pandas, xarray, DASCore and ObsPy."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from streamdas.block import Block
from streamdas.config.file import validate_settings
from streamdas.events.record import EventRecord
from streamdas.notebook.labels import Labelled, labelled, times
from streamdas.notebook.results import ByEvent, ByPlace, Earthquakes, ParticleVelocity
from streamdas.observatory.stations import channel_stations
from streamdas.outputs.exports.waveforms import patch_of, traces_of
from streamdas.shown import Waveforms
from streamdas.site.picks import NoResult
from streamdas.store.reader import StoredTable
from streamdas.times import NS_PER_S, iso

_TIMES = {"time", "start", "end", "s_time", "resolved", "acknowledged", "p_time", "since"}


@dataclass(frozen=True)
class Samples:
    block: Block
    quantity: str = "strain_rate"
    si_unit: str = "1/s"
    onset_ns: int | None = None

    @classmethod
    def of(cls, result: Any) -> "Samples":
        if isinstance(result, ParticleVelocity):
            return cls(replace(result.strain_rate, data=result.data), "velocity", "m/s")
        if isinstance(result, EventRecord):
            return cls(result.block, onset_ns=result.onset_ns)
        return cls(result)

    @property
    def unit(self) -> str:
        return self.si_unit * self.block.calibrated

    @property
    def times(self) -> Any:
        steps = np.arange(len(self.block.data)) * NS_PER_S / float(self.block.rate_hz)
        return times(self.block.start_ns + np.rint(steps).astype(np.int64))


def to_pandas(result: Any) -> Any:
    import pandas as pd

    if isinstance(result, Waveforms):
        samples = Samples.of(result)
        index = pd.DatetimeIndex(samples.times, tz="UTC", name="time")
        columns = pd.Index(samples.block.layout.distances_m, name="distance_m")
        return pd.DataFrame(samples.block.data, index, columns)
    if isinstance(result, ByPlace):
        parts = [
            pd.DataFrame({"reason": [one.reason]}) if isinstance(one, NoResult) else to_pandas(one)
            for one in result
        ]
        frame = pd.concat(
            [
                one.assign(distance_m=at_m)
                for one, at_m in zip(parts, result.distances_m, strict=True)
            ],
            ignore_index=True,
        )
        return frame[["distance_m", *frame.columns.drop("distance_m")]]
    if isinstance(result, ByEvent) and not isinstance(result, Earthquakes):
        return pd.concat(map(to_pandas, result), ignore_index=True)
    frame = pd.DataFrame(_columns(_labelled(result)))
    dated = frame.select_dtypes("datetime")
    return frame.assign(**{name: dated[name].dt.tz_localize("UTC") for name in dated})


def to_xarray(result: Any) -> Any:
    try:
        import xarray as xr
    except ModuleNotFoundError as error:
        raise ModuleNotFoundError(
            "to_xarray needs xarray: pip install 'streamdas[xarray]'"
        ) from error

    if isinstance(result, Waveforms):
        samples = Samples.of(result)
        block, layout = samples.block, samples.block.layout
        about = {"data_type": samples.quantity, "units": samples.unit}
        attrs = about | {
            "gauge_length": layout.gauge_length_m,
            "onset": samples.onset_ns and iso(samples.onset_ns),
        }
        coords = {
            "time": samples.times,
            "distance": ("distance", layout.distances_m, {"units": "m"}),
        }
        coords["clipped"] = ("distance", block.clipped)
        known = {name: value for name, value in attrs.items() if value}
        return xr.DataArray(block.data, coords, ("time", "distance"), samples.quantity, known)
    if isinstance(result, ByPlace):
        pairs = zip(result, result.distances_m, strict=True)
        parts = [
            to_xarray(one).assign(distance_m=at_m)
            for one, at_m in pairs
            if not isinstance(one, NoResult)
        ]
        joined = (
            xr.concat(
                [one.set_coords("distance_m") for one in parts],
                "distance_m",
                data_vars="all",
                join="outer",
            )
            if parts
            else xr.Dataset(coords={"distance_m": []})
        )
        reasons = [getattr(one, "reason", "") for one in result]
        return joined.reindex(distance_m=list(result.distances_m)).assign(
            no_result=("distance_m", reasons)
        )
    if isinstance(result, ByEvent) and not isinstance(result, Earthquakes):
        parts = [to_xarray(one).set_coords("time") for one in result]
        return xr.concat(parts, "time", data_vars="all", join="outer")
    return xr.Dataset(_labelled(result).arrays)


def to_patch(result: Any) -> Any:
    samples = Samples.of(result)
    patch = patch_of(samples.block)
    if samples.quantity == "strain_rate":
        return patch
    return patch.update_attrs(data_type=samples.quantity, data_units=samples.unit or None)


def to_stream(result: Any, network: str) -> Any:
    from obspy import Stream

    samples, settings = Samples.of(result), validate_settings({"observatory": {"network": network}})
    block = samples.block
    stream = Stream(list(traces_of(block, channel_stations(block.epoch, settings.observatory))))
    about = {"quantity": samples.quantity, "units": samples.unit}
    for trace in stream:
        trace.stats.das = about | {"gauge_length_m": block.layout.gauge_length_m}
        if samples.quantity == "velocity":  # the FDSN's code for a derived channel
            trace.stats.channel = f"{trace.stats.channel[0]}XF"
    return stream


def _labelled(result: Any) -> Labelled:
    if not isinstance(result, StoredTable):
        return labelled(result)
    dated = {
        name: _parsed(values)
        for name, values in result.items()
        if name in _TIMES or name.endswith("_time")
    }
    return Labelled(("row",)).add(("row",), **result | dated)


def _parsed(texts: Any) -> Any:
    plain = [text.removesuffix("Z") if isinstance(text, str) else "NaT" for text in texts.tolist()]
    return np.array(plain, "datetime64[ns]")


def _columns(found: Labelled) -> dict[str, Any]:
    """Times first, then the other coordinates."""
    kept = {name: one for name, one in found.arrays.items() if set(one[0]) <= set(found.rows)}
    sizes = {a: n for axes, one in kept.values() for a, n in zip(axes, one.shape, strict=True)}
    for axis in found.rows:
        if axis == "channel":
            kept[axis] = ((axis,), np.arange(sizes[axis]))
    shape, columns = [sizes[axis] for axis in found.rows], {}
    is_table = found.rows == ("row",)
    for name in sorted(kept, key=lambda name: is_table or (name != "time", name not in found.rows)):
        axes, values = kept[name]
        spread = values.reshape([sizes[axis] if axis in axes else 1 for axis in found.rows])
        columns[name] = np.broadcast_to(spread, shape).ravel()
    columns.pop("pick", None)
    return columns
