"""The `compile` command."""

import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from streamdas.errors import StreamdasError
from streamdas_services.cli.options import Config, settings_from


def compile_kernels(config: Config = None) -> None:
    """Compile every kernel now, so that the first start need not.

    Run it after each installation or upgrade, on the computer and as the user that will monitor.
    """
    from streamdas_services.site.warm_up import warm_up
    from streamdas_simulators import Earthquake, Scenario, write_files

    settings_from(config)  # no kernel depends on a setting
    began_s = time.monotonic()
    print("Compiling, which takes a minute or two the first time.", flush=True)
    # A real replay, so that each kernel is compiled for just the arrays that the services give it.
    quake = Earthquake(time_s=100, snr=100)
    scenario = Scenario(channels=32, spacing_m=8, rate_hz=500, duration_s=150, earthquakes=[quake])
    with TemporaryDirectory(prefix="streamdas-") as folder:
        files = write_files(scenario, Path(folder, "files"))
        command = [sys.executable, "-m", "streamdas_services", "replay", *map(str, files)]
        done = subprocess.run(
            [*command, "--data", f"{folder}/data"], capture_output=True, text=True, check=False
        )
    if done.returncode:
        cause = done.stderr.strip().rpartition("\n")[2].removeprefix("streamdas: ")
        raise StreamdasError(f"the trial replay failed: {cause}")
    warm_up()
    print(f"Done in {time.monotonic() - began_s:.0f} s.")
