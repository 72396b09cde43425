"""What the peak forecasters share: each gives a joint distribution, and the rest follows."""

from abc import abstractmethod
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from ..errors import DataError
from ..forecaster import Forecaster, Prediction
from ..history import History, Rows
from ..site import Site
from ..state import State
from .months import MIN_FIT, WINDOW, YEAR, Past, known_past, month_numbers, training_past
from .outlook import Outlook, yearly_peaks


class MonthlyForecaster(Forecaster):
    """Fits its parameters once, and conditions each forecast on all the months before it."""

    gives_quantiles = True
    min_months: ClassVar[int] = MIN_FIT

    @abstractmethod
    def learn(self, history: History, past: Past) -> dict[str, Any]:
        """The fitted parameters, as plain state."""

    @abstractmethod
    def look_ahead(self, history: History, issue: int, past: Past, months: Rows) -> Outlook:
        """The distribution of `months`, given a past of at least one month."""

    def lookback(self, site: Site) -> pd.Timedelta:
        # The flags on the window's first months depend on the year before them.
        return (WINDOW + 2 * YEAR) * site.grid.length

    def fit(self, history: History) -> None:
        past = training_past(history)
        if len(past) < self.min_months:
            raise DataError(
                f"Fitting needs at least {self.min_months} complete months of demand, and there "
                f"are {len(past)}. Add earlier data."
            )
        self._last_fitted = Past(past.months[-YEAR:], past.demand[-YEAR:])
        self.learned = self.learn(history, past)

    def outlook(self, history: History, issue: int) -> Outlook:
        """The joint distribution of the steps from an issue row."""
        past = known_past(history, issue)
        months = month_numbers(history)[issue : issue + history.horizon]
        return self.look_ahead(history, issue, past if len(past) else self._last_fitted, months)

    def predict(self, history: History, issues: Rows) -> Prediction:
        outlooks = [self.outlook(history, int(issue)) for issue in issues]
        return Prediction(
            np.array([outlook.median for outlook in outlooks]),
            np.array([outlook.quantiles for outlook in outlooks]),
        )

    def supplements(self, history: History, issue: int) -> dict[str, pd.DataFrame]:
        months = month_numbers(history)[issue : issue + history.horizon]
        outlook, past = self.outlook(history, issue), known_past(history, issue)
        table = yearly_peaks(outlook, months, past, self.seed)
        return {"yearly_peak": table.assign(unit=history.site.unit)}

    def state(self) -> State:
        last = self._last_fitted
        return {"months": last.months, "demand": last.demand, "learned": self.learned}

    def restore(self, state: State) -> None:
        self._last_fitted = Past(state["months"], state["demand"])
        self.learned = state["learned"]
