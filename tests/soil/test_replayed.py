"""The crude generator's events through `streamdas replay` and `streamdas reference`."""

import dascore
import numpy as np
import pytest

from streamdas.store import Store
from validation.monitor import rows, streamdas
from validation.soil.crude import START_NS, Site

pytestmark = pytest.mark.slow

SITE = Site(kind="resonator", resonance_hz=6, damping=0.08, length_m=700, spacing_m=12.5)
SOFT = np.abs(SITE.layout.distances_m - 400) <= 175
SLOT_S = 50


class Campaign:
    """One file for each event, with no gap between them."""

    def __init__(self, folder):
        self.data, self._folder, self._count = folder / "data", folder, 0
        self._config = folder / "settings.toml"
        self._config.write_text("[site]\nenabled = false\n")

    def replay(self, *events):
        paths = [self._write(*event) for event in events]
        streamdas("replay", *paths, "--data", self.data, "--config", self._config)

    def reference(self, action):
        streamdas("reference", action, "--data", self.data)

    def softening(self, index):
        """An event's table, and the numbers of the events that it was measured against."""
        with Store(self.data) as store:
            ids, sets = store.table("events")["event_id"].tolist(), store.table("references")
            table = store.table("softening", ids[index])
        used = np.isin(sets["reference_id"], [name for name in table["reference_id"] if name])
        return table, sorted({ids.index(name) for name in sets["event_id"][used]})

    def _write(self, size, dvv_percent=0.0, corner_hz=12.0):
        index, self._count = self._count, self._count + 1
        quake = SITE.record(index, size, dvv_percent * SOFT, corner_hz=corner_hz).block.data
        data = np.random.default_rng([index, 1]).normal(0, 1e-8, (100 * SLOT_S, len(SOFT)))
        data[-len(quake) :] = quake * np.linspace(20, 0, len(quake)).clip(max=1)[:, None]
        offsets_ns = 10**7 * (index * len(data) + np.arange(len(data)))
        times = (START_NS + offsets_ns).astype("datetime64[ns]")
        patch = dascore.Patch(
            data=data.astype(np.float32),
            dims=("time", "distance"),
            coords={"time": times, "distance": SITE.layout.distances_m},
            attrs={"data_type": "strain_rate", "data_units": "1/s"},
        )
        return dascore.write(patch, self._folder / f"{index:02}.h5", "DASDAE")


def test_learning_pinning_an_alert_its_end_and_a_reset(tmp_path):
    campaign = Campaign(tmp_path)
    campaign.replay(*[(1,)] * 5)
    campaign.reference("pin")

    campaign.replay((1,), (100, 0, 0.7), (300, -12, 2))

    (alert,) = [row for row in rows("alerts", campaign.data) if row["kind"] == "nonlinear_soil"]
    assert alert["event_id"] == rows("events", campaign.data)[7]["event_id"]
    assert alert["dvv_std_percent"] < 3  # its strong phase lasts only 3 s
    assert alert["dvv_percent"] == pytest.approx(-12, abs=2 * alert["dvv_std_percent"])
    assert (alert["start_m"], alert["end_m"]) == pytest.approx((225, 575), abs=40)
    assert alert["resolved"] is None
    assert campaign.softening(7)[1] == [0, 1, 2, 3, 4]
    with Store(campaign.data) as store:
        soil, curves, windows = map(store.table, ("soil", "soil_curves", "softening_windows"))
        assert np.isfinite(store.table("dvv_map")["dvv_percent"]).mean() > 0.5
        assert np.isfinite(store.table("dvv_curves")["dvv_percent"]).any()
    inside = np.abs(soil["distance_m"] - 400) < 150
    assert np.isfinite(soil["nonlinear_strain"][inside]).all()
    assert np.isnan(soil["nonlinear_strain"][soil["distance_m"] < 150]).all()
    assert np.quantile(curves["g_over_g0"], 0.05) == pytest.approx(alert["g_over_g0"], abs=0.04)
    during = (windows["event_id"] == alert["event_id"]) & (abs(windows["distance_m"] - 400) < 150)
    assert np.nanmedian(windows["dvv_percent"][during]) == pytest.approx(-12, abs=2)

    campaign.reference("unpin")
    campaign.replay((1, -8), (1,), (1,))

    alerts = [row for row in rows("alerts", campaign.data) if row["kind"] == "nonlinear_soil"]
    healed = [row["time"] for row in rows("events", campaign.data)[9:11]]
    assert [(row["resolved"] in healed, row["outcome"]) for row in alerts] == [(True, "recovered")]
    assert campaign.softening(10)[1] == [0, 1, 2, 3, 4]  # The ground was shaken while pinned.

    campaign.reference("reset")
    campaign.replay((1,))

    table, used = campaign.softening(11)
    assert used == []
    for basis, reason in zip(table["basis"], table["reason"], strict=True):
        assert basis == "own coda" or "learning" in reason
    assert campaign.softening(7)[1] == [0, 1, 2, 3, 4]
