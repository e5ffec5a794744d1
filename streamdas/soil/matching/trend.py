"""What source, path and instrument put into a log spectrum: none of it is the soil's."""

from functools import cached_property

import numpy as np

from streamdas.soil.spectra import FREQUENCY_HZ, Floats

_LOG_F = np.log(FREQUENCY_HZ / 10)
SMOOTH = np.array([_LOG_F**0, _LOG_F, _LOG_F**2, FREQUENCY_HZ / 20, 1 / FREQUENCY_HZ], np.float32)
"""`[shape, frequency]`: size, slope, a source's corner, attenuation, and a low corner."""
_BEND = np.array([0, 0, 2, 25 / 20, 1 / 25])  # each one's second derivative by ln f, at 25 Hz


def _edges(corners_hz: Floats, sign: int) -> Floats:
    """Butterworth edges, each of which ends up with a slope of 1."""
    log_ratio = sign * np.log(FREQUENCY_HZ / corners_hz[:, None])
    return np.vstack([-np.logaddexp(0, order * log_ratio) / order for order in (8, 12, 16, 32)])


def _resonances() -> Floats:
    """Damped oscillators, and single layers over rock."""
    ratio = FREQUENCY_HZ / np.geomspace(2, 40, 76)[:, None]
    phase = np.pi / 2 * ratio / (1 + 0.04j)
    inverses = [1 - ratio**2 + 2j * damping * ratio for damping in (0.05, 0.12)]
    inverses += [np.cos(phase) + 1j * contrast * np.sin(phase) for contrast in (0.15, 0.35)]
    return -np.log(np.abs(np.vstack(inverses)))


_EDGES = (_edges(np.geomspace(19, 46, 19), 1), _edges(np.geomspace(1.0, 3.5, 11), -1))
_RESONANCES = _resonances()
_MIN_SLOPE = 2.5  # A resonance bends a spectrum by 2, and a filter by more.
_MIN_EXPLAINED = 0.25
_NEGLIGIBLE = 0.06  # RMS of log amplitude
_SAMPLES, _SAMPLE_PLACES = 8, 4


class Trend:
    """Least-squares fits of the shapes under one set of `[..., frequency]` weights."""

    def __init__(self, weight: Floats, shapes: Floats) -> None:
        count, basis = len(shapes), np.linalg.qr(shapes.T.astype(float))[0]
        products = (basis[:, :, None] * basis[:, None]).reshape(-1, count**2)
        normal = np.tensordot(weight, products, 1).reshape(*weight.shape[:-1], count, count)
        ridge = 1e-6 * np.trace(normal, axis1=-2, axis2=-1)[..., None, None] + 1e-12
        self._inverse = np.linalg.inv(normal + ridge * np.eye(count))
        self._weight, self._basis = weight[..., None, :], basis.astype(np.float32)

    def products(self, templates: Floats, spectra: Floats, part: slice) -> tuple[Floats, Floats]:
        """`[place, row, template]` weighted sums of spectrum x template and of template squared.

        Both are without their trends. The weights and `spectra` are `[place, row, frequency]`,
        and `templates`, which it overwrites, are `[place, frequency, template]`.
        """
        weight, (places, rows, count) = self._weight[part, :, 0], self._inverse[part].shape[:3]
        shapes = (weight[:, :, None] * self._basis.T).reshape(places, rows * count, -1)
        amounts = (shapes @ templates).reshape(places, rows, count, -1)
        overlap = (weight * spectra) @ templates
        size = weight @ np.square(templates, out=templates)
        whitened = self._root[part] @ amounts
        return overlap, np.maximum(
            size - np.einsum("prkt,prkt->prt", whitened, whitened), 1e-4 * size
        )

    @cached_property
    def _root(self) -> Floats:
        symmetric = (self._inverse + self._inverse.swapaxes(-1, -2)) / 2
        return np.linalg.cholesky(symmetric).swapaxes(-1, -2).astype(np.float32)

    def removed(self, values: Floats, part: slice = slice(None)) -> Floats:
        """What is left of each row of `[..., row, frequency]`, for a part of the first axis."""
        rows = (values * self._weight[part]).reshape(-1, len(self._basis))
        amounts = (rows @ self._basis).reshape(*values.shape[:-1], -1) @ self._inverse[part]
        np.matmul(amounts.astype(np.float32).reshape(len(rows), -1), self._basis.T, out=rows)
        fitted = rows.reshape(values.shape)
        return np.subtract(values, fitted, out=fitted)


