"""The jobs that are done on ambient noise."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import chain
from os import PathLike
from pathlib import Path
from typing import Any, Unpack

import numpy as np
from numpy.typing import NDArray

from streamdas.block import Block
from streamdas.config import Settings
from streamdas.errors import SourceError
from streamdas.events.detection.detector import Detector, Shaking
from streamdas.noise.selection import FkSnr, fk_snr_by_window
from streamdas.noise.stack import Stack, l1_normalised, stack
from streamdas.noise.stacker import KINDS, Stacker, SubStack
from streamdas.noise.subarray import Subarray, subarray
from streamdas.notebook.inputs import GivenSettings, Input, is_store, opened, settings_of
from streamdas.notebook.results import ByPlace, SiteModel
from streamdas.site import inversion
from streamdas.site.dispersion import Dispersion, measure_dispersion
from streamdas.site.hv.curve import HvCurve
from streamdas.site.hv.joint import invert_jointly
from streamdas.site.hv.ratios import das_hv
from streamdas.site.picks import NoResult, Picks
from streamdas.sources.files.hv_curves import read_hv_file, station_hv
from streamdas.sources.files.picks import read_picks_file
from streamdas.sources.memory import kind_of
from streamdas.sources.reading import About
from streamdas.times import NS_PER_S

_TABLES = (".csv", ".txt", ".tsv")


def correlate(
    source: Any, kind: str = "gathers", *, settings: GivenSettings = None, **about: Unpack[About]
) -> Stack:
    """Cross-coherence of a record's noise, without its earthquakes, by the monitor's recipe.

    Parameters
    ----------
    source
        Anything that `read` takes, of any length. A store gives its rolling stack.
    kind : "gathers" or "subarrays"
        Virtual shot gathers, or all the pairs of each subarray binned by offset.
    settings : Settings or path, optional
        `[noise]` holds the recipe: see docs/methods/noise.md.
    **about
        As for `read`.

    Examples
    --------
    >>> noise = np.random.default_rng(0).standard_normal((3000, 8))
    >>> correlate(noise, rate_hz=100, spacing_m=4).distances_m.tolist()  # the virtual sources
    [0.0, 20.0]
    """
    if kind not in KINDS:
        raise ValueError(f'kind is "gathers" or "subarrays", not {kind!r}')
    if is_store(source):
        with opened(source) as store:
            return store.stack(kind)
    _, first, rest = _substacks(Input(source, settings, about))
    sums = (one.sums[kind] for one in chain([first], rest))
    is_l1 = first.l1_gathers and kind == "gathers"
    return stack(map(l1_normalised, sums) if is_l1 else sums, first.lags_s)


def fk_snr(source: Any, *, settings: GivenSettings = None, **about: Unpack[About]) -> FkSnr:
    """fkSNR and the left/right ratio through time, as in figure 7 of Cheng et al. (2023).

    fkSNR is the mean f-k energy at surface-wave velocities in the stronger direction, over that
    at lower velocities. Incoherent noise has about 1.

    Parameters
    ----------
    source, settings, **about
        As for `read`.

    Examples
    --------
    >>> noise = np.random.default_rng(0).standard_normal((6000, 8))
    >>> fk_snr(noise, rate_hz=100, spacing_m=4).fk_snr.shape  # windows and subarrays
    (3, 1)
    """
    given = Input(source, settings, about)
    found = fk_snr_by_window(given.blocks(), given.epoch, given.settings, given.placement.straight)
    if not len(found.times_ns):
        raise SourceError(
            f"it holds no whole window of noise.window_s, {given.settings.noise.window_s:g} s"
        )
    return found


def dispersion(
    source: Any, *, settings: GivenSettings = None, **about: Unpack[About]
) -> ByPlace[Dispersion]:
    """Dispersion images and picks from a record's noise, for each subarray.

    Parameters
    ----------
    source, settings, **about
        As for `correlate`. See docs/methods/dispersion.md.

    Returns
    -------
    ByPlace
        A `Dispersion` for each subarray, or a `NoResult`.

    Examples
    --------
    >>> noise = np.random.default_rng(0).standard_normal((3000, 8))
    >>> found = dispersion(noise, rate_hz=100, spacing_m=4).nearest(15)
    >>> isinstance(found, NoResult)  # no wave crosses it
    True
    """
    settings = settings_of(settings)
    found = {
        one.distance_m: measure_dispersion(one, settings.dispersion)
        for one in _subarrays(source, settings, about)
    }
    if not found:
        raise SourceError("there is no noise stack yet")
    return ByPlace(tuple(found.values()), tuple(found))


def invert(
    source: Any,
    *,
    hv: HvCurve | None = None,
    settings: GivenSettings = None,
    **about: Unpack[About],
) -> SiteModel | NoResult | ByPlace[SiteModel]:
    """Vs with depth, Vs30 and the site class. See docs/methods/site.md.

    Parameters
    ----------
    source
        `Picks`, a `Dispersion`, what `dispersion` returns, a CSV file of picks, or anything that
        `dispersion` takes.
    hv : HvCurve, optional
        Of the one place that is inverted. It is fitted too, which resolves deeper bedrock.
    settings : Settings or path, optional
        The settings, or a TOML file of them. Unset: the defaults.
    **about
        As for `read`.

    Returns
    -------
    SiteModel or NoResult
        For the picks of one place. For those along a cable, a `ByPlace` of them.

    Examples
    --------
    >>> hz, mode = np.array([5.0, 10.0]), np.zeros(2, int)
    >>> picks = Picks(frequency_hz=hz, velocity_m_s=2000 / hz, std_m_s=hz, mode=mode)
    >>> invert(picks).reason.partition(":")[0]
    '2 picks are too few to invert'
    """
    settings = settings_of(settings)
    if hv is not None and not isinstance(hv, HvCurve):
        raise TypeError(f"hv is an HvCurve, as from streamdas.hv, not {type(hv).__name__}")
    if isinstance(source, str | PathLike) and Path(source).suffix.lower() in _TABLES:
        places = read_picks_file(Path(source))
        at_m = tuple(one for one in places if one is not None)
        source = ByPlace(tuple(places.values()), at_m) if at_m else places[None]
    if isinstance(source, Picks | Dispersion | NoResult):
        return _invert(source, hv, settings)
    if not isinstance(source, ByPlace):
        source = dispersion(source, settings=settings, **about)
    if hv is not None and len(source) > 1:
        raise ValueError("an H/V curve is of one place: pass dispersion(...).nearest(distance_m)")
    return ByPlace(tuple(_invert(one, hv, settings) for one in source), source.distances_m)


def hv(
    source: Any,
    vertical: Any = None,
    *,
    distance_m: float | None = None,
    picks: Picks | Dispersion | None = None,
    settings: GivenSettings = None,
    **about: Unpack[About],
) -> HvCurve:
    """H/V of a channel and a seismometer's vertical (Spica et al. 2020), or of three components.

    For a channel it is `sqrt(2) c(f) |strain| / |vertical|`, with c the Rayleigh phase velocity.

    Parameters
    ----------
    source
        Anything that `read` takes, or a store. Without `vertical`, a Stream or miniSEED file of
        one station's three components.
    vertical : obspy.Trace, obspy.Stream or numpy.ndarray, optional
        Ground velocity in m/s. An array must span the record, at a whole multiple of its rate.
    distance_m : float, optional
        Of the channel. Unset: the middle of the cable.
    picks : Picks or Dispersion, optional
        They give c. Unset: measured from the record's own noise.
    settings : Settings or path, optional
        The settings, or a TOML file of them. Unset: the defaults.
    **about
        As for `read`.

    Examples
    --------
    >>> noise, one = np.random.default_rng(0).standard_normal((12000, 2)), np.ones(1)
    >>> picks = Picks(frequency_hz=one, velocity_m_s=300 * one, std_m_s=one, mode=np.zeros(1, int))
    >>> hv(noise[:, :1], noise[:, 1], picks=picks, rate_hz=100, spacing_m=4).windows
    2
    """
    settings = settings_of(settings)
    if is_store(source):
        with opened(source) as store:
            known_m = store.table("channels")["distance_m"] if distance_m is None else [distance_m]
            return store.hv(float(np.median(known_m)) if len(known_m) else 0.0)
    if vertical is None:
        if isinstance(source, str | PathLike) and Path(source).is_file():
            return next(iter(read_hv_file(Path(source), settings.hv).values()))
        if kind_of(source) != "stream":
            raise TypeError("a cable's H/V needs a seismometer's vertical, as hv(source, vertical)")
        return station_hv(source, settings.hv)
    given = Input(source, settings, about)
    channels_m = given.epoch.layout.distances_m
    at_m = float(np.median(channels_m)) if distance_m is None else distance_m
    if not channels_m[0] - 25 <= at_m <= channels_m[-1] + 25:
        raise ValueError(f"the cable runs from {channels_m[0]:g} to {channels_m[-1]:g} m")
    one = _channel(given, int(np.abs(channels_m - at_m).argmin()))
    vertical_m_s = _beside(vertical, one)
    found = picks or dispersion(list(given.blocks()), settings=settings).nearest(at_m)
    if isinstance(found, NoResult):
        raise SourceError(f"strain cannot be turned into velocity without picks: {found.reason}")
    own = found.picks if isinstance(found, Dispersion) else found
    gauge_m, rate_hz = one.layout.gauge_length_m, float(one.rate_hz)
    curve = das_hv(one.data[:, 0], vertical_m_s, rate_hz, own, settings.hv, gauge_length_m=gauge_m)
    return replace(curve, calibrated=one.calibrated)


def _invert(source: Any, curve: HvCurve | None, settings: Settings) -> SiteModel | NoResult:
    if isinstance(source, NoResult):
        return source
    picks = source.picks if isinstance(source, Dispersion) else source
    if curve is not None:
        if isinstance(joint := invert_jointly(picks, curve, settings.site), NoResult):
            return joint
        return SiteModel(profile=joint.profile, inversion=joint.inversion, joint=joint)
    if isinstance(found := inversion.invert(picks, settings.site), NoResult):
        return found
    return SiteModel(profile=inversion.summarise(found, settings.site), inversion=found)


def _substacks(given: Input) -> tuple[float, SubStack, Iterator[SubStack]]:
    """The windows' length, the first and the rest. Short windows serve if no full one is quiet."""
    noise = given.settings.noise
    for window_s in dict.fromkeys([noise.window_s, min(noise.short_window_s, noise.window_s)]):
        if (first := next(rest := _finished(_growing(given, window_s)), None)) is not None:
            return window_s, first, rest
    raise SourceError("no window of the record is free of shaking and gaps")


