"""The commands that people wait for must not load what they do not need."""

import subprocess
import sys

import pytest
import typer

from streamdas.store.database import Database
from streamdas_services.cli import make_app
from streamdas_services.cli.commands import COMMANDS

SLOW_TO_IMPORT = {
    "numba",
    "scipy",
    "h5py",
    "streamdas.config",
    "matplotlib",
    "obspy",
    "rich",
    "zmq",
}
SCRIPT = "import sys, streamdas_services.cli as cli; assert not cli.main(); print(*sys.modules)"


def test_each_command_is_listed_with_its_own_first_sentence():
    commands = typer.main.get_command(make_app()).commands

    for name, (_, sentence) in COMMANDS.items():
        assert " ".join(commands[name].help.split()).startswith(sentence), name


@pytest.mark.slow
@pytest.mark.parametrize("words", ["--help", "status", "export events"])
def test_no_slow_library_is_imported(words, tmp_path):
    Database.for_cable(tmp_path, "cable").close()
    command = [sys.executable, "-c", SCRIPT, *words.split(), "--data", tmp_path]

    said = subprocess.check_output(command[: 4 if words == "--help" else None], text=True)

    assert SLOW_TO_IMPORT & set(said.splitlines()[-1].split()) == set()
