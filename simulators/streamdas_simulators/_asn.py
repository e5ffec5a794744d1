"""An ASN OptoDAS interrogator on a loopback ZeroMQ socket."""

import json
import threading
from dataclasses import fields, replace
from typing import Any

import zmq
from numpy.typing import ArrayLike

from streamdas.errors import ConfigError

from ._asn_format import AsnFormat
from ._emulator import Broadcaster


class AsnEmulator(Broadcaster):
    """Serves strain rate as an ASN OptoDAS does, until ``close`` or the end of a ``with``.

    Samples are multiplied by ``sensitivity`` and sent as ``data_type``: short, int, long, float or
    double. A ``sensitivity`` or ``gauge_length_m`` of None is left out of the header. A message
    holds ``samples_per_message`` samples, by default 0.1 s of them. A shorter last one follows a
    header that says so.

    Breaks in ``distances_m`` become separate regions, each with ``roiDec = region_decimation``.
    Old firmware puts a region at roiStart·dx, and ``new_firmware`` at (roiStart // roiDec)·dx.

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
    data_type, sensitivity
        The type of the samples, and the factor on them.
    time_unit
        The unit in which the header states the sample interval.
    region_decimation, new_firmware
        How the header places its regions.

    Examples
    --------
    >>> with AsnEmulator(distances_m=4.0 * np.arange(8), rate_hz=500) as emulator:
    ...     emulator.url.startswith("asn://127.0.0.1:")  # the source for `streamdas run`
    True
    """

    _SCHEME = "asn"
    _format: AsnFormat

    def __init__(
        self,
        *,
        distances_m: ArrayLike,
        rate_hz: float,
        gauge_length_m: float | None = None,
        data_type: str = "float",
        sensitivity: float | None = 1.0,
        samples_per_message: int | None = None,
        time_unit: str = "s",
        region_decimation: int = 1,
        new_firmware: bool = False,
        port: int = 0,
    ) -> None:
        form = AsnFormat(
            distances_m=distances_m,
            rate_hz=rate_hz,
            gauge_length_m=gauge_length_m,
            data_type=data_type,
            sensitivity=sensitivity,
            samples_per_message=samples_per_message,
            time_unit=time_unit,
            region_decimation=region_decimation,
            new_firmware=new_firmware,
        )
        self._announced_samples = form.message_samples
        super().__init__(form, port, json.dumps(form.header(form.message_samples)).encode())

    def reconfigure(self, **settings: Any) -> None:
        """Change any of the constructor's settings but ``port``, and send the new header."""
        known = [field.name for field in fields(AsnFormat)]
        if unknown := sorted(settings.keys() - known):
            raise ConfigError(f"cannot change {unknown[0]}: the settings are {', '.join(known)}")
        changed = replace(self._format, **settings)
        self._announce(changed, changed.message_samples)

    def _send_samples(self, message: bytes, samples: int, stop: threading.Event) -> None:
        if samples != self._announced_samples:
            self._announce(self._format, samples, stop)
        super()._send_samples(message, samples, stop)

    def _announce(self, form: AsnFormat, samples: int, stop: threading.Event | None = None) -> None:
        header = json.dumps(form.header(samples)).encode()

        def offer() -> bool:
            if taken := self._offer(header):
                self._socket.setsockopt(zmq.XPUB_WELCOME_MSG, header)
            return taken

        if self._when_taken(offer, stop):
            self._format, self._announced_samples = form, samples
