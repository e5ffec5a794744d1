"""Importing 100 simulated cut-outs of 1,000 channels: `python -m benchmarks.cutouts [FOLDER]`.

With a folder, the files, the stores and the report stay there.
"""

import shutil
import sys
from contextlib import nullcontext
from pathlib import Path

import h5py
import numpy as np

from benchmarks.long_cable import SIMULATED
from benchmarks.measuring import Sheet, scratch, usage_of
from streamdas.store import Store
from validation.cutouts import collection, write_collection
from validation.monitor import streamdas
from validation.results import differences, results

EVENTS, CHANNELS = 100, 1000
# The simulated channels repeat, back and forth, as simulating them all would take long.
_TURN = np.arange(CHANNELS) % (2 * SIMULATED)
REPEATED = np.minimum(_TURN, 2 * SIMULATED - 1 - _TURN)


def write(cutouts, folder):
    write_collection(cutouts, folder)
    length_m = (CHANNELS - 1) * cutouts[0].scenario.spacing_m
    (folder / "route.csv").write_text(
        f"distance_m,latitude,longitude\n0,45.98,7\n{length_m},46.016,7\n"
    )
    for path in (folder / "files").iterdir():
        with h5py.File(path) as file:
            data, labels = file["data"][()], dict(file["data"].attrs)
        with h5py.File(path, "w") as file:
            file["data"] = data[REPEATED]
            file["data"].attrs.update(labels)


def errors(cutouts, store):
    """Measured less true softening, in points, where the soil truly softened by 5 % or more."""
    found = []
    with Store(store) as opened:
        for event_id, cutout in zip(opened.table("events")["event_id"], cutouts, strict=True):
            if cutout.quake.peak_strain > 1e-6:
                truth = cutout.scenario.truth(cutout.quake).dvv_percent[REPEATED]
                table = opened.table("softening", event_id)
                true = truth[np.round(table["distance_m"] / cutout.scenario.spacing_m).astype(int)]
                found += (table["dvv_percent"] - true)[true <= -5].tolist()
    return np.array(found)


def main(folder):
    strains = np.random.default_rng(0).permutation(np.geomspace(3e-8, 1.2e-5, EVENTS))
    cutouts = collection(strains, SIMULATED, spacing_m=4.0)
    if not (folder / "files").exists():
        write(cutouts, folder)
    files = sorted((folder / "files").iterdir())
    options = ("--catalogue", folder / "catalogue.csv", "--config", folder / "streamdas.toml")
    for name in ("ordered", "shuffled"):
        shutil.rmtree(folder / name, ignore_errors=True)
    streamdas("import", *files, "--data", folder / "ordered", *options)
    shuffled = np.random.default_rng(1).permutation(files)
    usage = usage_of("import", *shuffled, "--data", folder / "shuffled", *options)
    streamdas("report", "--data", folder / "shuffled", "--output", folder / "report.html")
    tables, misses = results(folder / "shuffled"), errors(cutouts, folder / "shuffled")
    ties = sum(tables["events", "catalogue_id"] == [one.catalogue_id for one in cutouts])
    with Sheet() as sheet:
        sheet.at_most("seconds", usage.wall_s, 120)
        sheet.at_most("seconds of CPU", usage.cpu_s, 120)
        sheet.at_least("events tied to their own entry", ties, EVENTS)
        sheet.at_most(
            "columns that differ from the ordered import",
            len(differences(results(folder / "ordered"), tables)),
            0,
        )
        sheet.at_least("share of softened places with a value", np.isfinite(misses).mean(), 0.9)
        sheet.at_most("median error of their softening, points", np.nanmedian(np.abs(misses)), 2)


if __name__ == "__main__":
    with nullcontext(Path(sys.argv[1])) if sys.argv[1:] else scratch() as place:
        main(place)
