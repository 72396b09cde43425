"""Backtest fitted models on the same rows, rank them, and choose one."""

import time
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from ..base.arrays import Floats, Rows
from ..base.errors import DataError
from ..base.findings import Finding
from ..data.history import ALWAYS_KNOWN, History
from ..data.splits import Split
from ..models.kinds import kind_of
from ..models.model import Model, PastForecasts, bounded_prediction
from ..models.search import Trial, best_trial
from ..scoring.metrics import numeric_columns, point_scores, skill, table_scores
from ..scoring.outages import OUTAGE_SCORES, outage_scores, outage_values
from ..scoring.significance import Gain, day_numbers, gain_between
from ..site import Site
from .fitting import arrived_observed, refit

if TYPE_CHECKING:
    from ..html.page import Section

SCORES = [
    *("n", "rmse", "mae", "mbe", "nrmse", "nmae", "nmbe"),
    *("rmse_of_mean", "mae_of_mean", "mbe_of_mean", "mape", "skill"),
    *("coverage_90", "coverage_80", "coverage_50", "width_90", "interval_score", "pinball"),
    "reference_skill",
    *OUTAGE_SCORES,
]
# Per row of a backtest: while one is made, and for each model until the training ends.
_WORKING_BYTES, _KEPT_BYTES = 900, 200
_LARGE_BYTES = 4e9


@dataclass(frozen=True)
class Backtest:
    """One model's forecasts of the test period."""

    table: pd.DataFrame  # the rows that can be scored, with `observed`
    outages: pd.DataFrame  # the same for the rows in outages
    past_forecasts: PastForecasts
    forecast_ms: float  # for one issue time


@dataclass(frozen=True)
class Scores:
    """A backtest's scores. The frames have one row per group."""

    overall: dict[str, float]
    by_step: pd.DataFrame
    by_time: pd.DataFrame  # by local time of day, or by month where intervals are months


@dataclass(frozen=True)
class Entry:
    """All that a training learned about one model."""

    name: str
    params: dict[str, Any]  # with `model`, as `Kind.forecaster` takes them
    validation: dict[str, float]
    validation_forecasts: PastForecasts
    backtest: Backtest
    scores: Scores
    costs: dict[str, float]
    trials: list[Trial] = field(default_factory=list)
    # By feature, as `permutation_importance` gives it.
    importance: pd.Series = field(default_factory=lambda: pd.Series(dtype=float))
    libraries: dict[str, str] = field(default_factory=dict)  # that its stored form depends on
    notices: list[Finding] = field(default_factory=list)
    sections: "list[Section]" = field(default_factory=list)
    weather_note: Finding | None = None  # if it reads forecast inputs that have no issue times

    @property
    def validated_trials(self) -> list[Trial]:
        """Each once, although a sweep comes back to some."""
        distinct: dict[str, Trial] = {}
        for trial in self.trials:
            if trial.validated:
                distinct.setdefault(repr(trial.params), trial)
        return list(distinct.values())

    @property
    def metrics(self) -> dict[str, float]:
        """Every single figure, under the names that the leaderboard and MLflow use."""
        validation = {
            f"validation_{name}": self.validation[name] for name in ("rmse", "nrmse", "mae", "mape")
        }
        return (
            {name: self.scores.overall.get(name, np.nan) for name in SCORES}
            | validation
            | self.costs
        )


