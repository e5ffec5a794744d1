"""Each result's arrays with their axes named, from which its frame and its dataset are made."""

from dataclasses import dataclass, field, fields
from functools import singledispatch
from typing import Any

import numpy as np

from streamdas.amplification import AmplificationProfile, EventAmplification
from streamdas.events.dvv.acf import Acfs
from streamdas.events.dvv.stretching import Stretch
from streamdas.events.peaks import Peaks
from streamdas.noise.selection import FkSnr
from streamdas.noise.stack import Stack
from streamdas.noise.subarray import Subarray
from streamdas.notebook.results import AcfDvv, Earthquakes, SiteModel
from streamdas.site import Model, Picks, Profile
from streamdas.site.dispersion import Dispersion
from streamdas.site.hv.curve import HvCurve
from streamdas.site.hv.joint import JointInversion
from streamdas.site.inversion import Inversion
from streamdas.soil.result import Softening, SoilEvidence, SoilVerdict
from streamdas.unknown import Unknown

Axes = tuple[str, ...]
_PLACE, _HZ = "distance_m", "frequency_hz"


@dataclass
class Labelled:
    rows: Axes
    """A frame has a row for each combination of these axes, and no array that has another."""
    arrays: dict[str, tuple[Axes, Any]] = field(default_factory=dict)
    """One that is named as its axis is that axis's coordinate."""

    def add(self, axes: Axes, **arrays: Any) -> "Labelled":
        self.arrays |= {name: (axes, np.asarray(values)) for name, values in arrays.items()}
        return self

    def take(self, axes: Axes, result: Any, names: str) -> "Labelled":
        return self.add(axes, **{name: getattr(result, name) for name in names.split()})


def times(times_ns: Any) -> Any:
    return np.asarray(times_ns, np.int64).astype("datetime64[ns]")


@singledispatch
def labelled(result: Any) -> Labelled:
    raise TypeError(f"a {type(result).__name__} is no table")


def _along(axis: str, result: Any, length: int, *others: str) -> Labelled:
    """Every array that has one value for each step of an axis, but for the `others`."""
    names = [one.name for one in fields(result) if one.name not in (*others, "unknown")]
    own = " ".join(name for name in names if np.shape(getattr(result, name)) == (length,))
    return Labelled((axis,)).take((axis,), result, own)


def _reasons(unknown: Any) -> Any:
    return np.array([code.reason or None for code in Unknown], object)[unknown]


@labelled.register
def _softening(result: Softening) -> Labelled:
    verdicts = np.array([one.name.lower() for one in SoilVerdict], object)[result.verdict]
    found = _along(_PLACE, result, len(result.distance_m), "basis")
    found.add((_PLACE,), verdict=verdicts, reason=_reasons(result.unknown))
    return found.add((), time=times(result.time_ns))


@labelled.register
def _evidence(result: SoilEvidence) -> Labelled:
    found = Labelled((_HZ,)).take((_HZ,), result, "frequency_hz strong coda reference")
    found.take(("trial_percent",), result, "trial_percent fit").take((), result, _PLACE)
    return found.take(("after_onset_s",), result, "after_onset_s course_percent course_std_percent")


@labelled.register
def _acf_dvv(result: AcfDvv) -> Labelled:
    axes = ("band_low_hz", _PLACE)
    found = (
        Labelled(axes).add(axes[:1], band_low_hz=result.band_lows_hz).take(axes[1:], result, _PLACE)
    )
    found.take(axes, result, "dvv_percent dvv_std_percent correlation peak_strain n_references")
    return found.add(axes, reason=_reasons(result.unknown)).add((), time=times(result.time_ns))


@labelled.register
def _acfs(result: Acfs) -> Labelled:
    axes = ("band_low_hz", "channel", "lag")
    found = (
        Labelled(axes).add(axes[:1], band_low_hz=result.band_lows_hz).add(axes, acf=result.values)
    )
    found.add(axes[::2], lag_s=result.lags_s)
    return found.add(axes[:2], peak_strain=result.peak_strain, reason=_reasons(result.unknown))


