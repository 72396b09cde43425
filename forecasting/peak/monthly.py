"""The base class of the peak models. Each gives a joint distribution of the coming months."""

from abc import abstractmethod
from copy import copy
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from ..base.arrays import Rows
from ..base.errors import DataError
from ..base.findings import Finding
from ..base.state import State
from ..data.history import History
from ..html.page import Block, Section, Text
from ..models.forecaster import Forecaster, Inputs, Prediction
from ..site import Site
from .distribution import JointNormal, yearly_peaks
from .drivers import Driver, driver_names, driver_table, known_drivers
from .months import MIN_FIT, WINDOW, YEAR, Past, known_past, month_numbers, training_past
from .quality import driver_notice, ignored_scenario

_MAX_CALIBRATION_MONTHS = 5 * YEAR  # with more, the trial fit would have much less data

_Z_90 = 1.645  # half the width of a normal 90 % interval [standard deviations]


@dataclass(frozen=True)
class Origin:
    """All that is known at an issue time."""

    past: Past  # at least one month
    months: Rows  # those to forecast
    drivers: dict[str, Driver]


class MonthlyForecaster(Forecaster):
    """Fits its parameters once, and conditions each forecast on all the months before it."""

    gives_quantiles = True
    title: ClassVar[str]
    min_months: ClassVar[int] = MIN_FIT
    takes_drivers: ClassVar[bool] = False
    # Whether the spread is widened to match held-out errors, for a model whose own is too narrow.
    calibrates_spread: ClassVar[bool] = False

    @abstractmethod
    def learn(self, origin: Origin) -> dict[str, Any]:
        """The fitted parameters, as plain state. `drivers` lists any that they depend on."""

    @abstractmethod
    def look_ahead(self, origin: Origin) -> JointNormal:
        """The distribution of the months to forecast."""

    def explain(self, origin: Origin) -> list[Block]:
        """What was learned, for the report."""
        return []

    def drivers_used(self, known: dict[str, Driver]) -> dict[str, Driver]:
        """Those of the known drivers that a forecast reads."""
        return {name: known[name] for name in self.learned.get("drivers", []) if name in known}

    def lookback(self, site: Site) -> pd.Timedelta:
        # The flags on the window's first months depend on the year before them.
        return (WINDOW + 2 * YEAR) * site.grid.length

    def inputs(self, site: Site) -> Inputs:
        fitted = self.learned.get("drivers", [])
        # A scenario can replace figures that are published late.
        needed = [n for n in fitted if n in site.variables and n not in site.forecast_variables]
        return Inputs((site.target, *needed))

    def fit(self, history: History) -> None:
        past = training_past(history)
        if len(past) < self.min_months:
            raise DataError(
                f"Fitting needs at least {self.min_months} complete months of demand, and there "
                f"are {len(past)}. Add earlier data."
            )
        self._fit(history)
        if self.calibrates_spread:
            self._widening = self._calibrate(history, past)

    def _fit(self, history: History) -> None:
        past = training_past(history)
        self._last_fitted = Past(past.months[-YEAR:], past.demand[-YEAR:])
        self._widening = 1.0
        origin = self._origin(history, len(history))
        drivers = {name: d.planned_until(origin.months[0]) for name, d in origin.drivers.items()}
        self.learned = self.learn(Origin(past, origin.months, drivers))
        if self.takes_drivers:
            notices = [
                driver_notice(history, name, name in drivers, "drivers" in self.learned)
                for name in driver_names(history.site)
            ]
        else:
            notices = [ignored_scenario(name) for name in history.site.forecast_variables]
        self._notices = [replace(n, text=f"{self.title}: {n.text}") for n in notices]

    def _calibrate(self, history: History, past: Past) -> float:
        """The factor, 1 or more, by which to widen the spread.

        A copy is fitted without the last months. The factor makes its 90 % band cover 90 % of them.
        """
        held_out = min((len(past) - MIN_FIT) // 2, _MAX_CALIBRATION_MONTHS)
        if not held_out:
            return 1.0
        rows = past.months[-held_out:] - month_numbers(history)[0]
        earlier = copy(self)
        earlier._fit(history.until(history.edges[rows[0]]))
        z_scores = [
            earlier.distribution(history, int(row)).z_scores(observed)
            for row, observed in zip(rows, history.observed(rows), strict=True)
        ]
        return max(float(np.nanquantile(z_scores, 0.9)) / _Z_90, 1.0)

    def _origin(self, history: History, issue: int) -> Origin:
        months = month_numbers(history)[issue : issue + history.horizon]
        past = known_past(history, issue)
        if not len(past):
            last = self._last_fitted
            years_back = max((last.months[-1] - months[0]) // YEAR + 1, 0)
            past = Past(last.months - YEAR * years_back, last.demand)
        return Origin(past, months, known_drivers(history, issue) if self.takes_drivers else {})

    def distribution(self, history: History, issue: int) -> JointNormal:
        """The joint distribution of the steps from an issue row.

        A scenario changes no month before its own first. Otherwise one written for next year
        would leak information about this year into a backtest.
        """
        origin = self._origin(history, issue)
        drivers = self.drivers_used(origin.drivers)
        starts = {
            name: max(driver.planned[0], origin.months[0])
            for name, driver in drivers.items()
            if len(driver.planned)
        }

        def following_scenarios_begun_by(month: int) -> JointNormal:
            chosen = {
                name: driver if starts.get(name, month) <= month else driver.planned_until(month)
                for name, driver in drivers.items()
            }
            return self.look_ahead(replace(origin, drivers=self.drivers_used(chosen)))

        joint = following_scenarios_begun_by(origin.months[0])
        for start in sorted(set(starts.values()) - {origin.months[0]}):
            joint = joint.then(following_scenarios_begun_by(start), origin.months >= start)
        return joint.with_spread(joint.spread * self._widening)

    def predict(self, history: History, issues: Rows) -> Prediction:
        joints = [self.distribution(history, int(issue)) for issue in issues]
        return Prediction(
            np.array([joint.median for joint in joints]),
            np.array([joint.quantiles for joint in joints]),
        )

    def supplements(self, history: History, issue: int) -> dict[str, pd.DataFrame]:
        origin, measured = self._origin(history, issue), known_past(history, issue)
        peaks = yearly_peaks(self.distribution(history, issue), origin.months, measured, self.seed)
        tables = {"yearly_peak": peaks.assign(unit=history.site.unit)}
        if drivers := self.drivers_used(origin.drivers):
            tables["drivers"] = driver_table(list(drivers.values()), history, issue)
        return tables

    def notices(self) -> list[Finding]:
        return self._notices

    def describe(self, history: History) -> list[Section]:
        from .report import forecast_blocks

        issue = len(history)
        origin = self._origin(history, issue)
        peaks = self.supplements(history, issue)["yearly_peak"]
        blocks = forecast_blocks(
            origin.past, origin.months, self.distribution(history, issue), peaks
        )
        blocks += self.explain(origin)
        if self._widening > 1:
            blocks.append(
                Text(
                    f"The intervals are {self._widening:.2f} times as wide as the model's own, "
                    "because those of a trial fit were too narrow for the last training months."
                )
            )
        return [Section(self.title, blocks)]

    def state(self) -> State:
        return {
            "learned": self.learned,
            "widening": self._widening,
            "last_months": self._last_fitted.months,
            "last_demand": self._last_fitted.demand,
        }

    def restore(self, state: State) -> None:
        self.learned, self._widening = state["learned"], state["widening"]
        self._last_fitted = Past(state["last_months"], state["last_demand"])
        self._notices = []
