"""How often the soil alert is right on hysteretic ground, for three classes of resonance.

    python -m benchmarks.hysteretic [FIRST_SEED [SITES [CLASS...]]]

Each site is 1 km of cable with five to ten weak events. Then come drops, linear events, linear
events after the ground has drifted by 6 %, and records whose peak is P. Each strong one is measured
with the references, and as the cable's first earthquake. One in five is a real waveform.
"""

import sys

import numpy as np

from benchmarks.measuring import Sheet
from validation.soil.campaigns import Figures, events_of, trials_of
from validation.soil.hysteretic import CLASSES_HZ, Site


def validate(sheet, f0_class, first_seed, sites):
    trials = []
    for seed in range(first_seed, first_seed + sites):
        site = Site.random(np.random.default_rng([seed, f0_class]), CLASSES_HZ[f0_class])
        trials += trials_of(site, events_of(site, 3 * seed + f0_class, drops=4, linear=4))
    name = "{:g}-{:g} Hz".format(*CLASSES_HZ[f0_class])
    figures = Figures(trials)
    sheet.at_most(f"{name}, median error over that allowed", figures.median_error_of_allowed, 1)
    for what, (count, total), share in (
        ("drops of 8 % or more raised nonlinear_soil", figures.found, 0.95),
        ("in a first earthquake raised it or possible_softening", figures.first_found, 0.85),
    ):
        sheet.at_least(f"{name}, of {total} {what}", count, share * total)
    for what, (count, total), share in (
        ("nonlinear_soil", figures.false, 1 / 500),
        ("possible_softening", figures.false_possible, 1 / 30),
    ):
        sheet.at_most(f"{name}, of {total} harmless events raised {what}", count, share * total)
    sheet.at_least(f"{name}, share of values within two deviations", figures.covered, 0.9)
    sheet.at_most(
        f"{name}, of {figures.values} values 10 points wrong with a deviation under 3",
        figures.confidently_wrong,
        0,
    )
    sheet.at_most(
        f"{name}, strongly shaken places with no value or alert", figures.silent_places, 0
    )
    print(f"{name}, all: {vars(figures)}")
    synthetic = Figures([one for one in trials if not one.quake.recorded])
    print(f"{name}, without the real waveforms: {vars(synthetic)}", flush=True)


if __name__ == "__main__":
    first_seed, sites, *classes = [*map(int, sys.argv[1:]), *(2000, 20)[len(sys.argv) - 1 :]]
    with Sheet() as sheet:
        for f0_class in classes or range(len(CLASSES_HZ)):
            validate(sheet, f0_class, first_seed, sites)
