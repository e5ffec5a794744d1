"""A great earthquake, as the simulator's point sources: a long rupture, then its aftershocks."""

from dataclasses import replace

import numpy as np

from streamdas_simulators import Earthquake, Scenario

_AFTERSHOCK_DELAY_S = 60.0  # Omori's c


def sub_events(seed, time_s, *, count=30, rupture_s=90.0, peak_strain=1e-4, velocity_changes=()):
    """A rupture that runs along a fault. The first is at `time_s`, and the rest come at random.

    Their sizes span a factor of ten in any order, and the largest has `peak_strain`.
    """
    draw = np.random.default_rng([seed, 0])
    shares = np.append(0, np.sort(draw.random(count - 1)))
    sizes = 10 ** draw.random(count)
    return [
        Earthquake(
            time_s=time_s + share * rupture_s,
            peak_strain=peak_strain * size / sizes.max(),
            distance_m=draw.uniform(25_000, 60_000),
            azimuth_deg=20 + 110 * share,
            corner_hz=draw.uniform(0.7, 2.5),
            coda_s=draw.uniform(3, 6),
            velocity_changes=velocity_changes,
        )
        for share, size in zip(shares.tolist(), sizes.tolist(), strict=True)
    ]


def aftershocks(seed, start_s, end_s, *, count=100, strains=(3e-8, 3e-6), velocity_changes=()):
    """Their rate falls as 1/t (Omori), and small ones are the more common (Gutenberg-Richter)."""
    draw = np.random.default_rng([seed, 1])
    growth = 1 + (end_s - start_s) / _AFTERSHOCK_DELAY_S
    times_s = start_s + _AFTERSHOCK_DELAY_S * (growth ** np.sort(draw.random(count)) - 1)
    return [
        Earthquake(
            time_s=time_s,
            peak_strain=1 / draw.uniform(1 / strains[1], 1 / strains[0]),
            distance_m=draw.uniform(10_000, 40_000),
            azimuth_deg=draw.uniform(20, 130),
            corner_hz=draw.uniform(4, 15),
            velocity_changes=velocity_changes,
        )
        for time_s in times_s.tolist()
    ]


def sequence(
    seed,
    *,
    time_s=40.0,
    rupture_s=90.0,
    n_sub_events=30,
    n_aftershocks=0,
    aftershocks_s=3600.0,
    peak_strain=1e-4,
    during=(),
    after=(),
    **cable,
):
    """A `Scenario` whose first `n_sub_events` earthquakes are one mainshock.

    The aftershocks follow from 45 s after the rupture. `during` and `after` are the
    `VelocityChange`s of the mainshock and of the aftershocks. `cable` goes to `Scenario`.
    """
    start_s = time_s + rupture_s + 45
    end_s = start_s + aftershocks_s * (n_aftershocks > 0)
    main = sub_events(
        seed,
        time_s,
        count=n_sub_events,
        rupture_s=rupture_s,
        peak_strain=peak_strain,
        velocity_changes=during,
    )
    later = aftershocks(seed, start_s, end_s, count=n_aftershocks, velocity_changes=after)
    scenario = Scenario(seed=seed, **{"duration_s": end_s + 60} | cable)
    return replace(scenario, earthquakes=[*main, *later])