@dataclass(frozen=True)
class Comparison:
    """The models of one training, side by side."""

    history: History
    split: Split
    entries: list[Entry]  # best on validation first
    failures: dict[str, str]  # model -> why it has no entry
    metric: str  # the score that ordered them: `nrmse`, `mape` or `mae`
    best: Entry  # the one that is chosen
    # The model that is chosen unless another is better beyond noise. None if it was not trained.
    default: Entry | None

    @classmethod
    def ranked(
        cls,
        history: History,
        split: Split,
        entries: Sequence[Entry],
        failures: dict[str, str],
        champion: str | None = None,
    ) -> Self:
        """Order the models and choose one, by the validation period alone.

        The kind's default model is chosen unless another is better beyond noise. If it was not
        trained, the model named `champion` takes its place. Without either, the first is chosen.
        """
        if not entries:
            causes = " ".join(f"{name}: {cause}" for name, cause in failures.items())
            raise DataError(f"No model could be trained. {causes}")
        kind = kind_of(history.site)
        known = history.until(split.test_start)
        metric = kind.ranking_metric(known)

        def key(entry: Entry) -> tuple[float, bool]:
            error = np.nan_to_num(entry.validation[metric], nan=np.inf)
            return error, entry.name != kind.preferred

        ordered = sorted(entries, key=key)
        by_name: dict[str | None, Entry] = {entry.name: entry for entry in ordered}
        default = by_name.get(kind.preferred) or by_name.get(champion)
        best = next(
            entry
            for entry in ordered
            if default is None or entry is default or _validation_gain(entry, default, known).better
        )
        shown = "nrmse" if metric == "rmse" else metric
        return cls(history, split, ordered, failures, shown, best, default)

    def validation_gain(self, entry: Entry, rival: Entry) -> Gain:
        """One model's gain over another on the validation period."""
        return _validation_gain(entry, rival, self.history.until(self.split.test_start))

    @property
    def leaderboard(self) -> pd.DataFrame:
        return pd.DataFrame(
            {"model": entry.name, **entry.metrics, "chosen": entry is self.best}
            for entry in self.entries
        )

    @property
    def trials(self) -> pd.DataFrame:
        """Every model's trials, as in trials.csv."""
        return trial_table(self.entries, self.metric)


def trial_table(entries: Sequence[Entry], metric: str) -> pd.DataFrame:
    """A row per trial: `model`, the parameters, the scores, `seconds`, `best` and `failure`."""
    rows = [
        (entry.name, trial, trial is best_trial(entry.trials))
        for entry in entries
        for trial in entry.validated_trials
    ]
    score = f"validation_{metric}_mean"
    parts = [
        pd.DataFrame({"model": [name for name, _, _ in rows]}),
        pd.DataFrame([trial.params for _, trial, _ in rows], dtype=object).infer_objects(),
        pd.DataFrame([{score: trial.score} | trial.metrics for _, trial, _ in rows] or {score: []}),
        pd.DataFrame(
            [(trial.seconds, best, trial.failure) for _, trial, best in rows],
            columns=["seconds", "best", "failure"],
        ),
    ]
    return pd.concat(parts, axis=1)


def _validation_gain(entry: Entry, rival: Entry, known: History) -> Gain:
    ours, theirs = entry.validation_forecasts, rival.validation_forecasts
    issues, metric = ours.issues(known), kind_of(known.site).ranking_metric(known)
    observed = arrived_observed(known, issues)
    return gain_between(ours.point, theirs.point, observed, step_days(known, issues), metric)


def step_days(history: History, issues: Rows) -> Rows:
    """The local day of each step, shaped (issues, horizon), as `gain_between` takes it."""
    return day_numbers(history.edges.tz_convert(history.site.timezone))[history.steps(issues)]


def run_backtest(model: Model, history: History, split: Split) -> Backtest:
    """Forecast from every issue time of the test period."""
    in_outage = outage_values(history)
    table, past_forecasts = model.backtest(history, split.test_start, np.isfinite(in_outage))
    scored = table["observed"].notna()
    outages = table[~scored]
    if len(outages):
        outages = outages.assign(observed=in_outage[history.edges.get_indexer(outages["start"])])
        table = table[scored].reset_index(drop=True)
    started = time.perf_counter()
    model.forecast(history, np.array([history.row_at(split.test_start)]))
    return Backtest(table, outages, past_forecasts, 1000 * (time.perf_counter() - started))


