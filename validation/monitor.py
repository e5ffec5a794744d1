"""The `streamdas` command, run as a user would."""

import csv
import io
import signal
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager

import psutil

from streamdas.errors import StoreError
from streamdas.store import Store

COMMAND = [sys.executable, "-m", "streamdas_services"]


def streamdas(*arguments, check=True, **options):
    done = subprocess.run(
        [*COMMAND, *map(str, arguments)], capture_output=True, text=True, **options
    )
    assert not check or done.returncode == 0, done.stderr
    assert "Traceback" not in done.stderr, done.stderr
    return done


def exported(table, data):
    """A table's rows, as text, through the command."""
    return list(csv.DictReader(io.StringIO(streamdas("export", table, "--data", data).stdout)))


def rows(table, data):
    """A table's rows, quickly. None before the store is there."""
    try:
        with Store(data) as store:
            columns = store.table(table)
    except StoreError:
        return []
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def wait_until(condition, timeout_s=120, every_s=0.1):
    """The condition's first true value."""
    deadline_s = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < deadline_s, f"waited {timeout_s} s in vain"
        time.sleep(every_s)
    return value


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


class Running:
    """A command in the background."""

    def __init__(self, arguments, prefix=(), **options):
        self.arguments = arguments
        self._log = tempfile.TemporaryFile("a+")  # noqa: SIM115
        command = [*prefix, *COMMAND, *map(str, arguments)]
        self.process = subprocess.Popen(command, stdout=self._log, stderr=self._log, **options)

    @property
    def output(self):
        self._log.seek(0)
        return self._log.read()

    def services(self):
        """The supervisor's children, by name."""
        found = {}
        for child in psutil.Process(self.process.pid).children():
            try:
                words = " ".join(child.cmdline()).split()
            except psutil.NoSuchProcess:
                continue
            if words[:1] == ["streamdas"]:
                found[words[1]] = child
        return found

    def stop(self):
        """Send SIGTERM, and give the exit status."""
        self.process.send_signal(signal.SIGTERM)
        return self.process.wait(120)


@contextmanager
def running(*arguments, shows_output=True, **options):
    command = Running(arguments, **options)
    try:
        yield command
    finally:
        command.process.kill()
        command.process.wait()
        if shows_output:
            print(command.output)
