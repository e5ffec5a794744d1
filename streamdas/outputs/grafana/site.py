"""The panels of the ground under the cable."""

from streamdas.outputs.grafana.panels import heatmap, series, xy
from streamdas.outputs.grafana.queries import Json, along_cable, in_time, mapped, with_error

_NEWEST = "Each place's newest result in this time range."
_NEEDS_SEISMOMETER = f"{_NEWEST} It needs a seismometer: see the [hv] settings."


def panels() -> list[Json]:
    vs30 = with_error("vs30_m_s", "vs30_std_m_s", "Vs30 (m/s)")
    ratios = (
        '"spectral_ratio" AS "Ratio (spectral)", "reference_ratio" AS "Ratio (to the reference)"'
    )
    return [
        xy(
            "Vs30",
            f"From the inversion, and from the velocity of Rayleigh waves 36 m long. {_NEWEST}",
            along_cable(f'{vs30}, "vs30_vr36_m_s" AS "Vs30 (m/s) from VR36"', "site"),
        ),
        xy("Depth to bedrock", _NEWEST, along_cable('"bedrock_depth_m" AS "Depth (m)"', "site")),
        xy(
            "Amplification: site term",
            f"A linear factor over all earthquakes so far, with the lowest place at 1. {_NEWEST}",
            along_cable(with_error("site_term", "site_term_std", "Site term"), "amplification"),
        ),
        xy(
            "Amplification: spectral ratios",
            f"Linear factors. The second needs amplification.reference_m. {_NEWEST}",
            along_cable(ratios, "amplification"),
        ),
        xy("H/V: resonance", _NEEDS_SEISMOMETER, along_cable('"f0_hz" AS "f0 (Hz)"', "hv")),
        xy("H/V: peak", _NEEDS_SEISMOMETER, along_cable('"peak_ratio" AS "Peak ratio"', "hv")),
        heatmap(
            "Velocity change from noise",
            "The mean in each interval. Blank is unknown.",
            mapped('mean("dvv_percent")', "noise_dvv"),
            every="10m",
            limit_percent=2,
        ),
        series(
            "Velocity change from noise, whole cable",
            "The medians along the cable of the change and of its standard deviation.",
            in_time(
                'median("dvv_percent") AS "dv/v", median("dvv_std_percent") AS "std"',
                "noise_dvv",
                fill="none",
            ),
            "dv/v (%)",
            points=True,
        ),
        series(
            "Likeness to the reference stack",
            "The median along the cable. Where it falls, trust the velocity change less.",
            in_time('median("correlation") AS "correlation"', "noise_dvv", fill="none"),
            "Correlation",
            points=True,
        ),
    ]
