"""Dispersion picks set against the known curve."""

import numpy as np

from streamdas.config import DispersionSettings
from streamdas.site import NoResult
from streamdas.site.dispersion import measure_dispersion
from validation.noise.fields import cable, random_layers, subarrays, substacks, total, with_machine


def errors(picks, layers, mode=0):
    """One mode's relative errors, and the same in its own standard deviations."""
    own = picks.where(picks.mode == mode)
    true_m_s = layers.velocity_m_s(own.frequency_hz, mode)
    return own.velocity_m_s / true_m_s - 1, (own.velocity_m_s - true_m_s) / own.std_m_s


def usable_octaves(subarray, layers, **settings):
    """The widest band in which every frequency has a pick within 5 % of the truth."""
    found = measure_dispersion(subarray, DispersionSettings(**settings))
    if isinstance(found, NoResult):
        return 0.0
    right_hz = found.picks.frequency_hz[found.picks.mode == 0][
        abs(errors(found.picks, layers)[0]) < 0.05
    ]
    usable = np.isin(found.frequencies_hz, right_hz)
    first, end = np.flatnonzero(np.diff(usable, prepend=False, append=False)).reshape(-1, 2).T
    return np.log2(found.frequencies_hz[end - 1] / found.frequencies_hz[first]).max(initial=0)


def bands_beside_a_machine(position, seed, minutes=20):
    """Usable octaves: plain, with the f-k filter, with selection, and with both.

    The threshold is the manual's: the `fk_snr` of a run without selection.
    """
    layers, layout = random_layers(np.random.default_rng(seed), 300), cable(4)
    data = with_machine(layers, layout, position, seed, minutes)
    fk = total([one.fk for one in substacks(data, layout)])
    usual = float(np.exp(fk.log_fk_snr / fk.measured)[0])
    stacks = [subarrays(data, layout, min_fk_snr=least)[0] for least in (0.0, usual)]
    return [usable_octaves(one, layers, fk_filter=on) for one in stacks for on in (False, True)]
