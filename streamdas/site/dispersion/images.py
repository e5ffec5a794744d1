"""Dispersion images of plain arrays: `[frequency, velocity]`, each row scaled to a peak of 1."""

import numpy as np
from numpy.typing import NDArray

from streamdas.site.dispersion.kernels import POWERS, Kernel, outward_kernels

Axis = NDArray[np.float64]
_KERNEL_STEP_CYCLES = 0.005


def tau_p_image(
    gather: NDArray[np.floating],
    offsets_m: Axis,
    times_s: Axis,
    frequencies_hz: Axis,
    velocities_m_s: Axis,
    *,
    real_part: bool = False,
) -> NDArray[np.float64]:
    """The spectrum of an `[offset, time]` gather's slant stack: |Σ U(f, x) exp(2πi f x / v)|.

    `real_part` is sharper, for waves that have no phase at offset and time 0.

    Parameters
    ----------
    gather
        The traces, as `[offset, time]`, in any unit.
    offsets_m
        Each trace's distance from the source, in metres.
    times_s
        The evenly spaced times of the samples, in seconds.
    frequencies_hz, velocities_m_s
        The axes of the image, in hertz and metres a second.
    real_part
        Whether to take the real part of the sum instead of its modulus.

    Returns
    -------
    ndarray
        The image, as `[frequency, velocity]`, with each row scaled to a peak of 1.

    Examples
    --------
    >>> offsets_m, times_s = np.arange(10.0, 100, 4), np.arange(200) / 100
    >>> gather = np.exp(-(((times_s - offsets_m[:, None] / 250) / 0.02) ** 2))  # a pulse at 250 m/s
    >>> hz, m_s = np.array([10.0, 15.0]), np.arange(150.0, 500, 10)
    >>> m_s[tau_p_image(gather, offsets_m, times_s, hz, m_s).argmax(axis=1)]
    array([250., 250.])
    """
    spectra = _spectra(gather, offsets_m, times_s, frequencies_hz)
    stacked = _slant_stack(spectra, offsets_m, frequencies_hz, velocities_m_s)
    return scaled(stacked.real if real_part else np.abs(stacked))


def maps_image(
    gather: NDArray[np.floating],
    offsets_m: Axis,
    times_s: Axis,
    frequencies_hz: Axis,
    velocities_m_s: Axis,
) -> NDArray[np.float64]:
    """The slant stack, weighted by the squared agreement of its traces' phases.

    Parameters
    ----------
    gather
        The traces, as `[offset, time]`, in any unit.
    offsets_m
        Each trace's distance from the source, in metres.
    times_s
        The evenly spaced times of the samples, in seconds.
    frequencies_hz, velocities_m_s
        The axes of the image, in hertz and metres a second.

    Returns
    -------
    ndarray
        The image, as `[frequency, velocity]`, with each row scaled to a peak of 1.

    Notes
    -----
    With U the traces' spectra and s = exp(2πi f x / v), the image is |Σ U s| · |Σ s U / |U||².

    Examples
    --------
    >>> offsets_m, times_s = np.arange(10.0, 100, 4), np.arange(200) / 100
    >>> gather = np.exp(-(((times_s - offsets_m[:, None] / 250) / 0.02) ** 2))  # a pulse at 250 m/s
    >>> hz, m_s = np.array([10.0, 15.0]), np.arange(150.0, 500, 10)
    >>> m_s[maps_image(gather, offsets_m, times_s, hz, m_s).argmax(axis=1)]
    array([250., 250.])
    """
    spectra = _spectra(gather, offsets_m, times_s, frequencies_hz)
    linear, agreement = (
        np.abs(_slant_stack(values, offsets_m, frequencies_hz, velocities_m_s))
        for values in (spectra, np.exp(1j * np.angle(spectra)) * (spectra != 0))
    )
    return scaled(linear * agreement**2)


