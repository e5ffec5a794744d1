"""Real files, against their bytes read with plain h5py and the makers' conversions."""

import shutil
import time

import h5py
import numpy as np
import obspy
import pytest

from streamdas.config import SourceSettings
from streamdas.errors import SourceError
from streamdas.sources import read_blocks
from streamdas.sources.files import record
from streamdas.sources.files.scanning import scan
from validation.needs import shared_data

PRODML, TDMS = "iDAS005_hdf5_example.626.h5", "iDAS005_tdms_example.626.tdms"
SPACED = SourceSettings(channel_spacing_m=2)
# The dataset, its first time, rate, first and last distance, gauge, quantity and scale.
FACTS = {
    "ap_sensing_1.hdf5": (
        *("DAS", "2023-09-24T12:46:31.739618", 500, 124.148, 5128.04, 4.9006),
        *("strain_rate", 21.54e-9),
    ),
    "decimated_optodas.hdf5": (
        *("data", "2023-10-27T14:23:37.02", 500, 32500 * 1.0213002, 35000 * 1.0213002, 10.213),
        *("strain_rate", 1),
    ),
    "deformation_rate_event_1.hdf5": (
        "waveforms/DAS________2022_06_04T15_27_44_800325476__2022_06_04T15_27_45_249830870/data",
        *("2022-06-04T15:27:44.800325", 1e9 / 500_006, 2403.64, 3684.32, None, "velocity", 1),
    ),
    PRODML: (
        *("Acquisition/Raw[0]/RawData", "2019-05-31T08:38:50.626928", 1000),
        *(-118 * 1.020952, 1033 * 1.020952, 10, "strain_rate", 116e-9 / 8192 * 1000 / 10),
    ),
    "silixa_h5_1.hdf5": (
        *("Acoustic", "2023-09-22T18:29:26.158", 500, 0.7658, 7839.68, 10),
        *("strain_rate", 116e-9 / 8192 * 500 / 10),
    ),
    "terra15_v5_test_file.hdf5": (
        *("data_product/data", "2022-08-23T23:09:54.373836", 1 / 0.00031077092),
        *(30.2202, 30.2202 + 42 * 1.633524, 2.4503, "velocity", 1),
    ),
}
REFUSED = {
    "febus_2.h5": "PSD .* a spectrum and no waveform.*source.quantity",
    "neubrex_das_1.h5": "only zeros",
    "sintela_protobuf_1.pb": "Sintela protobuf.*export it as",
    "etna_9n_3chan_10s.mseed": "no distances.*source.channel_spacing_m",
    "small_channel_patch.sgy": "no distances.*source.channel_spacing_m",
}


def sample(name):
    return shared_data(f"vendor/{name}")


def pieces(path, settings=SPACED):
    return list(scan(path).pieces(settings))


def at_ns(text):
    return int(np.datetime64(text, "ns").astype(np.int64))


def editable(name, tmp_path):
    return h5py.File(shutil.copyfile(sample(name), tmp_path / name), "r+")


@pytest.fixture
def far_from_utc(monkeypatch):
    monkeypatch.setenv("TZ", "NZST-12")
    time.tzset()
    yield
    monkeypatch.undo()
    time.tzset()


def test_every_vendor_file_is_accounted_for():
    assert {path.name for path in shared_data("vendor").iterdir()} == {*FACTS, *REFUSED, TDMS}


@pytest.mark.parametrize("name", FACTS)
def test_axes_times_and_units_on_a_host_that_is_not_on_utc(name, far_from_utc):
    dataset, start, rate_hz, first_m, last_m, gauge_m, quantity, scale = FACTS[name]
    (piece,) = pieces(sample(name))
    about = piece.acquisition
    with h5py.File(sample(name)) as file:
        np.testing.assert_array_equal(piece.data, file[dataset][:])
    assert abs(piece.start_ns - at_ns(start)) < 1000
    assert scan(sample(name)).start_ns == piece.start_ns
    assert float(about.rate_hz) == pytest.approx(rate_hz, rel=1e-6)
    np.testing.assert_allclose(about.layout.distances_m[[0, -1]], [first_m, last_m], atol=0.05)
    assert about.layout.gauge_length_m == pytest.approx(gauge_m, abs=1e-3)
    assert (about.quantity, about.scale) == (quantity, pytest.approx(scale, rel=1e-6, abs=0))


