"""How likely each trial shift of the reference is, for each of a place's spectra."""

import numpy as np
from numpy.typing import NDArray

from streamdas.soil.matching.pooling import Doubles, Indices, Pools
from streamdas.soil.matching.reference import Template, weight_of
from streamdas.soil.matching.shifts import STEP, shifted, trials
from streamdas.soil.matching.trend import Trend
from streamdas.soil.spectra import FREQUENCY_HZ, Floats

_GAIN, _GAIN_STD = 0.95, 0.3  # of the reference's resonances in an event
_UNDERSTATED = 1.1  # as the fit absorbs some of the noise
_SLIDES = (-3, 0, 3)
_TILE_PLACES = 16  # so that their shifted spectra stay in the cache
_TINY = 1e-12


class Comparison:
    """`[place, row, frequency]` spectra beside every trial of `shifts.trials`."""

    def __init__(
        self,
        template: Template,
        places: Indices,
        centre: Doubles,
        log_amplitude: Floats,
        seconds: Floats,
    ) -> None:
        """The trials count from `centre`, a shift for each of `places`."""
        self.resonances = shifted(template.resonances[places], centre)
        self.band = template.band[places]
        self.weight = weight_of(seconds) * self.band[:, None]
        self.trend = Trend(self.weight, template.trends)
        spectra = log_amplitude.astype(np.float32) - template.filter_edges
        self.spectra = self.trend.removed(spectra[:, :, None])[:, :, 0]
        bins, count, _ = (matrices := trials()).shape
        self.overlap, self.size = np.empty((2, *self.weight.shape[:2], count), np.float32)
        for block in range(0, len(places), 8 * _TILE_PLACES):
            moved = self.resonances[block : block + 8 * _TILE_PLACES] @ matrices.reshape(bins, -1)
            for first in range(0, len(moved), _TILE_PLACES):
                tile = slice(block + first, block + first + _TILE_PLACES)
                templates = (
                    moved[first : first + _TILE_PLACES].reshape(-1, count, bins).swapaxes(1, 2)
                )
                sums = self.trend.products(templates, self.spectra[tile], tile)
                self.overlap[tile], self.size[tile] = sums

    def likelihood(self, pools: Pools, noise: Doubles) -> Floats:
        """`[pool, row, trial]`: its logarithm, beside that of a spectrum with no resonances.

        Their height may differ from the reference's, within reason. `noise` is the variance of a
        log amplitude of unit weight, counting what places and bins have in common.
        """
        scale = (_GAIN_STD**2 / noise).astype(np.float32).reshape(len(noise), -1, 1)
        overlap, size = (
            pools.sum(one).astype(np.float32) * scale for one in (self.overlap, self.size)
        )
        prior = np.float32(_GAIN / _GAIN_STD)
        pull = np.maximum(overlap / np.float32(_GAIN_STD) + prior, 0)
        size += 1
        return np.asarray((pull**2 / size - np.log(size) - prior**2) / 2)

    def gain(self, pools: Pools, trial: NDArray[np.intp], rows: NDArray[np.bool_]) -> Doubles:
        """The height of the resonances in some rows, beside that in their trials."""
        overlap, size = (
            (
                np.take_along_axis(pools.sum(one[:, -rows.shape[1] :]), trial[..., None], 2)[..., 0]
                * rows
            ).sum(axis=1)
            for one in (self.overlap, self.size)
        )
        return np.asarray(overlap / (size + _TINY))


class Misfit:
    """What is left of the spectra beside one trial each, from which their noise is judged.

    Sliding the misfit along frequency gives many draws of the sum that decides the shift.
    Neighbouring places slide together, so whatever they share is counted once, as it should be.
    """

    def __init__(self, compared: Comparison, trial: NDArray[np.intp], pools: Pools) -> None:
        model = np.empty(compared.weight.shape, np.float32)
        for index in np.unique(trial):
            places, rows = np.nonzero(trial == index)
            model[places, rows] = compared.resonances[places] @ trials()[:, index]
        nudged = [shifted(model, np.full(trial.shape, side * STEP / 4)) for side in (-1, 1)]
        model, slope = np.moveaxis(
            compared.trend.removed(np.stack([model, nudged[1] - nudged[0]], axis=2)), 2, 0
        )
        weight, root = compared.weight, np.sqrt(compared.weight)
        overlap, size = (
            pools.sum(np.vecdot(weight * model, one)) for one in (compared.spectra, model)
        )
        gain = np.clip(overlap / (size + _TINY), 0, 2)
        misfit = compared.spectra - gain[..., None].astype(np.float32) * model
        slope = root * slope * np.float32(2 / STEP)
        one, other = np.fft.rfft(slope)[..., 1:], np.fft.rfft(root * misfit)[..., 1:].conj()
        draws = np.concatenate([one * np.roll(other, by, -1) for by in _SLIDES], axis=-1)
        self._draws = draws.astype(np.complex64).view(np.float32)
        self.information = np.vecdot(slope, slope)
        """`[place, row]`: about the shift, for unit noise."""
        # Where the weight is, the misfit is too. Elsewhere the draws are empty.
        filled = np.minimum(weight / (0.2 * weight.max(axis=2, keepdims=True) + _TINY), 1)
        self._filled = self.information * filled.mean(axis=2)

    def noise(
        self, pools: Pools, rows: slice = slice(None), drive: Doubles | None = None
    ) -> Doubles:
        """For each pool, from these rows together.

        With the rows' `drive`, it is no less than if they are added up as they are for the drop.
        What a source or a path puts into every stage then counts in full.
        """
        draws, filled = pools.sum(self._draws[:, rows]), pools.sum(self._filled[:, rows])
        noise = np.vecdot(draws, draws).sum(axis=1) / (filled.sum(axis=1) + _TINY)
        if drive is not None:
            together = (drive[:, None] @ draws)[:, 0]
            noise = np.maximum(
                noise, np.vecdot(together, together) / (np.vecdot(drive**2, filled) + _TINY)
            )
        noise *= _UNDERSTATED * 2 / (len(FREQUENCY_HZ) ** 2 * len(_SLIDES))
        return np.where(filled.sum(axis=1) > _TINY, noise, 1.0) + 1e-4