def spac_image(
    coherence: NDArray[np.floating],
    offsets_m: Axis,
    frequencies_hz: Axis,
    velocities_m_s: Axis,
    kernel: Kernel = "strain",
) -> NDArray[np.float64]:
    """One over the misfit of the kernel to the real part of `[offset, frequency]` coherence.

    The kernel is scaled to fit, as incoherent noise lowers every coherence alike. It is "j0" for
    vertical seismometers and "strain" for DAS in noise from all sides, or "inline".

    Parameters
    ----------
    coherence
        The real part of the coherence, as `[offset, frequency]`.
    offsets_m
        The distance between the channels of each pair, in metres.
    frequencies_hz, velocities_m_s
        The axes of the image, in hertz and metres a second.
    kernel
        The coherence that is expected. For "j0" it is Aki's J0(2π f x / v).

    Returns
    -------
    ndarray
        The image, as `[frequency, velocity]`, with each row scaled to a peak of 1.

    Examples
    --------
    >>> from scipy.special import j0
    >>> hz, m_s = np.array([10.0, 15.0]), np.arange(150.0, 500, 10)
    >>> offsets_m = np.arange(5.0, 60, 5)
    >>> coherence = j0(2 * np.pi * hz * offsets_m[:, None] / 250)
    >>> m_s[spac_image(coherence, offsets_m, hz, m_s, "j0").argmax(axis=1)]
    array([250., 250.])
    """
    if kernel not in POWERS:
        raise ValueError(f"the kernel is one of {', '.join(POWERS)}, not {kernel!r}")
    _check("coherence", coherence, offsets_m, frequencies_hz)
    most = frequencies_hz.max() * offsets_m.max() / velocities_m_s.min()
    cycles = np.arange(0, most + 2 * _KERNEL_STEP_CYCLES, _KERNEL_STEP_CYCLES)
    table = outward_kernels(cycles, np.ones(1), [POWERS[kernel]])[0, :, 0].real
    image = np.empty((len(frequencies_hz), len(velocities_m_s)))
    for row, frequency_hz, measured in zip(image, frequencies_hz, coherence.T, strict=True):
        model = np.interp(frequency_hz * offsets_m / velocities_m_s[:, None], cycles, table)
        scale = np.clip(model @ measured / np.square(model).sum(axis=1), 0, 1)
        row[:] = 1 / np.maximum(np.linalg.norm(measured - scale[:, None] * model, axis=1), 1e-9)
    return scaled(image)


def remi_image(
    noise: NDArray[np.floating],
    distances_m: Axis,
    rate_hz: float,
    frequencies_hz: Axis,
    velocities_m_s: Axis,
    window_s: float = 10.0,
) -> NDArray[np.float64]:
    """Slant-stack amplitudes of `[time, channel]` noise, summed over directions and windows.

    Parameters
    ----------
    noise
        The record, as `[time, channel]`, in any unit.
    distances_m
        Each channel's position along the line, in metres.
    rate_hz
        The sample rate, in hertz.
    frequencies_hz, velocities_m_s
        The axes of the image, in hertz and metres a second.
    window_s
        The length of the windows in seconds. They overlap by half.

    Returns
    -------
    ndarray
        The image, as `[frequency, velocity]`, with each row scaled to a peak of 1.

    Notes
    -----
    This is the refraction microtremor (ReMi) image: |Σ U exp(2πi f x / v)| + |Σ U exp(-2πi f x /
    v)|, where U is a window's spectrum at position x.

    Examples
    --------
    >>> distances_m, times_s = np.arange(0.0, 100, 4), np.arange(1000)[:, None] / 100
    >>> noise = np.sin(2 * np.pi * 15 * (times_s - distances_m / 250))
    >>> m_s = np.arange(150.0, 500, 10)
    >>> m_s[remi_image(noise, distances_m, 100, np.array([15.0]), m_s).argmax(axis=1)]
    array([250.])
    """
    length = round(window_s * rate_hz)
    _check("noise", noise.T, distances_m, noise)
    if not 2 <= length <= len(noise):
        raise ValueError(f"the noise holds no window of {window_s:g} s")
    starts = range(0, len(noise) - length + 1, length // 2)
    transform = np.exp(-2j * np.pi * frequencies_hz[:, None] * np.arange(length) / rate_hz)
    transform *= np.hanning(length)
    spectra = np.stack([transform @ noise[start : start + length] for start in starts], axis=2)
    image = np.empty((len(frequencies_hz), len(velocities_m_s)))
    for row, frequency_hz, values in zip(image, frequencies_hz, spectra, strict=True):
        steering = np.exp(2j * np.pi * frequency_hz * distances_m / velocities_m_s[:, None])
        row[:] = (np.abs(steering @ values) + np.abs(steering.conj() @ values)).sum(axis=1)
    return scaled(image)


def scaled(image: NDArray[np.floating]) -> NDArray[np.float64]:
    peak = image.max(axis=1, keepdims=True)
    return np.asarray(image / np.where(peak > 0, peak, np.inf), float)


def _spectra(
    gather: NDArray[np.floating], offsets_m: Axis, times_s: Axis, frequencies_hz: Axis
) -> NDArray[np.complex128]:
    _check("gather", gather, offsets_m, times_s)
    return np.asarray(np.exp(-2j * np.pi * frequencies_hz[:, None] * times_s) @ gather.T)


def _slant_stack(
    spectra: NDArray[np.complex128], offsets_m: Axis, frequencies_hz: Axis, velocities_m_s: Axis
) -> NDArray[np.complex128]:
    delays_s = offsets_m / velocities_m_s[:, None]
    rows = zip(frequencies_hz, spectra, strict=True)
    return np.array([np.exp(2j * np.pi * hz * delays_s) @ values for hz, values in rows])


def _check(name: str, values: NDArray[np.floating], *axes: NDArray[np.floating]) -> None:
    shape = tuple(len(axis) for axis in axes)
    if values.shape != shape:
        raise ValueError(f"the {name} has the shape {values.shape}, but its axes make {shape}")
    if not np.isfinite(values).all():
        raise ValueError(f"the {name} holds NaN or infinity: leave those traces out")
