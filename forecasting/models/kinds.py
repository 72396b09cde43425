"""What a kind of site supplies to the shared pipeline, and how to find it."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from importlib.metadata import entry_points
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd
from pydantic import ValidationError

from ..base.arrays import Floats, Rows
from ..base.errors import DataError, SiteError, did_you_mean
from ..base.findings import Finding
from ..base.imports import imported, is_import_path
from ..base.settings import explain
from ..data.flags import Rule, apply_rules, during
from ..data.history import History
from ..data.readings import Readings, empty_channel
from ..data.resample import COARSE, Resampled, resample_ahead, resample_measured
from ..data.splits import Split, chronological_split
from ..site import Site
from .features import FeatureSet
from .forecaster import Forecaster
from .intervals import Intervals, RollingIntervals

if TYPE_CHECKING:
    from ..html.page import Section

_PACKAGE = __name__.rsplit(".", 2)[0]


@dataclass(frozen=True)
class Exploration:
    """What the feature stage found: sections for the report, and tables for MLflow by name."""

    sections: "list[Section]" = field(default_factory=list)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)


class Kind(ABC):
    """The parts of the pipeline that differ between solar, load and peak."""

    # Model name -> "module:Class", relative to `forecasting`; imported only when used.
    models: ClassVar[Mapping[str, str]]
    # Its `FeatureSet`, named in the same way.
    features: ClassVar[str]
    # Skill is measured against it. It also answers when the champion cannot, after a fit on
    # whatever recent history there is, however short or gappy.
    baseline: ClassVar[str]
    # The strongest simple reference, over which `reference_skill` is measured. None: the baseline.
    reference: ClassVar[str | None] = None
    # Becomes champion when there is too little data to validate on.
    preferred: ClassVar[str]
    # The least history that training accepts, counting only scored intervals' days.
    min_history: ClassVar[pd.Timedelta]
    # Data is stale when the scored intervals since the last good value last this long.
    stale_after: ClassVar[pd.Timedelta]
    # Whether the site supplies power, so that a forecast above the outcome leaves a shortage.
    generates: ClassVar[bool] = False
    # Whether the target can be well below zero, as net load can.
    signed: ClassVar[bool] = False
    # How far back `output_limit` looks.
    limit_lookback: ClassVar[pd.Timedelta] = pd.Timedelta(0)
    # The period over which live accuracy is judged.
    monitor_window: ClassVar[pd.Timedelta] = pd.Timedelta(days=7)

    @abstractmethod
    def rules(self, site: Site, variable: str, channel: pd.DataFrame) -> Mapping[str, Rule]:
        """The rules that flag a variable's readings, by the name of the flag."""

    def calendar(self, site: Site, edges: pd.DatetimeIndex) -> pd.DataFrame:
        """`History.calendar`: by default every interval is scored and nothing is bounded."""
        return pd.DataFrame({"scored": True, "lower": -np.inf, "upper": np.inf}, index=edges[:-1])

    def columns(
        self, site: Site, resampled: Mapping[str, Resampled], calendar: pd.DataFrame
    ) -> dict[str, np.ndarray]:
        """The columns of `History.measured`: by default each variable's mean."""
        return {variable: statistics.mean for variable, statistics in resampled.items()}

    def prepare(
        self,
        site: Site,
        readings: Readings,
        start: pd.Timestamp | None = None,
        end: pd.Timestamp | None = None,
    ) -> History:
        """Flag and resample what was known at `end`, by default the end of the target's data."""
        if not site.sources:
            readings = replace(readings, measured={site.target: empty_channel()})
        first, last = target_span(site, readings, end)
        end = site.grid.floor(last if end is None else end)
        start = site.grid.floor(min(first if start is None else max(start, first), end))
        readings = readings.between(start, end)
        flagged = {
            variable: apply_rules(
                channel,
                {
                    **_declared_rules(site, variable, readings),
                    **self.rules(site, variable, channel),
                },
            )
            for variable, channel in readings.measured.items()
        }
        edges = site.grid.edges(start, end, site.horizon)
        return self.on_grid(site, replace(readings, measured=flagged), edges)

    def on_grid(self, site: Site, readings: Readings, edges: pd.DatetimeIndex) -> History:
        """Resample flagged readings. The last `site.horizon` intervals lie ahead."""
        past = edges[: len(edges) - site.horizon]
        resampled = {
            variable: resample_measured(channel, past, site.grid.length, variable != site.target)
            for variable, channel in readings.measured.items()
        }
        calendar = self.calendar(site, edges)
        return History(
            site=site,
            horizon=site.horizon,
            edges=edges,
            measured=pd.DataFrame(self.columns(site, resampled, calendar), index=past[:-1]),
            retracted=pd.DataFrame({v: r.retracted for v, r in resampled.items()}, index=past[:-1]),
            calendar=calendar,
            ahead={v: resample_ahead(c, edges) for v, c in readings.forecasts.items()},
            readings=readings,
        )

    def diagnose(self, history: History) -> list[Finding]:
        """Faults in the data as a whole. A lasting change of level has the topic `output_shift`."""
        return []

    def explore(self, history: History) -> Exploration:
        """The feature stage: study the training history, for the report."""
        return Exploration()

    def describe_errors(self, history: History, backtest: pd.DataFrame) -> "list[Section]":
        """Report sections on the chosen model's backtest, which has rows and `observed`."""
        return []

    def split(self, history: History, test_from: pd.Timestamp | None) -> Split:
        """Where validation and test begin."""
        return chronological_split(history, test_from, self.min_history)

    def least_history(self, site: Site) -> pd.Timedelta:
        """`min_history`, or less where some model can do without."""
        return self.min_history

    def default_models(self, history: History) -> tuple[list[str], str]:
        """The models to train where the user names none, and why any others are left out."""
        return list(self.models), ""

    def intervals(self) -> Intervals:
        """A new calibrator, for forecasters that give no quantiles of their own."""
        return RollingIntervals()

    def highest_output(self, history: History) -> float | None:
        """The most that a history shows the site able to give; None if it sets no limit."""
        return None

    def output_limit(self, history: History, issues: Rows) -> Floats | None:
        """A cap on each step's forecast and quantiles, as known at each issue row, or None.

        It is shaped (issues, horizon), and infinite where no cap holds.
        """
        return None

    def scale(self, site: Site) -> float | None:
        """What errors are a percentage of, in the site's unit; None means the mean observed."""
        return None

    def ranking_metric(self, history: History) -> str:
        """The score that orders models on a history: `rmse`, `mae` or `mape`."""
        return "rmse"

    def feature_set(self) -> type[FeatureSet]:
        """The class that computes the kind's feature table."""
        return resolve_name(f"{_PACKAGE}.{self.features}")

    @property
    def model_names(self) -> list[str]:
        """Our models, and those that other packages register."""
        return list(dict.fromkeys([*self.models, *_entry_points()]))

    def forecaster_class(self, model: Any) -> type[Forecaster]:
        """The class for a model's name, an import path, or a class or regressor itself."""
        if isinstance(model, str) and model in self.models:
            return resolve_name(f"{_PACKAGE}.{self.models[model]}")
        if isinstance(model, str) and model not in _entry_points() and not is_import_path(model):
            hint = did_you_mean(model, self.model_names)
            raise SiteError(f"There is no model named {model!r}. {hint}")
        found = imported(_entry_points().get(model, model)) if isinstance(model, str) else model
        if isinstance(found, type) and issubclass(found, Forecaster):
            return found
        return resolve_name(f"{_PACKAGE}.models.own_regressor:OwnRegressor")

    def has_parameter(self, name: str, key: str) -> bool:
        """Whether a registered model has a parameter of its own where a site file has that key."""
        return name in self.model_names and key in self.forecaster_class(name).Params.model_fields

    def forecaster(self, name: str, params: Mapping[str, Any] | None = None) -> Forecaster:
        """An unfitted forecaster, with defaults for the parameters not given.

        `params` may hold `model`, as `forecaster_class` takes it. Otherwise `name` is the model.
        """
        params = dict(params or {})
        model = name if self.has_parameter(name, "model") else params.pop("model", name)
        try:
            forecaster_class = self.forecaster_class(model)
            forecaster = forecaster_class(forecaster_class.Params.model_validate(params))
            forecaster.registered_as = model
            if check := getattr(forecaster, "check_regressor", None):
                check()
        except ValidationError as error:
            raise SiteError(f"models.{name}: {explain(error)}") from None
        except SiteError as error:
            raise SiteError(str(error) if model == name else f"models.{name}: {error}") from None
        return forecaster