def _growing(given: Input, window_s: float) -> Iterator[SubStack]:
    detector, shaking = Detector(given.epoch, given.settings), dict[int, int | None]()
    stacker = Stacker(given.epoch, given.settings, window_s, given.placement.straight)

    def spans(found: list[Any]) -> list[tuple[int, int | None]]:
        shaking.update({one.start_ns: one.end_ns for one in found if isinstance(one, Shaking)})
        return list(shaking.items())

    for block in given.blocks():
        yield from stacker.process(block, spans(detector.process(block)))
    yield from stacker.finish(spans(detector.finish()))


def _finished(growing: Iterator[SubStack]) -> Iterator[SubStack]:
    last = None
    for substack in growing:
        if last is not None and substack is not last:
            yield last
        last = substack
    yield from [last] if last else []


def _subarrays(source: Any, settings: Settings, about: About) -> Iterator[Subarray]:
    if is_store(source):
        with opened(source) as store:
            yield from store.subarrays()
        return
    window_s, first, rest = _substacks(given := Input(source, settings, about))
    sums = [first.sums["subarrays"]]
    for one in rest:
        sums.append(one.sums["subarrays"])
        if first.fk and one.fk:
            first.fk.add(one.fk)
        if first.one_bit_power and one.one_bit_power:
            first.one_bit_power.add(one.one_bit_power)
    for group in range(len(sums[0].distances_m)):
        yield subarray(
            sums,
            group,
            first.lags_s,
            window_s=window_s,
            gauge_length_m=given.epoch.layout.gauge_length_m,
            fk=first.fk,
            one_bit_power=first.one_bit_power,
        )