@pytest.mark.parametrize("name", REFUSED)
def test_a_refusal_names_the_cause_and_the_way_out(name):
    with pytest.raises(SourceError, match=f"{name}: .*{REFUSED[name]}"):
        list(read_blocks(sample(name)))


def test_the_silixa_twins_agree():
    (prodml,), (tdms,) = pieces(sample(PRODML)), pieces(sample(TDMS))
    np.testing.assert_array_equal(prodml.data, tdms.data)
    assert (prodml.start_ns, prodml.acquisition.scale) == (tdms.start_ns, tdms.acquisition.scale)
    # PRODML rounds the start to a whole channel.
    layouts = [piece.acquisition.layout.distances_m for piece in (prodml, tdms)]
    np.testing.assert_allclose(*layouts, atol=0.51)
    assert layouts[1][0] == pytest.approx(-120.02095)


def test_real_files_are_flagged_only_where_the_phase_hops():
    """iDAS005 hops by 2 pi at its front panel, and has only noise where its fibre begins."""
    for name in FACTS:
        flagged = {
            distance_m
            for block in read_blocks(sample(name))
            for distance_m in block.layout.distances_m[block.clipped]
        }
        assert (bool(flagged), max(flagged, default=0) < 5) == (name == PRODML, True)


def test_a_febus_waveform_is_nanostrain_per_second(tmp_path):
    forced = pieces(sample("febus_2.h5"), SourceSettings(quantity="strain_rate"))[0]
    assert forced.acquisition.scale is None
    with editable("febus_2.h5", tmp_path) as file:
        zone = file["fa1-24090193/Source1/Zone1"]
        zone.move(next(iter(zone)), "StrainRate")
    (piece,) = pieces(tmp_path / "febus_2.h5")
    assert (piece.acquisition.scale, piece.acquisition.rate_hz) == (pytest.approx(1e-9), 1050)
    assert piece.acquisition.layout.distances_m[[0, -1]] == pytest.approx([101, 141])
    block = next(read_blocks(tmp_path / "febus_2.h5"))
    assert np.isnan(block.data).any(axis=0).sum() == 1


def test_a_neubrex_file_with_samples_is_microstrain_per_second(tmp_path):
    with editable("neubrex_das_1.h5", tmp_path) as file:
        file["Acoustic"][:] = 3
    (block,) = read_blocks(tmp_path / "neubrex_das_1.h5")
    np.testing.assert_allclose(block.data, 3e-6, rtol=1e-5)
    assert block.layout.distances_m[-1] == pytest.approx(7200.358)


def test_asn_scales_are_each_applied_once(tmp_path):
    name = "decimated_optodas.hdf5"
    with editable(name, tmp_path) as file:
        header = file["header"]
        header["dataScale"][()], header["sensitivities"][:] = 0.5, 8
        del header["unit"]
        header["unit"] = np.bytes_("rad/(s*m)")
    scaled, plain = (next(read_blocks(path)).data for path in (tmp_path / name, sample(name)))
    np.testing.assert_allclose(scaled, plain / 16, rtol=1e-6)


@pytest.mark.parametrize("unit", ["rad * 2PI/2^16", "rad * pi/2^15"])
def test_optasense_counts_of_phase_in_prodml(tmp_path, unit):
    with editable(PRODML, tmp_path) as file:
        file["Acquisition/Raw[0]"].attrs["RawDataUnit"] = np.bytes_(unit)
        file["Acquisition/Raw[0]"].attrs["RawDescription"] = np.bytes_("Diversity Processed Phase")
    about = pieces(tmp_path / PRODML)[0].acquisition
    assert (about.quantity, about.scale) == ("strain", pytest.approx(1.03262e-12, rel=1e-5, abs=0))


