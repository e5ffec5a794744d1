"""How noisy each channel is at rest, and whether a real interrogator could be so."""

import numpy as np
from numpy.typing import NDArray

from streamdas.block import Block
from streamdas.dsp.statistics import nan_quantile

# Public files of five makers lie from 8e-12 to 7e-10. The bounds leave room on either side.
PLAUSIBLE_STRAIN_SQRT_HZ = (1e-13, 1e-8)
_BAND_HZ = (2.0, 20.0)
_FRAME_S, _MOST_FRAMES = 2.0, 30
_QUIET_SHARE = 0.25


def noise_density(block: Block) -> NDArray[np.float64]:
    """Each channel's strain per root hertz: the median from 2 to 20 Hz, in its quieter moments."""
    rate_hz, channels = float(block.rate_hz), block.layout.channels
    rows = min(round(_FRAME_S * rate_hz), len(block.data))
    frequency_hz, taper = np.fft.rfftfreq(rows, 1 / rate_hz), np.hanning(rows)[:, None]
    band = (frequency_hz >= _BAND_HZ[0]) & (frequency_hz <= min(_BAND_HZ[1], 0.4 * rate_hz))
    if not band.any():
        return np.full(channels, np.nan)
    levels = []
    for first in np.linspace(0, len(block.data) - rows, min(len(block.data) // rows, _MOST_FRAMES)):
        frame = block.data[round(first) :][:rows].astype(float)
        power = np.abs(np.fft.rfft((frame - frame.mean(axis=0)) * taper, axis=0)[band]) ** 2
        strain = (
            2 * power / (rate_hz * (taper**2).sum()) / (2 * np.pi * frequency_hz[band, None]) ** 2
        )
        # The median of a periodogram's values is ln 2 of their mean.
        levels.append(np.sqrt(np.median(strain, axis=0) / np.log(2)))
    found = np.array(levels).T
    return np.asarray(nan_quantile(np.where(found > 0, found, np.nan), _QUIET_SHARE), float)


def noise_floor(density: NDArray[np.float64]) -> float:
    """That of the cable's quieter channels, which comes nearest to the interrogator's own."""
    return float(nan_quantile(density, _QUIET_SHARE))


def doubt_of_scale(floor: float) -> str | None:
    """Why a calibrated noise floor cannot be right, if so."""
    least, most = PLAUSIBLE_STRAIN_SQRT_HZ
    if not (floor < least or floor > most):
        return None
    return (
        f"the scale is not plausible: it puts the noise at {floor:.1g} strain per root hertz, and "
        "real interrogators have about 1e-11 to 1e-9. Correct source.scale, or leave it unset"
    )
