"""Event cut-outs, and the figures that they give."""

import shutil

import numpy as np
import pytest

from streamdas.outputs.report.viens import ViensFigures
from streamdas.outputs.results import Results
from streamdas.store import Store
from validation.monitor import rows
from validation.needs import shared_data
from validation.results import differences, results

pytestmark = pytest.mark.slow


def seconds(time):
    return np.datetime64(time.removesuffix("Z"), "ns").astype(int) / 1e9


def test_each_file_is_its_earthquake_with_no_gap_and_no_noise_product(imported):
    events = rows("events", imported.store)

    assert len(events) == len(imported.cutouts)
    for event, cutout in zip(events, imported.cutouts, strict=True):
        assert seconds(event["time"]) == pytest.approx(cutout.onset_ns / 1e9, abs=0.3)
        assert (event["catalogue_id"], event["status"]) == (cutout.catalogue_id, "analysed")
        assert event["source_file"].endswith(f"{cutout.catalogue_id}.h5")
        assert event["distance_km"] == pytest.approx(cutout.quake.distance_m / 1000, abs=0.1)
        assert event["magnitude"] == pytest.approx(cutout.magnitude, abs=0.051)
    assert rows("gaps", imported.store) == rows("substacks", imported.store) == []


def test_all_are_measured_against_the_weakest_and_show_the_truth(imported):
    ids = [event["event_id"] for event in rows("events", imported.store)]
    by_size = np.argsort([cutout.quake.peak_strain for cutout in imported.cutouts])
    strongest = imported.cutouts[by_size[-1]]
    truth = strongest.scenario.truth(strongest.quake).dvv_percent
    with Store(imported.store) as store:
        references, found = store.table("references"), store.table("softening", ids[by_size[-1]])
        alerts = store.table("alerts", ids[by_size[-1]])

    assert len(set(references["reference_id"][references["measure"] == "dvv"])) == 1
    assert set(references["event_id"]) == {ids[index] for index in by_size[:6]}
    far, near = found["distance_m"] > 420, found["distance_m"] < 220
    assert truth[-25:].mean() < -10
    assert np.nanmedian(found["dvv_percent"][far]) == pytest.approx(truth[-25:].mean(), abs=4)
    assert np.nanmedian(found["dvv_percent"][near]) == pytest.approx(0, abs=2)
    assert "nonlinear_soil" in alerts["kind"]
    assert all(name.startswith("M") and "(sim0" in name for name in alerts["earthquake"])


def test_in_batches_out_of_order_and_on_dask_it_gives_the_same_tables(imported, cli, tmp_path):
    files = sorted((imported.folder / "files").iterdir())
    options = ("--data", tmp_path, "--config", imported.folder / "streamdas.toml")
    (bad := tmp_path / "bad.h5").write_bytes(b"no record")

    cli("import", *files[::-3], *options, "--catalogue", imported.folder / "catalogue.csv")
    said = cli(
        "import", bad, *np.random.default_rng(0).permutation(files), *options, "--workers", 1
    )

    assert "8 imported, 4 there already, 1 passed over" in said
    assert differences(results(imported.store), results(tmp_path)) == []


def test_the_report_draws_the_figures_of_viens_with_the_drop_where_it_is(imported, cli, tmp_path):
    (vs30 := tmp_path / "vs30.csv").write_text("Distance (km);Vs30 (m/s)\n0;400\n0,7;250\n")

    cli("report", "--data", imported.store, "--vs30", vs30, "--output", tmp_path / "report.html")

    with Results(imported.store) as store:
        figures = ViensFigures(store, None)
        most, least = figures.means.distance_m[figures.telling_places()]
    page = (tmp_path / "report.html").read_text()
    assert [title for title in figures.by_title if f'alt="{title}"' not in page] == []
    assert least < 320 < most
    vs30.write_text("distance_m,vs30\n0,400\n700,0.25\n")
    assert "line 3" in cli("report", "--data", imported.store, "--vs30", vs30, status=1)


@pytest.mark.parametrize(("name", "p_s"), [("brady_hawthorne_M4.3", 8.2), ("safod_M2p46", 1.5)])
def test_a_real_cutout_is_one_event_at_its_p_wave(cli, tmp_path, name, p_s):
    cli("import", shared_data(f"earthquakes/{name}.h5"), "--data", tmp_path)

    (event,) = rows("events", tmp_path)
    with Store(tmp_path) as store:
        record = store.record(event["event_id"])
    assert event["status"] == "analysed"
    assert (record.onset_ns - record.block.start_ns) / 1e9 == pytest.approx(p_s, abs=0.25)


def test_a_bad_catalogue_changes_nothing(imported, cli, tmp_path):
    store = shutil.copytree(imported.store, tmp_path / "store")
    lines = (imported.folder / "catalogue.csv").read_text().replace("sim", "new").splitlines()
    (bad := tmp_path / "bad.csv").write_text("\n".join([*lines, "yesterday,46,7,8,3,last"]))

    assert "line 14" in cli("catalogue", bad, "--data", store, status=1)
    assert "line 14" in cli(
        "import",
        imported.folder / "files",
        "--data",
        tmp_path / "new",
        "--catalogue",
        bad,
        status=1,
    )
    tables = ("events", "catalogue", "actions")
    assert differences(results(imported.store, tables), results(store, tables)) == []
    assert not (tmp_path / "new").exists()
