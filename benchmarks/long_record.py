"""The event service's memory, and its longest pause, while it keeps a ten-minute earthquake.

    python -m benchmarks.long_record [CHANNELS]

It needs 5 GB in the temporary folder. The stream comes at ten times its own pace.
"""

import resource
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from streamdas import Settings
from streamdas.store.earthquakes import events
from streamdas.store.epochs import add_epoch
from streamdas_services.events import LiveRecorder
from streamdas_services.runtime.service import Job, Service
from validation.crude import Crude

ONSET_S, SHAKING_S, END_S, LOOP_S, PACE = 40, 600, 700, 7, 10


def seconds(channels):
    """A few seconds of noise over and over, louder while the ground shakes."""
    noise = Crude(0, LOOP_S, channels=channels, spacing_m=5.1).block()
    for at_s in range(END_S):
        gain = np.float32(1000 if 0 <= at_s - ONSET_S < SHAKING_S else 1)
        data = noise.data[100 * (at_s % LOOP_S) :][:100] * gain
        yield replace(noise, data=data, start_ns=noise.start_ns + at_s * 10**9)


def main(channels):
    with tempfile.TemporaryDirectory() as folder:
        service = Service("events", Job(folder=Path(folder), settings=Settings()))
        epoch, pauses_s = next(seconds(channels)).epoch, []
        add_epoch(service.database, epoch, np.zeros((channels, 2)))
        recorder = LiveRecorder(service, epoch, None)
        for block in seconds(channels):
            start_s = time.monotonic()
            recorder.process(block)
            pauses_s.append(time.monotonic() - start_s)
            time.sleep(max(1 / PACE - pauses_s[-1], 0))
        recorder.finish()
        peak_gb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
        (event,) = events.list_events(service.database)
        block = events.read_record(service.database, event).block
        service.database.close()
    print(
        f"{channels} channels: a record of {len(block.data) / 100:.0f} s and "
        f"{block.data.nbytes / 1e9:.2f} GB, kept in {peak_gb:.2f} GB of memory. The longest pause "
        f"was {max(pauses_s[1:]):.2f} s, and {max(pauses_s[-60:]):.2f} s as the record was closed"
    )
    return 0 if len(block.data) > 100 * SHAKING_S and not event.notes else 1


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if len(sys.argv) > 1 else 8500))
