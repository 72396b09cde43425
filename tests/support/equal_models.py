"""Simulated errors of two models, and how often the significance test tells them apart."""

import numpy as np
from scipy.signal import lfilter

from fahsai.forecasting.scoring.significance import gain_between


def correlated_errors(random, trials, days, correlation):
    """Shaped (trials, days, 8 steps). Steps share the day's error, which lasts for days."""
    shocks = random.normal(size=(trials, days))
    shocks[:, 1:] *= np.sqrt(1 - correlation**2)
    daily = lfilter([1], [1, -correlation], shocks)
    return daily[..., None] + 0.3 * random.normal(size=(trials, days, 8)).cumsum(axis=-1)


def share_beyond_noise(days, correlation, rival_scale=1.0, trials=1500):
    random = np.random.default_rng(days)
    ours, theirs = (correlated_errors(random, trials, days, correlation) for _ in range(2))
    day = np.repeat(np.arange(days)[:, None], 8, axis=1)
    gains = (
        gain_between(one, rival_scale * other, np.zeros(day.shape), day)
        for one, other in zip(ours, theirs, strict=True)
    )
    return 100 * np.mean([gain.beyond_noise for gain in gains])
