"""The squared-exponential Gaussian process of Ploysuwan and Yonlaphat (EECON 36, 2013)."""

from typing import Any

import numpy as np
import pandas as pd
from pydantic import Field

from ..base.arrays import Floats, Rows
from ..base.settings import Settings
from ..estimators.gaussian_process import condition, log_evidence
from ..html.page import Block, Table
from .distribution import JointNormal
from .monthly import MonthlyForecaster, Origin

_STARTS = (0.3, 3.0, 30.0)  # the posterior of the length scales can have several modes


class GpSeParams(Settings):
    """The study's priors: inverse gamma on each length scale, inverse chi-squared on the noise."""

    length_shape: float = Field(0.5, gt=0)
    length_scale: float = Field(10.0, gt=0)
    noise_degrees: float = Field(5.0, gt=0)
    noise_scale: float = Field(0.01, gt=0)


class GpSe(MonthlyForecaster):
    """Standardised demand on standardised time and drivers, with unit signal variance."""

    Params = GpSeParams
    title = "Squared-exponential Gaussian process (gp_se)"
    takes_drivers = True
    calibrates_spread = True

    def learn(self, origin: Origin) -> dict[str, Any]:
        from scipy.optimize import minimize

        past = origin.past
        inputs = _inputs(origin, past.months)
        # The floors are for a constant, whose computed deviation is rounding error.
        scales = np.maximum(inputs.std(axis=1), 1e-6 * np.abs(inputs).max(axis=1) + 1e-12)
        mean, spread = past.demand.mean(), max(past.demand.std(), 1e-6 * past.demand.mean())
        data = (_squared_distances(inputs / scales[:, None]), (past.demand - mean) / spread)
        fits = [
            minimize(
                negative_log_posterior,
                np.log([start] * len(inputs) + [0.1]),
                args=(*data, self.params),
                jac=True,
                method="L-BFGS-B",
                bounds=[(-12, 12)] * (len(inputs) + 1),
            )
            for start in _STARTS
        ]
        best = np.exp(min(fits, key=lambda fit: fit.fun).x)
        return {
            "drivers": list(origin.drivers),
            "input_scales": scales,
            "lengths": best[:-1],
            "noise": float(best[-1]),
            "mean": float(mean),
            "spread": float(spread),
        }

    def look_ahead(self, origin: Origin) -> JointNormal:
        learned, past = self.learned, origin.past
        # A driver that is missing now is left out of the distance.
        present = [True] + [name in origin.drivers for name in learned["drivers"]]
        inputs = _inputs(origin, np.r_[past.months, origin.months])
        distances = _squared_distances(inputs / learned["input_scales"][present, None])
        covariance = _signal(distances, learned["lengths"][present])
        covariance += learned["noise"] * np.eye(len(covariance))
        level, spread = learned["mean"], learned["spread"]
        mean, remaining = condition(covariance, (past.demand - level) / spread)
        return JointNormal(level + spread * mean, spread**2 * remaining, logarithmic=False)

    def explain(self, origin: Origin) -> list[Block]:
        names = [f"l for {name}" for name in ["time", *self.learned["drivers"]]]
        values = [*self.learned["lengths"], self.learned["noise"]]
        frame = pd.DataFrame({"Hyperparameter": [*names, "noise variance"], "Value": values})
        return [Table(frame, "The larger its l, the less an input matters.")]


def negative_log_posterior(
    logs: Floats, distances: Floats, values: Floats, priors: GpSeParams
) -> tuple[float, Floats]:
    """The function that the fit minimises, up to a constant.

    Args:
        logs: The log of each input's l, then the log noise variance, shaped (inputs + 1,).
        distances: Squared distances between standardised inputs, shaped (inputs, months, months).
        values: Standardised demand, shaped (months,).
        priors: The parameters of the priors.

    Returns:
        The value, and its gradient with respect to `logs`.
    """
    theta = np.exp(logs)
    lengths, noise = theta[:-1], theta[-1]
    signal = _signal(distances, lengths)
    evidence, slope = log_evidence(signal + noise * np.eye(len(values)), values)
    gradient = np.r_[np.tensordot(distances, slope * signal) / (2 * lengths), noise * slope.trace()]
    # A scaled inverse chi-squared is an inverse gamma too.
    half = priors.noise_degrees / 2
    shape = np.r_[np.full(len(lengths), priors.length_shape), half]
    scale = np.r_[np.full(len(lengths), priors.length_scale), half * priors.noise_scale]
    penalty = (shape + 1) * logs + scale / theta
    return penalty.sum() - evidence, shape + 1 - scale / theta - gradient


def _inputs(origin: Origin, months: Rows) -> Floats:
    return np.array([months, *(driver.at(months) for driver in origin.drivers.values())], float)


def _squared_distances(inputs: Floats) -> Floats:
    return (inputs[:, :, None] - inputs[:, None, :]) ** 2


def _signal(distances: Floats, lengths: Floats) -> Floats:
    """As in the study, l divides the squared distance: it is the square of the usual scale."""
    return np.exp(-np.tensordot(1 / lengths, distances, 1) / 2)
