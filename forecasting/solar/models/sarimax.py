"""The solar `sarimax` model."""

import numpy as np
import pandas as pd

from ...base.arrays import Rows
from ...data.history import History
from ...models.forecaster import Inputs
from ...models.sarimax import FILTER_LOOKBACK, DailySarimax, Terms
from ...site import Site
from ..physics.envelope import WINDOW_DAYS, Envelope
from ..physics.limits import FLAG_LOOKBACK, STANDARD_IRRADIANCE, full_scale

# Added to the clear sky, as a share of its size. With a low sun, a plain ratio is mostly noise.
_LOW_SUN = 0.2
# Of the irradiance forecast over a clear sky's irradiance.
_USUAL_INDEX, _HIGHEST_INDEX = 0.7, 1.5


class SolarSarimax(DailySarimax):
    """The target over its clear-sky value, which is learned from the site's last weeks.

    The regressors are the clear sky, how far the mean of those weeks lies from it, and the
    irradiance forecast. Nights count as missing, so the evening's error fades until the morning.
    """

    def lookback(self, site: Site) -> pd.Timedelta:
        return FILTER_LOOKBACK + pd.Timedelta(days=WINDOW_DAYS + 3) + FLAG_LOOKBACK

    def inputs(self, site: Site) -> Inputs:
        return Inputs((site.target,), ("irradiance",) if self.varied(slice(2, None)) else ())

    def terms(self, history: History, issues: Rows, steps: int) -> Terms:
        site, full = history.site, full_scale(history.site, history.site.target)
        envelope = history.memo(
            SolarSarimax, lambda: Envelope(history, history.values(site.target) / full)
        )
        now, rows = issues[:, None], issues[:, None] + np.arange(steps)
        shape, sunlight = envelope.shape(now, rows), envelope.days.sunlight_at(rows)
        clear = shape / (shape + _LOW_SUN)
        usual = clear * (envelope.relative(envelope.usual, now, rows) - 1)
        forecast = history.known_ahead("irradiance", issues, rows) / STANDARD_IRRADIANCE
        index = np.clip(forecast / np.where(sunlight > 0, sunlight, np.nan), 0, _HIGHEST_INDEX)
        scale = full * envelope.size(now) * (shape + _LOW_SUN)
        return Terms(np.zeros(rows.shape), scale, [clear, usual, clear * (index - _USUAL_INDEX)])
