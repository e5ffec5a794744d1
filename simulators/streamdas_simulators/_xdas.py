"""A publisher in the manner of the xdas package: a NetCDF4 file for each message."""

import io
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ._emulator import Broadcaster
from ._format import Format


@dataclass(frozen=True, kw_only=True, eq=False)
class XdasFormat(Format):
    def message(self, data: np.ndarray, start_ns: int) -> bytes:
        import h5py  # Slow to import, and only this protocol needs it.

        buffer, step_ns = io.BytesIO(), 1e9 / self.rate_hz
        with h5py.File(buffer, "w", libver="v108") as file:
            values = file.create_dataset("strain_rate", data=data, dtype="<f4")
            values.attrs["units"] = "1/s"
            if self.gauge_length_m is not None:
                values.attrs["gauge_length"] = float(self.gauge_length_m)
            start = str(np.datetime64(start_ns, "ns")).replace("T", " ")
            axes = (
                ("time", np.rint(np.arange(len(data)) * step_ns).astype("<i8")),
                ("distance", np.asarray(self.distances_m, float)),
            )
            for dim, (name, axis) in zip(values.dims, axes, strict=True):
                file.create_dataset(name, data=axis).make_scale(name)
                dim.attach_scale(file[name])
            file["time"].attrs["units"] = f"nanoseconds since {start}"
            # Without the step, a message of one sample would have no rate.
            file.create_dataset("time_interpolation", data=0).attrs["sampling_interval"] = step_ns
        return buffer.getvalue()


class XdasEmulator(Broadcaster):
    """Serves strain rate as xdas does, until ``close`` or the end of a ``with``.

    A slow subscriber holds the sender up and loses nothing. With none, data is dropped.

    Parameters
    ----------
    distances_m
        Each channel's distance along the fibre, in metres.
    rate_hz
        The sample rate, in hertz.
    samples_per_message
        The number of time samples in one message.
    port
        The port on loopback. With 0 a free one is taken, and `url` says which.
    gauge_length_m
        The gauge length that the stream states, in metres.

    Examples
    --------
    >>> with XdasEmulator(distances_m=4.0 * np.arange(8), rate_hz=500) as emulator:
    ...     emulator.url.startswith("xdas://127.0.0.1:")  # the source for `streamdas run`
    True
    """

    _SCHEME = "xdas"

    def __init__(
        self,
        *,
        distances_m: ArrayLike,
        rate_hz: float,
        gauge_length_m: float | None = None,
        samples_per_message: int | None = None,
        port: int = 0,
    ) -> None:
        form = XdasFormat(
            distances_m=distances_m,
            rate_hz=rate_hz,
            gauge_length_m=gauge_length_m,
            samples_per_message=samples_per_message,
        )
        super().__init__(form, port, b"xdas")
