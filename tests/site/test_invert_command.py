import csv
import json

import numpy as np
import pytest

from streamdas import ConfigError
from streamdas.sources.files.picks import read_picks_file
from validation.monitor import streamdas
from validation.site.grounds import layered, picks_of, true_vs30

pytestmark = pytest.mark.slow


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "picks.csv").write_bytes(text.encode(encoding))
        return read_picks_file(tmp_path / "picks.csv")

    return read


@pytest.mark.parametrize(
    "text",
    [
        "frequency_hz,velocity_m_s,std_m_s,mode\n2.5,400,8,0\n10,250,,\n",
        "Site 4: picks\r\n\r\nMode;Freq (Hz);Phase velocity [m/s];Error (%)\r\n"
        "0;2,5;400;2\r\n-1;10;250\r\n",
        "# period_s velocity_km_s std mode\n0.4  0.4 0.008 R0\n 0.1\t0.25 nan nan",
        "f\tslowness (s/km)\tsigma\tmode\tnote\n2.5\t2.5\t0.05\tfundamental\tgood\n10\t4\n\t\t\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_the_same_picks_however_written(read, text, encoding):
    found = read(text, encoding)[None]
    expected = [[2.5, 10], [400, 250], [8, np.nan], [0, -1]]
    np.testing.assert_allclose(list(vars(found).values()), expected)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("2.5,400\n", "no header names"),
        ("frequency,group velocity\n2.5,400", "no header names"),
        ("frequency,velocity\n", "no picks"),
        ("frequency,velocity\n2.5,0.4", "line 2: 0.4 m/s .* velocity_km_s"),
        ("frequency,velocity\n2,5,400", "line 2: it has 3 cells"),
        ("frequency;velocity\n2;1,200", "a fraction or thousands"),
        ("frequency,velocity\n1,300\n0,400", "line 3: the frequency 0 is not positive"),
        ("frequency,velocity,mode\n2,400,1.5", "the mode '1.5'"),
        ("frequency,velocity,c\n2,400,410", "2 columns could be the velocity"),
        ("frequency,velocity,mode_id\n2,400,1", "'mode_id' is not understood"),
        ("frequency,velocity_km_s,std\n2,0.4,8", "over 100 %"),
    ],
)
def test_what_is_unclear_is_refused(read, text, message):
    with pytest.raises(ConfigError, match=message):
        read(text)


def test_each_place_is_inverted_and_written(tmp_path):
    model = layered([6, 12], [180, 290, 520])
    picks = picks_of(model, np.random.default_rng(0), np.geomspace(4, 24, 20))
    lines = [
        f"50,{hz},{m_s},0" for hz, m_s in zip(picks.frequency_hz, picks.velocity_m_s, strict=True)
    ]
    path, out = tmp_path / "picks.csv", tmp_path / "out"
    path.write_text("\n".join(["distance_m,frequency_hz,velocity_m_s,mode", "150,5,300,0", *lines]))

    printed = streamdas("invert", path, "--json", "--out", out, "--vp-vs", 2).stdout
    good, poor = map(json.loads, printed.splitlines())
    assert good["vs30_m_s"] == pytest.approx(true_vs30(model), rel=0.1)
    assert (good["distance_m"], good["site_class"], good["reason"]) == (50, "D", None)
    assert poor["vs30_m_s"] is None and "too few" in poor["reason"]
    tables = {one.stem: list(csv.DictReader(one.read_text().splitlines())) for one in out.iterdir()}
    assert set(tables) == {"site", "vs", "fit", "models", "kernels"}
    assert [float(row["vs_m_s"]) for row in tables["vs"]] == good["vs_m_s"]
    assert {round(float(row["vp_m_s"]) / float(row["vs_m_s"]), 6) for row in tables["models"]} == {
        2
    }
    assert len(tables["fit"]) == 20
    assert f"Vs30: {good['vs30_m_s']:.0f} +/- " in streamdas("invert", path, "--vp-vs", 2).stdout


def test_a_failure_is_one_line(tmp_path):
    failed = streamdas("invert", tmp_path / "none.csv", check=False)
    assert (failed.returncode, failed.stderr.count("\n")) == (1, 1)
    assert "cannot read" in failed.stderr


@pytest.mark.parametrize(
    "text",
    [
        "#rayleigh 1,,\n#Frequency (Hz),Velocity (m/s),Velocity Standard Deviation (m/s)\n5,400,8",
        "#Frequency,Velocity,Velstd,mode\n5,400,8,1",
        "f,v,COV,mode\n5,400,0.02,1",
    ],
)
def test_errors_and_modes_as_other_tools_name_them(read, text):
    np.testing.assert_allclose(list(vars(read(text)[None]).values()), [[5], [400], [8], [1]])


def test_ignored_columns_are_named(read, caplog):
    read("f,v,Quality,wavelength\n5,400,3,80")
    assert "ignored: 'Quality', 'wavelength'" in caplog.text


@pytest.mark.parametrize(
    "text", ["#love 0,,\nf,v\n5,400", "f,v,wave\n5,400,R\n6,380,L", "f,v,kind\n5,400,Love"]
)
def test_love_waves_are_refused(read, text):
    with pytest.raises(ConfigError, match="marks picks as Love waves"):
        read(text)