def detrend(values: Floats, weight: Floats, shapes: Floats) -> Floats:
    """What is left of `[..., frequency]` values after a weighted fit of the shapes."""
    return Trend(weight, shapes).removed(values[..., None, :])[..., 0, :]


def filter_edges(spectra: Floats, weight: Floats) -> tuple[Floats, Floats]:
    """The edges of a filter in `[place, frequency]` spectra, and shapes that allow for a misfit.

    An edge stays put when soil softens, so it would pin dv/v to zero. It counts only if it
    explains what no resonance does, all along the cable.
    """
    starts = np.arange(0, len(spectra), _SAMPLE_PLACES)
    sums, weight = np.add.reduceat(spectra * weight, starts), np.add.reduceat(weight, starts)
    known = np.flatnonzero(weight.any(axis=1))
    chosen = known[:: max(len(known) // _SAMPLES, 1)]
    spectra, weight = sums[chosen] / (weight[chosen] + 1e-9), weight[chosen]
    total, misfits = np.zeros(len(FREQUENCY_HZ), np.float32), SMOOTH[:0]
    for edges in _EDGES if len(chosen) else ():
        trends = np.vstack([SMOOTH, misfits])
        fits = [_fit_edges(*pair, edges, trends) for pair in zip(spectra, weight, strict=True)]
        explained, slopes, bend = np.mean(fits, axis=0)
        # Sources and paths bend a spectrum down. An edge that needs it bent up is a peak.
        explained *= (slopes > _MIN_SLOPE) & (bend < 0)
        best = int(explained.argmax())
        if explained[best] > _MIN_EXPLAINED:
            total += slopes[best] * edges[best]
            misfits = np.vstack([misfits, edges[best], np.gradient(edges[best], _LOG_F)])
    return total, misfits


def _fit_edges(spectrum: Floats, weight: Floats, edges: Floats, trends: Floats) -> list[Floats]:
    """For each edge with its best resonance: the share of the misfit that it explains, its
    slope, and the bend of the trend that goes with it."""
    root, rows = np.sqrt(weight / weight.sum()), np.vstack([spectrum, edges, _RESONANCES])
    amounts = np.linalg.lstsq((trends * root).T, (rows * root).T)[0].T
    data, edge, peak = np.split((rows - amounts @ trends) * root, [1, 1 + len(edges)])
    data_bend, edge_bend, peak_bend = np.split(
        amounts[:, : len(SMOOTH)] @ _BEND, [1, 1 + len(edges)]
    )
    edge_size = (edge**2).sum(axis=1, keepdims=True) + 1e-9
    on_data, on_peak = edge @ data.T / edge_size, edge @ peak.T / edge_size
    size, overlap = (peak**2).sum(axis=1) + 1e-9, data @ peak.T
    alone = (data**2).sum() - (np.maximum(overlap, 0) ** 2 / size).max()
    size, overlap = size - on_peak**2 * edge_size, overlap - on_data * on_peak * edge_size
    height = np.maximum(overlap, 0) / np.maximum(size, 1e-9)
    left = (data**2).sum() - on_data**2 * edge_size - height * overlap
    best = np.arange(len(edges)), left.argmin(axis=1)
    slope = (on_data - on_peak * height)[best]
    bend = data_bend - slope * edge_bend - height[best] * peak_bend[best[1]]
    return [(alone - left[best]) / (alone + _NEGLIGIBLE**2), slope, bend]
