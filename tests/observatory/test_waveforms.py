import io

import numpy as np
import obspy

from streamdas import Block, Layout
from streamdas.observatory.stations import channel_stations
from streamdas.outputs.fdsn.waveforms import station_records
from streamdas.store.observatory.periods import list_periods
from streamdas.transport.spool import Spool
from streamdas.transport.wire import encode


def test_a_scale_that_the_source_states_anew_is_not_applied_twice(cable):
    first, anew = ({"acquisition": f"strain_rate at 100 Hz, scale {one}"} for one in (1, 4))
    cable.send(0, 1, **first)
    cable.send(1, 2, **anew)  # its samples are in SI all the same
    layout, start_ns = Layout.regular(20, 5.0, gauge_length_m=10.0), cable.start_ns + 10**9
    data = cable.data[100:200]
    block = Block(data=data, start_ns=start_ns, rate_hz=100, layout=layout, calibrated=True, **anew)
    Spool(cable.folder / "spool", 10**6, 0).append(0, encode(block, 1))

    (period,) = list_periods(database := cable.service.database)
    channel = channel_stations(period.epoch, cable.settings.observatory)[7]
    records = station_records(database, period, [channel], (start_ns, block.end_ns), 10**6)

    assert period.gain == 1
    assert np.array_equal(obspy.read(io.BytesIO(records), "MSEED")[0].data, data[:, 7])
