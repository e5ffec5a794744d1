"""Tables of the ground under each subarray."""

from collections.abc import Iterator

import numpy as np

from streamdas.events.event import Event
from streamdas.store.database import Database
from streamdas.store.ground.hv import read_f0
from streamdas.store.ground.sites import read_sites
from streamdas.store.tables.amplification import TABLES as AMPLIFICATION_TABLES
from streamdas.store.tables.table import Part, Table
from streamdas.times import iso

_AMPLIFICATION = ("site_term", "spectral_ratio")


def _dispersion(database: Database, _: list[Event]) -> Iterator[Part]:
    for site in read_sites(database):
        if (picks := site.picks) is not None:
            yield vars(picks) | {
                "distance_m": site.distance_m,
                "mode": np.array([mode if mode >= 0 else None for mode in picks.mode.tolist()]),
                "fitted_m_s": np.nan if site.fitted_m_s is None else site.fitted_m_s,
            }


def _site(database: Database, events: list[Event]) -> Iterator[Part]:
    if not (sites := read_sites(database)):
        return
    channels_m, peaks_hz = read_f0(database)
    amplification = next(AMPLIFICATION_TABLES[0].read(database, events), None)
    for site in sites:
        row = {
            name: None if isinstance(v, str) and not v else v
            for name, v in vars(site.profile).items()
        }
        row["reason"] = row.pop("unknown")
        row["f0_source"] = "model" if np.isfinite(site.profile.f0_hz) else None
        near_hz = peaks_hz[np.abs(channels_m - site.distance_m) <= site.length_m / 2]
        if np.isfinite(near_hz).any():
            row |= {"f0_hz": np.nanmedian(near_hz), "f0_source": "hv"}
        for name in _AMPLIFICATION:
            row[name] = (
                np.nan
                if amplification is None
                else np.interp(site.distance_m, amplification["distance_m"], amplification[name])
            )
        yield row | {"distance_m": site.distance_m, "time": iso(site.time_ns)}


def _vs(database: Database, _: list[Event]) -> Iterator[Part]:
    """A whole grid, so that it draws as a section."""
    profiles = {site.distance_m: site.profile for site in read_sites(database)}
    deepest = max(
        (one.depth_m for one in profiles.values() if len(one.depth_m)), key=np.max, default=None
    )
    if deepest is None:
        return
    for distance_m, profile in profiles.items():
        part = {
            "distance_m": distance_m,
            "depth_m": deepest,
            "vs_m_s": np.nan,
            "vs_std_m_s": np.nan,
        }
        for name in ("vs_m_s", "vs_std_m_s") if len(profile.depth_m) else ():
            part[name] = np.interp(deepest, profile.depth_m, getattr(profile, name), right=np.nan)
        yield part


TABLES = (
    Table(
        "dispersion", "distance_m frequency_hz velocity_m_s std_m_s mode fitted_m_s", _dispersion
    ),
    Table(
        "site",
        "distance_m vs30_m_s vs30_std_m_s vs30_vr36_m_s site_class f0_hz f0_source eurocode_class "
        "bedrock_depth_m bedrock_depth_std_m investigation_depth_m misfit_percent site_term "
        "spectral_ratio time reason asce_class",
        _site,
    ),
    Table("vs", "distance_m depth_m vs_m_s vs_std_m_s", _vs),
)
