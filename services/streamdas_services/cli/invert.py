"""The `invert` command."""

import json
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
import typer

from streamdas.config import SiteSettings
from streamdas.config.file import validate_settings
from streamdas.errors import ConfigError, StreamdasError
from streamdas.outputs.text_tables import plain, write_csv
from streamdas.site import NoResult, Picks, Profile
from streamdas_services.cli.options import Config, settings_from
from streamdas_services.reprocess import require_dask
from streamdas_services.runtime.service import Cluster
from streamdas_services.site.warm_starts import Solver, with_warm_starts

if TYPE_CHECKING:
    from streamdas.site.hv import HvCurve, JointInversion
    from streamdas.site.inversion import Inversion

_Table = dict[str, Any]
_Found = tuple["Inversion | None", Profile, "JointInversion | None"]
_KERNELS = 12  # frequencies for each mode
_KERNEL_MODES = 5
_WELL_EXPLAINED = 0.7
_SAME_GROUND_M = 50.0


def invert(
    picks: Annotated[
        Path,
        typer.Argument(help="A CSV of frequency_hz and velocity_m_s; std_m_s and mode if known."),
    ],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write the profile, models, fit and kernels.")
    ] = None,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print a line of JSON for each place.")
    ] = False,
    water_depth: Annotated[
        float | None,
        typer.Option(metavar="M", help="The depth of water over the ground, in metres."),
    ] = None,
    vp_vs: Annotated[
        str | None, typer.Option(metavar="RATIO", help="A number, brocher or unknown.")
    ] = None,
    hv: Annotated[
        Path | None,
        typer.Option(
            metavar="PATH",
            help="Fit H/V too: a store, a table of it, or three components in miniSEED.",
        ),
    ] = None,
    distance: Annotated[
        float | None,
        typer.Option(metavar="M", help="Where along the fibre, for --hv, if the picks do not say."),
    ] = None,
    scheduler: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help="A Dask scheduler, to share out many places."),
    ] = None,
    config: Config = None,
) -> None:
    """Invert dispersion picks for Vs with depth, Vs30 and the site class."""
    from streamdas.sources.files.picks import read_picks_file

    settings, places = _settings(config, water_depth, vp_vs), read_picks_file(picks)
    if distance is not None and (hv is None or None not in places):
        raise ConfigError("--distance is for --hv, with picks that have no distance_m")
    if min(one.mode.min() for one in places.values()) > 0:
        print("streamdas: warning: no pick is of mode 0, the fundamental", file=sys.stderr)
    if out is not None:
        out.mkdir(parents=True, exist_ok=True)
    tables: dict[str, list[_Table]] = {}
    has_any = False
    steps = [partial(_invert_place, own, settings) for own in places.values()]
    if hv is not None:
        curves = _curves(hv, [distance if at_m is None else at_m for at_m in places], config)
        pairs = zip(places.values(), curves, strict=True)
        steps = [partial(_invert_jointly, own, curve, settings) for own, curve in pairs]
    with _solver(scheduler) as solve:
        for distance_m, (found, profile, joint) in zip(places, solve(steps), strict=True):
            if found is None and len(places) == 1:
                raise StreamdasError(f"{picks}: {profile.unknown}")
            has_any |= found is not None
            site = {"distance_m": distance_m} | {
                k: v for k, v in vars(profile).items() if not np.ndim(v)
            }
            site["reason"] = site.pop("unknown")
            if hv is not None:
                site["hv_misfit_percent"] = joint.hv_misfit_percent if joint else np.nan
            text = [_json(site, profile)] if as_json else [*_words(distance_m, profile, found)]
            if joint and not as_json:
                text.append(f"H/V misfit: {joint.hv_misfit_percent:.0f} %")
            print(*text, sep="\n", flush=True)
            details = [*_tables(found, profile)] if found and out else []
            if joint:
                names = ("frequency_hz", "ratio", "fitted_ratio")
                details.append(("hv_fit", {name: getattr(joint, name) for name in names}))
            for name, table in [("site", site), *details]:
                tables.setdefault(name, []).append({"distance_m": distance_m} | table)
    if out is not None:
        _write(out, tables, [picks, hv] if hv else [picks])
    if not has_any:
        raise StreamdasError(f"{picks}: the picks gave a model at no place")


@contextmanager
def _solver(scheduler: str | None) -> Iterator[Solver]:
    if scheduler is None:
        yield with_warm_starts
        return
    require_dask("--scheduler")
    from streamdas_services.reprocess.cluster import connected

    with connected(Cluster(scheduler=scheduler)) as pool:
        yield pool.with_warm_starts


def _invert_place(picks: Picks, settings: SiteSettings, neighbour: _Found | None) -> _Found:
    from streamdas.site import inversion  # slow, so only once the input is known to be good

    before = neighbour[0] if neighbour else None
    found = inversion.invert(picks, settings, starts=[before.best] if before else [])
    if isinstance(found, NoResult):
        return None, Profile(unknown=found.reason), None
    return found, inversion.summarise(found, settings), None


def _invert_jointly(
    picks: Picks, curve: "HvCurve | NoResult", settings: SiteSettings, _: _Found | None
) -> _Found:
    from streamdas.site.hv import invert_jointly

    joint = curve if isinstance(curve, NoResult) else invert_jointly(picks, curve, settings)
    if isinstance(joint, NoResult):
        return None, Profile(unknown=joint.reason), None
    return joint.inversion, joint.profile, joint


