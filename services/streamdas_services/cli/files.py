"""The commands that read or write single files."""

import json
import math
from pathlib import Path
from typing import Annotated, Any

import typer

from streamdas.config import SourceSettings
from streamdas.config.file import template
from streamdas.errors import ConfigError, SourceError
from streamdas.times import iso
from streamdas_services.cli.options import Config, settings_from


def inspect(
    file: Annotated[Path, typer.Argument(help="A file of DAS data, in any format.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    config: Config = None,
) -> None:
    """Say how a file will be read."""
    if file.is_dir():
        raise SourceError(f"{file} is a folder: name one of the files in it")
    facts = _facts(file, settings_from(config).source)
    if as_json:
        print(json.dumps(facts, indent=2))
        return
    caveats = facts.pop("caveats")
    for name, value in facts.items():
        print(f"{name + ':':<18}{'unknown' if value is None else value}")
    for caveat in caveats:
        print(f"Note: {caveat}")


def _facts(path: Path, settings: SourceSettings) -> dict[str, Any]:
    from streamdas.sources.assembly.conversion import Conversion
    from streamdas.sources.files.scanning import scan

    file = scan(path, settings)
    piece = next(iter(file.pieces(settings)), None)
    if piece is None:
        raise SourceError(f"cannot read {path}: it holds no samples")
    acquisition, layout = piece.acquisition, piece.acquisition.layout
    return {
        "format": file.file_format,
        "channels": layout.channels,
        "sample_rate_hz": float(acquisition.rate_hz),
        "start": iso(file.start_ns),
        "duration_s": round(
            (file.last_ns - file.start_ns) / 1e9 + float(1 / acquisition.rate_hz), 6
        ),
        "spacing_m": None if math.isnan(layout.spacing_m) else round(layout.spacing_m, 6),
        "first_channel_m": round(float(layout.distances_m[0]), 6),
        "gauge_length_m": layout.gauge_length_m,
        "quantity": acquisition.quantity,
        "scale": acquisition.scale,
        "calibrated": acquisition.scale is not None,
        "working_rate_hz": float(Conversion(acquisition, settings).epoch.rate_hz),
        "caveats": acquisition.caveats(),
    }


def simulate(
    folder: Annotated[Path, typer.Argument(help="Where the files and truth.json go.")],
    scenario: Annotated[str, typer.Option(help="demo, earthquakes, traffic or quiet.")] = "demo",
    seed: Annotated[int, typer.Option(help="The same seed gives the same record.")] = 0,
    duration_s: Annotated[
        float | None, typer.Option(help="The length in seconds. Unset: the scenario's own.")
    ] = None,
    channels: Annotated[
        int | None, typer.Option(help="How many channels. Unset: the scenario's own.")
    ] = None,
    spacing_m: Annotated[float, typer.Option(help="The metres between channels.")] = 4.0,
    rate_hz: Annotated[float, typer.Option(help="The sample rate, in hertz.")] = 100.0,
    file_s: Annotated[float, typer.Option(help="The length of each file.")] = 60.0,
    config: Config = None,
) -> None:
    """Write a simulated record, with its known answers."""
    from rich.console import Console
    from rich.progress import Progress

    from streamdas_simulators import SCENARIOS, write_files

    settings_from(config)
    if scenario not in SCENARIOS:
        raise ConfigError(f"there is no scenario {scenario!r}: they are {', '.join(SCENARIOS)}")
    sizes: dict[str, Any] = {"duration_s": duration_s, "channels": channels}
    sizes = {name: size for name, size in sizes.items() if size is not None}
    made = SCENARIOS[scenario](seed, spacing_m=spacing_m, rate_hz=rate_hz, **sizes)
    with Progress(console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("simulating", total=made.duration_s)
        paths = write_files(
            made, folder, file_s=file_s, progress=lambda s: bar.update(task, completed=s)
        )
    print(
        f"Wrote {len(paths)} files and truth.json to {folder}: {made.duration_s:g} s of "
        f"{made.channels} simulated channels, with {len(made.earthquakes)} earthquakes."
    )


def init(
    file: Annotated[
        Path | None, typer.Argument(help="The file to write. Unset: streamdas.toml.")
    ] = None,
    config: Annotated[
        Path | None, typer.Option("--config", metavar="FILE", help="Another way to name that file.")
    ] = None,
) -> None:
    """Write a configuration file with every setting explained."""
    path = file or config or Path("streamdas.toml")
    if path.exists():
        raise ConfigError(f"{path} exists already: remove it, or name another file")
    path.write_text(template(), encoding="utf-8")
    print(f"Wrote {path}. Pass it to any command with --config {path}")
