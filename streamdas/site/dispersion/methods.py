"""Each method's own reading of one mode, near the ridge that was found for it.

Noise from the side makes plain picks too fast, by up to a tenth where the wavelength is the
array's length. So every method is referred to the kernel that fits, and not to a plane wave.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from streamdas.noise.subarray import Subarray
from streamdas.site.dispersion.ridges import vertex
from streamdas.site.dispersion.waves import STEPS_PER_LOBE, Spectra, Waves, unit

Values = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Track:
    """Where one mode is in `Waves.models`, at each frequency that has it."""

    row: NDArray[np.int64]
    power: NDArray[np.int64]
    loss: NDArray[np.int64]
    column: NDArray[np.int64]

    def model(self, waves: Waves) -> Spectra:
        return np.asarray(waves.models[self.power, self.loss, self.column])


def isolate(waves: Waves, spectra: Spectra, tracks: list[Track]) -> list[Spectra]:
    """For each track, its mode and the filtered rest: no other mode, nor what channels share."""
    models = np.zeros((*spectra.shape, len(tracks) + 1), complex)
    models[..., -1] = 1
    for number, track in enumerate(tracks):
        models[track.row, :, number] = track.model(waves)
    scale = waves.coherency.weights[:, None] ** 0.5
    amplitudes = np.linalg.pinv(models * scale) @ (spectra[..., None] * scale)
    fitted = models * amplitudes.swapaxes(1, 2)
    rest = waves.filtered(spectra - fitted.sum(axis=2))
    return [rest + fitted[..., number] for number in range(len(tracks))]


def refit(waves: Waves, spectra: Spectra, tracks: list[Track]) -> list[Track]:
    """Move each track to the best model of what the others leave: close modes pull each other."""
    alone, moved = isolate(waves, spectra, tracks), []
    powers = _spreads(waves, waves.spac(alone[0]), tracks[0]).argmax(axis=1)
    for track, own in zip(tracks, alone, strict=True):
        columns, power = _near(waves, track, STEPS_PER_LOBE // 8), powers[track.row]
        models = unit(waves.centred(waves.models[power[:, None], :, columns]))
        fits = np.abs(np.einsum("fclo,fo->fcl", models.conj(), waves.centred(own[track.row])))
        place, loss = np.divmod(fits.reshape(len(fits), -1).argmax(axis=1), fits.shape[2])
        moved.append(Track(track.row, power, loss, columns[np.arange(len(place)), place]))
    return moved


def slant_stacks(waves: Waves, spectra: Spectra, powers: NDArray[np.int64]) -> dict[str, Values]:
    """The `[frequency, wavenumber]` images of tau-p and MAPS."""
    tau_p, agreement = np.zeros((2, len(spectra), len(waves.cycles_per_m)))
    phases = np.exp(1j * np.angle(spectra)) * waves.coherency.weights
    for power in np.unique(powers):
        rows, steering = powers == power, np.exp(-1j * np.angle(waves.models[power, 0]))
        tau_p[rows] = np.abs(waves.centred(spectra[rows]) @ unit(waves.centred(steering)).T)
        agreement[rows] = np.abs(phases[rows] @ steering.T)
    return {"tau_p": tau_p, "maps": tau_p * agreement**2}


def peaks_near(waves: Waves, image: Values, track: Track) -> Values:
    """The wavenumber of the peak of each row of the track, within half a lobe of it; else NaN."""
    return _peak(image[track.row], _near(waves, track), waves.cycles_per_m)


def spac_picks(waves: Waves, spectra: Spectra, track: Track) -> tuple[Values, Values]:
    """Wavenumbers averaged over the spreads that the noise may have, and their scatter."""
    images = waves.spac(spectra)
    each = np.stack([peaks_near(waves, image, track) for image in images.swapaxes(0, 1)], axis=1)
    weights = _spreads(waves, images, track)[track.row] * ~np.isnan(each)
    total = np.where(weights.sum(axis=1) > 0.5, weights.sum(axis=1), np.nan)
    mean = np.nansum(weights * each, axis=1) / total
    scatter = np.sqrt(np.nansum(weights * (each - mean[:, None]) ** 2, axis=1) / total)
    # A real kernel cannot tell a wave from its alias, which it meets at two samples a wavelength.
    aliased = 0.5 / waves.coherency.spacing_m - 0.4 / waves.coherency.offsets_m[-1]
    return np.where(waves.cycles_per_m[track.column] < aliased, mean, np.nan), scatter


def remi_picks(waves: Waves, subarray: Subarray, track: Track) -> Values:
    """The steepest point of the ridge's slow edge, less its distance from the mode in a model."""
    picks = np.full(len(track.row), np.nan)
    fk, fk_hz, axis = subarray.fk, subarray.fk_frequencies_hz, subarray.fk_cycles_per_m
    if fk is None or fk_hz is None or axis is None:
        return picks
    stack, coherency = subarray.stack, waves.coherency
    frequency_hz, ridge = coherency.frequencies_hz[track.row], waves.cycles_per_m[track.column]
    rows = np.abs(np.log(fk_hz / frequency_hz[:, None])).argmin(axis=1)
    counts = stack.counts[0, np.isin(stack.offsets_m[0], coherency.offsets_m)]
    offsets_m = np.append(0, coherency.offsets_m)
    # The power that this array would see of that mode alone, by the sum over its pairs.
    near_m = np.arange(coherency.spacing_m, offsets_m[1] - 1e-3, coherency.spacing_m)
    every_m = np.concatenate([[0], near_m, offsets_m[1:]])
    pairs = np.interp(every_m, offsets_m, np.append(stack.counts[0, 0], counts))
    pairs[0] /= 2
    near = np.cos(2 * np.pi * ridge[:, None] * every_m[: len(near_m) + 1])
    kernel = np.concatenate([near, track.model(waves).real], axis=1)
    power = (kernel * pairs) @ np.cos(2 * np.pi * every_m[:, None] * axis)
    model = np.sqrt(np.maximum(power, 0) + 0.05 * power.max(axis=1, keepdims=True))

    between, lobe = (axis[1:] + axis[:-1]) / 2, round(1 / (offsets_m[-1] * axis[1]))
    columns = np.searchsorted(between, ridge)[:, None] + np.arange(-2, lobe + 2)
    inside = (columns[:, -1] < len(between)) & (np.abs(fk_hz[rows] / frequency_hz - 1) < 0.04)
    columns = np.clip(columns, 0, len(between) - 1)
    edge, expected = (_peak(-np.diff(one), columns, between) for one in (fk[rows], model))
    return np.where(inside, (ridge + edge - expected) * frequency_hz / fk_hz[rows], np.nan)