def _curves(
    path: Path, places_m: list[float | None], config: Path | None
) -> "list[HvCurve | NoResult]":
    """For each place, the nearest that is near enough to be of the same ground."""
    from streamdas.sources.files.hv_curves import read_hv_file
    from streamdas.store.database import Database
    from streamdas.store.ground.hv import read_curves
    from streamdas.store.ground.hv_state import describe_hv

    curves: dict[float | None, HvCurve]
    if path.is_dir():
        with Database(path) as database:
            found = (one for at_m in places_m for one in read_curves(database, at_m))
            if not (curves := {one.distance_m: one.curve for one in found}):
                raise StreamdasError(f"{path} has no H/V: {describe_hv(database)}")
    else:
        curves = read_hv_file(path, settings_from(config).hv)
    if len(places_m) == 1 and len(curves) == 1 and None in (*places_m, *curves):
        return list(curves.values())
    if None in curves:
        raise ConfigError(f"{path} has no distance_m, and the picks are of several places")
    if None in places_m:
        raise ConfigError(f"{path} has H/V along the cable: say where with --distance")
    known_m, listed = np.array(list(curves), float), list(curves.values())
    apart_m = np.abs(np.array(places_m, float)[:, None] - known_m)
    too_far = NoResult(f"there is no H/V within {_SAME_GROUND_M:g} m")
    return [listed[one.argmin()] if one.min() <= _SAME_GROUND_M else too_far for one in apart_m]


def _settings(config: Path | None, water_m: float | None, ratio: str | None) -> SiteSettings:
    values = settings_from(config).site.model_dump(exclude_unset=True)
    if water_m is not None:
        values["water_depth_m"] = water_m
    if ratio is not None:
        values["vp_vs_ratio"] = float(ratio) if ratio.replace(".", "", 1).isdecimal() else ratio
    return validate_settings({"site": values}).site


def _json(site: _Table, profile: Profile) -> str:
    numbers = {name: None if v == "" else plain(np.array([v]))[0] for name, v in site.items()}
    return json.dumps(numbers | {k: plain(v) for k, v in vars(profile).items() if np.ndim(v)})


def _words(distance_m: float | None, profile: Profile, found: "Inversion | None") -> Iterator[str]:
    def known(value: float, text: str) -> str:
        return text if np.isfinite(value) else "not resolved"

    if distance_m is not None:
        yield f"\nAt {distance_m:g} m"
    if profile.unknown:
        yield f"Vs30: unknown, as {profile.unknown}"
    else:
        yield f"Vs30: {profile.vs30_m_s:.0f} +/- {profile.vs30_std_m_s:.0f} m/s"
        yield (
            f"Site class: NEHRP {profile.site_class} (2003), ASCE 7-22 {profile.asce_class}, "
            f"Eurocode 8 {profile.eurocode_class}"
        )
    if found is None:
        return
    rock_m, rock_std_m = profile.bedrock_depth_m, profile.bedrock_depth_std_m
    yield "Vs30 from vR36: " + known(profile.vs30_vr36_m_s, f"{profile.vs30_vr36_m_s:.0f} m/s")
    yield "Bedrock: " + known(rock_m, f"{rock_m:.0f} +/- {rock_std_m:.0f} m")
    yield "Resonance: " + known(profile.f0_hz, f"{profile.f0_hz:.2g} Hz")
    yield f"Depth of investigation: {profile.investigation_depth_m:.0f} m"
    yield (
        f"Misfit: {profile.misfit_percent:.2f} %, with {np.isfinite(found.fitted_m_s).sum()} of "
        f"{len(found.fitted_m_s)} picks explained; {len(found.ensemble)} models fit"
    )
    if np.isfinite(found.fitted_m_s).mean() < _WELL_EXPLAINED:
        yield "Caution: so many picks are unexplained that the model may be far from the truth"


def _tables(found: "Inversion", profile: Profile) -> Iterator[tuple[str, _Table]]:
    from streamdas.site.inversion import sensitivity

    yield "vs", {name: value for name, value in vars(profile).items() if np.ndim(value)}
    modes = np.where(found.picks.mode < 0, np.array(None), found.picks.mode)
    yield "fit", vars(found.picks) | {"mode": modes, "fitted_m_s": found.fitted_m_s}
    for member, model in enumerate(found.ensemble):
        yield (
            "models",
            {"member": member}
            | vars(model)
            | {"thickness_m": np.append(model.thickness_m[:-1], np.nan)},
        )
    edges_m = np.linspace(0, 2 * max(profile.investigation_depth_m, 1), 41)
    for mode in np.unique(found.picks.mode[found.picks.mode >= 0])[:_KERNEL_MODES]:
        picked_hz = found.picks.frequency_hz[found.picks.mode == mode]
        hz = np.unique(np.geomspace(picked_hz.min(), picked_hz.max(), _KERNELS))
        place = {
            "mode": mode,
            "frequency_hz": hz[:, None],
            "top_m": edges_m[:-1],
            "bottom_m": edges_m[1:],
        }
        yield "kernels", place | {"sensitivity": sensitivity(found.best, hz, edges_m, mode)}


def _write(folder: Path, tables: dict[str, list[_Table]], inputs: list[Path]) -> None:
    paths = {name: folder / f"{name}.csv" for name in tables}
    for given in inputs:
        if any(path.exists() and path.samefile(given) for path in paths.values()):
            raise StreamdasError(f"--out {folder} would overwrite {given}: choose another folder")
    for name, parts in tables.items():
        names = list(parts[0])
        columns = (map(np.ravel, np.broadcast_arrays(*part.values())) for part in parts)
        with paths[name].open("w", encoding="utf-8") as file:
            write_csv(names, (dict(zip(names, one, strict=True)) for one in columns), file)
