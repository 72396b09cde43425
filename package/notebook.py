"""Features and a comparison of models from a DataFrame, with no server and no file written.

The stages are those of flows/train.py, without Prefect, MLflow and the workspace.
"""

import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from datetime import date
from functools import partial
from html import escape
from typing import Any

import pandas as pd

from fahsai.expectations.batches import check_cleaned, check_raw
from fahsai.forecasting.base.errors import DataError, FahsaiError, describe_failure
from fahsai.forecasting.base.findings import Finding
from fahsai.forecasting.data.history import History
from fahsai.forecasting.data.quality import Quality
from fahsai.forecasting.data.readings import Readings
from fahsai.forecasting.data.splits import Split
from fahsai.forecasting.models.kinds import kind_of
from fahsai.forecasting.reading.sources.all_sources import read_sources
from fahsai.forecasting.reports.summary import headline, score_notes, short_leaderboard
from fahsai.forecasting.site import Site
from fahsai.forecasting.site.workbench import Effort
from fahsai.forecasting.training.arguments import Data, in_call_terms, site_from, with_models
from fahsai.forecasting.training.candidates import check_candidate
from fahsai.forecasting.training.comparison import Comparison, run_backtest, size_findings
from fahsai.forecasting.training.evaluation import edge_findings, evaluate, skill_forecasts
from fahsai.forecasting.training.feature_tables import feature_frames
from fahsai.forecasting.training.fitting import fit_validated
from fahsai.forecasting.training.plan import Plan, Searches, plan_training
from fahsai.forecasting.training.promotion import Decision

__all__ = ["ComparisonResult", "FahsaiError", "compare", "features"]


@dataclass(frozen=True, eq=False, repr=False)
class ComparisonResult:
    """What `compare` found. The tables have the columns of those that `fahsai train` writes."""

    leaderboard: pd.DataFrame  # best on validation first
    trials: pd.DataFrame  # a row for each set of parameters that was tried
    backtest: pd.DataFrame  # every model's forecasts of the test period, with `observed`
    importance: pd.DataFrame  # by feature and model: the rise in RMSE [%] when it is shuffled
    best: str  # the model that is chosen, on validation alone
    metric: str  # the score that ordered the models: `nrmse`, `mape` or `mae`
    summary: str  # why that model is chosen, and its test scores
    failures: dict[str, str]  # model -> why it is not on the leaderboard
    findings: list[Finding]  # each has a `level`, a `topic` and a `text`; warnings first
    _page: Callable[[], str] = field(kw_only=True)

    def report(self) -> str:
        """The report of a training, as one HTML page that needs no network."""
        return self._page()

    def __repr__(self) -> str:
        table = short_leaderboard(self.leaderboard, self.metric).to_string(index=False)
        return "\n".join([table, "", *self._lines()])

    def _repr_html_(self) -> str:
        table = short_leaderboard(self.leaderboard, self.metric).to_html(index=False, border=0)
        return table + "".join(f"<p>{escape(line)}</p>" for line in self._lines())

    def _lines(self) -> list[str]:
        lines = self.summary.splitlines()
        lines += [f"{name} has no scores: {cause}" for name, cause in self.failures.items()]
        warnings = [f.text for f in self.findings if f.level != "info" and f.text not in lines]
        return lines + [f"Warning: {text}" for text in warnings]


def features(
    data: Data, *, model: str | None = None, progress: bool = True, **site_keys: Any
) -> pd.DataFrame:
    """The feature table that `fahsai features` writes: a row for each issue time and step.

    Args:
        data: As for `compare`.
        model: Use the `features` of this entry of `models`.
        progress: False leaves only the warnings on standard error.
        **site_keys: As for `compare`.

    Returns:
        `issue_time`, `step`, `start`, `observed`, and a column for each feature.

    Raises:
        FahsaiError: An argument is wrong, or the data cannot be used.
    """
    with _messages(data, progress) as messages:
        models = site_keys.pop("models", None)
        site, assumed = site_from(data, site_keys)
        site, kind = with_models(site, models)[0], kind_of(site)
        kind.feature_set().check(site.features)
        entry = (site.models or {}).get(model or "", {})
        forecaster = check_candidate(site, model, entry).forecaster if model else None
        readings = _read(site, assumed)
        messages.show(found for found in readings.findings if not _is_caveat(found))
        replace(messages, shown=True).show(filter(_is_caveat, readings.findings))
        parts = feature_frames(kind.prepare(site, readings), forecaster)
        return pd.concat(parts, ignore_index=True)


