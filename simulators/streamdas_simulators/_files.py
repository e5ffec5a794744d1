"""Writing a scenario as DASDAE files, with its known answers beside them."""

import json
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path

import numpy as np

from streamdas.errors import StreamdasError

from . import _checks as check
from ._scenario import Scenario

_TRUTH_HZ = (2.0, 3.0, 5.0, 7.0, 10.0, 15.0, 20.0, 25.0)
_TRUTH_BAND_HZ = (0.5, 5.0)


def write_files(
    scenario: Scenario,
    folder: str | os.PathLike[str],
    *,
    file_s: float = 60.0,
    progress: Callable[[float], object] | None = None,
) -> list[Path]:
    """Write the record and ``truth.json``, and return the record's files in order of time.

    Each file appears whole, so a monitor may watch the folder. ``progress`` is called after each
    with the seconds done. If any of the names is taken, nothing is written.

    Parameters
    ----------
    scenario
        The cable and what shakes it.
    folder
        Where the DASDAE files go. It is made if need be.
    file_s
        The length of each file, in seconds.
    progress
        A function of the seconds written so far.

    Examples
    --------
    >>> import tempfile
    >>> from streamdas_simulators import Scenario
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     len(write_files(Scenario(channels=4, duration_s=4), folder, file_s=2))
    2
    """
    rate_hz, folder = scenario.rate_hz, Path(folder)
    check.number("file_s", file_s, 2 / rate_hz)
    total, step = round(scenario.duration_s * rate_hz), round(file_s * rate_hz)
    # One sample alone would make a file with no rate: it joins the file before.
    firsts = range(0, max(total - 1, 1), step)
    starts = [
        np.datetime64(int(scenario.start_ns) + round(first * 10**9 / rate_hz), "ns")
        for first in firsts
    ]
    paths = [folder / f"simulated_{_stamp(start)}.h5" for start in starts]
    try:
        for path in [*paths, folder / "truth.json"]:
            if path.exists():
                raise StreamdasError(f"{path} already exists: remove it or choose another folder")
        folder.mkdir(parents=True, exist_ok=True)
        for path, start, first, end in zip(
            paths, starts, firsts, [*firsts[1:], total], strict=True
        ):
            _write_record(scenario, scenario.record(first / rate_hz, end / rate_hz), start, path)
            if progress is not None:
                progress(end / rate_hz)
        with _whole(folder / "truth.json") as partial:
            text = json.dumps(_truth(scenario), default=lambda array: array.tolist())
            partial.write_text(text + "\n", encoding="utf-8")
    except OSError as error:
        raise StreamdasError(f"cannot write to {folder}: {error}") from error
    return paths


def _stamp(time: np.datetime64) -> str:
    return np.datetime_as_string(time, "ms").replace("-", "").replace(":", "") + "Z"


@contextmanager
def _whole(path: Path) -> Iterator[Path]:
    """A hidden name to write to, renamed to ``path`` on success."""
    partial = path.with_name(f".{path.name}.partial")
    partial.unlink(missing_ok=True)  # DASCore would append to what an interrupted run left.
    try:
        yield partial
        partial.rename(path)
    finally:
        partial.unlink(missing_ok=True)


def _write_record(scenario: Scenario, data: np.ndarray, start: np.datetime64, path: Path) -> None:
    import dascore  # Slow to import, and only files need it.

    step = np.timedelta64(round(10**9 / scenario.rate_hz), "ns")
    patch = dascore.Patch(
        data=data,
        dims=("time", "distance"),
        coords={
            "time": dascore.get_coord(data=start + step * np.arange(len(data)), units="s"),
            "distance": dascore.get_coord(data=scenario.distances_m, units="m"),
        },
        attrs={
            "data_type": "strain_rate",
            "data_units": "1/s",
            "gauge_length": float(scenario.gauge_length_m),
        },
    )
    with _whole(path) as partial:
        dascore.write(patch, partial, "DASDAE")


def _truth(scenario: Scenario) -> dict[str, object]:
    return {
        "format_version": 1,
        "scenario": asdict(scenario),
        "distances_m": scenario.distances_m,
        "earthquakes": [asdict(scenario.truth(quake)) for quake in scenario.earthquakes],
        "resonance_hz": [None if np.isnan(value) else value for value in scenario.resonance_hz()],
        "amplification_band_hz": _TRUTH_BAND_HZ,
        "amplification": scenario.amplification(*_TRUTH_BAND_HZ),
        "phase_velocity_frequencies_hz": _TRUTH_HZ,
        "phase_velocity_m_s": scenario.phase_velocity_m_s(_TRUTH_HZ).round(2),
    }
