"""The page of `check`: what each stretch of the cable will be able to say."""

from functools import partial
from itertools import groupby

import numpy as np
from matplotlib.figure import Figure

from streamdas.cable import PLACE_M
from streamdas.dsp.statistics import nan_quantile
from streamdas.outputs.report import page, plots
from streamdas.outputs.results import Columns, Results

_HEADINGS = {
    "stretch": "Stretch (m)",
    "coupling": "Coupling",
    "noise_strain_sqrt_hz": "Noise (per √Hz)",
    "f0_hz": "Resonance (Hz)",
    "n_references": "References",
    "can_alert": "Can alert",
    "detectable_percent": "Least drop (%)",
    "reason": "Why not, or what limits it",
}
_MEDIANS = ("noise_strain_sqrt_hz", "f0_hz", "n_references", "detectable_percent")


def stretches(readiness: Columns) -> Columns:
    """A row for each run of places of which the same is to be said, with their medians."""
    alike = ("coupling", "can_alert", "reason")
    at_m, rows = readiness["distance_m"], []
    for said, group in groupby(
        range(len(at_m)), lambda at: [readiness[name][at] for name in alike]
    ):
        places = list(group)
        start_m, end_m = at_m[places[0]] - PLACE_M / 2, at_m[places[-1]] + PLACE_M / 2
        medians = [
            float(nan_quantile(readiness[name][places].astype(float), 0.5)) for name in _MEDIANS
        ]
        rows.append([f"{max(start_m, min(at_m[0], 0)):.0f} to {end_m:.0f}", *said, *medians])
    table = np.array(rows, object).reshape(len(rows), 1 + len(alike) + len(_MEDIANS))
    columns = dict(zip(("stretch", *alike, *_MEDIANS), table.T, strict=True))
    return columns | {"can_alert": columns["can_alert"].astype(bool)}


def commissioning_page(results: Results, facts: dict[str, object], warnings: list[str]) -> str:
    readiness, references = results.table("readiness"), results.reference_events()
    body = [
        page.facts(facts),
        *(page.warning(f"{text[0].upper()}{text[1:]}.") for text in warnings),
    ]
    body += [
        page.figure("Along the cable", partial(_along, readiness)),
        page.table(
            "Stretches", stretches(readiness), _HEADINGS, "The store has had no data.", most=None
        ),
        page.table(
            "References",
            {"event_id": np.array(references)},
            {"event_id": "Event"},
            "None yet: they are learnt from weak earthquakes.",
        ),
    ]
    return page.document(
        f"{results.cable}: commissioning check", body, is_simulated=results.is_simulated
    )


def _along(readiness: Columns, figure: Figure) -> str:
    if not len(at_m := readiness["distance_m"]):
        raise page.MissingError("the store has had no data")
    labels = {
        "noise_strain_sqrt_hz": "Noise\n(strain per √Hz)",
        "f0_hz": "Resonance (Hz)",
        "detectable_percent": "Least drop that\nalerts (%)",
    }
    for axes, (name, label) in zip(plots.panels(figure, len(labels)), labels.items(), strict=True):
        values = readiness[name].astype(float)
        plots.profile(axes, at_m, values)
        axes.set(ylabel=label, xlim=(at_m[0] - PLACE_M, at_m[-1] + PLACE_M))
        if not np.isfinite(values).any():
            axes.set_yticks([])
            axes.text(0.5, 0.5, "unknown", ha="center", transform=axes.transAxes)
        elif name.startswith("noise"):
            axes.set_yscale("log")
        else:
            axes.set_ylim(0, 1.15 * np.nanmax(values))
        cannot = np.repeat(~readiness["can_alert"].astype(bool), 2)
        edges_m = (at_m[:, None] + np.array([-PLACE_M, PLACE_M]) / 2).ravel()
        axes.fill_between(
            edges_m,
            0,
            1,
            where=cannot,
            color="grey",
            alpha=0.2,
            linewidth=0,
            transform=axes.get_xaxis_transform(),
        )
    return "Grey: nothing shows yet that a soil alert could be raised there."
