"""The `demo` command."""

import cmath
import math
import socket
import tempfile
import time
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from streamdas.config import CableSettings, SourceSettings
from streamdas.errors import StoreError, StreamdasError
from streamdas.store.database import FILE_NAME, Database
from streamdas.times import NS_PER_S
from streamdas_services.cli.monitor import supervise
from streamdas_services.cli.options import Config, Influx, Port, settings_from
from streamdas_services.dashboard.web.address import choose_port
from streamdas_services.runtime.service import Job
from streamdas_services.runtime.worker import Worker

if TYPE_CHECKING:
    from streamdas_simulators import Scenario

_LONGEST_S, _TRAFFIC_S = 30 * 86_400, 6 * 3600
_START_S = 300.0
_HEADINGS = (50, 95, 130, 70)  # of the route's legs, in degrees
_METRES_PER_DEGREE = 111_195


def demo(
    data: Annotated[
        Path | None,
        typer.Option("--data", metavar="DIR", help="Keep the store, in this new folder."),
    ] = None,
    speed: Annotated[
        float, typer.Option(min=0.1, help="The pace, as a multiple of real time.")
    ] = 6.0,
    channels: Annotated[
        int, typer.Option(min=150, max=20_000, help="How many channels, 4 m apart.")
    ] = 400,
    port: Port = None,
    influx: Influx = None,
    config: Config = None,
) -> None:
    """Put a simulated interrogator through the real services."""
    from streamdas.store.runtime.keys import SIMULATED
    from streamdas_simulators import SCENARIOS

    settings = settings_from(config, influx)
    if data is not None and (data / FILE_NAME).exists():
        raise StoreError(f"there is a store in {data} already: the demo needs a new one")
    scenario = SCENARIOS["demo"](channels=channels)
    print(
        f"The data is SIMULATED: {scenario.duration_s / 60:.0f} minutes at {speed:g} times real "
        "time. Weak earthquakes teach the monitor the ground. Then comes a large one that leaves "
        "the soil as it is, and one that softens a stretch of it. The first run is slower, as it "
        "compiles. Ctrl-C stops.",
        flush=True,
    )
    with ExitStack() as stack:
        scratch = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="streamdas-")))
        # Its own name and no notifications, so that nobody takes it for the real cable.
        cable = CableSettings(name="demo", geometry=_write_route(scratch, scenario.distances_m[-1]))
        # On a first run the simulator is silent while it compiles, which is no fault of the link.
        source = SourceSettings(quantity="strain_rate", reconnect_s=_START_S)
        behind_s = settings.watch.behind_s * max(speed, 1)  # it is in data time, which races
        watch = settings.watch.model_copy(update={"behind_s": behind_s})
        settings = settings.model_copy(update={"cable": cable, "source": source, "watch": watch})
        port, folder = choose_port(settings.dashboard, port), data or scratch / "store"
        with Database.for_cable(folder, cable.name) as database:
            SIMULATED.write(database, True)
        source_port = _free_port()
        interrogator = Worker("streamdas simulator", partial(_play, scenario, source_port, speed))
        stack.callback(_end, interrogator)
        sources = [f"asn://127.0.0.1:{source_port}"]
        supervise(Job(folder=folder, settings=settings, sources=sources, notify=False, port=port))


def _write_route(folder: Path, length_m: float) -> Path:
    """Something for the map to show, in the open ocean, so that it is nobody's real ground."""
    place, leg_m = complex(0, -140), length_m / len(_HEADINGS)  # latitude and longitude
    lines = ["distance_m,latitude,longitude", f"0,{place.real},{place.imag}"]
    for leg, heading in enumerate(_HEADINGS, 1):
        place += cmath.rect(leg_m / _METRES_PER_DEGREE, math.radians(heading))
        lines.append(f"{leg * leg_m},{place.real:.8f},{place.imag:.8f}")
    (path := folder / "route.csv").write_text("\n".join(lines))
    return path


def _play(story: "Scenario", port: int, speed: float) -> None:
    """Start far enough back to reach the present as the story ends. Then go on in real time."""
    from streamdas_simulators import AsnEmulator, steady_traffic

    length_m, story_s = story.distances_m[-1], story.duration_s
    traffic = steady_traffic(
        story.seed, length_m=length_m, duration_s=_TRAFFIC_S, interval_s=90, shaking_per_s=4e-7
    )
    scenario = replace(story, duration_s=_LONGEST_S, vehicles=traffic)
    with AsnEmulator(
        distances_m=scenario.distances_m,
        rate_hz=scenario.rate_hz,
        gauge_length_m=scenario.gauge_length_m,
        port=port,
    ) as emulator:
        emulator.wait_for_subscriber(_START_S)
        began_s, start_s = time.monotonic(), round(time.time() - story_s * (1 - 1 / speed))
        for second in range(_LONGEST_S):
            data = scenario.record(second, second + 1)
            due_s = began_s + min(second, story_s) / speed + max(second - story_s, 0)
            time.sleep(max(due_s - time.monotonic(), 0))
            emulator.send(data, (start_s + second) * NS_PER_S)


def _free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return int(probe.getsockname()[1])


def _end(interrogator: Worker) -> None:
    if cause := interrogator.end():
        raise StreamdasError(f"the simulator failed: {cause}")
