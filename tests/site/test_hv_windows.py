from dataclasses import replace

import numpy as np
import pytest

from streamdas.config import HvSettings, Settings
from streamdas.site.hv.windows import StrainWindows
from streamdas.store.array_files import pack, unpack
from streamdas_simulators import Earthquake, Instrument, Scenario
from validation.cuts import as_block, cut

SETTINGS = Settings(hv=HvSettings(window_s=20))
SCENARIO = Scenario(
    channels=40,
    spacing_m=8,
    duration_s=200,
    earthquakes=[Earthquake(time_s=62, snr=30)],
    instrument=Instrument(dead_channels=[3], nan_channels=[7]),
)


@pytest.fixture(scope="module")
def runs():
    return [as_block(SCENARIO, 0, 145), as_block(SCENARIO, 146, 200)]


def windows_of(blocks, restart_at=None):
    windows, found = StrainWindows(blocks[0].epoch, SETTINGS), []
    for index, block in enumerate(blocks):
        if index == restart_at:
            saved, from_ns = pack(windows.save()), windows.needed_from_ns
            windows = StrainWindows(block.epoch, SETTINGS)
            windows.restore(unpack(saved))
            for old in blocks[:index]:
                found += windows.refill(old) if old.end_ns > from_ns else []
        found += windows.process(block)
    found += windows.finish()
    return {(one.start_ns - SCENARIO.start_ns) // 10**9: one.log_strain for one in found}


def test_earthquakes_gaps_and_bad_channels_stay_out(runs):
    found = windows_of(runs)
    assert found.keys() - {80} == {0, 20, 40, 100, 120, 160, 180}  # the coda may reach into 80
    assert np.flatnonzero(np.isnan(found[0]).any(axis=1)).tolist() == [3, 7]
    assert not windows_of([replace(runs[0], data=0 * runs[0].data)])


@pytest.mark.parametrize("seed", range(4))
def test_cuts_and_a_restart_change_nothing(runs, seed):
    blocks = [block for run in runs for block in cut(run, seed)]
    shaken = next(i for i, one in enumerate(blocks) if one.end_ns > SCENARIO.start_ns + 75e9)
    np.testing.assert_equal(windows_of(blocks, shaken), windows_of(runs))
