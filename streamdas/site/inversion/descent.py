"""The best fit near a starting model, by Levenberg-Marquardt steps."""

from dataclasses import dataclass

import numpy as np

from streamdas.site.inversion.forward import to_model
from streamdas.site.inversion.prior import Prior
from streamdas.site.inversion.roots import NUDGE, Floats, slopes
from streamdas.site.inversion.target import Target
from streamdas.site.model import Model

_LONGEST_STEP = 0.5  # in any logarithm
_SETTLED = 0.15  # a gain in chi-squared that is not worth another step
_STEEPEST = 20.0  # beyond this, a slope comes from two modes that touch
_EXTRA_NUDGE = 2e-3  # coarse, as another forward model may be less smooth than ours


@dataclass(frozen=True, eq=False)
class ModelFit:
    """A model, and how it meets a target."""

    prior: Prior
    parameters: Floats
    layers: Floats
    roots_m_s: Floats
    residuals: Floats
    extra: Floats
    loss: float
    surprise: float

    @classmethod
    def at(cls, target: Target, prior: Prior, parameters: Floats) -> "ModelFit":
        layers = prior.layers(parameters)
        roots_m_s = target.predict(layers)
        residuals, extra = target.residuals(roots_m_s), _extra(target, layers)
        loss = target.loss(residuals)[0].sum() + extra @ extra
        surprise = target.surprise(layers, residuals) + float(extra @ extra)
        return cls(prior, parameters, layers, roots_m_s, residuals, extra, loss, surprise)

    @property
    def model(self) -> Model:
        return to_model(self.layers)

    @property
    def score(self) -> float:
        """Lower is better. Of two that fit alike, the simpler wins."""
        return self.surprise + float(np.sum(self.prior.deviations(self.parameters) ** 2 + 1))


def descend(
    target: Target, prior: Prior, start: Floats, anchor: Floats | float = 0.0, steps: int = 20
) -> ModelFit:
    """Minimise the loss plus the squared distance of the prior's deviations from `anchor`."""

    def cost(fit: ModelFit) -> float:
        return fit.loss + float(np.sum((prior.deviations(fit.parameters) - anchor) ** 2))

    fit, damping = ModelFit.at(target, prior, start), 10.0
    least = cost(fit)
    for _ in range(steps):
        matrix, gradient = _normal_equations(target, fit, anchor)
        for _ in range(5):
            step = -np.linalg.solve(matrix + damping * np.eye(len(start)), gradient)
            step *= _LONGEST_STEP / max(np.abs(step).max(), _LONGEST_STEP)
            trial = ModelFit.at(target, prior, prior.allowed(fit.parameters + step))
            if (gain := least - cost(trial)) > 0:
                fit, least, damping = trial, least - gain, damping / 3
                break
            damping = max(6 * damping, 10)
        if not gain > _SETTLED + 1e-3 * least:
            break
    return fit


def _normal_equations(
    target: Target, fit: ModelFit, anchor: Floats | float
) -> tuple[Floats, Floats]:
    prior, here = fit.prior, fit.parameters
    nudged = here + NUDGE * np.eye(len(here) + 1, len(here), -1)
    deviations = prior.deviations(nudged)
    weights = np.sqrt(target.loss(fit.residuals)[1])
    of_picks = slopes(prior.layers(nudged), target.hz, np.where(weights > 0, fit.roots_m_s, np.nan))
    rows = [
        np.clip(of_picks, -_STEEPEST, _STEEPEST) * (weights / target.error)[:, None],
        (deviations[1:] - deviations[0]).T / NUDGE,
    ]
    if target.extra is not None:
        # Downwards, but for the half-space, which must stay the fastest.
        nudges = np.where(np.arange(len(here)) == prior.count - 1, _EXTRA_NUDGE, -_EXTRA_NUDGE)
        others = [_extra(target, layers) for layers in prior.layers(here + np.diag(nudges))]
        rows.append((np.array(others) - fit.extra).T / nudges)
    jacobian = np.concatenate(rows)
    gradient = (
        np.concatenate([weights * fit.residuals, deviations[0] - anchor, fit.extra]) @ jacobian
    )
    free = ~np.where(gradient > 0, here <= prior.low, here >= prior.high)
    jacobian *= free
    return jacobian.T @ jacobian, gradient * free


def _extra(target: Target, layers: Floats) -> Floats:
    if target.extra is None:
        return np.zeros(0)
    residuals = np.asarray(target.extra(to_model(layers)), float)
    return np.nan_to_num(residuals, nan=100.0, posinf=100.0, neginf=-100.0)
