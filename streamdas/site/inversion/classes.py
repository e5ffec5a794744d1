"""Site classes of the building codes, as far as shear velocity decides them, and bedrock."""

import numpy as np

from streamdas.site.model import Model

_SHARP, _NEARLY = 1.6, 0.7


def nehrp_class(vs30_m_s: float) -> str:
    """A to E, by the five velocity classes of NEHRP (BSSC, 2003).

    Parameters
    ----------
    vs30_m_s
        The time-averaged shear velocity of the top 30 m, in m/s.

    Returns
    -------
    str
        A letter. The limits between the classes are 180, 360, 760 and 1,500 m/s.

    Examples
    --------
    >>> nehrp_class(900.0), nehrp_class(250.0)
    ('B', 'D')
    """
    _check(vs30_m_s)
    return "E" if vs30_m_s < 180 else "DCBA"[int(np.searchsorted([360, 760, 1500], vs30_m_s))]


def asce_class(vs30_m_s: float) -> str:
    """The site class of ASCE/SEI 7-22, table 20.2-1.

    Its limits are whole feet a second. Class F, and E for soft clay, need tests of the soil.

    Parameters
    ----------
    vs30_m_s
        The time-averaged shear velocity of the top 30 m, in m/s.

    Examples
    --------
    >>> asce_class(760.0), asce_class(200.0)
    ('BC', 'DE')
    """
    _check(vs30_m_s)
    limits_m_s = 0.3048 * np.array([500, 700, 1000, 1450, 2100, 3000, 5000])
    return ("E", "DE", "D", "CD", "C", "BC", "B", "A")[int(np.searchsorted(limits_m_s, vs30_m_s))]


def eurocode_class(vs30_m_s: float, model: Model | None = None) -> str:
    """The ground type of EN 1998-1:2004, table 3.1.

    E, which is 5 to 20 m of C or D on ground faster than 800 m/s, takes a model to tell.

    Parameters
    ----------
    vs30_m_s
        The time-averaged shear velocity of the top 30 m, in m/s.
    model
        The layered ground. Without it the answer is never E.

    Returns
    -------
    str
        A letter from A to E.

    Examples
    --------
    >>> eurocode_class(900.0), eurocode_class(250.0)
    ('A', 'C')
    """
    _check(vs30_m_s)
    if (
        model is not None
        and 5 <= (rock_m := depth_to(model, 800)) <= 20
        and rock_m / model.travel_time_s(rock_m) <= 360
    ):
        return "E"
    return "D" if vs30_m_s < 180 else "CBA"[int(np.searchsorted([360, 800], vs30_m_s))]


def depth_to(model: Model, vs_m_s: float) -> float:
    """The depth under which the ground is at least this fast. Infinite if it never is."""
    slower = np.flatnonzero(model.solid.vs_m_s < vs_m_s)
    return float(np.append(model.tops_m, np.inf)[slower[-1] + 1]) if len(slower) else 0.0


def bedrock_depth_m(model: Model, vs_m_s: float) -> float:
    """As `depth_to`, but from a sharp step above if what lies between is nearly as fast.

    Dispersion places such a step well, and cannot tell weathered rock under it from fresh.
    """
    depth_m, vs = depth_to(model, vs_m_s), model.solid.vs_m_s
    tops_m = model.tops_m[1:]
    steps = (vs[1:] >= _SHARP * vs[:-1]) & (tops_m >= depth_to(model, _NEARLY * vs_m_s))
    return float(tops_m[steps].min(initial=depth_m)) if np.isfinite(depth_m) else depth_m


def _check(vs30_m_s: float) -> None:
    if not vs30_m_s > 0:
        raise ValueError(f"a Vs30 of {vs30_m_s} has no class")
