"""The site report's figures of what the earthquakes add up to."""

import numpy as np
from matplotlib.figure import Figure

from streamdas.outputs.report import plots
from streamdas.outputs.report.page import MissingError
from streamdas.outputs.results import Columns, Results


def _amplification(results: Results, figure: Figure) -> str:
    found = _profile(results, "amplification")
    at_m, has_reference = found["distance_m"], np.isfinite(found["reference_ratio"]).any()
    factors = {"site_term": "Site term", "spectral_ratio": "Spectral ratio"}
    factors |= {"reference_ratio": "Ratio to reference"} if has_reference else {}
    *upper, lowest = plots.panels(figure, len(factors) + 1)
    for axes, (name, label) in zip(upper, factors.items(), strict=True):
        plots.profile(axes, at_m, found[name], found[f"{name}_std"])
        axes.set_ylabel(f"{label}\n(factor)")
    plots.profile(lowest, at_m, found["noise_level"], color="dimgrey")
    unit = plots.strain_unit(found["calibrated"][0], "1/s")
    lowest.set(ylabel=f"Noise level\n{unit}", ylim=(0, 1.1 * np.nanmax(found["noise_level"])))
    count = found["n_events"].max()
    basis = f"up to {count} events, with two standard errors" if count > 1 else "one event"
    return (
        f"From {basis}. The site term is 1 at the "
        "lowest place. The spectral ratio is of signal to noise, so it is low where noise is high."
    ) + plots.unknown_note(found, "site_term")


def _spectra(results: Results, figure: Figure) -> str:
    found = _profile(results, "amplification_spectra")
    grid = plots.gridded(found, "distance_m", "frequency_hz", "site_term")
    labels = (plots.DISTANCE, "Frequency (Hz)", "Site term (factor)")
    plots.image(figure, grid, labels, plots.sequential(log=True), log_y=True)
    return "Every frequency has the same mean along the cable. Hatched: unknown."


def _modulus(results: Results, figure: Figure) -> str:
    _require_events(results)
    why = "it needs calibrated data, and events whose softening is known"
    found = plots.known(results.table("soil_curves"), "g_over_g0", why)
    axes = figure.subplots()
    strain, ratio = found["peak_strain"], found["g_over_g0"]
    axes.errorbar(
        strain, ratio, 2 * found["g_over_g0_std"], fmt="none", color="#ccc", linewidth=0.6
    )
    dots = axes.scatter(strain, ratio, c=found["distance_m"], s=14, zorder=3, **plots.sequential())
    axes.set(xscale="log", xlabel="Peak strain (m/m)", ylabel="G/G0")
    figure.colorbar(dots, label=plots.DISTANCE)
    return "From softening, for each place and range of strain, with two standard deviations."


def _strong_against_weak(results: Results, figure: Figure) -> str:
    _require_events(results)
    why = "it needs 8 events with autocorrelations that match"
    plots.dvv_by_band(figure, plots.known(results.dvv_map, "dvv_percent", why))
    return (
        "The strongest events' stacked autocorrelations against the weakest's, as figure 4a of "
        "Viens et al. (2022). Their sources can cause a drop here too. Hatched: unknown."
    )


def _profile(results: Results, name: str) -> Columns:
    _require_events(results)
    note = results.events()[-1].notes.get("amplification")
    why = "no event has given a measurement" + (f" (the latest: {note})" if note else "")
    return plots.known(results.table(name), "site_term", why)


def _require_events(results: Results) -> None:
    if not any(event.status == "analysed" for event in results.events()):
        raise MissingError("no earthquake has been analysed yet")


FIGURES = {
    "Amplification": _amplification,
    "Amplification by frequency": _spectra,
    "Shear modulus against strain": _modulus,
    "Strong against weak events": _strong_against_weak,
}