def skill_models(site: Site) -> dict[str, str]:
    """The model over which each skill score is measured, by the score's name."""
    kind = kind_of(site)
    return {"reference_skill": kind.reference or kind.baseline, "skill": kind.baseline}


def reference_forecasts(history: History, split: Split, name: str | None = None) -> Floats:
    """A model's forecast for each row of any backtest on a split; the baseline's by default."""
    issues = history.issues(split.test_start, history.end)
    scored = np.isfinite(history.observed(issues))
    if not scored.any():
        return np.empty(0)
    name = name or kind_of(history.site).baseline
    model = refit(name, {}, history.until(split.test_start), PastForecasts.empty(history.horizon))
    point = bounded_prediction(model.forecaster, history, issues).point
    return np.minimum(point, model.upper_bound(history, issues))[scored]


def weather_note(history: History, inputs: Iterable[str]) -> Finding | None:
    """A warning if any of some forecast inputs has no issue times, so that it may hold a leak."""
    runs = {name: history.ahead[name] for name in inputs if name in history.ahead}
    if not (names := [name for name in runs if (runs[name]["known"] == ALWAYS_KNOWN).any()]):
        return None
    text = (
        f"The forecasts of {', '.join(names)} have no issue times, so the scores assume that they "
        "were known in time. If they are measured values, or come from later forecast runs, live "
        "errors will be larger."
    )
    return Finding("warning", "forecasts_assumed", text)


def size_findings(history: History, split: Split, models: int) -> list[Finding]:
    """Warn before backtests that a small machine could not hold."""
    issues = history.issues(split.test_start, history.end)
    scorable = np.r_[0, np.cumsum(history.scorable())]
    rows = int(
        (scorable[np.minimum(issues + history.horizon, len(history))] - scorable[issues]).sum()
    )
    needed = rows * (_WORKING_BYTES + models * _KEPT_BYTES)
    if needed < _LARGE_BYTES:
        return []
    text = (
        f"Each model's backtest has {rows / 1e6:.1f} million forecasts, so this training is slow "
        f"and needs about {needed / 1e9:.0f} GB of memory. To make it smaller, name fewer "
        "--models or a later --test-from, or set `issue_times`, a coarser `resolution` or a "
        "shorter `horizon`."
    )
    return [Finding("warning", "size", text)]


def score(backtest: Backtest, references: Mapping[str, Floats], site: Site, metric: str) -> Scores:
    """Score a backtest.

    Args:
        backtest: One model's.
        references: By the name of a skill score, its model's forecasts of the same rows.
        site: Gives the scale of the percentages.
        metric: The score in which skill is measured: `rmse`, `mae` or `mape`.
    """
    table = numeric_columns(backtest.table).assign(**references)
    scale = kind_of(site).scale(site) or float(table["observed"].abs().mean())

    def scores(rows: pd.DataFrame) -> dict[str, float]:
        return skilled_scores(rows, {name: rows[name] for name in references}, scale, metric)

    def by(groups: pd.Series) -> pd.DataFrame:
        found = {
            key: scores(table.take(rows)) for key, rows in groups.groupby(groups).indices.items()
        }
        return pd.DataFrame.from_dict(found, orient="index").rename_axis(groups.name)

    start = backtest.table["start"].dt.tz_localize(None).dt
    if site.grid.monthly:
        times = start.month.rename("month")
    else:
        times = (start.hour + start.minute / 60).rename("hour")
    overall = scores(table) | outage_scores(table, backtest.outages, scale)
    return Scores(overall, by(table["step"]), by(times))


def skilled_scores(
    table: pd.DataFrame, references: Mapping[str, pd.Series], scale: float | None, metric: str
) -> dict[str, float]:
    """`table_scores`, and the skill in `metric` over each of some forecasts of the same rows."""
    scores, observed = table_scores(table, scale), table["observed"].to_numpy()
    return scores | {
        name: skill(scores[metric], point_scores(forecast.to_numpy(), observed, scale)[metric])
        for name, forecast in references.items()
    }
