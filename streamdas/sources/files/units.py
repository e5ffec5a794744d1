"""What a file's numbers mean, from its stated unit and its maker's conventions."""

import logging
import math
import re

from streamdas.config.source import Quantity
from streamdas.errors import SourceError

log = logging.getLogger(__name__)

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
_PREFIXES = {"": 1.0, "k": 1e3, "m": 1e-3, "µ": 1e-6, "μ": 1e-6, "n": 1e-9, "p": 1e-12}
_COMMON_UNIT = re.compile(
    r"(?:(?P<number>[0-9.]+(?:e[-+]?[0-9]+)?) )?(?P<prefix>[kmµμnp]?)"
    r"(?P<base>ϵ|m|rad|s|(?:ϵ|m|rad|1) ?/ ?s)"
)
_SPELLINGS = (
    (r"\s*\|\s*|\s+per\s+", "/"),
    (r"(?i)\b(sec|seconds?)\b", "s"),
    (r"(?i)\bradians?\b", "rad"),
    (r"(?i)\b(met(er|re)s?)\b", "m"),
    (r"(?i)strain|ε", "ϵ"),
    (r"(?i)\b(micro[- ]?|u(?=ϵ|m/))", "µ"),
    (r"(?i)\bnano[- ]?", "n"),
    (r"(?i)\bpico[- ]?", "p"),
    (r"(?i)\bmilli[- ]?", "m"),
    (r"^\(?([mµμnp]?)m/m\)?(?=$|/s$)", r"\1ϵ"),
)
FIBRE_INDEX = 1.4682
# Metres of stretch a radian: wavelength / (4 pi * photoelastic factor * refractive index).
_METRES_PER_RADIAN = 1550e-9 / (4 * math.pi * 0.78 * FIBRE_INDEX)
_SILIXA_METRES_PER_COUNT = 116e-9 / 8192


def meaning(
    data_type: str, unit: str, gauge_length_m: float | None, stated: Quantity | None
) -> tuple[Quantity | None, float | None]:
    """The quantity and the scale to SI, each None if the labels don't give it.

    A quantity `stated` by the user sets the `data_type` aside.
    """
    label = "" if stated else re.sub("[-_ ]", "", data_type.lower())
    quantity = _QUANTITIES.get(label)
    if label and quantity is None:
        raise SourceError(f"it holds {data_type!r}; if that is wrong, set source.quantity")
    factor, base = _base_unit(unit) if unit else (1.0, "")
    scale: float | None = factor
    from_unit = _SI_UNITS.get(base)
    if base in _PHASE_UNITS:
        from_unit = _PHASE_UNITS[base]
        scale = phase_scale(factor, gauge_length_m)
    if from_unit is None or not 0 < factor < math.inf:
        return quantity, None
    if quantity not in (None, from_unit):
        raise SourceError(
            f"it is labelled {data_type!r} but its unit is {unit}: set source.quantity"
        )
    return from_unit, scale


def label_in(description: str) -> str:
    """The quantity that a free description or a dataset's name speaks of, if any."""
    letters = re.sub("[^a-z]", "", re.split(r"[\[(]", description.lower())[0])
    letters = letters.removesuffix("filtered")
    return letters if letters in _QUANTITIES else ""


def phase_scale(radians: float, gauge_length_m: float | None) -> float | None:
    """The strain that so much optical phase stands for."""
    return radians * _METRES_PER_RADIAN / gauge_length_m if gauge_length_m else None


def silixa_scale(rate_hz: float, gauge_length_m: float | None) -> float | None:
    """An iDAS count is a change of length over the gauge in one sample."""
    return _SILIXA_METRES_PER_COUNT * rate_hz / gauge_length_m if gauge_length_m else None


def metres_per(unit: str) -> float:
    """The length of a distance axis's unit. No unit is taken as metres."""
    factor, base = _base_unit(unit or "m")
    if base != "m":
        raise SourceError(f"its distances are in {unit}, which is no length")
    return factor


def seconds_per(unit: str) -> float:
    """The duration of a time axis's unit. No unit is taken as seconds."""
    factor, base = _base_unit(unit or "s")
    if base != "s":
        raise SourceError(f"its times are in {unit}, which is no duration")
    return factor


def _base_unit(unit: str) -> tuple[float, str]:
    """A unit in SI. One that is not understood has an empty base."""
    short = unit.strip()
    for spelling, plain in _SPELLINGS:
        short = re.sub(spelling, plain, short)
    if found := _COMMON_UNIT.fullmatch(short):  # spares most files seconds of imports
        factor = float(found["number"] or 1) * _PREFIXES[found["prefix"]]
        return factor, found["base"].replace(" ", "")
    # Pint does a unit's arithmetic, and a tower of powers would never end.
    if len(unit) > 100 or re.search(r"(\^|\*\*)(?!\s*-?[0-9]{1,2}\s*($|[/A-Za-z]|\*[^*]))", unit):
        return 1.0, ""
    from dascore import get_quantity

    try:
        base = get_quantity(unit).to_base_units()
    except Exception as error:  # noqa: BLE001 - Pint's parser fails in many ways
        log.debug("the unit %r is not understood: %s", unit, error)
        return 1.0, ""
    return float(base.magnitude), str(base.units).replace(" ", "")
