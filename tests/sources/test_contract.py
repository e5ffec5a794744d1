"""Every format through the same faults: it gives the right data, or names why it cannot."""

import re

import numpy as np
import pytest

from streamdas.config import SourceSettings
from streamdas.errors import SourceError
from streamdas.sources.files import record
from streamdas.sources.files.identifying import _BY_PATH, _HDF5
from streamdas.sources.files.scanning import scan
from validation import file_formats as formats
from validation.file_formats import RATE_HZ, SPACING_M, START_S, Recording

FAULTS = {
    "none": Recording.made(),
    "hole": Recording.made(np.r_[0:300, 350:650]),
    "jump": Recording.made(np.r_[0:300, 263:563]),
    "uneven": Recording.made(numbers=np.r_[0:6, 40:46]),
    "cut": Recording.made(),
    "label": Recording.made(is_strain=True),
}
UNSAID = None  # the format has no place to say it, so no reader could tell
CONFLICT, SHORT = "labelled 'strain'.*source.quantity", "cut short"
# Each format's writer, and the faults that end otherwise than in the right data.
FORMATS = {
    "DASDAE": (formats.dasdae, {"cut": SHORT, "label": CONFLICT}),
    "PRODML": (formats.prodml, {"cut": SHORT, "label": CONFLICT}),
    "GDR_DAS": (formats.gdr, {"cut": SHORT, "uneven": UNSAID, "label": UNSAID}),
    "TERRA15": (formats.terra15, {"cut": SHORT, "uneven": "nx is 46", "label": CONFLICT}),
    "Uptech_H5": (formats.uptech, {"cut": SHORT, "uneven": UNSAID, "label": UNSAID}),
    "OptoDAS": (
        formats.optodas,
        {"cut": SHORT, "hole": "spans 650", "jump": "spans 563", "label": UNSAID},
    ),
    "APSensing": (
        formats.apsensing,
        {"cut": SHORT, "hole": "TraceCount", "jump": "TraceCount", "label": "FBE"}
        | {"uneven": UNSAID},
    ),
    "NeubrexDAS": (
        formats.neubrex,
        {"cut": SHORT, "label": CONFLICT} | dict.fromkeys(["hole", "jump", "uneven"], UNSAID),
    ),
    "Silixa_H5": (
        formats.silixa,
        {"cut": SHORT} | dict.fromkeys(["hole", "jump", "uneven", "label"], UNSAID),
    ),
    "febus": (formats.febus, {"cut": SHORT, "label": CONFLICT}),
    "PhaseNet-DAS": (
        formats.phasenet,
        {"cut": SHORT, "hole": "end_time", "jump": "end_time", "uneven": UNSAID, "label": UNSAID},
    ),
    "NetCDF": (formats.netcdf, {"cut": SHORT, "label": CONFLICT}),
    "H5Simple": (formats.plain_hdf5, {"cut": SHORT, "label": CONFLICT}),
    "NPZ": (formats.npz, {"cut": SHORT, "label": CONFLICT}),
    "MAT": (formats.mat, {"cut": SHORT, "label": CONFLICT}),
    "NPY": (
        formats.npy,
        {"cut": SHORT} | dict.fromkeys(["hole", "jump", "uneven", "label"], UNSAID),
    ),
    "TDMS": (formats.tdms, {"uneven": UNSAID, "label": UNSAID}),
    "Sintela_Binary": (formats.sintela, {"uneven": UNSAID, "label": "data type, 99"}),
    "segy": (formats.segy, {"cut": SHORT, "label": UNSAID}),
    "MSEED": (formats.miniseed, {"cut": SHORT, "label": UNSAID}),
}


def test_every_format_is_here():
    assert set(FORMATS) == {*_HDF5, *_BY_PATH}


@pytest.mark.parametrize(
    ("name", "fault"),
    [(name, fault) for name in FORMATS for fault in FAULTS if FORMATS[name][1].get(fault, True)],
)
def test_the_right_data_or_the_cause(name, fault, tmp_path, monkeypatch):
    (write, causes), made, path = FORMATS[name], FAULTS[fault], tmp_path / "20260301_000000"
    bare = {"axes": "time,channel", "sample_rate_hz": RATE_HZ} if name == "NPY" else {}
    settings = SourceSettings(channel_spacing_m=SPACING_M, **bare)
    monkeypatch.setattr(record, "_PIECE_SAMPLES", 12 * 130)
    write(path, made)
    if fault == "cut":
        path.write_bytes(path.read_bytes()[: path.stat().st_size * 3 // 4 + 1])
    if fault in causes:
        with pytest.raises(SourceError, match=causes[fault]) as refusal:
            list(scan(path, settings).pieces(settings))
        assert not re.search(r"Error|\n", str(refusal.value))
        return
    file = scan(path, settings)
    pieces = list(file.pieces(settings))
    (about,) = {piece.acquisition for piece in pieces}
    assert (file.file_format, about.rate_hz) == (name, RATE_HZ)
    np.testing.assert_allclose(about.layout.distances_m, made.distances_m)
    data = np.concatenate([piece.data for piece in pieces])
    starts = [(piece.start_ns - START_S * 10**9) * RATE_HZ / 1e9 for piece in pieces]
    ticks = np.concatenate(
        [at + np.arange(len(p.data)) for at, p in zip(starts, pieces, strict=True)]
    )
    kept = np.arange(len(made.ticks))
    if fault == "cut":
        assert len(data) > 300 and any("cut short" in note for note in about.assumed)
        kept = kept[: len(data)]
    elif (name, fault) == ("MSEED", "jump"):  # of two samples with one time it keeps the later
        kept = np.r_[0:263, 300:600]
    np.testing.assert_allclose(ticks, made.ticks[kept], atol=1e-3)
    np.testing.assert_array_equal(data, made.data[kept])
