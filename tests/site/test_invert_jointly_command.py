import json

import numpy as np
import pytest

from streamdas import ConfigError
from streamdas.config import HvSettings
from streamdas.sources.files.hv_curves import read_hv_file
from tests.outputs.exporting import command
from validation.site.hv_cases import deep_ground, observed


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        "frequency_hz,ratio,std_factor,windows\n0.5,2,1.5,12\n1,4,1.25,12\n2,,,12\n",
        "Frequency;H/V;std_factor;windows\r\n1;4;1,25;12\r\n0,5;2;1,5;12\r\n\r\n",
        "# Number of windows = 12\n# Frequency\tAverage\tMin\tMax\n0.5\t2\t1.3\t3\n1\t4\t3.2\t5\n",
    ],
)
def test_the_same_curve_however_written(tmp_path, text, encoding):
    (tmp_path / "hv.csv").write_bytes(text.encode(encoding))
    curve = read_hv_file(tmp_path / "hv.csv", HvSettings())[None]

    np.testing.assert_allclose(
        [curve.frequency_hz, curve.ratio, curve.std_factor], [[0.5, 1], [2, 4], [1.5, 1.25]]
    )
    assert (curve.windows, curve.summed) == (12, False)


def test_a_bad_curve_is_refused_by_its_line(tmp_path):
    (tmp_path / "hv.csv").write_text("frequency_hz,ratio\n1,2\n2,-1\n")
    with pytest.raises(ConfigError, match=r"line 3.*not positive"):
        read_hv_file(tmp_path / "hv.csv", HvSettings())


@pytest.mark.slow
def test_hv_finds_rock_far_below_the_picks(tmp_path, capsys):
    random = np.random.default_rng(0)
    picks, curve = observed(deep_ground(random), random)
    frame = curve.to_pandas().assign(velocity_m_s=curve.assumed_m_s, distance_m=40.0)
    frame.assign(velocity_measured=np.isnan(curve.assumed_m_s)).to_csv(
        tmp_path / "hv.csv", index=False
    )
    picks.to_pandas().to_csv(tmp_path / "picks.csv", index=False)
    (tmp_path / "s.toml").write_text("[site]\nmembers = 8\n")
    arguments = [
        "invert",
        tmp_path / "picks.csv",
        "--hv",
        tmp_path / "hv.csv",
        "--config",
        tmp_path / "s.toml",
    ]

    assert command(*arguments, "--json", "--out", tmp_path / "out") == 0
    assert json.loads(capsys.readouterr().out)["bedrock_depth_m"] == pytest.approx(115, rel=0.2)
    assert (tmp_path / "out/hv_fit.csv").exists()
    assert command(*arguments, "--distance", 400) != 0
    assert "no H/V within 50 m" in capsys.readouterr().err
