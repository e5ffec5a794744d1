"""One subarray's dispersion, from its rolling stack."""

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from streamdas.config import DispersionSettings
from streamdas.noise.subarray import Subarray
from streamdas.shown import Shown
from streamdas.site.dispersion import methods
from streamdas.site.dispersion.coherency import Coherency, usable_traces
from streamdas.site.dispersion.combining import combine_picks
from streamdas.site.dispersion.images import scaled
from streamdas.site.dispersion.methods import Track, Values
from streamdas.site.dispersion.ridges import LEAST_POINTS, find_modes
from streamdas.site.dispersion.waves import Spectra, Waves
from streamdas.site.picks import NoResult, Picks, joined

_VELOCITIES = 200
_REFITS = 3
_LEAST_GAUGE_RESPONSE = 0.15  # near its notch, whatever else is there outweighs the mode
_LEAST_ERROR = 0.01
_ERROR_IN_LOBES = {"spac": 0.015, "maps": 0.04, "tau_p": 0.04, "remi": 0.1}
"""What each method can resolve, as a share of one over the array's length."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Dispersion(Shown):
    """A subarray's dispersion images and picks, as `measure_dispersion` returns them.

    Images are `[frequency, velocity]`. Each row peaks at 1, and is 0 where the array is blind.

    Attributes
    ----------
    distance_m
        The middle of the subarray, in metres along the fibre.
    frequencies_hz, velocities_m_s
        The axes of the images, in hertz and metres a second.
    images, picks_by_method
        The image and the picks of each method, by its name.

    Examples
    --------
    >>> from streamdas.site import Picks
    >>> hz, m_s = np.geomspace(3, 30, 12), np.full(12, 200.0)
    >>> picks = Picks(frequency_hz=hz, velocity_m_s=m_s, std_m_s=m_s / 50, mode=np.zeros(12, int))
    >>> velocities = np.array([100.0, 200.0, 400.0])
    >>> found = Dispersion(
    ...     distance_m=50.0, frequencies_hz=hz, velocities_m_s=velocities,
    ...     image=np.tile(np.float32([0, 1, 0]), (12, 1)), picks=picks,
    ... )
    >>> float(found.velocities_m_s[found.image[0].argmax()])
    200.0
    """

    distance_m: float
    frequencies_hz: NDArray[np.float64]
    velocities_m_s: NDArray[np.float64]
    image: NDArray[np.float32]
    """By MAPS."""
    picks: Picks
    """Of all methods combined."""
    images: dict[str, NDArray[np.float32]] = field(default_factory=dict)
    picks_by_method: dict[str, Picks] = field(default_factory=dict)


def measure_dispersion(subarray: Subarray, settings: DispersionSettings) -> Dispersion | NoResult:
    """Image a subarray, and pick its modes between two channel spacings and its length.

    Parameters
    ----------
    subarray
        The noise stack of one subarray, as `Store.subarrays` gives it.
    settings
        The band in hertz, the velocities in m/s, and the methods to combine.

    Returns
    -------
    Dispersion or NoResult
        The images and the picks, or the reason why there are none.

    Notes
    -----
    The picks of the slant stack, MAPS, SPAC and ReMi are combined as in Li et al. (Granada
    preprint). The manual's page on dispersion gives each step.

    Examples
    --------
    >>> from streamdas.config import DispersionSettings
    >>> from streamdas.noise import Stack, Subarray
    >>> offsets_m, lags_s = np.arange(0.0, 100, 4), np.arange(-200, 201) / 50
    >>> pulse = np.exp(-(((np.abs(lags_s) - offsets_m[:, None] / 250) / 0.02) ** 2))[None]
    >>> counts = np.full((1, 25), 1000)
    >>> stack = Stack(np.array([50.0]), offsets_m[None], lags_s, pulse, pulse, counts)
    >>> found = measure_dispersion(Subarray(stack=stack, window_s=30), DispersionSettings())
    >>> float(np.median(found.picks.velocity_m_s).round(-1))
    250.0
    """
    usable = usable_traces(subarray, settings)
    if isinstance(usable, NoResult):
        return usable
    coherency = Coherency(subarray, usable, settings)
    frequencies_hz = coherency.frequencies_hz
    if len(frequencies_hz) < LEAST_POINTS:
        return NoResult("the stack holds too little of dispersion.band_hz")
    waves, spectra = Waves(coherency, settings), coherency.of(subarray.stack)
    spac = waves.spac(spectra)
    powers = waves.spreads(spac.max(axis=2)).argmax(axis=1)
    sought = coherency.of(subarray.stack, True) if settings.phase_weighted else spectra
    modes = _tracks(waves, sought, powers, settings)
    if isinstance(modes, NoResult):
        return modes

    tracks = [track for _, track in modes]
    for _ in range(_REFITS):
        tracks = methods.refit(waves, spectra, tracks)
    powers[tracks[0].row] = tracks[0].power

    stacks = [spectra, *(coherency.of(part) for part in subarray.parts)]
    alone = [methods.isolate(waves, one, tracks) for one in stacks]
    blending = [np.zeros(len(track.row)) for track in tracks]
    if len(tracks) > 1:
        blending[0] = methods.blending_error(waves, spectra, *tracks[:2])
    measured = [
        _measure(
            waves,
            subarray,
            [one[at] for one in alone],
            powers,
            mode,
            tracks[at],
            blending[at],
            settings,
        )
        for at, (mode, _) in enumerate(modes)
    ]
    if np.count_nonzero(measured[0][0].mode == 0) < LEAST_POINTS:
        return NoResult(
            f"fewer than {LEAST_POINTS} picks of the fundamental mode are inside the array's "
            f"limits and certain to {settings.max_std_percent:g} %"
        )
    measured = [one for one in measured if len(one[0].mode) >= LEAST_POINTS]
    velocities_m_s = np.geomspace(*settings.velocity_m_s, _VELOCITIES)
    images = methods.slant_stacks(waves, spectra, powers)
    images["spac"] = spac[np.arange(len(spac)), powers]
    shown = _against_velocity(waves, subarray, images, velocities_m_s)
    return Dispersion(
        distance_m=subarray.distance_m,
        frequencies_hz=frequencies_hz,
        velocities_m_s=velocities_m_s,
        image=shown["maps"],
        picks=joined([picks for picks, _ in measured]),
        images=shown,
        picks_by_method={m: joined([each[m] for _, each in measured]) for m in settings.methods},
    )


def _tracks(
    waves: Waves, spectra: Spectra, powers: NDArray[np.int64], settings: DispersionSettings
) -> list[tuple[int, Track]] | NoResult:
    # A higher mode may be the strongest even when only the fundamental is wanted.
    peaks = waves.pursue(spectra, powers, max(settings.modes, 3))
    if not len(peaks.row):
        return NoResult("no surface wave stands above the noise of the stack")
    frequency_hz = waves.coherency.frequencies_hz[peaks.row]
    cycles_per_m, length_m = waves.cycles_per_m[peaks.column], waves.coherency.offsets_m[-1]
    found = find_modes(frequency_hz, cycles_per_m, peaks.share, settings.modes, length_m)
    if isinstance(found, NoResult):
        return found
    return [
        (number, Track(peaks.row[at], powers[peaks.row[at]], peaks.loss[at], peaks.column[at]))
        for number, at in found
    ]


def _measure(
    waves: Waves,
    subarray: Subarray,
    spectra: list[Spectra],
    powers: NDArray[np.int64],
    mode: int,
    track: Track,
    blending: Values,
    settings: DispersionSettings,
) -> tuple[Picks, dict[str, Picks]]:
    """One mode's combined picks and each method's. `spectra` is the whole stack, then its parts."""
    coherency, (whole, *parts) = waves.coherency, spectra
    frequency_hz, length_m = coherency.frequencies_hz[track.row], coherency.offsets_m[-1]
    images = methods.slant_stacks(waves, whole, powers)
    found = {name: methods.peaks_near(waves, image, track) for name, image in images.items()}
    found["spac"], spread_error = methods.spac_picks(waves, whole, track)
    # Modes blur into each other's edges, so ReMi can read only the slowest.
    found["remi"] = np.where(mode == 0, methods.remi_picks(waves, subarray, track), np.nan)

    by_method: dict[str, Picks] = {}
    for name in settings.methods:
        velocity_m_s = frequency_hz / found[name]
        error = np.hypot(_LEAST_ERROR, _ERROR_IN_LOBES[name] / (found[name] * length_m))
        by_method[name] = Picks(
            frequency_hz=frequency_hz,
            velocity_m_s=velocity_m_s,
            std_m_s=error * velocity_m_s,
            mode=np.full(len(frequency_hz), mode),
        ).where(velocity_m_s > 0)
    # Whatever its number, this is one curve.
    picks = combine_picks([replace(one, mode=0 * one.mode) for one in by_method.values()])

    variance = np.nan_to_num(spread_error) ** 2 + methods.misfit_error(waves, whole, track) ** 2
    variance += _instability(waves, parts, powers, track) ** 2 + blending**2
    wavelength_m = picks.velocity_m_s / picks.frequency_hz
    error = np.sqrt(np.interp(picks.frequency_hz, frequency_hz, variance)) * wavelength_m
    std_m_s = np.hypot(picks.std_m_s, error * picks.velocity_m_s)
    kept = (wavelength_m >= 2 * coherency.spacing_m) & (wavelength_m <= length_m)
    kept &= np.clip(picks.velocity_m_s, *settings.velocity_m_s) == picks.velocity_m_s
    kept &= np.abs(np.sinc(coherency.gauge_length_m / wavelength_m)) >= _LEAST_GAUGE_RESPONSE
    kept &= std_m_s <= settings.max_std_percent / 100 * picks.velocity_m_s
    return replace(picks, std_m_s=std_m_s, mode=picks.mode + mode).where(kept), by_method


def _instability(
    waves: Waves, parts: list[Spectra], powers: NDArray[np.int64], track: Track
) -> Values:
    """Half the change of wavenumber from the earlier part to the later, over three frequencies."""
    if not parts:
        return np.zeros(len(track.row))
    images = (methods.slant_stacks(waves, part, powers)["tau_p"] for part in parts)
    earlier, later = (methods.peaks_near(waves, image, track) for image in images)
    # A part without the peak counts as having it half a lobe away.
    change = np.nan_to_num(later - earlier, nan=0.5 / waves.coherency.offsets_m[-1]) / 2
    return np.sqrt(np.convolve(np.pad(change**2, 1, mode="edge"), [0.25, 0.5, 0.25], "valid"))


def _against_velocity(
    waves: Waves, subarray: Subarray, images: dict[str, Values], velocities_m_s: Values
) -> dict[str, NDArray[np.float32]]:
    frequencies_hz = waves.coherency.frequencies_hz
    sources = {name: (image, waves.cycles_per_m) for name, image in images.items()}
    fk, fk_hz, axis = subarray.fk, subarray.fk_frequencies_hz, subarray.fk_cycles_per_m
    if fk is not None and fk_hz is not None and axis is not None:
        remi = [np.interp(frequencies_hz, fk_hz, column, left=0, right=0) for column in fk.T]
        sources["remi"] = np.transpose(remi), axis
    shown = {}
    for name, (image, cycles_per_m) in sources.items():
        rows = zip(frequencies_hz, image, strict=True)
        values = [np.interp(hz / velocities_m_s, cycles_per_m, row, 0, 0) for hz, row in rows]
        shown[name] = scaled(np.array(values)).astype(np.float32)
    return shown