@labelled.register
def _stretch(result: Stretch) -> Labelled:
    return _along("item", result, len(result.dvv_percent))


@labelled.register
def _peaks(result: Peaks) -> Labelled:
    return _along("channel", result, len(result.row)).add(
        ("channel",), reason=_reasons(result.unknown)
    )


@labelled.register
def _earthquakes(result: Earthquakes) -> Labelled:
    return Labelled(("time",)).add(
        ("time",),
        time=times(result.onsets_ns),
        end=times([one.block.end_ns for one in result]),
        n_channels=np.array(result.n_channels, int),
        clipped=np.array([one.block.clipped.any() for one in result], bool),
    )


@labelled.register
def _amplification(result: AmplificationProfile) -> Labelled:
    found = _along(_PLACE, result, len(result.distance_m), _HZ, "onsets_ns").take(
        (_HZ,), result, _HZ
    )
    names = "site_term_by_frequency site_term_by_frequency_std reference_ratio_by_frequency"
    found.take((_HZ, _PLACE), result, names).add(("time",), time=times(result.onsets_ns))
    return found.take(("time", _HZ), result, "source_term")


@labelled.register
def _event_amplification(result: EventAmplification) -> Labelled:
    found = _along(_PLACE, result, len(result.distance_m), _HZ).take((_HZ,), result, _HZ)
    found.take((_HZ, _PLACE), result, "spectra spectra_std")
    return found.add((_PLACE,), reason=_reasons(result.unknown)).add(
        (), time=times(result.onset_ns)
    )


@labelled.register
def _stack(result: Stack) -> Labelled:
    axes = (_PLACE, "trace", "lag_s")
    found = (
        Labelled(axes)
        .add(axes[:1], distance_m=result.distances_m)
        .add(axes[2:], lag_s=result.lags_s)
    )
    found.add(axes[:2], offset_m=result.offsets_m, counts=result.counts)
    return found.take(axes, result, "linear phase_weighted")


@labelled.register
def _subarray(result: Subarray) -> Labelled:
    return labelled(result.stack)


@labelled.register
def _fk_snr(result: FkSnr) -> Labelled:
    axes = ("time", _PLACE)
    found = Labelled(axes).add(axes[:1], time=times(result.times_ns)).take(axes[1:], result, _PLACE)
    return found.take(axes, result, "fk_snr left_right")


@labelled.register
def _picks(result: Picks) -> Labelled:
    count = len(result.mode)
    return _along("pick", result, count).add(("pick",), pick=np.arange(count))


@labelled.register
def _dispersion(result: Dispersion) -> Labelled:
    axes = ("image_hz", "image_m_s")
    found = labelled(result.picks).take((), result, _PLACE).add(axes, **result.images)
    return found.add(axes[:1], image_hz=result.frequencies_hz).add(
        axes[1:], image_m_s=result.velocities_m_s
    )


@labelled.register
def _model(result: Model) -> Labelled:
    return _along("layer", result, len(result.vs_m_s))


@labelled.register
def _profile(result: Profile) -> Labelled:
    numbers = {name: value for name, value in vars(result).items() if not np.ndim(value)}
    numbers["reason"] = numbers.pop("unknown")
    return _along("depth_m", result, len(result.depth_m)).add((), **numbers)


@labelled.register
def _inversion(result: Inversion) -> Labelled:
    found = labelled(result.picks).take(("pick",), result, "fitted_m_s")
    return found.add(("layer",), **vars(result.best)).take((), result, "misfit_percent")


@labelled.register
def _joint(result: JointInversion) -> Labelled:
    found = labelled(result.profile).take((_HZ,), result, "frequency_hz ratio fitted_ratio")
    return found.take((), result, "hv_misfit_percent")


@labelled.register
def _site(result: SiteModel) -> Labelled:
    return labelled(result.joint or result.profile)


@labelled.register
def _hv(result: HvCurve) -> Labelled:
    found = Labelled((_HZ,)).take((_HZ,), result, "frequency_hz ratio std_factor")
    return found.take(("window", _HZ), result, "log_ratios").take((), result, "windows calibrated")
