import re

import pytest

from streamdas.config import Settings
from streamdas.config.file import load_settings, template
from streamdas.errors import ConfigError

SECTION = '[[alerts.sections]]\nname = "levee"\nstart_m = 0\nend_m = 10\n'


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8"):
        (tmp_path / "settings.toml").write_bytes(text.encode(encoding))
        return load_settings(tmp_path / "settings.toml")

    return load


def test_the_template_loads_to_the_defaults(load):
    assert load(template()) == Settings() == load_settings(None)


def test_the_template_loads_with_every_setting_uncommented(load):
    settings = load(re.sub(r"(?m)^# (?!counts_per_m_s)", "", template()))  # it excludes response
    unset = [set(type(part).model_fields) - part.model_fields_set for _, part in settings]
    assert set.union(*unset) == {"counts_per_m_s"}
    assert settings.alerts.sections[0].name == "levee"


@pytest.mark.parametrize(
    ("text", "unknown", "nearest"),
    [
        ("[noise]\nwindows_s = 20", "noise.windows_s", "noise.window_s"),
        ("[noise]\nWindow-S = 20", "noise.Window-S", "noise.window_s"),
        ("[noise]\nband = [1, 2]", "noise.band", "noise.band_hz"),
        ("[noise]\ntrigger_ratio = 4", "noise.trigger_ratio", "detection.trigger_ratio"),
        ("stack_m = 10", "stack_m", "amplification.stack_m"),
        ("[detecton]\nsta_s = 1", "detecton", "detection"),
        ("[[alerts.section]]\nname = 'a'", "alerts.section", "alerts.sections"),
        (SECTION * 2 + "min_sigma = 3", "sections.min_sigma (item 2)", "sections.min_sigmas"),
    ],
)
def test_an_unknown_key_names_the_nearest(load, text, unknown, nearest):
    with pytest.raises(ConfigError) as caught:
        load(text)
    assert f"{unknown}; the nearest valid one is " in str(caught.value)
    assert str(caught.value).endswith(nearest)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[detection]\nsta_s = -1", "detection.sta_s = -1 is impossible: it must be greater"),
        ("[detection]\nsta_s = true", "sta_s = true is impossible: it must be a valid number"),
        ("[detection]\nsta_s = '1'", 'sta_s = "1" is impossible: it must be a valid number'),
        ("[amplification]\nsmooth_m = inf", "it must be a finite number"),
        ("[noise]\nreceivers = true", "it must be a valid integer"),
        ("[noise]\none_bit = 1", "it must be a valid boolean"),
        ("[noise]\nband_hz = [5, 1]", "0 < low < high"),
        ("[noise]\nband_hz = [true, 5]", "noise.band_hz (item 1) = true"),
        ("[noise]\nband_hz = 5", "it must be a list"),
        ("[noise]\nmax_lag_s = 100", "[noise] max_lag_s must be at most"),
        ("[source]\nquantity = 'strainrate'", "it must be 'strain_rate', 'strain' or 'velocity'"),
        ("[cable]\nexcluded_m = [[9, 3]]", "start < end"),
        ("[cable]\nexcluded_m = [3, 9]", "cable.excluded_m (item 1) = 3"),
        ("[[alerts.sections]]\nname = 'a'\nstart_m = 0", "sections.end_m (item 1) is missing"),
        ("[alerts.sections]\nname = 'a'", "write [[alerts.sections]]"),
        ("[noise]\nwindow_s = 20,5", "line 2, column 14): write numbers with a decimal point"),
        ("[noise]\none_bit = False", "in lower case"),
        ("[cable]\nname = \u201clevee\u201d", "straight quotes"),
        ("[cable]\nname = levee", "put text in quotes"),
        ('[cable]\ngeometry = "C:\\data\\cable.csv"', "'single quotes'"),
    ],
)
def test_an_impossible_value_is_explained_in_one_line(load, text, message):
    with pytest.raises(ConfigError, match=re.escape(message)) as caught:
        load(text + "\n")
    assert "settings.toml" in str(caught.value)
    assert "\n" not in str(caught.value)


def test_a_password_is_not_echoed(load):
    with pytest.raises(ConfigError, match=r"influx\.url") as caught:
        load("[influx]\nurl = 'http://me:hunter2@127.0.0.1'")
    assert "hunter2" not in str(caught.value)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_any_unicode_encoding(load, encoding):
    assert load('[cable]\r\nname = "Müller"\r\n', encoding).cable.name == "Müller"


def test_a_code_page_is_not_guessed(load):
    with pytest.raises(ConfigError, match="line 2 is not UTF-8"):
        load('[cable]\nname = "Müller"\n', "cp1252")


def test_paths_are_relative_to_the_file(load, tmp_path):
    hv = load("[hv]\nseismometer = 'z'\nresponse = 'z.xml'").hv
    assert (hv.seismometer, hv.response) == (str(tmp_path / "z"), tmp_path / "z.xml")
    assert load("[cable]\ngeometry = 'a/b.csv'").cable.geometry == tmp_path / "a" / "b.csv"
    elsewhere = tmp_path.parent / "b.csv"
    assert load(f"[cable]\ngeometry = '{elsewhere}'").cable.geometry == elsewhere


def test_a_missing_file(tmp_path):
    with pytest.raises(ConfigError, match=r"cannot read .*No such file"):
        load_settings(tmp_path / "none.toml")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a = " + "[" * 5000 + "]" * 5000, "nested more than 16"),
        ("a = " + "{a = " * 100 + "1" + "}" * 100, "nested more than 16"),
        ("[" + "a." * 300_000 + "a]", "nested more than 16"),
        ("a = " + "9" * 5000, "not valid TOML"),
        ("#" * (2**20 + 1), "limit of 1 MiB"),
    ],
    ids=range(5),
)
def test_a_file_beyond_the_limits_is_refused_in_a_line(tmp_path, text, message):
    (tmp_path / "a.toml").write_text(text)
    with pytest.raises(ConfigError, match=message):
        load_settings(tmp_path / "a.toml")
