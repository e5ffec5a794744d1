"""The last commit, installed outside the checkout in both ways, replays the Brady earthquake.

python -m benchmarks.install
"""

import csv
import io
import json
import subprocess
import sys
from datetime import datetime
from pathlib import Path

from benchmarks.measuring import scratch
from validation.needs import shared_data

CHECKOUT = Path(__file__).parents[1]


def run(*command, cwd):
    done = subprocess.run(list(map(str, command)), cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def try_out(requirement, folder):
    run(sys.executable, "-m", "venv", "venv", cwd=folder)
    run(folder / "venv/bin/pip", "install", requirement, cwd=folder)
    command = folder / "venv/bin/streamdas"
    record = shared_data("earthquakes/brady_hawthorne_M4.3.h5")
    said = run(command, "replay", record, cwd=folder)
    (event,) = csv.DictReader(io.StringIO(run(command, "export", "events", cwd=folder)))
    start = json.loads(run(command, "inspect", record, "--json", cwd=folder))["start"]
    onset_s = (
        datetime.fromisoformat(event["time"]) - datetime.fromisoformat(start)
    ).total_seconds()
    assert abs(onset_s - 8.2) < 1
    assert "ACFs: for 1 of 1" in said and "Amplification: for 1 of 1" in said
    assert run(command, "export", "substacks", cwd=folder).count("\n") > 1
    assert list(folder.glob("venv/lib/*/site-packages/streamdas_services/web/static/*.html"))
    return f"one event at {onset_s:.2f} s, with ACFs, amplification and a stack"


if __name__ == "__main__":
    with scratch() as folder:
        run("git", "clone", CHECKOUT, "clone", cwd=folder)
        run(sys.executable, "-m", "build", "--wheel", "--outdir", ".", "clone", cwd=folder)
        print("From a wheel:", try_out(next(folder.glob("*.whl")), folder))
    with scratch() as folder:
        print("From a git URL:", try_out(f"git+{CHECKOUT.as_uri()}", folder))
