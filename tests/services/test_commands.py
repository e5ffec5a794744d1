import json
import pickle
import socket
import subprocess
import tomllib
from pathlib import Path

import pytest

from streamdas import Settings, load_settings
from validation.monitor import COMMAND, streamdas

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("replay missing.h5", "missing.h5"),
        ("replay empty", "there are no data files in empty"),
        ("replay text.h5", "cannot read"),
        ("replay text.h5 --influx 127.0.0.1", "--influx takes URL/DATABASE"),
        ("run text.h5", "is a file: use `streamdas replay`"),
        ("run ftp://127.0.0.1:1", "must begin with one of asn://"),
        ("run asn://127.0.0.1", "needs a port"),
        ("run empty --config typo.toml", "noise.window_s"),
        ("run empty --config missing.toml", "missing.toml"),
        ("run empty --data text.h5 --port 0", "cannot make a store in"),
        ("service weather", "there is no service 'weather'"),
        ("service adapter", "takes a source"),
        ("export events", "there is no store in"),
        ("export evnts", "the nearest is events"),
        ("simulate out --scenario storm", "there is no scenario 'storm'"),
        ("simulate out --channels 0", "channels"),
        ("init typo.toml", "exists already"),
        ("init nowhere/new.toml", "streamdas: nowhere/new.toml: No such file"),
        ("inspect empty", "is a folder: name one of the files"),
        ("status --colour", "--colour"),
    ],
)
def test_a_failure_is_one_line_that_names_the_cause(words, cause, tmp_path):
    (tmp_path / "empty").mkdir()
    (tmp_path / "text.h5").write_text("no samples here")
    (tmp_path / "typo.toml").write_text("[noise]\nwindows_s = 30\n")

    failed = streamdas(*words.split(), check=False, cwd=tmp_path)

    (line,) = [line for line in failed.stderr.splitlines() if line.startswith("streamdas: ")]
    assert failed.returncode != 0
    assert cause in line


def test_a_port_that_is_taken_is_named(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        failed = streamdas("run", tmp_path, "--port", port, check=False, cwd=tmp_path)

    assert f"cannot listen on 127.0.0.1:{port}" in failed.stderr


class Trap:
    def __reduce__(self):
        return open, ("unpickled", "w")


def test_a_pickle_is_never_loaded(tmp_path):
    (tmp_path / "patch.h5").write_bytes(pickle.dumps(["dascore.core.patch", "Patch", Trap()]))

    assert streamdas("replay", "patch.h5", check=False, cwd=tmp_path).returncode == 1
    assert not (tmp_path / "unpickled").exists()


def test_init_writes_every_section_and_changes_no_default(tmp_path):
    streamdas("init", cwd=tmp_path)

    assert load_settings(tmp_path / "streamdas.toml") == Settings()
    assert set(tomllib.loads((tmp_path / "streamdas.toml").read_text())) == set(
        Settings.model_fields
    )


def test_what_simulate_writes_inspect_reads(tmp_path):
    sizes = ("--channels", 7, "--spacing-m", 2.5, "--rate-hz", 500, "--duration-s", 2)
    streamdas("simulate", tmp_path, "--scenario", "quiet", *sizes)

    facts = json.loads(streamdas("inspect", next(tmp_path.glob("*.h5")), "--json").stdout)

    expected = {"channels": 7, "spacing_m": 2.5, "sample_rate_hz": 500, "working_rate_hz": 100}
    expected |= {"format": "DASDAE", "start": "2026-01-01T00:00:00.000000Z", "calibrated": True}
    assert {key: facts[key] for key in expected} == expected


def test_status_says_what_is_missing_and_why(brady_store):
    said = streamdas("status", "--data", brady_store).stdout

    assert "adapter   stopped  at 2016-03-21T07:38:20" in said
    assert "dv/v: for 0 of 1 events; 1 unknown: learning, 1 of 5" in said
    assert "(uncalibrated)" in said


def test_the_list_of_commands_cuts_no_sentence_short():
    listed = " ".join(streamdas().stdout.partition("Commands:")[2].split())

    assert "the folder that it writes to, until stopped. replay" in listed
    assert "..." not in listed


def test_a_reader_that_has_had_enough_is_no_failure(brady_store):
    command = [*COMMAND, "export", "dvv", "--data", brady_store]  # far more than a pipe holds
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as export:
        assert export.stdout.readline().startswith(b"event_id,")
        export.stdout.close()

        assert (export.stderr.read(), export.wait()) == (b"", 0)


def test_the_release_can_be_asked_for():
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]
    assert streamdas("--version").stdout == f"streamdas {project['version']}\n"