def test_miniseed_channels_are_placed_by_their_station_numbers(far_from_utc):
    path = sample("etna_9n_3chan_10s.mseed")
    (piece,) = pieces(path)
    for column, trace in zip(piece.data.T, obspy.read(path, "MSEED"), strict=True):
        np.testing.assert_array_equal(column[: len(trace)], trace.data)
        assert np.isnan(column[len(trace) :]).all()
    about = piece.acquisition
    assert (piece.start_ns, about.rate_hz) == (at_ns("2018-08-31T07:01:08.896"), 1000)
    assert (about.layout.distances_m.tolist(), about.scale) == ([132, 134, 136], None)


def test_one_channel_of_miniseed_needs_no_spacing():
    (piece,) = pieces(shared_data("earthquakes/geofon_5J_HSF.mseed"), SourceSettings())
    assert (piece.data.shape, piece.acquisition.rate_hz) == ((1_623_458, 1), 100)


def test_segy(far_from_utc):
    path = sample("small_channel_patch.sgy")
    (piece,) = pieces(path)
    words = np.frombuffer(path.read_bytes(), ">u4", offset=3600).reshape(10, 80)[:, 60:]
    ibm = (words & 0xFFFFFF) / 2**24 * 16.0 ** ((words >> 24 & 127).astype(int) - 64)
    np.testing.assert_allclose(piece.data, ibm.T, rtol=1e-6)
    assert (piece.start_ns, piece.acquisition.rate_hz) == (at_ns("2017-09-18"), 250)
    assert piece.acquisition.layout.distances_m.tolist() == list(range(0, 20, 2))


@pytest.mark.parametrize(
    "name", [*FACTS, TDMS, "etna_9n_3chan_10s.mseed", "small_channel_patch.sgy"]
)
def test_a_file_read_in_pieces_is_the_same(name, monkeypatch):
    (whole,) = pieces(sample(name))
    monkeypatch.setattr(record, "_PIECE_SAMPLES", whole.data.size // 4)
    parts = pieces(sample(name))
    assert len(parts) >= 4
    np.testing.assert_array_equal(np.concatenate([part.data for part in parts]), whole.data)
    assert abs(parts[-1].end_ns - whole.end_ns) < 1000
    assert {part.acquisition for part in parts} == {whole.acquisition}


@pytest.mark.parametrize(
    "name", [PRODML, TDMS, "etna_9n_3chan_10s.mseed", "small_channel_patch.sgy"]
)
def test_a_file_that_is_cut_short_is_refused_or_gives_only_true_samples(name, tmp_path):
    raw = sample(name).read_bytes()
    (tmp_path / name).write_bytes(raw[: len(raw) * 3 // 4 + 1])
    try:
        (piece,) = pieces(tmp_path / name)
    except SourceError as error:
        assert str(error).startswith(f"cannot read {tmp_path / name}: ")
    else:
        rows, channels = piece.data.shape
        is_there = ~np.isnan(piece.data)
        truth = pieces(sample(name))[0].data[:rows, :channels]
        np.testing.assert_array_equal(piece.data[is_there], truth[is_there])


def test_a_file_on_which_hdf5_would_loop_for_ever_is_refused(tmp_path):
    raw = bytearray(sample("terra15_v5_test_file.hdf5").read_bytes())
    heap = raw.index(b"GCOL")
    raw[heap + 16 : heap + 512] = bytes(496)
    (tmp_path / "a.hdf5").write_bytes(raw)
    with pytest.raises(SourceError, match="attributes are damaged"):
        scan(tmp_path / "a.hdf5")