def _channel(given: Input, channel: int) -> Block:
    own = slice(channel, channel + 1)
    layout = replace(given.epoch.layout, distances_m=given.epoch.layout.distances_m[own])
    blocks = [
        replace(one, data=one.data[:, own].copy(), layout=layout, clipped=one.clipped[own])
        for one in given.blocks()
    ]
    for block in blocks:
        block.data[:, block.clipped] = np.nan
    return Input(blocks, None, {}).whole()


def _beside(vertical: Any, block: Block) -> NDArray[np.float64]:
    """At the block's rate, and to the nearest sample at its times: only amplitudes are compared."""
    from scipy.signal import resample_poly

    rows, kind = len(block.data), kind_of(vertical)
    if kind == "array" and vertical.ndim == 1:
        factor = max(round(len(vertical) / rows), 1)
        if abs(len(vertical) / factor - rows) > 2:
            raise ValueError("the vertical does not span the record: pass it as an ObsPy Trace")
        runs = [
            (block.start_ns, block.rate_hz * factor, np.ma.filled(vertical.astype(float), np.nan))
        ]
    elif kind in ("trace", "stream"):
        traces = vertical.split()
        if len({one.id for one in traces}) > 1:
            traces = traces.select(component="Z")
        if len({one.id for one in traces}) != 1:
            raise ValueError("the Stream must hold one vertical channel")
        runs = [(t.stats.starttime.ns, Fraction(t.stats.sampling_rate), t.data) for t in traces]
    else:
        raise TypeError("the vertical is an ObsPy Trace or Stream, or a NumPy array of one axis")
    found = np.full(rows, np.nan)
    for start_ns, rate_hz, samples in runs:
        if (ratio := Fraction(block.rate_hz / rate_hz).limit_denominator(1000)) > 1:
            raise ValueError(
                "the vertical's rate is under the cable's: set source.working_rate_hz to "
                f"{float(rate_hz):g}"
            )
        own = resample_poly(samples.astype(float), *ratio.as_integer_ratio(), window=("kaiser", 5))
        row = round((start_ns - block.start_ns) * block.rate_hz / NS_PER_S)
        own = own[max(-row, 0) : max(rows - row, 0)]
        found[max(row, 0) : max(row, 0) + len(own)] = own
    if np.isnan(found).all():
        raise ValueError("the vertical was not recorded at the same time as the cable")
    return found