def blending_error(waves: Waves, spectra: Spectra, track: Track, above: Track) -> Values:
    """The pull of a higher mode at frequencies too low for the array to tell the two apart."""
    at = int(np.abs(track.row - above.row[0]).argmin())
    if abs(track.column[at] - above.column[0]) > 2 * STEPS_PER_LOBE:
        return np.zeros(len(track.row))  # it faded while they were still apart
    own, other = (
        np.sum(np.abs(waves.centred(one[above.row[:3]])) ** 2)
        for one in isolate(waves, spectra, [track, above])
    )
    apart = 1 - waves.cycles_per_m[above.column[0]] / waves.cycles_per_m[track.column[at]]
    # The pull is this at most, and nothing below the higher mode's cut-off.
    most = apart * other / (own + other) * waves.cycles_per_m[track.column]
    return np.where(track.row < above.row[0], most / 2, 0)


def misfit_error(waves: Waves, spectra: Spectra, track: Track) -> Values:
    """The error in wavenumber that the unfitted part of the coherence would cause as noise."""
    measured, model = (
        unit(waves.centred(spectra[track.row])),
        unit(waves.centred(track.model(waves))),
    )
    share = np.clip(np.abs((measured * model.conj()).sum(axis=1)) ** 2, 1e-6, 1)
    offsets_m, weights = waves.coherency.offsets_m, np.abs(model) ** 2
    variance_m2 = weights @ offsets_m**2 - (weights @ offsets_m) ** 2
    # What is left is other waves, of which an array resolves only a few near this one.
    independent = min(len(offsets_m) - 2, 8)
    return np.asarray(np.sqrt((1 / share - 1) / (2 * independent * variance_m2)) / (2 * np.pi))


def _spreads(waves: Waves, spac: Values, track: Track) -> Values:
    fitted = np.zeros(spac.shape[:2])
    fitted[track.row] = np.take_along_axis(spac[track.row], _near(waves, track)[:, None], 2).max(2)
    return waves.spreads(fitted)


def _near(waves: Waves, track: Track, steps: int = STEPS_PER_LOBE // 2) -> NDArray[np.int64]:
    columns = track.column[:, None] + np.arange(-steps, steps + 1)
    return np.asarray(np.clip(columns, 0, len(waves.cycles_per_m) - 1))


def _peak(image: NDArray[np.floating], columns: NDArray[np.int64], axis: Values) -> Values:
    values, rows = np.take_along_axis(image, columns, axis=1), np.arange(len(image))
    best = np.clip(values.argmax(axis=1), 1, columns.shape[1] - 2)
    around = values[rows[:, None], best[:, None] + np.arange(-1, 2)]
    is_peak = (around[:, 1] > around[:, 0]) & (around[:, 1] > around[:, 2])
    return np.where(
        is_peak, axis[columns[rows, best]] + vertex(around) * (axis[1] - axis[0]), np.nan
    )