@cache
def _entry_points() -> dict[str, str]:
    return {point.name: point.value for point in entry_points(group="fahsai.models")}


def _declared_rules(site: Site, variable: str, readings: Readings) -> dict[str, Rule]:
    """The rules for the target's readings that the user has marked as not to be learned."""
    rules = {}
    if variable == site.target and site.exclude:
        periods = [period.bounds(site.timezone) for period in site.exclude]
        rules["excluded"] = during(pd.DataFrame(periods, columns=["start", "end"]))
    if variable == site.target and readings.curtailed is not None:
        rules["curtailed"] = during(readings.curtailed)
    return rules


def kind_of(site: Site) -> Kind:
    """The kind that a site file names."""
    return kind_named(site.kind)


def kind_named(name: str) -> Kind:
    return resolve_name(f"{_PACKAGE}.{name}.kind:KIND")


def target_span(
    site: Site, readings: Readings, now: pd.Timestamp | None = None
) -> tuple[pd.Timestamp, pd.Timestamp]:
    """When the target's readings begin, and when the last one became known.

    A site without sources has no readings. Its span is the two days up to `now`.
    """
    if not site.sources:
        now = now or pd.Timestamp.now("UTC")
        return now - pd.Timedelta(days=2), now
    channel = readings.measured[site.target]
    if channel.empty:
        raise DataError(
            f"No source has a single value of {site.target}. Check the column and any `where` "
            f"filter in {site.path.name}; `fahsai read` shows what was understood."
        )
    finest = (channel["end"] - channel["start"]).quantile(0.1)
    if finest > COARSE * site.grid.length:
        minutes = finest / pd.Timedelta(minutes=1)
        raise DataError(
            f"{site.target} is logged every {minutes:g} minutes, which is too coarse for the "
            f"resolution {site.resolution}. Set `resolution: {minutes:g}min` in {site.path.name}, "
            "or export finer data."
        )
    return channel["start"].iloc[0], channel["known"].iloc[-1]
