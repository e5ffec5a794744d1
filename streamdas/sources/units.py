"""What a file's numbers mean, from its stated unit and its maker's conventions."""

import math

from streamdas.config.source import Quantity
from streamdas.errors import SourceError

_QUANTITIES: dict[str, Quantity] = {
    "strainrate": "strain_rate",
    "strain": "strain",
    "velocity": "velocity",
    "deformationrate": "velocity",
    "phase": "strain",
    "phaserate": "strain_rate",
}
_SI_UNITS: dict[str, Quantity] = {
    "1/s": "strain_rate",
    "ϵ/s": "strain_rate",
    "Hz": "strain_rate",
    "ϵ": "strain",
    "m/s": "velocity",
}
_PHASE_UNITS: dict[str, Quantity] = {"rad": "strain", "rad/s": "strain_rate"}
# Metres of stretch a radian: wavelength / (4 pi * photoelastic factor * refractive index).
_METRES_PER_RADIAN = 1550e-9 / (4 * math.pi * 0.78 * 1.4682)
_SILIXA_METRES_PER_COUNT = 116e-9 / 8192


def meaning(
    data_type: str, unit: str, gauge_length_m: float | None
) -> tuple[Quantity | None, float | None]:
    """The quantity and the scale to SI, each None if the labels don't give it."""
    label = data_type.lower().replace("_", "").replace(" ", "")
    quantity = _QUANTITIES.get(label)
    if label and quantity is None:
        raise SourceError(f"it holds {data_type!r}; if that is wrong, set source.quantity")
    factor, base = _base_unit(unit) if unit else (1.0, "")
    scale: float | None = factor
    from_unit = _SI_UNITS.get(base)
    if base in _PHASE_UNITS:
        from_unit = _PHASE_UNITS[base]
        scale = factor * _METRES_PER_RADIAN / gauge_length_m if gauge_length_m else None
    if from_unit is None:
        return quantity, None
    if quantity not in (None, from_unit):
        raise SourceError(
            f"it is labelled {data_type!r} but its unit is {unit}: set source.quantity"
        )
    return from_unit, scale


def silixa_scale(rate_hz: float, gauge_length_m: float | None) -> float | None:
    """An iDAS count is a change of length over the gauge in one sample."""
    return _SILIXA_METRES_PER_COUNT * rate_hz / gauge_length_m if gauge_length_m else None


def metres_per(unit: str) -> float:
    """The length of a distance axis's unit. No unit is taken as metres."""
    factor, base = _base_unit(unit or "m")
    if base != "m":
        raise SourceError(f"its distances are in {unit}, which is no length")
    return factor


def _base_unit(unit: str) -> tuple[float, str]:
    compact = unit.removeprefix("1.0 ").replace("1 / ", "1/").removeprefix("1 ").replace(" ", "")
    if compact in _SI_UNITS or compact == "m":  # spares most files seconds of imports
        return 1.0, compact
    from dascore import get_quantity

    base = get_quantity(unit).to_base_units()
    return float(base.magnitude), str(base.units).replace(" ", "")