def compare(
    data: Data,
    models: Sequence[Any] | Mapping[str, Any] | None = None,
    *,
    tune: Effort | None = None,
    test_from: str | date | None = None,
    progress: bool = True,
    **site_keys: Any,
) -> ComparisonResult:
    """Check the data, then tune, fit and backtest some models, as `fahsai train` does.

    Args:
        data: A DataFrame with its times in the index or in a column, or a site file's path.
            Times without a zone are in `timezone`. Columns have their variables' names, such as
            `power`, `load` and `irradiance_forecast`, unless `columns` and `forecasts` map them.
            The table of `fahsai read` works too.
        models: A list of names, scikit-learn regressors and `Forecaster` classes. Or a dict as in
            a site file, where such an object may be a value or its `model`. The objects are not
            changed. By default, all of Fahsai's models that suit the site.
        tune: How widely to search parameters: `none`, `quick` or `full`.
        test_from: Local date on which the test period starts. By default it is the last part.
        progress: False writes nothing on standard error.
        **site_keys: The keys of a site file, such as `kind`, `timezone` and `horizon`, and those
            of the DataFrame as a source, such as `label` and `units`. `label` is required unless
            the rows have `start` and `end`. More DataFrames go under `sources`, each as
            `{"data": frame, "label": ...}`. With a site file, these keys replace its own.

    Raises:
        FahsaiError: An argument is wrong, the data fails a critical check, or every model fails.
    """
    with _messages(data, progress) as messages:
        site, assumed = site_from(data, site_keys)
        site, named = with_models(site, models)
        plan = plan_training(site, named, tune, None if test_from is None else str(test_from))
        quality = _checked(site, _read(site, assumed), messages)
        history = quality.history
        split = kind_of(site).split(history, plan.test_from)
        names, why_not_all = plan.models_for(history)
        findings = size_findings(history, split, len(names))
        if why_not_all:
            findings.append(Finding("info", "models_left_out", why_not_all))
        messages.show(findings)
        comparison = _compare_models(plan, names, history, split, messages)

    for entry in comparison.entries:
        findings += entry.notices
        if plan.candidates[entry.name].own_grid:
            findings += edge_findings(entry.name, entry.trials)
    findings = list(dict.fromkeys([*quality.findings, *score_notes(comparison), *findings]))
    left_out = plan.asked_but_left_out
    failures = left_out | comparison.failures
    entries = comparison.entries
    return ComparisonResult(
        leaderboard=comparison.leaderboard,
        trials=comparison.trials,
        backtest=pd.concat([entry.backtest.table for entry in entries], ignore_index=True),
        importance=pd.DataFrame({e.name: e.importance for e in entries if len(e.importance)}),
        best=comparison.best.name,
        metric=comparison.metric,
        summary=messages.worded(headline(comparison)),
        failures={name: messages.worded(cause) for name, cause in failures.items()},
        findings=[
            replace(finding, text=messages.worded(finding.text))
            for finding in sorted(findings, key=lambda finding: finding.level == "info")
        ],
        _page=partial(_page, comparison, quality, left_out),
    )


@dataclass(frozen=True)
class _Messages:
    has_site_file: bool
    shown: bool

    def worded(self, text: str) -> str:
        return in_call_terms(text, self.has_site_file)

    def say(self, text: str) -> None:
        if self.shown:
            print(self.worded(text), file=sys.stderr, flush=True)

    def show(self, findings: Iterable[Finding]) -> None:
        for finding in findings:
            self.say(finding.text if finding.level == "info" else f"Warning: {finding.text}")


@contextmanager
def _messages(data: Data, shown: bool) -> Iterator[_Messages]:
    """An error that the user can correct comes in the call's terms, without our traceback."""
    messages = _Messages(not isinstance(data, pd.DataFrame | pd.Series), shown)
    try:
        yield messages
    except FahsaiError as error:
        raise type(error)(messages.worded(str(error))) from None


def _is_caveat(finding: Finding) -> bool:
    return finding.level != "info" or finding.topic == "forecasts_assumed"


def _read(site: Site, assumed: list[Finding]) -> Readings:
    readings = read_sources(site)
    return replace(readings, findings=(*assumed, *readings.findings))


def _checked(site: Site, readings: Readings, messages: _Messages) -> Quality:
    """validate -> preprocess -> validate -> diagnose"""
    messages.show(readings.findings)
    kind, checks = kind_of(site), check_raw(site, readings)
    history = kind.prepare(site, readings)
    quality = Quality(history, checks + check_cleaned(history), kind.diagnose(history))
    messages.show(f for f in quality.findings if f.level != "error" and f not in readings.findings)
    if quality.blocker:
        raise DataError(quality.blocker)
    return quality


def _compare_models(
    plan: Plan, names: list[str], history: History, split: Split, messages: _Messages
) -> Comparison:
    """tune -> fit -> backtest -> evaluate for each model; one failing loses no other."""
    entries, failures = [], {}
    references = skill_forecasts(history, split)
    searches = Searches(plan, names, history, split, messages.say)
    for position, name in enumerate(names, 1):
        messages.say(f"[{position}/{len(names)}] {name}")
        try:
            tuner = searches.run(name)
            fitted = fit_validated(name, tuner.best, history, split)
            backtest = run_backtest(fitted.model, history, split)
            entries.append(evaluate(tuner, fitted, backtest, references, history))
        except Exception as error:
            failures[name] = describe_failure(error)
            messages.say(f"Warning: {name} failed: {failures[name]}")
    return Comparison.ranked(history, split, entries, failures)


def _page(comparison: Comparison, quality: Quality, left_out: dict[str, str]) -> str:
    from fahsai.forecasting.reports.training import training_page  # Matplotlib is slow to import

    history = comparison.history
    exploration = kind_of(history.site).explore(history.until(comparison.split.test_start))
    decision = Decision(False, "`compare` stores no model", has_champion=False)
    return training_page(comparison, quality, exploration, decision, left_out)
