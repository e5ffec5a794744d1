"""The ground under each subarray: its latest dispersion image, picks and model."""

from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamdas.arrays import from_arrays, to_arrays
from streamdas.errors import StoreError
from streamdas.site import Model, Picks, Profile
from streamdas.store.array_files import pack, unpack
from streamdas.store.database import Database

_FINISHED = "ground"


@dataclass(frozen=True, kw_only=True)
class StackState:
    """The state of the rolling stack that one pass along the cable works from."""

    series: str
    digest: str
    """Of the sub-stacks and of `settings`."""
    settings: str
    time_ns: int
    stack_s: float


@dataclass(frozen=True, kw_only=True, eq=False)
class Image:
    distance_m: float
    frequencies_hz: NDArray[np.float64]
    velocities_m_s: NDArray[np.float64]
    image: NDArray[np.float32]
    """`[frequency, velocity]`, from 0 to 1."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Site:
    """One subarray's results, as far as they got. `profile.unknown` says why no further."""

    distance_m: float
    length_m: float
    time_ns: int
    profile: Profile
    picks: Picks | None = None
    fitted_m_s: NDArray[np.float64] | None = None
    model: Model | None = None


class PlacedPicks(NamedTuple):
    distance_m: float
    picks: Picks


def write_site(database: Database, basis: StackState, site: Site, image: Image | None) -> None:
    """Replace a subarray's results, and drop any from another layout of subarrays."""
    blobs = {"profile": pack(to_arrays(site.profile))}
    if site.picks is not None:
        fitted = {} if site.fitted_m_s is None else {"fitted_m_s": site.fitted_m_s}
        blobs["picks"] = pack(to_arrays(site.picks) | fitted)
    if site.model is not None:
        blobs["model"] = pack(to_arrays(site.model))
    if image is not None:
        blobs["image"] = pack(to_arrays(image) | {"image": image.image.astype(np.float16)})
    place = {"distance_m": site.distance_m, "length_m": site.length_m}
    source = {"series": basis.series, "basis": basis.digest, "time_ns": site.time_ns}
    with database.transaction():
        database.execute("DELETE FROM ground WHERE series != ?", basis.series)
        database.insert("ground", "REPLACE", **place, **source, **blobs)


def read_sites(database: Database, basis: StackState | None = None) -> list[Site]:
    """In order of distance: all, or those that came from one state of the stack."""
    sites = []
    for row in database.rows(
        "SELECT distance_m, length_m, time_ns, profile, picks, model FROM ground "
        "WHERE basis = ifnull(?, basis) ORDER BY distance_m",
        basis.digest if basis else None,
    ):
        picks = unpack(row["picks"]) if row["picks"] else {}
        site = Site(
            distance_m=row["distance_m"],
            length_m=row["length_m"],
            time_ns=row["time_ns"],
            profile=from_arrays(Profile, unpack(row["profile"])),
            picks=from_arrays(Picks, picks) if picks else None,
            fitted_m_s=picks.get("fitted_m_s"),
            model=from_arrays(Model, unpack(row["model"])) if row["model"] else None,
        )
        sites.append(site)
    return sites


def read_picks(database: Database) -> list[PlacedPicks]:
    """Of each subarray that has any, in order of distance."""
    rows = database.rows("SELECT distance_m, picks FROM ground WHERE picks NOT NULL ORDER BY 1")
    return [PlacedPicks(at_m, from_arrays(Picks, unpack(blob))) for at_m, blob in rows]


def read_image(database: Database, distance_m: float) -> Image:
    """The nearest subarray's. If it has none, a `StoreError` says why."""
    row = database.row(
        "SELECT distance_m, profile, image FROM ground WHERE distance_m = "
        "(SELECT distance_m FROM ground ORDER BY abs(distance_m - ?), distance_m LIMIT 1)",
        distance_m,
    )
    if row is None:
        raise StoreError(f"there is no dispersion image: {_why_nothing(database)}")
    if row["image"] is None:
        reason = unpack(row["profile"])["unknown"]
        raise StoreError(f"there is no dispersion image at {row['distance_m']:.0f} m: {reason}")
    arrays = unpack(row["image"])
    return from_arrays(Image, arrays | {"image": arrays["image"].astype(np.float32)})


def finished_basis(database: Database) -> StackState | None:
    """That of the last pass that reached the end of the cable."""
    saved = database.get(_FINISHED)
    return StackState(**saved) if saved else None


def mark_finished(database: Database, basis: StackState) -> None:
    database.execute("DELETE FROM ground WHERE basis != ?", basis.digest)
    database.set(_FINISHED, vars(basis))


def describe_ground(database: Database) -> str:
    """One line: what was found, or why not."""
    profiles = [site.profile for site in read_sites(database)]
    if not profiles:
        return f"none, as {_why_nothing(database)}"
    known = [profile for profile in profiles if not profile.unknown]
    text = f"Vs30 at {len(known)} of {len(profiles)} subarrays"
    text += " so far" * (finished_basis(database) is None)
    if known:
        vs30_m_s = sorted(round(profile.vs30_m_s) for profile in known)
        span = " to ".join(map(str, dict.fromkeys([vs30_m_s[0], vs30_m_s[-1]])))
        classes = ", ".join(sorted({profile.site_class for profile in known}))
        text += f", {span} m/s (2003 NEHRP class {classes})"
    reasons = Counter(profile.unknown for profile in profiles if profile.unknown)
    return text + "".join(f"; {count} unknown: {why}" for why, count in reasons.most_common(2))


def _why_nothing(database: Database) -> str:
    if database.row("SELECT 1 FROM substacks LIMIT 1") is None:
        return "there is no noise stack"
    return "the noise stack has not been imaged yet (see site.enabled)"
