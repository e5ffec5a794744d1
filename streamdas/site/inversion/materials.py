"""Vp and density, which dispersion hardly constrains, from Vs."""

import numpy as np
from numpy.typing import ArrayLike

from streamdas.config import SiteSettings
from streamdas.site.inversion.roots import Floats

WATER_VP_M_S, WATER_DENSITY_KG_M3 = 1500.0, 1025.0


def brocher(vs_m_s: ArrayLike) -> tuple[Floats, Floats]:
    """Vp in m/s and density in kg/m³, by Brocher's (2005) regression and the Nafe-Drake curve.

    They were fitted to rock. Below a Vs of about 300 m/s they are an extrapolation.

    Parameters
    ----------
    vs_m_s
        Shear velocities, in m/s.

    Returns
    -------
    vp_m_s, density_kg_m3
        Arrays of the same shape.

    Examples
    --------
    >>> [round(float(value)) for value in brocher(1000.0)]
    [2458, 2080]
    """
    vs_km_s = np.asarray(vs_m_s, float) / 1000
    vp_km_s = np.polyval([-0.0251, 0.2683, -0.8206, 2.0947, 0.9409], np.minimum(vs_km_s, 4.5))
    vp_km_s = vp_km_s * np.maximum(vs_km_s / 4.5, 1)  # the polynomial turns down past its range
    density = np.polyval([0.000106, -0.0043, 0.0671, -0.4721, 1.6612, 0], vp_km_s)
    return 1000 * vp_km_s, 1000 * density


def materials(
    vs_m_s: Floats, dry_ratio: Floats, first_wet: int, settings: SiteSettings
) -> tuple[Floats, Floats]:
    """Vp and density for `[..., layer]`.

    Only where the settings leave Vp unknown does it follow from the soil's Vp/Vs, and from the
    first layer under the water table.
    """
    ratio, density = settings.vp_vs_ratio, settings.density_kg_m3
    if ratio == "brocher":
        vp_m_s = brocher(vs_m_s)[0]
    elif ratio == "unknown":
        # Whatever the soil's ratio, that of hard rock is near √3.
        vp_m_s = vs_m_s * (1.73 + (dry_ratio - 1.73) / (1 + (vs_m_s / 1200) ** 2))
        wet = (..., slice(first_wet, None))
        vp_m_s[wet] = np.hypot(vp_m_s[wet], WATER_VP_M_S)
    else:
        vp_m_s = ratio * vs_m_s
    if density == "brocher" or (density is None and ratio == "brocher"):
        return vp_m_s, brocher(vs_m_s)[1]
    if density is None:  # 1,800 at 200 m/s, and 2,700 at 3,500 m/s
        return vp_m_s, 1800 * (vs_m_s / 200) ** 0.14
    return vp_m_s, np.full_like(vs_m_s, density)
