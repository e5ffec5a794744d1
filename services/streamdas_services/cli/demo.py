"""The `demo` command."""

import sys
import tempfile
import threading
import time
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from streamdas.config import CableSettings
from streamdas.errors import StoreError
from streamdas.store.database import FILE_NAME
from streamdas.times import to_ns
from streamdas_services.cli.monitor import supervise
from streamdas_services.cli.options import Config, Influx, settings_from
from streamdas_services.service import Job

if TYPE_CHECKING:
    from streamdas_simulators import AsnEmulator, Scenario

_AFTERWARDS_S = 30 * 86_400.0
_START_S = 300.0


def demo(
    data: Annotated[
        Path | None,
        typer.Option("--data", metavar="DIR", help="Keep the store, in this new folder."),
    ] = None,
    speed: Annotated[float, typer.Option(min=0.1, help="Times real time.")] = 6.0,
    influx: Influx = None,
    config: Config = None,
) -> None:
    """Put a simulated interrogator through the real services."""
    from streamdas_simulators import SCENARIOS, AsnEmulator

    settings = settings_from(config, influx)
    # Its own name and no notifications, so that nobody takes it for the real cable.
    settings = settings.model_copy(update={"cable": CableSettings(name="simulated")})
    if data is not None and (data / FILE_NAME).exists():
        raise StoreError(f"there is a store in {data} already: the demo needs a new one")
    scenario, stop = SCENARIOS["demo"](), threading.Event()
    print(
        f"The data is SIMULATED: {scenario.duration_s / 60:.0f} minutes at {speed:g} times real time. "
        "Weak earthquakes teach the monitor the ground. Then comes a large one that leaves the soil "
        "as it is, and one that softens a stretch of it. Ctrl-C stops.",
        file=sys.stderr,
    )
    with ExitStack() as stack:
        folder = data or Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="streamdas-")))
        emulator = AsnEmulator(
            distances_m=scenario.distances_m,
            rate_hz=scenario.rate_hz,
            gauge_length_m=scenario.gauge_length_m,
        )
        pool = stack.enter_context(ThreadPoolExecutor(1))
        stack.enter_context(emulator)
        stack.callback(stop.set)
        playing = pool.submit(_play, emulator, scenario, speed, stop)
        source = settings.source.model_copy(update={"quantity": "strain_rate"})
        settings = settings.model_copy(update={"source": source})
        job = Job(folder=folder, settings=settings, sources=[emulator.url], notify=False)
        supervise(job, lambda: _raise_failure(playing))


def _play(
    emulator: "AsnEmulator", scenario: "Scenario", speed: float, stop: threading.Event
) -> None:
    """Start far enough back to reach the present at the end. Then go on with noise in real time."""
    emulator.wait_for_subscriber(_START_S)
    start_ns = to_ns(round(time.time() - scenario.duration_s * (1 - 1 / speed)))
    emulator.play(replace(scenario, start_ns=start_ns), speed=speed, stop=stop)
    start_ns += to_ns(scenario.duration_s)
    quiet = replace(
        scenario, start_ns=start_ns, duration_s=_AFTERWARDS_S, earthquakes=(), vehicles=()
    )
    if not stop.is_set():
        emulator.play(quiet, stop=stop)


def _raise_failure(playing: Future[None]) -> None:
    if playing.done():
        playing.result()
